"""Dividing a budget among stages, and stopping a native solver when it runs out."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import TypeVar

from aclcore.budget import Budget

T = TypeVar("T")
_POLL_SECONDS = 0.02


@dataclass
class Allowance:
    """A budget, and the work that it still permits where it has no deadline.

    Work is counted, never timed. Each algorithm scales its count so that a unit is about a second.
    """

    budget: Budget
    work: float
    parent: "Allowance | None" = None

    @classmethod
    def of(cls, budget: Budget, work: float) -> "Allowance":
        return cls(budget, work if budget.deadline is None else math.inf)

    def share(self, fraction: float) -> "Allowance":
        return Allowance(self.budget.share(fraction), self.work * fraction, self)

    def spend(self, work: float) -> None:
        self.work -= work
        if self.parent:
            self.parent.spend(work)

    def used_up(self) -> bool:
        return self.work <= 0 or self.budget.expired()


def run_stoppably(solve: Callable[[], T], interrupt: Callable[[], object], budget: Budget) -> T:
    """Runs a native solver on another thread, so that this one can still take Ctrl-C.

    A solver loses an interrupt that comes before it has started, so the interrupt is repeated.
    """
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solve)
        try:
            while not running.done() and not budget.expired():
                wait([running], _POLL_SECONDS)
        finally:
            while not running.done():
                interrupt()
                wait([running], _POLL_SECONDS)
        return running.result()
