"""One connected piece of a reduced set cover, with the best that is known about it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from aclcore.cover.setcover import bounds, heuristics
from aclcore.cover.setcover.incidence import Incidence
from aclcore.cover.types import Floats, Ints


@dataclass(eq=False)
class Part:
    sets: Incidence
    costs: Ints
    elements: Ints  # their numbers in the whole problem
    chosen: Ints
    weights: Floats  # whole numbers
    certified: int  # the floor that the weights show
    on_gain: Callable[[int, int], None]  # told how far the cost fell and the floor rose
    cost: int = field(init=False)
    floor: int = field(init=False)

    def __post_init__(self) -> None:
        self.cost, self.floor = int(self.costs[self.chosen].sum()), self.certified

    @property
    def settled(self) -> bool:
        return self.floor >= self.cost

    def offer_cover(self, chosen: Ints) -> None:
        if not self.sets.counts(chosen).all():
            raise AssertionError("a solver returned sets that are no cover")
        chosen = heuristics.pruned(self.sets, self.costs, chosen)
        if (saved := self.cost - int(self.costs[chosen].sum())) > 0:
            self.chosen, self.cost = chosen, self.cost - saved
            self.on_gain(saved, 0)

    def offer_fractions(self, fractions: Floats) -> None:
        """Rounds a solution of the relaxation: greedy, with the sets that it uses made cheap."""
        self.offer_cover(heuristics.greedy(self.sets, self.costs / (np.abs(fractions) + 1e-3) ** 2))

    def offer_duals(self, duals: Floats) -> None:
        weights = bounds.whole_weights(duals)
        if (floor := bounds.safe_floor(self.sets, self.costs, weights)) > self.certified:
            self.weights, self.certified = weights, floor
            self.offer_floor(floor)

    def offer_floor(self, floor: int) -> None:
        if (rise := floor - self.floor) > 0:
            self.floor = floor
            self.on_gain(0, rise)
