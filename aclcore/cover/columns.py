"""Column generation on a whole matrix, round by round: for comparing pricers, and for showing."""

import time
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from aclcore.budget import Budget
from aclcore.cover.allowance import Allowance
from aclcore.cover.cells import CellIndex, key_cells
from aclcore.cover.minimum import MOST_ENTRIES, certificate_of
from aclcore.cover.pricing import proposer_for
from aclcore.cover.rectangles import greedy_order, maximal_rectangles
from aclcore.cover.setcover import bounds
from aclcore.cover.setcover.branching import Proposer, proposed_set
from aclcore.cover.setcover.master import PRICING_TOLERANCE, Master
from aclcore.cover.setcover.part import Part
from aclcore.cover.setcover.solver import WORK_PER_EFFORT
from aclcore.cover.types import Cover, Floats, Pricer, Relaxation, Round, as_matrix, check_choice
from aclcore.errors import TooLarge

_MOST_ROWS = 100_000
_WORK_PER_ROUND, _WORK_PER_ENTRY = 3e-4, 5e-8


def generate_columns(
    matrix: ArrayLike,
    pricer: Pricer = "list",
    budget: Budget | None = None,
    *,
    batch: int = 1,
    effort: float = 1.0,
) -> Relaxation:
    """Solves the LP of the cover from the greedy cover's columns, adding up to `batch` a round.

    Nothing is branched on, and the only reduction is to leave out cells that a neighbour implies.
    For the smallest cover, call `cover`. Raises TooLarge where the LP would not fit.
    """
    check_choice("pricer", pricer, Pricer)
    if batch < 1:
        raise ValueError(f"batch is at least 1, not {batch}")
    began, budget, solid = time.monotonic(), budget or Budget(), as_matrix(matrix)
    rectangles, index = maximal_rectangles(solid), CellIndex(key_cells(solid, solid))
    rows = len(index.places)
    if rows > _MOST_ROWS or index.counts(rectangles).sum() > MOST_ENTRIES:
        raise TooLarge(f"an LP of {rows:,} cells and {len(rectangles):,} rectangles is too large")
    start = greedy_order(solid, rectangles, budget)
    part = Part(
        sets=index.incidence(rectangles),
        costs=np.ones(len(rectangles), np.int64),
        elements=np.arange(rows),
        chosen=start,
        weights=np.zeros(rows),
        certified=0,
        on_gain=lambda *_: budget.report("column generation", part.cost, part.floor),
    )
    allowance = Allowance.of(budget, effort * WORK_PER_EFFORT)
    run = _Run(part, proposer_for(pricer, solid, index), allowance)
    converged = not rows or run.converge(batch)
    duals, weights = np.zeros(solid.shape), part.weights.astype(np.int64)
    duals.flat[index.places] = run.duals
    certificate = certificate_of(index, weights, np.zeros_like(weights), part.certified)
    seconds = time.monotonic() - began
    cover = Cover(rectangles[part.chosen], part.floor, len(start), seconds, certificate)
    return Relaxation(
        tuple(run.rounds), converged, duals, cover, run.pricing_seconds, run.fallbacks
    )


class _Run:
    def __init__(self, part: Part, proposer: Proposer | None, allowance: Allowance) -> None:
        self.part, self.proposer, self.allowance = part, proposer, allowance
        self.rounds: list[Round] = []
        self.duals: Floats = np.zeros(part.sets.width)
        self.columns: list[int] = part.chosen.tolist()
        self.pricing_seconds, self.fallbacks = 0.0, 0

    def converge(self, batch: int) -> bool:
        sets, costs = self.part.sets, self.part.costs
        master = Master(sets.rows(self.part.chosen), costs[self.columns], self.allowance)
        while relaxed := master.solve(self.allowance, after_new_columns=bool(self.rounds)):
            self.duals = relaxed.duals
            self._record(relaxed.value, relaxed.fractions)
            began = time.monotonic()
            entering = list(self._price(batch))
            self.pricing_seconds += time.monotonic() - began
            if not entering:
                return True
            for one in entering:
                master.add(sets.row(one).tolist(), 1, self.allowance)
            self.columns += entering
        return False

    def _record(self, value: float, of_columns: Floats) -> None:
        part, fractions = self.part, np.zeros(len(self.part.sets))
        self.allowance.spend(_WORK_PER_ROUND + len(part.sets.members) * _WORK_PER_ENTRY)
        fractions[self.columns] = of_columns
        part.offer_duals(self.duals)
        if not part.settled:
            part.offer_fractions(fractions)
        weights = bounds.whole_weights(self.duals)
        bound = float(int(weights.sum()) * bounds.unit_price(part.sets.sums(weights), part.costs))
        earlier = self.rounds[-1].bound if self.rounds else 0.0
        self.rounds.append(Round(len(self.columns), value, max(bound, earlier), part.cost))

    def _price(self, batch: int) -> Iterator[int]:
        """The heaviest rectangle, then the heaviest without the weight of those before it."""
        duals = self.duals.copy()
        for _ in range(batch):
            loads = self.part.sets.sums(duals)
            loads[self.columns] = 0
            loads[loads <= 1 + PRICING_TOLERANCE] = 0
            if not loads.any():
                return
            one = None
            if self.proposer:
                one = proposed_set(self.part, self.proposer, duals, loads, self.allowance)
                self.fallbacks += one is None
            one = int(loads.argmax()) if one is None else one
            yield one
            duals[self.part.sets.row(one)] = 0
            if self.allowance.used_up():
                return
