"""Finding the words for a set of values, and for the rules of another format."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise

from aclcore.errors import Unspellable
from aclcore.formats.netfilter.chains import Chain
from aclcore.formats.netfilter.clauses import callee
from aclcore.formats.netfilter.words import log_settings
from aclcore.model import Acl, Action, Effect, Field, Masked, Match, Span, Value, Values, Verdict
from aclcore.model.fields import INTERFACE_BYTES, State, interface
from aclcore.model.values import as_masks, complement, intersection, masked, merged, single

_INTERFACE = re.compile(r"[\w.@:=~%-]*", re.ASCII)


@lru_cache(maxsize=4096)
def outside(values: Values, width: int) -> Values | None:
    """What to negate to get exactly these values, or None."""
    spans = sorted(value for value in values if isinstance(value, Span))
    if len(spans) == len(values):
        return (complement(values, width) or None) if list(merged(spans)) == spans else None
    bits = [mask for value in values for mask in as_masks(value, width)]
    if len({b.mask for b in bits}) == len(bits) and all(b.mask.bit_count() == 1 for b in bits):
        return (masked(sum(b.value ^ b.mask for b in bits), sum(b.mask for b in bits), width),)
    return None


def overlap(values: Values, width: int) -> bool:
    spans = sorted(value for value in values if isinstance(value, Span))
    if len(spans) == len(values):
        return any(a.high >= b.low for a, b in pairwise(spans))
    if len(values) > 100:
        return True
    return any(intersection((value,), values[:at], width) for at, value in enumerate(values))


def only(values: Values | None) -> int | None:
    """The number, if the values are one number."""
    if values and len(values) == 1 and isinstance(values[0], Span):
        return values[0].low if values[0].low == values[0].high else None
    return None


def spans_of(numbers: Iterator[int] | frozenset[int]) -> Values:
    return merged(Span(number, number) for number in numbers)


def states(values: Values) -> list[State]:
    return [state for state in State if any(value.holds(state) for value in values)]


@lru_cache(maxsize=1024)
def flag_bytes(values: Values) -> frozenset[int]:
    return frozenset(byte for byte in range(256) if any(value.holds(byte) for value in values))


@lru_cache(maxsize=1024)
def flag_patterns(wanted: frozenset[int]) -> tuple[Masked, ...]:
    """Patterns that do not overlap, and together hold the bytes."""

    def split(held: frozenset[int], value: int, mask: int) -> Iterator[Masked]:
        if len(held) == 256 >> mask.bit_count():
            yield Masked(value, mask)
        elif held:
            free = (1 << place for place in range(8) if not mask >> place & 1)
            bit = next(bit for bit in free if any(byte ^ bit not in held for byte in held))
            for half in (bit, 0):
                part = frozenset(byte for byte in held if byte & bit == half)
                yield from split(part, value | half, mask | bit)

    return tuple(split(wanted, 0, 0))


def flag_test(values: Values) -> tuple[bool, Masked] | None:
    """Whether to negate, and the pattern, if one comparison gives the values."""
    wanted = flag_bytes(values)
    for negated, held in ((False, wanted), (True, frozenset(range(256)) - wanted)):
        if wanted and len(patterns := flag_patterns(held)) == 1:
            return negated, patterns[0]
    return None


def interface_word(value: Value, wildcard: str) -> str | None:
    """The name, with the wildcard if it is a prefix; None if the value is neither."""
    if not isinstance(value, Span):
        return None
    name = value.low.to_bytes(INTERFACE_BYTES).rstrip(b"\0").decode("latin-1")
    if len(name) >= INTERFACE_BYTES or not _INTERFACE.fullmatch(name):
        return None
    if value == interface(name, is_prefix=True):
        return name + wildcard if len(name) < INTERFACE_BYTES - 1 else None
    return name if name and value.low == value.high else None


def can_spell(spell: Callable[[Match, Action], object], match: Match, action: Action) -> bool:
    try:
        spell(match, action)
    except Unspellable:
        return False
    return True


def foreign_lines(
    acl: Acl, spell: Callable[[Match, Action], Sequence[str]], rename: Callable[[str], str]
) -> Iterator[str]:
    """The lines for a list of another format. `rename` gives the list that a jump leads to."""
    for rule in acl.rules:
        yield from (f"# {one_line(remark)}".rstrip() for remark in rule.remarks)
        try:
            for step in rule.steps:
                action = _portable(step.action, rename)
                for match in step.matches:
                    if match.conditions:
                        words = match.conditions[0].text or match.conditions[0].key
                        raise Unspellable(f"'{words}' has no counterpart in this format")
                    yield from _in_pieces(match, action, spell, acl.families)
        except Unspellable as error:
            raise Unspellable(error.reason, rule.line) from None


def one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _portable(action: Action, rename: Callable[[str], str]) -> Action:
    effects = []
    for kind, detail in action.effects:
        if kind not in ("log", "count", "jump") or (kind == "log" and not log_settings(detail)):
            raise Unspellable(f"'{detail or kind}' has no counterpart in this format")
        effects.append(Effect(kind, rename(detail) if kind == "jump" else detail))
    detail = rename(action.detail) if action.verdict is Verdict.GOTO else action.detail
    return Action(action.verdict, tuple(effects), detail)


def _in_pieces(
    match: Match,
    action: Action,
    spell: Callable[[Match, Action], Sequence[str]],
    families: Sequence[int],
) -> Sequence[str]:
    """One line if that can say it, or else a line for each of some pieces that do not overlap."""
    if () in match[: len(Field)] or match.family not in (None, *families):
        return []
    if match.tests_layer4 and match.fragment is not None:
        if not any(value.holds(0) for value in match.fragment):
            return []
        match = match._replace(fragment=None)
    try:
        return spell(match, action)
    except Unspellable:
        if (pieces := _pieces(match, families)) is None:
            raise
    return [line for piece in pieces for line in _in_pieces(piece, action, spell, families)]


def _pieces(match: Match, families: Sequence[int]) -> list[Match] | None:
    if match.flags and len(patterns := flag_patterns(flag_bytes(match.flags))) > 1:
        return [match._replace(flags=(masked(p.value, p.mask, 8),)) for p in patterns]
    for field in (Field.PROTOCOL, Field.ICMP_TYPE, Field.ICMP_CODE):
        if (values := match.of(field)) and only(values) is None:
            numbers = (n for n in range(256) if any(value.holds(n) for value in values))
            return [match.having(field, single(n)) for n in numbers]
    for field in (Field.IN_INTERFACE, Field.OUT_INTERFACE):
        if (values := match.of(field)) and len(values) > 1 and not overlap(values, 128):
            return [match.having(field, (value,)) for value in values]
    if match.family is None and len(families) > 1:
        return [match._replace(family=family) for family in families]
    return None


def foreign_chain(foreign: Acl) -> Chain | None:
    """The chain behind a list that iptables or nftables read."""
    return foreign.syntax if isinstance(foreign.syntax, Chain) else None


def idle_chains(lists: Sequence[Acl]) -> Iterator[str]:
    """A comment for each new chain that no packet reaches yet."""
    called = {callee(step.action) for acl in lists for rule in acl.rules for step in rule.steps}
    for acl in lists:
        if not acl.syntax.hook and acl.name not in called:
            yield f"# The chain {acl.syntax.name} filters nothing until a rule jumps to it."


def check_names(lists: Sequence[Acl]) -> None:
    seen: set[str] = set()
    for acl in lists:
        if acl.name in seen:
            reason = f"two lists would both be named {acl.name}: convert one at a time with --acl"
            raise Unspellable(reason, acl.line)
        seen.add(acl.name)


def renamer(
    lists: Sequence[Acl], acl: Acl, chain_name: Callable[[str], str]
) -> Callable[[str], str]:
    """Finds, in the table of `acl`, the list that a jump means by its old or new name."""
    names, table = {other.name for other in lists}, acl.name.rpartition("/")[0]

    def rename(name: str) -> str:
        if (found := f"{table}/{chain_name(name.rpartition('/')[2])}") not in names:
            raise Unspellable(f"it jumps to {name}, which is not among the converted lists")
        return found

    return rename
