"""What both strategies write."""

from typing import NamedTuple

from aclcore.formats.cisco.convert import remark
from aclcore.formats.cisco.syntax import Line


class Part(NamedTuple):
    """The commands for one list."""

    change: list[str]
    rollback: list[str]
    notes: list[str]


def typed(line: Line) -> str:
    """An entry or a remark as a command, without its number."""
    verb, *words = line.body.split()
    return remark(" ".join(words)) if line.is_remark else " ".join([verb.lower(), *words])
