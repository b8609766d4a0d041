"""The search proper: one descent, and then rounds of random moves on several threads."""

import time
from concurrent.futures import Executor
from dataclasses import replace
from operator import attrgetter

import numpy as np

from aclcore.budget import Budget
from aclcore.shorten.ordered import passes
from aclcore.shorten.ordered.draft import Draft
from aclcore.shorten.ordered.edits import Search
from aclcore.shorten.ordered.problem import Problem
from aclcore.shorten.ordered.regions import Region, divide, reunite
from aclcore.shorten.ordered.restoring import crossed
from aclcore.shorten.ordered.runs import drive, load, load_whole

_LONG = 1500  # rules: a longer list is searched in regions
_REGION = 5000  # rules; in smaller ones, too many wide rules lie across a cut
_DESCENT_WORK = 8000  # a rule and sweep
_PATIENCE = 30  # with a deadline, so many times the counted work may pass without a gain
_SECONDS_A_RULE = 1.5e-4  # a round in regions lasts long enough to pay for loading them
_CYCLE = 5  # rounds, of which one takes the list whole
_COST = attrgetter("cost")


def _counted_work(rules: int) -> int:
    """About a quarter of a second for 100 rules, and ten times that for 10,000."""
    return max(10**6, int(2e6 * rules**0.5 * min(1, rules / 100)))


class Rounds:
    def __init__(self, problem: Problem, budget: Budget, floor: int, pool: Executor) -> None:
        self.problem, self.budget, self.floor, self.pool = problem, budget, floor, pool
        self.rng = np.random.default_rng(problem.goal.seed % 2**64)
        self.loading_work = 0
        self.is_counted = budget.deadline is None
        # Counted work is split the same way whatever the threads, so that the result is the same.
        self.tasks = 2 if self.is_counted else max(2, budget.workers)
        self.turns = 2 if budget.workers < 2 else 1  # of a thread, to get through the tasks

    def shortest(self) -> Draft:
        """The first draft that had the lowest cost."""
        best = draft = self._descend()
        size = int((draft.rules["pattern"] >= 0).sum())
        # Where the descent did most of the work, a challenger would only repeat it.
        fresh = self.problem.start if self.problem.seeds < 1.25 * size else draft
        counted_rounds = 3 if size > _LONG else 1
        if self.loading_work > _counted_work(size):  # a round would do little but load the list
            counted_rounds = 0
        work = _counted_work(size) // (2 * max(1, counted_rounds) if self.is_counted else 1)
        number = in_vain = 0
        while size and best.cost > self.floor:
            self.budget.report("searching", best.cost, self.floor)
            is_done = number == counted_rounds if self.is_counted else in_vain >= _PATIENCE
            if is_done or self.budget.expired():
                break
            if size <= _LONG:
                found = self._challenge(draft, fresh, work)
            elif (number + 1) % _CYCLE == 0:  # for rules across every cut
                found = self._challenge(draft, draft, work, size * _SECONDS_A_RULE)
            else:
                found = self._in_regions(draft, work, size * _SECONDS_A_RULE)
            number, in_vain = number + 1, in_vain + self.tasks
            draft = min(found, draft, key=_COST)
            if draft.cost < best.cost:
                best, in_vain = draft, 0
        return best

    def _descend(self) -> Draft:
        s = load_whole(self.problem, self.problem.start, 0, self.budget)
        s.goal, self.loading_work = self.floor, s.lineup.table.work
        while True:
            cost = s.cost
            drive(s, passes.DESCEND, _DESCENT_WORK * s.lineup.lines, self.budget)
            if s.cost >= 0.98 * cost:
                return s.lineup.draft()

    def _challenge(self, champion: Draft, fresh: Draft, work: int, seconds: float = 3600) -> Draft:
        """The champion roams on while challengers start afresh. It then takes over their gains.

        An early merge can bar a better one for good, so a fresh start finds what more time won't.
        """
        left = self.budget.remaining() or 0
        seconds = min(seconds, max(0.85 * left, left - 0.5, 0.02) / self.turns)

        def roam(draft: Draft, seed: int) -> Draft:
            s = load_whole(self.problem, draft, seed, self.budget)
            s.goal = self.floor
            return self._roam(s, work, seconds)

        def cross(draft: Draft, other: Draft) -> Draft:
            return crossed(self.problem, draft, other, self.budget)

        starts = [champion] + [fresh] * (self.tasks - 1)
        best, *others = sorted(self.pool.map(roam, starts, self._seeds(self.tasks)), key=_COST)
        for other in others:
            if best.cost > self.floor and not self.budget.expired():
                best = min(self.pool.map(cross, (best, other), (other, best)), key=_COST)
        return best

    def _in_regions(self, draft: Draft, work: int, seconds: float) -> Draft:
        """Each task has regions of its own, and all their gains count."""
        each = 1 + int(self.rng.integers(1 + len(draft.rules) // _REGION // self.tasks))
        regions, outside = divide(draft, self.problem.space.whole, self.tasks * each, self.rng)
        entries, lines = self.problem.room(draft)
        room = entries // len(regions), lines // len(regions)

        def roam(region: Region, seed: int) -> Draft:
            if self.budget.expired():
                return region.draft
            s = load(self.problem, region.draft, region.bounds, room, seed, self.budget)
            return self._roam(s, work // each, seconds / each)

        return reunite(list(self.pool.map(roam, regions, self._seeds(len(regions)))), outside)

    def _roam(self, s: Search, work: int, seconds: float) -> Draft:
        budget = self.budget
        if budget.deadline is not None:
            budget = replace(budget, deadline=min(budget.deadline, time.monotonic() + seconds))
        drive(s, passes.ROAM, work, budget)
        return s.lineup.draft()

    def _seeds(self, count: int) -> list[int]:
        return self.rng.integers(2**62, size=count).tolist()
