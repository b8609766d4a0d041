"""From the rows of a table to a list."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from aclcore import limits
from aclcore.errors import Fault, InputError
from aclcore.formats.layout import Place
from aclcore.formats.table.addresses import is_address, looks_like_address
from aclcore.formats.table.cells import BLANK, NO, NOTHING, YES, is_action
from aclcore.formats.table.columns import Columns, overridden
from aclcore.formats.table.grid import LOOSE, Grid, Record
from aclcore.formats.table.rows import Row, RowReader, telling_columns
from aclcore.formats.table.services import PORT_PROTOCOLS
from aclcore.formats.table.spell import Speller
from aclcore.formats.table.style import learn_style
from aclcore.model import PERMIT, Acl, Field, Reading, Rule, Shape, Source, Spelling, Verdict

LIST_NAME = "table"
_LIST_SIZE = 64  # values that a new cell may hold


@dataclass(frozen=True)
class Table:
    """What the writer needs of a list that was read."""

    grid: Grid
    speller: Speller
    records: Sequence[Record]  # one for each rule
    places: Sequence[Place]
    comments: Sequence[str]  # those above the first rule, which always stay


def read_list(
    source: Source, grid: Grid, name: str, title: Sequence[str], reading: Reading
) -> tuple[Acl, list[Fault]]:
    """The list and its warnings. `title` is the text above the grid. Raises InputError."""
    faults = []
    where = f"sheet {grid.sheet}: " if grid.sheet and name != LIST_NAME else ""
    records, places, remarks, comments = _rule_records(grid)
    if len(records) > limits.RULES:
        raise source.error(records[limits.RULES].line, f"more than {limits.RULES:,} rules")
    rows = [_padded(record.cells, grid.columns) for record in records]
    columns = _with_port_ends(grid.columns, rows, reading)
    columns = grid.columns = _with_action_column(columns, rows, reading)
    telling = telling_columns(columns, rows)
    style = learn_style(columns, rows, [*title, *comments], telling)
    reader = RowReader(columns, style.notation.binary_family, telling)
    warnings = [
        Fault(source.name, grid.header_line, where + _UNKNOWN_COLUMN.format(header))
        for header in columns.unknown
        if any(row[columns.headers.index(header)] for row in rows)
    ]
    notes, count = columns.having("note"), len(columns.roles)
    rules: list[Rule] = []
    for record, cells, heading in zip(records, rows, remarks, strict=True):
        try:
            if record.fault or len(record.cells) != count:
                _check_cells(record, grid)
            if record.struck:
                reader.warnings.append("the row is crossed out, so it stays and covers nothing")
            is_off = "[" in record.text and any(c.lower().startswith("[disabled]") for c in cells)
            row = Row((), pinned=True) if is_off else reader.read(cells, in_doubt=record.struck)
        except ValueError as error:
            faults.append(Fault(source.name, record.line, where + str(error)[:400]))
            if len(faults) >= limits.FAULTS_SHOWN:
                break
            continue
        if reader.warnings:
            warnings += (Fault(source.name, record.line, where + w) for w in reader.warnings)
            reader.warnings.clear()
        if row.continues and rules:
            rules[-1] = rules[-1]._replace(pinned=True)
        if notes or record.comment:
            heading += tuple(filter(None, (record.comment, *(cells[at] for at in notes))))
        position = len(rules)
        rules.append(
            Rule(row.steps, position, record.line, record.text, (), heading, row.pinned, row.frozen)
        )
    if faults:
        raise InputError(*faults)
    _keep_telling(columns, rows, rules, telling)
    family = style.notation.binary_family
    speller = Speller(columns, style, family)
    if locked := _out_of_order(columns, rows, rules):
        reader.assumptions.add("Rows are tried in the order of the file, not by their priority.")
    locked = locked or _may_deny(columns, rows, reading)
    acl = Acl(
        name,
        rules,
        family=family,
        spelling=spelling_of(speller, rules),
        line=grid.header_line or grid.start,
        has_ranges=reader.has_ranges,
        address_bits=style.notation.width,
        locked=locked,
        assumptions=tuple(sorted(reader.assumptions)),
        syntax=Table(grid, speller, records, places, [*title, *comments]),
    )
    return acl, warnings[: limits.FAULTS_SHOWN]


_UNKNOWN_COLUMN = (
    "the column '{}' may narrow a rule, so rows that differ in it are kept apart; "
    "if it is only a remark, name it 'comment' or give it the role 'note'"
)


def _rule_records(grid: Grid) -> tuple[list[Record], list[Place], list[tuple[str, ...]], list[str]]:
    """The rows that are rules, where each stands, the remarks above each, and the opening ones."""
    records: list[Record] = []
    places, remarks, opening = [], [], []
    between: list[int] = []
    texts: list[str] = []
    for record in grid.records:
        remark = _remark(record, grid.columns)
        if remark is not None:
            between += range(record.line, record.last + 1)
            texts += [remark] * bool(remark)
            continue
        if not records and not (grid.header_line and texts and "bit strings" not in "".join(texts)):
            opening, between = texts, []
        records.append(record)
        places.append(Place(range(record.line, record.last + 1), between))
        remarks.append(tuple(texts))
        between, texts = [], []
    return records, places, remarks, opening if records else texts


def _remark(record: Record, columns: Columns) -> str | None:
    """The text of a row that is no rule: blank, a comment, a heading, or the header again."""
    cells = record.cells
    if record.fault:
        return None
    if (
        len(cells) > 2
        and all(cells[:3])
        and cells[1] not in columns.headers
        and cells[1][-1] != "-"
    ):
        return None
    filled = [cell for cell in cells if cell.strip("-=:+` ") or len(cell) == 1]
    if not filled:
        return record.comment
    if len(filled) > 1:
        return "" if all(cell in columns.headers for cell in filled) else None
    words = filled[0].replace(",", " ").replace(";", " ").split() or filled
    addresses = [word for word in words if looks_like_address(word) and len(word) > 6]
    role = columns.roles[min(cells.index(filled[0]), len(columns.roles) - 1)]
    if role in ("note", "label"):
        return None if len(addresses) > 1 else filled[0]
    if is_action(words[-1]) and not words[-1].isdigit():
        return None
    is_rule = len(addresses) > 1 or is_address(words[0]) or looks_like_address(words[0])
    return None if is_rule or (cells[0] != filled[0] and len(words) == 1) else filled[0]


def _with_action_column(
    columns: Columns, rows: Sequence[Sequence[str]], reading: Reading
) -> Columns:
    """A column that says deny is the action, whatever its header, lest all rows permit."""
    if "action" in columns.index:
        return columns
    chosen = {name.strip().casefold() for name in reading.columns}
    for at in columns.having("narrows", "label", "note", "enabled", "state"):
        words = {row[at].lower() for row in rows} - YES - NO - {""}
        actions = set(filter(is_action, words)) - {"other", "continue", "return"}
        if columns.headers[at].casefold() in _OUTCOME_HEADERS and not words:
            actions = words = {row[at].lower() for row in rows} & {"0", "1"}
        is_text = columns.roles[at] in ("label", "note")
        is_free = columns.headers[at].casefold() not in chosen
        if is_free and actions and (actions == words or not is_text):
            return overridden(columns, {columns.headers[at]: "action"})
    return columns


_OUTCOME_HEADERS = ("policy", "result", "outcome", "value", "bit")
_DENYING = re.compile(r"deny|denied|block|drop|reject|forbid|ban")


def _may_deny(columns: Columns, rows: Sequence[Sequence[str]], reading: Reading) -> str:
    """Why the list is left alone, where a column of yes and no seems to say which rows deny."""
    chosen = {name.strip().casefold() for name in reading.columns}
    for at in columns.having("narrows") if "action" not in columns.index else ():
        header, words = columns.headers[at].casefold(), {row[at].lower() for row in rows}
        is_answer = words & YES and words <= YES | NO | BLANK
        if is_answer and _DENYING.search(header) and header not in chosen:
            return (
                f"the column '{columns.headers[at]}' may say which rows deny; "
                "write permit or deny in a column named 'action'"
            )
    return ""


def _with_port_ends(columns: Columns, rows: Sequence[Sequence[str]], reading: Reading) -> Columns:
    """Beside a protocol and a source, `From` and `To` that hold numbers are ports."""
    at = {header.casefold(): at for at, header in enumerate(columns.headers)}
    ends = {"from": "from port", "to": "to port"}
    if not ends.keys() <= at.keys() - {name.strip().casefold() for name in reading.columns}:
        return columns
    cells = {row[at[end]].lower() for row in rows for end in ends} - NOTHING - {"-1"}
    has_ports = columns.having("destination port", "service", *ends.values())
    fits = "protocol" in columns.index and columns.roles[at["from"]] == "narrows" and not has_ports
    return overridden(columns, ends) if fits and all(map(str.isdigit, cells)) else columns


def _keep_telling(
    columns: Columns, rows: Sequence[Sequence[str]], rules: list[Rule], telling: frozenset[int]
) -> None:
    """Pins a row that fills a column if all of them might go, for its blanks would then change."""
    others = (n for n, rule in enumerate(rules) if any(s.action != PERMIT for s in rule.steps))
    first_other = next(others, len(rules))
    for at in telling:
        words = [row[at].lower() for row in rows]
        is_switch = columns.roles[at] == "enabled"
        first = next(
            n for n, w in enumerate(words) if (w in YES if is_switch else w not in NOTHING)
        )
        # A permit with only permits above it leaves an heir, unless a row with `any` covers it.
        may_go = first >= first_other or not (NOTHING - BLANK).isdisjoint(words)
        if may_go and not BLANK.isdisjoint(words):
            rules[first] = rules[first]._replace(pinned=True)


def _padded(cells: Sequence[str], columns: Columns) -> Sequence[str]:
    missing = len(columns.roles) - len(cells)
    return [*cells, *[""] * missing] if missing > 0 else cells


def _check_cells(record: Record, grid: Grid) -> None:
    if record.fault:
        raise ValueError(record.fault)
    roles, count = grid.columns.roles, len(record.cells)
    optional = ("note", "label") if grid.separator == LOOSE else set(roles) - _NEEDED
    if any(record.cells[len(roles) :]) or any(role not in optional for role in roles[count:]):
        hint = "; a list in a cell needs quotes" * (count > len(roles) and grid.separator == ",")
        raise ValueError(f"the row has {count} cells, not {len(roles)}: {', '.join(roles)}{hint}")


_NEEDED = {"source", "destination", "action"}


def _out_of_order(columns: Columns, rows: Sequence[Sequence[str]], rules: Sequence[Rule]) -> str:
    """Why the list is left alone, where its priorities contradict the order of its rows."""
    at = columns.index.get("priority")
    if at is None or len({step.action for rule in rules for step in rule.steps}) < 2:
        return ""
    if priorities_rise(columns, rows, strictly=False):
        return ""
    return f"its rows are not in the order of the column '{columns.headers[at]}'; sort them first"


def priorities_rise(columns: Columns, rows: Sequence[Sequence[str]], *, strictly: bool) -> bool:
    """Rows for different directions or devices may each have numbers of their own."""
    at = columns.index["priority"]
    apart = [n for n in columns.having("narrows") if columns.headers[n].lower() in _LIST_HEADERS]
    numbers: dict[tuple[str, ...], list[int]] = {}
    for row in rows:
        if row[at].isdecimal() and len(row[at]) < 19:
            numbers.setdefault(tuple(row[n] for n in apart), []).append(int(row[at]))
    return all(a + strictly <= b for found in numbers.values() for a, b in pairwise(found))


_LIST_HEADERS = ("direction", "type", "acl", "chain", "policy", "firewall", "device")


def spelling_of(speller: Speller, rules: Sequence[Rule] = ()) -> Spelling:
    has = speller.columns.index
    has_ports = any(role in has for role in ("service", "destination port", "from port"))
    present = {
        Field.PROTOCOL: "protocol" in has or "service" in has,
        Field.SOURCE: "source" in has,
        Field.DESTINATION: "destination" in has,
        Field.SOURCE_PORT: "source port" in has,
        Field.DESTINATION_PORT: has_ports,
    }
    matches = [match for rule in rules for step in rule.steps for match in step.matches]
    present[Field.PROTOCOL] |= has_ports and any(match.protocol for match in matches)
    fields = frozenset(field for field, found in present.items() if found)
    masks = "source mask" in has or "destination mask" in has
    lists = fields - {Field.DESTINATION_PORT} if "from port" in has else fields
    lists -= {Field.SOURCE, Field.DESTINATION} if masks else set()
    bare_ports = any(m.protocol is None and (m.source_port or m.destination_port) for m in matches)
    verdicts = {Verdict.PERMIT, Verdict.DROP} if "action" in has else {Verdict.PERMIT}
    return Spelling(
        fields,
        frozenset({Shape.PREFIX} if masks else Shape),
        frozenset(verdicts),
        None if bare_ports or Field.PROTOCOL not in fields else PORT_PROTOCOLS,
        dict.fromkeys(lists, _LIST_SIZE),
        ordered=any(role in has for role in ("action", "log", "effects")),
        accepts=speller.accepts,
    )
