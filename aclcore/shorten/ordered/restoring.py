"""Turns a draft into another equal list, rule by rule, wherever that costs nothing.

Towards the input, this undoes what the search changed for no gain. Towards a second result of the
search, it leaves the gains of both.
"""

from collections import defaultdict

import numpy as np

from aclcore.budget import Budget
from aclcore.shorten.boxes.table import NONE
from aclcore.shorten.ordered import passes
from aclcore.shorten.ordered.draft import Draft, Scope
from aclcore.shorten.ordered.edits import Search
from aclcore.shorten.ordered.lineup import Lineup
from aclcore.shorten.ordered.problem import Problem
from aclcore.shorten.ordered.runs import drive, load

_WORK_A_RULE = 20_000  # in one sweep, on average
_SHAKES = 4
_FEW = 2000  # missing lines; with more, less effort goes into each
_ENOUGH = 0.002  # a sweep that brings back a smaller share of the missing lines is in vain


def restore(problem: Problem, draft: Draft, budget: Budget) -> tuple[Draft, dict[int, list[int]]]:
    """The draft with the user's lines back where that is free, and the origins of its rules."""
    s, past = load(problem, draft, problem.scope, 0, budget), problem.tidied
    u = s.lineup
    missing = _approach(s, past, 8, budget)
    for _ in range(_SHAKES if missing < _FEW else 0):
        # New rules can stand in each other's way. Moves that lose no line of the user's free them.
        is_new = (u.present != 0) & (u.source == NONE)
        u.idle = np.where(is_new, 0, 2**40)
        drive(s, passes.ROAM, _WORK_A_RULE * int(is_new.sum()), budget.share(0.2))
        _approach(s, past, 4, budget)
    s.heirs = np.full(past.slots, NONE)
    drive(s, passes.TRACE, _WORK_A_RULE * past.slots, Budget())
    numbers, origins = (np.cumsum(u.present) - 1).tolist(), defaultdict(list)
    for old, heir in enumerate(s.heirs.tolist()):
        if heir != NONE:
            origins[numbers[heir]].append(old)
    # A new exception stands for no line. It comes from those of the rule that made it needed.
    for rule in np.flatnonzero((u.present != 0) & (u.source == NONE) & (u.fallback != NONE)):
        if numbers[rule] not in origins:
            origins[numbers[rule]] = origins.get(numbers[u.fallback[rule]], [])
    return u.draft(), origins


def crossed(problem: Problem, draft: Draft, other: Draft, scope: Scope, budget: Budget) -> Draft:
    """A draft that costs at most what the first does, and has what it can of the other."""
    s = load(problem, draft, scope, 0, budget)
    s.lineup.source[s.lineup.pattern != NONE] = NONE  # from here on, a rule's number in the other
    _approach(s, load(problem, other, scope, 0, budget).lineup, 4, budget)
    result = s.lineup.draft()
    result.rules["source"] = problem.sources(result)
    return result


def _approach(s: Search, past: Lineup, sweeps: int, budget: Budget) -> int:
    u = s.lineup
    s.past, s.restoring, s.homed = past, 1, np.zeros(u.slots, np.int64)

    def count_missing() -> int:
        s.missing = past.present.copy()
        s.missing[u.source[(u.present != 0) & (u.source != NONE) & (u.pattern != NONE)]] = 0
        return int(s.missing.sum())

    missing, in_vain = count_missing(), 0
    for _ in range(sweeps):
        s.homed[:] = 0
        drive(s, passes.RESTORE, _WORK_A_RULE * past.slots, budget)
        drive(s, passes.POLISH, _WORK_A_RULE * u.slots, budget)
        before, missing = missing, count_missing()
        in_vain += before - missing <= _ENOUGH * before
        if in_vain == (2 if missing < _FEW else 1):
            break
    return missing
