"""The linear relaxation over all sets at once: a floor, and a cover by rounding."""

import numpy as np

from aclcore.cover.allowance import Allowance
from aclcore.cover.setcover import bounds
from aclcore.cover.setcover.master import Master
from aclcore.cover.setcover.part import Part
from aclcore.cover.types import Floats

_SIMPLEX_ELEMENTS, _SIMPLEX_DENSE_ELEMENTS, _SIMPLEX_ENTRIES = 2_500, 20_000, 1_000_000
_DENSE = 10  # sets for each element
_SIMPLEX_SHARE = 0.8
_SURE = 0.6
_ROUNDS, _STEPS_PER_ROUND = 30, 100
_WORK_PER_ENTRY = 9e-9


def suits_simplex(part: Part) -> bool:
    """Noise, with few sets for each cell, slows the simplex method most, and gradients least."""
    elements, entries = part.sets.width, len(part.sets.members)
    most = _SIMPLEX_DENSE_ELEMENTS if entries > _DENSE * elements else _SIMPLEX_ELEMENTS
    return elements <= most and entries <= _SIMPLEX_ENTRIES


def by_simplex(part: Part, allowance: Allowance) -> None:
    """Leaves some of the allowance to the gradient method, which has a floor at any time."""
    own = allowance.share(_SIMPLEX_SHARE)
    master = Master(part.sets, part.costs, own)
    if relaxed := master.solve(own):
        part.offer_duals(relaxed.duals)
        if not part.settled:
            part.offer_fractions(relaxed.fractions)
        if not part.settled:
            _dive(part, master, relaxed.fractions, own)
    else:
        by_gradient(part, allowance)


def _dive(part: Part, master: Master, fractions: Floats, allowance: Allowance) -> None:
    """Takes the sets that the LP is surest of and solves it again, until they are a cover."""
    taken, missed = np.zeros(len(fractions), bool), np.ones(part.sets.width, bool)
    while True:
        fractions = np.where(taken, 0, fractions)
        taken |= fractions > _SURE
        taken[np.where(taken, -1, fractions).argmax()] = True
        covered = part.sets.counts(np.flatnonzero(taken)) > 0
        for element in np.flatnonzero(covered & missed).tolist():
            master.require(element, False)
        missed = ~covered
        relaxed = master.solve(allowance) if missed.any() else None
        if relaxed is None or part.costs[taken].sum() + relaxed.value > part.cost - 1 + 1e-6:
            break
        fractions = relaxed.fractions
    part.offer_fractions(np.maximum(fractions, taken))


def by_gradient(part: Part, allowance: Allowance) -> None:
    """For parts too large for the simplex method: the primal-dual steps of Chambolle and Pock.

    Each round starts again from the mean of the round before. Its duals need not be good, or even
    feasible, for the floor to be true.
    """
    sets, holders, scale = part.sets, part.sets.transposed, part.costs.mean()
    costs = part.costs / scale
    x, y = np.zeros(len(sets)), np.zeros(sets.width)
    for _ in range(_ROUNDS):
        if part.settled or allowance.used_up():
            return
        x_sum, y_sum, steps = np.zeros_like(x), np.zeros_like(y), 0
        while steps == 0 or (steps < _STEPS_PER_ROUND and not allowance.used_up()):
            moved = np.maximum(x - (costs - sets.sums(y)) / sets.sizes, 0)
            y = np.maximum(y + (1 - holders.sums(2 * moved - x)) / holders.sizes, 0)
            x, x_sum, y_sum, steps = moved, x_sum + moved, y_sum + y, steps + 1
            allowance.spend(len(sets.members) * _WORK_PER_ENTRY)
        x, y = x_sum / steps, y_sum / steps
        if allowance.budget.stop.is_set():
            return
        part.offer_duals(_made_feasible(part, y * scale))
    part.offer_fractions(x)


def _made_feasible(part: Part, duals: Floats) -> Floats:
    """Shrinks each dual by the worst overload among its own sets, not among all."""
    holders = part.sets.transposed
    overload = np.maximum(part.sets.sums(duals) / part.costs, 1)
    worst = np.maximum.reduceat(overload[holders.members], holders.starts[:-1])
    return bounds.ascend(part.sets, part.costs, duals / worst)
