"""Branch and price: depth first, choosing a fractional set before forbidding it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from aclcore.cover.allowance import Allowance
from aclcore.cover.setcover import bounds
from aclcore.cover.setcover.master import PRICING_TOLERANCE, Master
from aclcore.cover.setcover.part import Part
from aclcore.cover.types import Bools, Floats, Ints

# Given elements and their duals, proposes the elements of a heavy set. It may be wrong, or none.
Proposer = Callable[[Ints, Floats, Allowance], Ints]

_INTEGRAL = 1e-6
_WORK_PER_ROUND, _WORK_PER_ENTRY = 4e-4, 3e-8


class _Node(NamedTuple):
    chosen: tuple[int, ...]
    allowed: Bools
    floor: int


class _OutOfAllowance(Exception):
    pass


def solve(part: Part, allowance: Allowance, proposer: Proposer | None = None) -> None:
    search = _Search(part, allowance, proposer)
    waiting = [_Node((), np.ones(len(part.sets), bool), part.floor)]
    try:
        while waiting and not part.settled:
            waiting[-1:] = search.expand(waiting[-1])
            part.offer_floor(min([part.cost, *(node.floor for node in waiting)]))
    except _OutOfAllowance:
        return


def proposed_set(
    part: Part, proposer: Proposer, duals: Floats, merits: Floats, allowance: Allowance
) -> int | None:
    """Grows the proposal to a whole set, if one with any merit holds it."""
    proposed = np.zeros(part.sets.width)
    proposed[proposer(part.elements, duals, allowance)] = 1
    fitting = merits * (part.sets.sums(proposed) == proposed.sum())
    return int(fitting.argmax()) if proposed.any() and fitting.any() else None


class _Search:
    """One LP serves all nodes: a node only moves bounds, so each starts from the last basis."""

    def __init__(self, part: Part, allowance: Allowance, proposer: Proposer | None) -> None:
        self.part, self.allowance, self.proposer = part, allowance, proposer
        self.master = Master(part.sets.rows(part.chosen), part.costs[part.chosen], allowance)
        self.columns: list[int] = part.chosen.tolist()
        self.column_of = np.full(len(part.sets), -1)
        self.column_of[part.chosen] = np.arange(len(part.chosen))
        self.allowed = np.ones(len(part.sets), bool)
        self.uncovered = np.ones(part.sets.width, bool)

    def add(self, wanted: Ints) -> None:
        for one in wanted.tolist():
            if self.allowance.used_up():
                raise _OutOfAllowance
            self.column_of[one] = len(self.columns)
            self.columns.append(one)
            rows = self.part.sets.row(one).tolist()
            self.master.add(rows, int(self.part.costs[one]), self.allowance)

    def expand(self, node: _Node) -> list[_Node]:
        """The node's children, the one to try first at the end. None once a floor closes it."""
        part = self.part
        if node.floor >= part.cost or not self._enter(node):
            return []
        if not self.uncovered.any():
            part.offer_cover(np.array(node.chosen))
            return []
        node, fractions = self._generate_columns(node)
        if node.floor >= part.cost:
            return []
        fractions[list(node.chosen)] = 1
        part.offer_fractions(fractions)
        # An integral solution is a cover, but only the floor closes a node: so branch on it too.
        open_sets = node.allowed & (part.sets.sums(self.uncovered.astype(float)) > 0)
        if not open_sets.any():
            return []
        doubt = np.minimum(fractions, 1 - fractions)
        merit = np.where(doubt > _INTEGRAL, 1 + doubt * self._stakes(fractions), fractions)
        one = int(np.argmax(np.where(open_sets, merit, -1)))
        others = node.allowed.copy()
        others[one] = False
        return [
            _Node(node.chosen, others, node.floor),
            _Node((*node.chosen, one), others, node.floor),
        ]

    def _stakes(self, fractions: Floats) -> Floats:
        """How much of the solution a branch on each set would disturb."""
        sets = self.part.sets
        fractional = (fractions > _INTEGRAL) & (fractions < 1 - _INTEGRAL)
        return sets.sums(sets.transposed.sums(fractional.astype(float)) * self.uncovered)

    def _enter(self, node: _Node) -> bool:
        """Sets the LP up for a node. False if some element has no allowed set left."""
        sets, holders = self.part.sets, self.part.sets.transposed
        uncovered = sets.counts(np.array(node.chosen, np.int64)) == 0
        if (uncovered & (holders.sums(node.allowed.astype(float)) == 0)).any():
            return False
        for row in np.flatnonzero(uncovered != self.uncovered).tolist():
            self.master.require(row, bool(uncovered[row]))
        present = self.column_of >= 0
        for one in np.flatnonzero(present & (node.allowed != self.allowed)).tolist():
            self.master.allow(int(self.column_of[one]), bool(node.allowed[one]))
        self.uncovered, self.allowed = uncovered, node.allowed
        stranded = uncovered & (holders.sums((present & node.allowed).astype(float)) == 0)
        self.add(self._best_holders(np.where(node.allowed, sets.sizes, 0.0), stranded))
        return True

    def _generate_columns(self, node: _Node) -> tuple[_Node, Floats]:
        """Prices until the node's floor can rise no further. Returns it with the last solution."""
        part, grown = self.part, False
        paid, floor = int(part.costs[list(node.chosen)].sum()), node.floor
        while True:
            self.allowance.spend(_WORK_PER_ROUND + len(part.sets.members) * _WORK_PER_ENTRY)
            relaxed = self.master.solve(self.allowance, after_new_columns=grown)
            if relaxed is None:
                raise _OutOfAllowance
            duals = relaxed.duals * self.uncovered
            if not node.chosen:
                part.offer_duals(duals)
            weights = bounds.whole_weights(duals)
            loads = part.sets.sums(weights) * node.allowed
            price = bounds.unit_price(loads, part.costs)
            bound = paid + int(weights.sum()) * price
            floor = max(floor, math.ceil(bound))
            # The LP's value is no floor while columns are missing, but no floor can pass it.
            ceiling = paid + math.ceil(relaxed.value - _INTEGRAL)
            decided = floor >= part.cost or (floor >= ceiling and ceiling < part.cost - 1)
            if decided or not len(entering := self._price(duals)):
                break
            self.add(entering)
            grown = True
        fractions = np.zeros(len(part.sets))
        fractions[self.columns] = relaxed.fractions
        allowed = node.allowed & bounds.affordable(part.costs, loads, price, part.cost - 1 - bound)
        return _Node(node.chosen, allowed, floor), fractions

    def _price(self, duals: Floats) -> Ints:
        """Improving allowed sets. Only the pass over all of them may say that there is none."""
        part = self.part
        rates = part.sets.sums(duals) / part.costs
        rates[~self.allowed | (self.column_of >= 0) | (rates <= 1 + PRICING_TOLERANCE)] = 0
        if self.proposer and rates.any():
            one = proposed_set(part, self.proposer, duals, rates, self.allowance)
            if one is not None:
                return np.array([one])
        return self._best_holders(rates, duals > 0)

    def _best_holders(self, merits: Floats, elements: Bools) -> Ints:
        """For each of these elements, its set of the highest merit, if that is above 0."""
        holders = self.part.sets.transposed
        order = np.argsort(merits, kind="stable")
        ranks = np.empty_like(order)
        ranks[order] = np.arange(len(order))
        best = order[np.maximum.reduceat(ranks[holders.members], holders.starts[:-1])[elements]]
        return np.unique(best[merits[best] > 0])
