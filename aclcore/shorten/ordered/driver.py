"""The stages of one search, and their shares of the time."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from aclcore.budget import Budget
from aclcore.collector import collector_paused
from aclcore.model import Acl, Rule
from aclcore.shorten.goal import Goal
from aclcore.shorten.ordered.problem import Problem
from aclcore.shorten.ordered.restoring import restore
from aclcore.shorten.ordered.rounds import Rounds

_ATTEMPTS = 4
_GRACE_SECONDS = 0.1  # for restoring after a stop or the deadline: enough for a short list
_RESTORING_SHARE = 0.04


def search(acl: Acl, goal: Goal, budget: Budget, *, floor: int = 0) -> list[Rule]:
    """The cheapest equal list that is found; the input's own rules if none is cheaper."""
    if budget.expired():
        return list(acl.rules)
    began = time.monotonic()
    with collector_paused():
        problem = Problem(acl, goal, budget)
    setup = time.monotonic() - began
    for _ in range(_ATTEMPTS if problem.seeds else 0):
        with ThreadPoolExecutor(max(1, budget.workers)) as pool:
            best = Rounds(problem, _before_restoring(budget, setup), floor, pool).shortest()
        if best.cost >= problem.start.cost:
            break
        rules = problem.rules(*restore(problem, best, _with_grace(budget)))
        # The search only knows which forms of rule the format accepted in samples.
        if not problem.ban_refused() and len(rules) >= acl.spelling.keeps_one_rule:
            return rules
    is_shorter = problem.start.cost < problem.input.cost
    return problem.rules(problem.start, {}) if is_shorter else list(acl.rules)


def _before_restoring(budget: Budget, setup: float) -> Budget:
    """Restoring takes about as long as setting up did."""
    if (left := budget.remaining()) is None:
        return budget
    reserve = min(0.5 * left, _RESTORING_SHARE * left + setup)
    return replace(budget, deadline=time.monotonic() + left - reserve)


def _with_grace(budget: Budget) -> Budget:
    if budget.stop.is_set() or budget.remaining() == 0:
        return Budget.of(_GRACE_SECONDS)
    return budget
