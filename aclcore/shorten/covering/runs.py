"""Inside an ordered list, each run of rules with one action may give way to its cover."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from aclcore.budget import Budget
from aclcore.errors import TooLarge, Unspellable
from aclcore.model import Acl, Action, Match, Rule, Shape, Verdict, count_entries
from aclcore.shorten.covering.choosing import Chooser, is_rewritable
from aclcore.shorten.covering.diagrams import FALSE, TRUE, Diagrams, Work
from aclcore.shorten.covering.origins import hulls, joined_ports, tied
from aclcore.shorten.covering.regions import Regions
from aclcore.shorten.goal import Goal, Objective

_STEPS = 200_000  # for a list, besides those for each of its rules
_STEPS_PER_RULE = 3
_STEPS_PER_RULE_OF_A_RUN = 600
_STEPS_TO_START = 1_500
_MOST_EARLIER = 40  # matches whose packets are free to cover
_EFFORT = 0.02


def cover_runs(acl: Acl, goal: Goal, budget: Budget) -> list[Rule]:
    """The list with each run replaced by its cover where that is shorter. Long runs go first."""
    runs = [list(run) for _, run in groupby(range(len(acl.rules)), lambda at: _kind(acl.rules, at))]
    ending = [
        (place, match, step.action.verdict is Verdict.PERMIT)
        for place, rule in enumerate(acl.rules)
        for step in rule.steps
        if step.action.verdict is not Verdict.CONTINUE
        for match in step.matches
    ]
    long = sorted((run for run in runs if len(run) > 1), key=len, reverse=True)
    if not long:
        return list(acl.rules)
    places = np.array([place for place, _, _ in ending])
    ends = hulls([match for _, match, _ in ending])
    left = _STEPS + _STEPS_PER_RULE * len(acl.rules)
    covers: dict[int, list[Rule]] = {}
    for run in long:
        if left <= 0 or budget.expired():
            break
        if left < 40 * len(run):
            continue
        first, end = np.searchsorted(places, (run[0], run[-1] + 1)).tolist()
        low, high = ends[:, :1, first:end].min(axis=2), ends[:, 1:, first:end].max(axis=2)
        near = ((ends[:, 0, :first] <= high) & (ends[:, 1, :first] >= low)).all(axis=0)
        earlier = [ending[at][1:] for at in np.flatnonzero(near)[-_MOST_EARLIER:]]
        rules = [acl.rules[at] for at in run]
        # The free packets are worth a try, but they can make a run far harder.
        for free in (earlier, []) if earlier else ([],):
            work = Work(min(left * 0.7, 20_000 + _STEPS_PER_RULE_OF_A_RUN * len(run)), budget)
            cover = _cover(acl, rules, free, goal, work)
            left -= work.done + _STEPS_TO_START
            if cover is not None:
                if _is_shorter(cover, rules, goal):
                    covers[run[0]] = cover
                break
    found = [r for run in runs for r in covers.get(run[0], [acl.rules[at] for at in run])]
    return found if found or not acl.spelling.keeps_one_rule else list(acl.rules)


def _kind(rules: Sequence[Rule], at: int) -> Action | int:
    rule = rules[at]
    ends = is_rewritable(rule) and rule.steps[0].action.verdict is not Verdict.CONTINUE
    return rule.steps[0].action if ends else at


def _is_shorter(cover: Sequence[Rule], rules: Sequence[Rule], goal: Goal) -> bool:
    no_longer = len(cover) <= len(rules) and count_entries(cover) <= count_entries(rules)
    return no_longer and goal.cost(cover) < goal.cost(rules)


def _cover(
    acl: Acl, rules: Sequence[Rule], earlier: Sequence[tuple[Match, bool]], goal: Goal, work: Work
) -> list[Rule] | None:
    action = rules[0].steps[0].action
    permits = action.verdict is Verdict.PERMIT
    own = [(rule.steps[0].matches[0], permits, TRUE) for rule in rules]
    diagrams = Diagrams(work)
    taken = diagrams.constant("decided earlier")
    entries = [*((match, flag, taken) for match, flag in earlier), *own]
    regions = Regions(acl, [entry[0] for entry in entries], diagrams)
    shape = Shape.PREFIX if goal.shape is Shape.WILDCARD else goal.shape
    budget = replace(work.budget.share(0.5), listener=None)
    chooser = Chooser(
        regions, rules, replace(goal, shape=shape), budget, _EFFORT, goal.cost(rules) - 1, True
    )
    try:
        layers = regions.first_match(entries, FALSE)
        needed, allowed = (
            [diagrams.where(node, constants) for node in layers]
            for constants in ((TRUE,), (TRUE, taken))
        )
        best = chooser.cover(action, needed, allowed).best
    except (TooLarge, Unspellable, RecursionError):
        return None
    if goal.objective is Objective.TCAM:
        best = joined_ports(acl, best, rules)
    return tied(acl, rules, best)[0] if _is_shorter(best, rules, goal) else list(rules)
