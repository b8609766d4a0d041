"""The fewest solid rectangles that cover a matrix."""

import time
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from aclcore.budget import Budget, Progress
from aclcore.cover.allowance import Allowance
from aclcore.cover.cells import CellIndex, key_cells
from aclcore.cover.pricing import proposer_for
from aclcore.cover.rectangles import greedy_order, maximal_rectangles, needed_and_solid, overlaps
from aclcore.cover.setcover.solver import WORK_PER_EFFORT, solve_exactly, unsearched
from aclcore.cover.types import Bools, Certificate, Cover, Ints, Method, Pricer, check_choice

# The most pairs of a cell and a rectangle that are listed. Each takes about 40 bytes at the peak.
MOST_ENTRIES = 16_000_000


def cover(
    matrix: ArrayLike,
    method: Method = "optimal",
    budget: Budget | None = None,
    *,
    free: ArrayLike | None = None,
    pricer: Pricer = "list",
    effort: float = 1.0,
) -> Cover:
    """Covers the set cells with maximal solid rectangles, which may overlap.

    Cells of `free` may be covered, but need not be. "greedy" gives the rectangles in the order of
    its loop. The other methods search until the cover is proven smallest or the budget ends;
    without a deadline, that is after about ten seconds' worth of work for each unit of `effort`.
    `pricer` says how branch and price finds its next column.
    """
    check_choice("method", method, Method)
    check_choice("pricer", pricer, Pricer)
    began, budget = time.monotonic(), budget or Budget()
    needed, solid = needed_and_solid(matrix, free)
    budget.report("greedy")
    rectangles = maximal_rectangles(solid)
    order = greedy_order(needed, rectangles, budget)
    index, complete = _affordable_cells(key_cells(needed, solid), rectangles)
    sets, costs = index.incidence(rectangles), np.ones(len(rectangles), np.int64)

    if method == "greedy" or budget.expired():
        found = unsearched(sets, costs, order, order)
    else:
        reporting = budget if complete else _floors_only(budget, len(order))
        allowance = Allowance.of(reporting, effort * WORK_PER_EFFORT)
        proposer = proposer_for(pricer, solid, index)
        found = solve_exactly(sets, costs, [order], method, allowance, proposer)
    chosen = found.chosen
    if not complete:
        missed = needed & (overlaps(needed.shape, rectangles[chosen]) == 0)
        chosen = np.concatenate((chosen, greedy_order(missed, rectangles, budget)))
        chosen = min(order, chosen, key=len)
    certificate = certificate_of(index, found.weights, found.groups, found.certified)
    return Cover(rectangles[chosen], found.floor, len(order), time.monotonic() - began, certificate)


def _affordable_cells(key: Bools, rectangles: Ints) -> tuple[CellIndex, bool]:
    """All key cells if memory allows, and whether it does.

    Otherwise those in the fewest rectangles, which are the hardest to cover. What a cover of some
    cells needs, a cover of all needs too, so the floor stays true.
    """
    index = CellIndex(key)
    if index.counts(rectangles).sum() <= MOST_ENTRIES:
        return index, True
    depths = overlaps(key.shape, rectangles).ravel()[index.places]
    rare_first = np.argsort(depths, kind="stable")
    kept = rare_first[np.cumsum(depths[rare_first], dtype=np.int64) <= MOST_ENTRIES]
    sample = np.zeros(key.size, bool)
    sample[index.places[kept]] = True
    return CellIndex(sample.reshape(key.shape)), False


def _floors_only(budget: Budget, best: int) -> Budget:
    """A cover of a sample of the cells is no cover, so its size must not be reported as one."""

    def relay(progress: Progress) -> None:
        budget.report(progress.stage, best, progress.floor)

    return replace(budget, listener=relay)


def certificate_of(index: CellIndex, weights: Ints, groups: Ints, floor: int) -> Certificate:
    weighted = np.flatnonzero(weights)
    numbers = np.unique(groups[weighted], return_inverse=True)[1]
    return Certificate(index.cells(weighted), weights[weighted], numbers, floor)
