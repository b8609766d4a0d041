"""The options that several commands share."""

import re
import sys
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

import typer

from aclcore import formats, limits, pipeline
from aclcore.errors import UsageError
from aclcore.files import read_bytes
from aclcore.model import Document, Reading, Shape
from aclcore.options import Direction, Options
from aclcore.shorten.goal import Method, Mode, Objective

_READING, _SHORTENING = "Reading", "Shortening"
_FORMATS = ", ".join(formats.NAMES)


def _option(panel: str, words: str, *names: str, metavar: str | None = None) -> object:
    return typer.Option(*names, help=words, metavar=metavar, rich_help_panel=panel)


FormatFlag = Annotated[
    str | None,
    _option(_READING, f"Detected by default. One of: {_FORMATS}.", "--format", metavar="F"),
]
ListMeansFlag = Annotated[Direction | None, _option(_READING, "What a bare address list is for.")]
ServiceFlag = Annotated[
    str | None, _option(_READING, "The service of a bare address list.", metavar="tcp/443")
]
ColumnFlag = Annotated[
    list[str] | None, _option(_READING, "The role of a table's column.", metavar="HEADER=ROLE")
]
ModeFlag = Annotated[
    Mode,
    _option(_SHORTENING, "Only delete; the shortest ordered list; the fewest permit-only rules."),
]
MethodFlag = Annotated[Method, _option(_SHORTENING, "How covers are made.")]
ShapeFlag = Annotated[
    Shape | None,
    _option(_SHORTENING, "Of new addresses: prefix, or range where the input has ranges."),
]
ObjectiveFlag = Annotated[
    Objective,
    _option(_SHORTENING, "lines may make new port lists; tcam counts ranges as prefixes."),
]
ExpandGroupsFlag = Annotated[
    bool, _option(_SHORTENING, "Rely on today's members of named groups.", "--expand-groups")
]
LimitFlag = Annotated[
    str | None,
    _option(_SHORTENING, "Fit N entries, or aws-sg, aws-nacl or aws-nacl-max.", metavar="N"),
]
WidenFlag = Annotated[
    Direction | None, _option(_SHORTENING, "To fit the limit, let verdicts change to this one.")
]
TimeLimitFlag = Annotated[
    float | None,
    _option(_SHORTENING, "Seconds of search a file. Without it, runs repeat exactly.", metavar="S"),
]
SeedFlag = Annotated[int, _option(_SHORTENING, "Of the search.", metavar="N")]
ToFlag = Annotated[str | None, _option(_SHORTENING, "Write in this format.", metavar="F")]
AclsFlag = Annotated[
    list[str] | None,
    _option(_SHORTENING, "Only this list, even if it would be left alone.", metavar="NAME"),
]
KeepFlag = Annotated[
    list[str] | None,
    _option(_SHORTENING, "Pin the rules at these lines of the file.", metavar="12,20-24"),
]
IgnoreFragmentsFlag = Annotated[
    bool,
    typer.Option("--ignore-fragments", help="Between formats, leave later fragments unproved."),
]


def reading(means: Direction | None, service: str | None, columns: list[str] | None) -> Reading:
    roles = {}
    for pair in columns or ():
        header, equals, role = pair.rpartition("=")
        if not equals:
            raise UsageError(f"--column is HEADER=ROLE, not '{pair}'")
        roles[header] = role
    return Reading(means and str(means), service, roles)


def content(path: Path) -> tuple[str, bytes]:
    """The name and bytes of a file, or for `-` those of standard input."""
    if str(path) != "-":
        return str(path), read_bytes(path)
    return "<stdin>", sys.stdin.buffer.read(limits.FILE_BYTES + 1) if sys.stdin else b""


def document(path: Path, format_name: str | None, how: Reading) -> Document:
    name, data = content(path)
    return pipeline.read(
        data,
        name=name,
        format=format_name,
        list_means=how.list_means,
        service=how.service,
        columns=how.columns,
    )


def options(given: Mapping[str, Any], keep: tuple[int, ...] = ()) -> Options:
    """From a command's parameters, which are named like the fields."""
    return Options(
        **{f.name: given[f.name] for f in fields(Options) if f.name != "keep"}, keep=keep
    )


def pinned_lines(words: list[str] | None, read: Document) -> tuple[int, ...]:
    """A range pins the rules that start in it; a single line must be a rule's first."""
    starts = {rule.line for acl in read.lists for rule in acl.rules} if words else set()
    lines: list[int] = []
    for word in ",".join(words or ()).split(",") if words else ():
        found = re.fullmatch(r"\s*([0-9]{1,9})(?:-([0-9]{1,9}))?\s*", word)
        if not found:
            raise UsageError(f"--keep takes line numbers such as 12,20-24, not '{word}'")
        first, last = int(found[1]), int(found[2] or found[1])
        if last < first:
            raise UsageError(f"--keep {word}: the range ends before it starts")
        lines += [line for line in starts if first <= line <= last] or [first]
    return tuple(lines)
