"""Pictures as text: plain PBM, rows of 0 and 1, and CSV as spreadsheets and pandas save it."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from aclcore.cover.types import Bools
from aclcore.errors import Fault, InputError
from aclcore.pictures.images import check_size

_Line = tuple[int, str]

_LINE = re.compile(r"([^\r\n]*)(?:\r\n?|\n|\Z)")
_PBM = re.compile(r"[Pp]1(?:[\s#]|$)")
_SIDE = re.compile(r"0{0,9}[1-9][0-9]{0,17}")
# A spreadsheet's error, such as #N/A or #REF!, starts a row and no comment.
_COMMENT = re.compile(r"\s*(?:```|#(?![A-Z/0]+[!?]?[,;\t]))")
_NOT_A_BIT = re.compile(r"[^01]")
_WORDS = {"0": "0", "1": "1", "false": "0", "true": "1"}
_INVISIBLE = " \t\f\v\xa0\u200b\ufeff\x1a"
_LONGEST_SHOWN = 20


class _Bad(Exception):
    """A fault at a line of the text, whose file's name is not known here."""


def read_bits(name: str, text: str) -> Bools:
    lines = _content(text)
    try:
        first = next(lines, None)
        if first is None:
            raise _Bad(1, "the file holds no picture")
        read = _plain_pbm if _PBM.match(first[1].lstrip()) else _table
        return read(name, chain([first], lines))
    except _Bad as bad:
        raise InputError(Fault(name, *bad.args)) from None


def _content(text: str) -> Iterator[_Line]:
    """The lines that are neither blank, nor a comment, nor a row of empty cells."""
    for number, found in enumerate(_LINE.finditer(text), 1):
        line = found[1].rstrip(_INVISIBLE)
        if line.strip(_INVISIBLE + ',;"') and not _COMMENT.match(line):
            yield number, line


def _matrix(rows: Iterable[str], width: int) -> Bools:
    return np.frombuffer("".join(rows).encode(), np.uint8).reshape(-1, width) == ord("1")


def _plain_pbm(name: str, lines: Iterator[_Line]) -> Bools:
    header: list[str] = []
    for number, line in lines:  # noqa: B007
        header += line.partition("#")[0].split(None, 3 - len(header))
        if len(header) >= 3:
            break
    if len(header) < 3 or not all(map(_SIDE.fullmatch, header[1:3])):
        raise _Bad(number, "P1 must be followed by a width and a height, both above 0")
    width, height = int(header[1]), int(header[2])
    check_size(name, number, height, width)
    parts, count = [], 0
    for at, line in chain([(number, "".join(header[3:]))], lines):
        bits = "".join(line.partition("#")[0].split())
        if odd := _NOT_A_BIT.search(bits):
            raise _Bad(at, f"a pixel is 0 or 1, not {odd[0]!r}")
        parts.append(bits)
        if (count := count + len(bits)) > width * height:
            raise _Bad(at, f"there are more pixels than the header's {width} × {height}")
    if count < width * height:
        raise _Bad(at, f"the file ends after {count:,} of its {width} × {height} pixels")
    return _matrix(parts, width)


def _table(name: str, lines: Iterator[_Line]) -> Bools:
    headings, head = [], []
    for line in lines:
        if not _is_heading(*line):
            head = [line, *islice(lines, 1)]
            break
        headings = _cells(*line)
    if not head:
        raise _Bad(1, "no rows of 0 and 1, and not a PBM, PNG or TIFF picture")
    # Rows have names if an empty corner says so. One word alone may be a slip, such as O for 0.
    named = all(len(cells := _cells(*line)) > 1 and _is_words(cells[0]) for line in head)
    labelled = headings[:1] == [""] or (named and bool(headings or head[1:]))
    rows: list[str] = []
    for number, text in chain(head, lines):
        bits = _row(number, text.lstrip(), labelled)
        if not bits or (rows and len(bits) != len(rows[0])):
            above = f", and those above it have {len(rows[0])}" if rows else ""
            raise _Bad(number, f"this row has {len(bits)} cells{above}")
        rows.append(bits)
        check_size(name, number, len(rows), len(bits))
    return _matrix(rows, len(rows[0]))


def _delimiter(line: str) -> str:
    return next((mark for mark in ";\t," if mark in line), "")


def _cells(number: int, line: str) -> list[str]:
    if not (delimiter := _delimiter(line)):
        return line.replace('"', " ").split() or [""]
    try:
        cells = next(
            csv.reader([line.rstrip(delimiter)], delimiter=delimiter, skipinitialspace=True)
        )
    except csv.Error as error:
        raise _Bad(number, f"this row cannot be read as CSV: {error}") from None
    return [cell.strip(_INVISIBLE) for cell in cells] or [""]


def _bit(cell: str) -> str | None:
    """Takes 1.0, 1,0, 1e+00 and TRUE too."""
    if (word := cell.lower()) in _WORDS:
        return _WORDS[word]
    try:
        return {0.0: "0", 1.0: "1"}.get(float(word.replace(",", ".")))
    except ValueError:
        return None


def _is_words(text: str) -> bool:
    """Words, and not a row of bits with a slip in it."""
    bits = text.count("0") + text.count("1")
    return any(map(str.isalpha, text)) and _bit(text) is None and 2 * bits <= len(text)


def _is_heading(number: int, line: str) -> bool:
    """A title, names of columns, or their numbers."""
    cells = _cells(number, line)
    names = cells if cells[0] else cells[1:]
    counted = ([str(first + at) for at in range(len(names))] for first in (0, 1))
    if (len(cells) > 2 or line.startswith((",", ";", '""'))) and names in counted:
        return True
    bits = sum(_bit(cell) is not None for cell in cells)
    # A title may hold a number, as "Mask 1" does.
    if bits > (0 if _delimiter(line) else int(len(cells[0]) > 2 and _bit(cells[0]) is None)):
        return False
    return not line.lstrip()[0].isdigit() and _is_words(" ".join(names))


def _row(number: int, line: str, labelled: bool) -> str:
    if not labelled:
        delimiter = _delimiter(line.strip())
        if delimiter and line[1::2] == delimiter * (len(line) // 2):
            plain = line[::2]
        else:
            plain = line if delimiter else "".join(line.split())
        if not _NOT_A_BIT.search(plain):
            return plain
    cells, bits = _cells(number, line)[labelled:], []
    for column, cell in enumerate(cells, 1 + labelled):
        if (bit := _bit(cell)) is None:
            if len(cells) == 1 and (odd := _NOT_A_BIT.search(cell)):
                column, cell = odd.start() + 1, odd[0]
            shown = repr(cell[:_LONGEST_SHOWN]) if cell else "empty"
            raise _Bad(number, f"column {column} is {shown}, not 0 or 1")
        bits.append(bit)
    return "".join(bits)
