"""What a platform's script planner is asked for, and gives."""

from enum import StrEnum
from typing import NamedTuple

from aclcore.errors import AclminError


class Strategy(StrEnum):
    REBIND = "rebind"  # build a new list and bind it, or load atomically
    IN_PLACE = "in-place"  # edit by sequence number


class Scripts(NamedTuple):
    """The commands that apply a change, those that undo it, and what to know before either."""

    change: str
    rollback: str
    notes: tuple[str, ...] = ()


class Unscriptable(AclminError):
    """No safe script can be made. The message says what the file lacks."""
