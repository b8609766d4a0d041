"""Set cover on a sparse incidence: the cheapest sets that hold every element, and a true floor."""

import numpy as np
from numpy.typing import ArrayLike

from aclcore.budget import Budget
from aclcore.cover.allowance import Allowance
from aclcore.cover.setcover import heuristics
from aclcore.cover.setcover.incidence import Incidence, starts_of
from aclcore.cover.setcover.solver import WORK_PER_EFFORT, SetCover, solve_exactly, unsearched
from aclcore.cover.types import Ints, Method, check_choice

__all__ = ["SetCover", "solve_set_cover", "warm_up"]

_HIGHEST_TOTAL_COST = 2**52  # sums of costs pass through floats


def solve_set_cover(
    starts: ArrayLike,
    members: ArrayLike,
    elements: int,
    *,
    costs: ArrayLike | None = None,
    hint: ArrayLike | None = None,
    method: Method = "optimal",
    budget: Budget | None = None,
    effort: float = 1.0,
) -> SetCover:
    """Covers the elements 0 to `elements` - 1. Set `i` holds `members[starts[i]:starts[i + 1]]`.

    Costs are whole and positive, 1 by default. `hint` names sets to start from, and is completed
    if it is no cover; the result costs no more. The method "greedy" ignores it.

    Without a deadline, the search ends after an amount of work in proportion to `effort`, about
    ten seconds' worth at 1, and equal input gives equal output.

    Raises ValueError for malformed arrays, or if some element is in no set.
    """
    check_choice("method", method, Method)
    sets = _checked_sets(_whole("starts", starts), _whole("members", members), elements)
    prices = np.ones(len(sets), np.int64) if costs is None else _checked_costs(costs, len(sets))
    hints = [heuristics.greedy(sets, prices.astype(float))]
    if method == "greedy":
        return unsearched(sets, prices, hints[0], hints[0])
    if hint is not None:
        hints.append(_completed(sets, prices, _whole("hint", hint)))
    allowance = Allowance.of(budget or Budget(), effort * WORK_PER_EFFORT)
    return solve_exactly(sets, prices, hints, method, allowance)


def warm_up(*, search: bool = False) -> None:
    """Compiles or loads the kernels that every cover needs, so that no time limit pays for it.

    With `search`, also those that only a hard cover needs.
    """
    from aclcore.cover import cover

    cover(np.array([[1, 1, 0], [0, 1, 1]]))
    if search:
        pairs_of_three = [0, 2, 4, 6], [0, 1, 1, 2, 0, 2]  # the reductions leave this as it is
        solve_set_cover(*pairs_of_three, 3, method="branch-and-price")


def _whole(name: str, values: ArrayLike) -> Ints:
    array = np.asarray(values)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise ValueError(f"{name} is a flat list of whole numbers, not {array.dtype}{array.shape}")
    return array.astype(np.int64)


def _check_range(name: str, values: Ints, low: int, high: int) -> None:
    if (odd := values[(values < low) | (values > high)]).size:
        raise ValueError(f"{name} holds {odd[0]}, which is outside {low} to {high}")


def _checked_sets(starts: Ints, members: Ints, elements: int) -> Incidence:
    """Sorts each set, and drops repeated members."""
    if not len(starts) or starts[0] or starts[-1] != len(members) or (np.diff(starts) < 0).any():
        raise ValueError(f"starts must rise from 0 to {len(members)}, the number of members")
    _check_range("members", members, 0, elements - 1)
    sets = Incidence(starts, members.astype(np.int32), int(elements)).transposed.transposed
    rows = np.repeat(np.arange(len(sets), dtype=np.int32), sets.sizes)
    repeats = 1 + np.flatnonzero((np.diff(sets.members) == 0) & (np.diff(rows) == 0))
    if len(repeats):
        sizes = sets.sizes - np.bincount(rows[repeats], minlength=len(sets))
        sets = Incidence(starts_of(sizes), np.delete(sets.members, repeats), sets.width)
    if (missing := np.flatnonzero(sets.transposed.sizes == 0)).size:
        raise ValueError(f"element {missing[0]} is in no set")
    return sets


def _checked_costs(costs: ArrayLike, count: int) -> Ints:
    prices = _whole("costs", costs)
    if len(prices) != count:
        raise ValueError(f"there are {count} sets, but {len(prices)} costs")
    _check_range("costs", prices, 1, _HIGHEST_TOTAL_COST // max(count, 1))
    return prices


def _completed(sets: Incidence, costs: Ints, hint: Ints) -> Ints:
    _check_range("hint", hint, 0, len(sets) - 1)
    missed = np.flatnonzero(sets.counts(hint) == 0)
    return np.union1d(hint, heuristics.greedy(sets.columns(missed), costs.astype(float)))
