"""Which changes of outcome a direction allows."""

from typing import Literal, NamedTuple

from aclcore.model import Action, Rule, Verdict

Direction = Literal["permit", "deny"]

_VERDICTS = {"permit": (Verdict.PERMIT,), "deny": (Verdict.DROP, Verdict.REJECT)}


class Widening(NamedTuple):
    rules: list[Rule] | None  # None where no widening fits
    least: bool  # proved: no list of that size and shape changes fewer packets
    reason: str = ""  # why there are no rules


def is_settled(action: Action) -> bool:
    """Whether the action leaves no say to another list or program."""
    elsewhere = action.verdict in (Verdict.GOTO, Verdict.OTHER)
    return not elsewhere and all(effect.kind != "jump" for effect in action.effects)


def may_grow(action: Action, direction: Direction) -> bool:
    return action.verdict in _VERDICTS[direction] and is_settled(action)


def may_shrink(action: Action, direction: Direction) -> bool:
    ends = action.verdict is not Verdict.CONTINUE
    return ends and action.verdict not in _VERDICTS[direction] and is_settled(action)
