"""Expressions over TCP flags, such as "syn & !ack"."""

import re
from functools import lru_cache

from aclcore import limits
from aclcore.model import Flag, Masked, Values
from aclcore.model.values import as_masks, masked

_NAMES = {
    "fin": Flag.FIN,
    "syn": Flag.SYN,
    "rst": Flag.RST,
    "push": Flag.PSH,
    "ack": Flag.ACK,
    "urgent": Flag.URG,
}
SYNONYMS = {"tcp-established": "ack | rst", "tcp-initial": "syn & !ack"}
_ALL = (1 << 256) - 1  # a set of flag bytes is an integer with one bit for each


@lru_cache(maxsize=1024)
def _bytes_with(value: int, mask: int) -> int:
    return sum(1 << byte for byte in range(256) if byte & mask == value)


@lru_cache(maxsize=1024)
def parse_flags(expression: str) -> Values | None:
    """The flag bytes that fit, or None for an expression whose meaning is not certain."""
    tokens = re.findall(r"[\w-]+|\S", expression.lower())[::-1]
    if len(tokens) > 4 * limits.NESTING:
        return None
    try:
        chosen = _either(tokens)
    except (IndexError, ValueError):
        return None
    return None if tokens else _as_values(chosen)


def _either(tokens: list[str]) -> int:
    chosen = _both(tokens)
    while tokens and tokens[-1] in "|,":
        tokens.pop()
        chosen |= _both(tokens)
    return chosen


def _both(tokens: list[str]) -> int:
    chosen = _one(tokens)
    while tokens and tokens[-1] in "&+":
        tokens.pop()
        chosen &= _one(tokens)
    return chosen


def _one(tokens: list[str]) -> int:
    token = tokens.pop()
    if token == "!":
        return _ALL ^ _one(tokens)
    if token == "(":
        chosen = _either(tokens)
        if tokens.pop() != ")":
            raise ValueError(token)
        return chosen
    if token in SYNONYMS:
        return _either(re.findall(r"\w+|\S", SYNONYMS[token])[::-1])
    bit = int(_NAMES[token]) if token in _NAMES else int(token, 0)
    if bit.bit_count() != 1 or not 0 < bit < 64:  # of several bits, all or any may be meant
        raise ValueError(token)
    return _bytes_with(bit, bit)


def _as_values(chosen: int) -> Values:
    values, left = [], chosen
    while left:
        byte, mask = (left & -left).bit_length() - 1, 255
        for place in range(8):
            wider = mask & ~(1 << place)
            if not _bytes_with(byte & wider, wider) & ~chosen:
                mask = wider
        values.append(masked(byte, mask, 8))
        left &= ~_bytes_with(byte & mask, mask)
    return tuple(values)


def format_flags(values: Values) -> tuple[str, ...] | None:
    """The words of a condition, or None where Junos has none for these flags."""
    chosen = 0
    for cube in (cube for value in values for cube in as_masks(value, 8)):
        chosen |= _bytes_with(cube.value, cube.mask)
    simplest = _as_values(chosen)
    for keyword, expression in SYNONYMS.items():
        if simplest == parse_flags(expression):
            return (keyword,)
    cubes = [cube for value in simplest for cube in as_masks(value, 8)]
    if not cubes or any(not 0 < cube.mask < 64 for cube in cubes):
        return None
    parts = [_conjunction(cube) for cube in cubes]
    wrapped = (f"({part})" if len(parts) > 1 and "&" in part else part for part in parts)
    return ("tcp-flags", "|".join(wrapped))


def _conjunction(cube: Masked) -> str:
    tested = ((name, bit) for name, bit in _NAMES.items() if cube.mask & bit)
    return "&".join(name if cube.value & bit else f"!{name}" for name, bit in tested)
