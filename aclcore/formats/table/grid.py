"""From the lines of a text file to rows of cells, and back. It finds the separator and header."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from aclcore.formats.names import PROTOCOLS
from aclcore.formats.table.addresses import is_address, looks_like_address
from aclcore.formats.table.cells import is_action
from aclcore.formats.table.columns import (
    ADDRESS_WORDS,
    Columns,
    columns_of,
    numbered_columns,
    overridden,
)
from aclcore.formats.table.formulas import as_typed
from aclcore.formats.table.services import parse_services

HEAD_LINES = 2000  # that are searched for the header
LOOSE = ""  # as a separator: each line is split in whichever way gives the right number of cells
_COMMENT = re.compile(r"\s*(#|//|;\s|!\s|!$|--\s)")
_TRAILING_COMMENT = re.compile(r"(?<=[\s),])(?:#|//).*")
_TUPLE = re.compile(r"(\s*)([(\[])(.*)([)\]])(\s*[,;]?)")
_PLAIN_WORDS = re.compile(r"[\w\s.:*]*+(?:[/-]\w[\w\s.:*]*+)*+")
_NO_HEADER = re.compile(
    r'\d[.:]\d|\{$|": |^[^;]*;$(?<=\w;)|^(?:set|ip|ipv6|no|-A|access-list) \S+ \S'
)
_ADDRESS_FIRST = re.compile(r"(?:\W*\w+)??\W*?(?:[\d*:!]|\w{1,4}:|any|all)", re.IGNORECASE)
_MOST_TITLES = 25  # lines that are neither blank nor comments
_USUAL_PROTOCOLS = frozenset({1, 6, 17, 47, 50, 51, 58})
_TEMPLATES = [
    [{"s": "source", "d": "destination", "a": "action", "v": "service", "p": "protocol",
      "x": "source port", "y": "destination port"}[letter] for letter in word]
    for word in ("sda", "sdva", "sdpya", "sdpxya", "psxdya", "sxdypa", "sdxypa", "psdya", "psda",
                 "sdypa", "sdav", "sdapy", "sdv", "sdpy", "sd")
]  # fmt: skip


class Record(NamedTuple):
    """A row. One that is only a comment, a heading or blank has no cells."""

    line: int
    last: int
    cells: Sequence[str]
    text: str
    comment: str = ""
    fault: str = ""
    struck: bool = False  # crossed out on a sheet


@dataclass
class Grid:
    """A table in a text file or on a sheet."""

    columns: Columns
    header_line: int  # 0 where there is none
    start: int  # the first line that may hold a rule
    separator: str = ","
    sheet: str = ""
    records: list[Record] = field(default_factory=list)


def find_grid(lines: Sequence[str], overrides: Mapping[str, str]) -> Grid | None:
    """The header, or else the first tuple, whichever comes first."""
    titles, texts, in_titles = 0, 0, True
    for number, line in enumerate(lines[:HEAD_LINES], 1):
        text = line.strip()[:5000]
        remark = _COMMENT.match(text)
        if header := _header(text, remark, overrides):
            return Grid(header[0], number, number + 1, header[1])
        if not text or remark:
            continue
        if roles := tuple_roles(text):
            if roles[0] == "protocol" and _counts_up(lines[number - 1 : number + 20]):
                return None
            return Grid(overridden(numbered_columns(roles), overrides), 0, titles + 1, LOOSE)
        # A line that was meant as a rule is no title, and will be refused.
        in_titles = in_titles and not _meant_as_rule(text)
        titles, texts = number if in_titles else titles, texts + 1
        if texts > _MOST_TITLES:
            break
    return None


def _counts_up(lines: Sequence[str]) -> bool:
    """Whether the numbers that start the lines may be those of the rows, and not protocols."""
    starts = (re.match(r"\W*(\d{1,6})\b(?![.:])", line) for line in lines)
    numbers = [int(start[1]) for start in starts if start]
    return numbers == sorted(set(numbers)) and not _USUAL_PROTOCOLS.issuperset(numbers)


def _meant_as_rule(text: str) -> bool:
    words = re.findall(r"[^\s,;|()\"']+", text)
    addresses = sum(
        looks_like_address(word) and bool(re.search(r"\d.*[.:*]", word[:50])) for word in words
    )
    return addresses > 1 or (len(words) > 1 and is_action(words[-1]) and not words[-1].isdigit())


def _header(
    text: str, remark: re.Match[str] | None, overrides: Mapping[str, str]
) -> tuple[Columns, str] | None:
    if remark and not re.match(r'#"?[,;\t|]', text):
        found = _header(text[remark.end() :].strip(), None, overrides)
        return found if found and not found[0].unknown and len(found[0].roles) > 2 else None
    if not text or _NO_HEADER.search(text) or not (overrides or ADDRESS_WORDS.search(text.lower())):
        return None
    inner = _TUPLE.fullmatch(text)
    ways = [(LOOSE, _split(inner[3], ","))] if inner else []
    ways += [(separator, _split(text, separator)) for separator in "\t,;|" if separator in text]
    ways += [(LOOSE, re.split(r"\s{2,}", text)), (LOOSE, text.split())]
    for separator, cells in ways:
        if len(cells) <= 500 and (columns := columns_of(cells, overrides)).is_table:
            prose = separator == LOOSE and len(columns.unknown) * 4 > len(cells)
            if not prose:
                return columns, separator
    return None


def tuple_roles(text: str) -> list[str] | None:
    """The roles of a row with no header, as told by what its cells hold."""
    if not _ADDRESS_FIRST.match(text[:40]):
        return None
    for cells in _loose_splits(_TRAILING_COMMENT.sub("", text).strip()):
        is_numbered = cells[0].isdigit() and any("." in cell for cell in cells) if cells else False
        for roles in _TEMPLATES:
            fits = len(roles) == len(cells) and all(map(_fits, roles, cells))
            if fits and not (is_numbered and roles[0] == "source"):  # 10 is then no bit string
                return roles
    return None


def _fits(role: str, cell: str) -> bool:
    if role in ("source", "destination"):
        return is_address(cell) or bool(re.fullmatch("[01*]+", cell))  # or too wide a one
    if role == "action":
        return is_action(cell)
    if role == "protocol":
        return cell.lower() in (*PROTOCOLS, "ip", "any", "all", "*", "6", "17", "1")
    try:
        matches = parse_services("", cell, "", "").matches
    except ValueError:
        return False
    return all(c.members for match in matches for c in match.conditions) and not is_action(cell)


def _loose_splits(text: str) -> Iterator[list[str]]:
    if inner := _TUPLE.fullmatch(text):
        text = inner[3].replace("'", '"')
        yield _split(text, ",")
    words = re.sub(r"(?<=\w) ?[-–] ?(?=\w)", "-", text).split() if "- " in text else text.split()
    if not any(word[-1] in ",;|" for word in words):
        yield [word.strip('"') for word in words]
    for separator in "\t;,|":
        if separator in text:
            yield _split(text, separator)
            yield _split(text.rstrip(separator + " "), separator)
    yield re.split(r"\s{2,}", text)
    yield re.split(r"[\s,;]+", text.rstrip(",; "))


def _split(text: str, separator: str) -> list[str]:
    if '"' in text:
        try:
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [text]
    else:
        cells = text.split(separator)
    return [as_typed(cell.strip()) for cell in cells]


def read_records(lines: Sequence[str], grid: Grid) -> list[Record]:
    separator, count = grid.separator, len(grid.columns.roles)
    numbered = grid.columns.roles[0] in ("label", "priority", "note")
    last_is_text = grid.columns.roles[-1] in ("label", "note", "narrows", "condition", "effects")
    records, at = [], grid.start - 1
    while at < len(lines):
        first, text, comment, fault = at + 1, lines[at].rstrip("\r\n"), "", ""
        at += 1
        remark = _COMMENT.match(text)
        if remark and not (separator and text.count(separator) + 1 >= count and (
            remark[1][0] == separator or (numbered and remark[1] == "#" and text[1:2].isalnum())
        )):  # fmt: skip
            records.append(Record(first, at, (), text, text[remark.end() :].strip()))
            continue
        if separator == LOOSE:
            cells, comment = loose_cells(text, count)
        elif '"' in text:
            cells, at, fault = _quoted_cells(lines, at - 1, separator)
            text = " ".join(line.rstrip("\r\n") for line in lines[first - 1 : at])
        else:
            cells = [cell.strip() for cell in text.split(separator)]
        if "#" in text and not last_is_text and cells and (found := re.search(r"\s#", cells[-1])):
            cells[-1], comment = (
                cells[-1][: found.start()].strip(),
                cells[-1][found.end() :].strip(),
            )
        if "'" in text:
            cells = [as_typed(cell) for cell in cells]
        records.append(Record(first, at, cells, text.strip(), comment, fault))
    return records


def loose_cells(text: str, count: int) -> tuple[list[str], str]:
    if _PLAIN_WORDS.fullmatch(text) and len(words := text.split()) == count:
        return words, ""
    found = _TRAILING_COMMENT.search(text)
    body = (text[: found.start()] if found else text).strip()
    comment = found[0].lstrip("#/").strip() if found else ""
    if not body.strip("[]{}(),;"):
        return [], comment
    for cells in _loose_splits(body):
        if len(cells) == count:
            return cells, comment
    return cells if _meant_as_rule(body) or any(map(is_address, cells)) else [body], comment


def _quoted_cells(lines: Sequence[str], at: int, separator: str) -> tuple[list[str], int, str]:
    """The cells of a row that may span lines, the index after it, and what is wrong with it."""
    ran_out = []

    def following() -> Iterator[str]:
        yield from (lines[index].rstrip("\r\n") + "\n" for index in range(at, len(lines)))
        ran_out.append(True)

    reader = csv.reader(following(), delimiter=separator, skipinitialspace=True)
    try:
        cells = [cell.strip() for cell in next(reader)]
    except csv.Error:
        return [""], len(lines), "a quote is never closed, or a cell is too long"
    return cells, at + reader.line_num, "a quote is never closed" if ran_out else ""


def delimited(cells: Sequence[str], separator: str, *, quote_all: bool = False) -> str:
    quoting: Literal[0, 1] = (
        csv.QUOTE_ALL if quote_all or _COMMENT.match(cells[0]) else csv.QUOTE_MINIMAL
    )
    out = io.StringIO()
    csv.writer(out, delimiter=separator, quoting=quoting, lineterminator="\r\n").writerow(cells)
    return out.getvalue()[:-2]


def in_style_of(example: str, cells: Sequence[str], separator: str) -> str:
    """A row with the separator, spacing, quotes and brackets of another line."""
    if separator == LOOSE:
        example = _TRAILING_COMMENT.sub("", example)
    example = example.rstrip()
    if inner := _TUPLE.fullmatch(example) if separator == LOOSE else None:
        quote = next((mark for mark in "'\"" if mark in inner[3]), "")
        parts = (
            cell if (cell in ("0", "1") and inner[3][-1:] != quote) else _quoted(cell, quote)
            for cell in cells
        )
        body = (", " if ", " in inner[3] else ",").join(parts)
        return f"{inner[1]}{inner[2]}{body}{')' if inner[2] == '(' else ']'}{inner[5]}"
    if separator == LOOSE:
        words = example.split()
        if "\t" in example.strip() or len(words) != len(cells) or words[0][-1] in ",;|":
            separator = next((mark for mark in "\t;,|" if mark in example.strip()), LOOSE)
    if separator == LOOSE:
        return _aligned(example, [cell.replace(", ", ",") or "-" for cell in cells])
    if separator == "|" and example.startswith("| ") and '"' not in example:  # Markdown
        return " | ".join(delimited([cell], "|") if cell else "" for cell in cells).strip()
    if example.count(separator + " ") >= max(1, len(cells) - 2) and '"' not in example:
        return f"{separator} ".join(delimited([cell], separator) if cell else "" for cell in cells)
    return delimited(cells, separator, quote_all=example.count('"') >= 2 * len(cells))


def _quoted(cell: str, quote: str) -> str:
    quote = quote or '"' * ("," in cell)
    return quote + cell + quote


def _aligned(example: str, cells: Sequence[str]) -> str:
    gap = "  " if any(" " in cell for cell in cells) else " "
    starts = [word.start() for word in re.finditer(r"\S+", example)]
    if "  " not in example.strip() or len(starts) != len(cells):
        return example[: starts[0] if starts else 0] + gap.join(cells)
    line = ""
    for start, cell in zip(starts, cells, strict=True):
        line = (line + gap if line else line).ljust(start) + cell
    return line


def likely_header(lines: Sequence[str]) -> list[str]:
    """The first of the rows with the most cells, where no header is recognised."""
    rows = (
        _split(line.strip(), separator)
        for line in lines[:20]
        for separator in "\t,;|"
        if not _COMMENT.match(line)
    )
    return max(rows, key=len, default=[])[:500]
