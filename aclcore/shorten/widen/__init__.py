"""Fitting a quota by changing verdicts in one direction. docs/quota.md has the method."""

from dataclasses import replace

from aclcore.budget import Budget
from aclcore.model import Acl, count_entries
from aclcore.shorten.goal import Goal, Objective
from aclcore.shorten.onefield.strip import as_strip
from aclcore.shorten.widen.direction import Direction, Widening
from aclcore.shorten.widen.exact import widen_strip
from aclcore.shorten.widen.greedy import widen_greedily

__all__ = ["Direction", "Widening", "widen"]


def widen(acl: Acl, limit: int, direction: Direction, goal: Goal, budget: Budget) -> Widening:
    """At most `limit` entries, where each packet keeps its verdict or gets that of `direction`.

    A list that fits matters more than the deadline, which only ends the proof that it is least.
    """
    if acl.entries <= limit:
        return Widening(list(acl.rules), least=True)
    goal = replace(goal, objective=Objective.ENTRIES)
    strip = as_strip(acl)
    if strip and (exact := widen_strip(strip, limit, direction, goal, budget)):
        return exact
    rules = widen_greedily(acl, limit, direction, goal.shape, budget)
    entries = count_entries(rules)
    if entries <= limit:
        return Widening(rules, least=False)
    if budget.stop.is_set():
        return Widening(None, False, "the widening was stopped")
    return Widening(
        None,
        False,
        f"widening towards {direction} got no lower than {entries:,} "
        f"{'entry' if entries == 1 else 'entries'}: rules with state, a group or an unmodelled "
        "condition stay as they are, and only rules of one family and action merge",
    )
