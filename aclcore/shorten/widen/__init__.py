"""Fitting a quota by changing verdicts in one direction. docs/quota.md has the method."""

from dataclasses import replace

from aclcore.budget import Budget
from aclcore.model import Acl, Action, Match, Rule, Verdict, count_entries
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
    body, ending = _cut_at_ending(acl)
    strip, room = as_strip(body) if ending else None, limit - count_entries(ending)
    exact = widen_strip(strip, room, direction, goal, budget) if strip and room >= 0 else None
    if exact and exact.rules is not None:
        return Widening([*exact.rules, *ending], least=False)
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


def _cut_at_ending(acl: Acl) -> tuple[Acl, list[Rule]]:
    """Last rules that decide every packet alike, and the list with them as its default."""
    waiting, count = set(acl.families), len(acl.rules)
    actions: set[Action] = set()
    while waiting and count:
        count -= 1
        rule = acl.rules[count]
        if rule.pinned or len(rule.steps) != 1 or len(rule.steps[0].matches) != 1:
            return acl, []
        (((match,), action, _),) = rule.steps
        if match != Match(family=match.family):
            return acl, []
        actions.add(action)
        waiting -= {match.family} if match.family else set(waiting)
    # With another default, a return would mean something else.
    verdicts = {step.action.verdict for rule in acl.rules for step in rule.steps}
    if waiting or len(actions) != 1 or verdicts & {Verdict.RETURN, Verdict.CONTINUE}:
        return acl, []
    body = replace(acl, rules=acl.rules[:count], default=actions.pop(), implicit=(), followed=False)
    return body, list(acl.rules[count:])
