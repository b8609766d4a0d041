import math
import threading
from fractions import Fraction

import numpy as np
import pytest
import rectangle_specs as spec
from hypothesis import given, settings
from hypothesis import strategies as st

from aclcore.budget import Budget
from aclcore.cover.setcover import bounds, local_search, relaxation, solve_set_cover, solver
from aclcore.cover.setcover.incidence import Incidence

EXACT = ["optimal", "branch-and-price"]


def instance(seed, elements=12, count=24, size=3):
    random = np.random.default_rng(seed)
    sets = [
        random.integers(0, elements, random.integers(size - 1, size + 2)).tolist()
        for _ in range(count)
    ]
    sets += [[], *([element] for element in range(elements))]
    return sets, random.integers(1, random.choice([2, 4, 10**9]), len(sets)).tolist(), elements


def solve(sets, costs, elements, **options):
    starts = np.cumsum([0, *map(len, sets)])
    members = [member for one in sets for member in one]
    return solve_set_cover(starts, members, elements, costs=costs, **options)


def floor_of_weights(sets, costs, found):
    prices = {}
    for one, cost in zip(sets, costs, strict=True):
        if weighted := [element for element in set(one) if found.weights[element]]:
            (group,) = set(found.groups[weighted].tolist())
            price = Fraction(cost, int(found.weights[weighted].sum()))
            prices[group] = min(price, prices.get(group, price))
    return sum(
        math.ceil(int(found.weights[found.groups == g].sum()) * p) for g, p in prices.items()
    )


def assert_sound(sets, costs, elements, found):
    assert {element for one in found.chosen for element in sets[one]} == set(range(elements))
    assert found.cost == sum(costs[one] for one in found.chosen)
    assert found.cost <= sum(costs[one] for one in found.greedy)
    assert found.certified == floor_of_weights(sets, costs, found) <= found.floor <= found.cost


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize("with_local_search", [True, False])
@settings(max_examples=30)
@given(seed=st.integers(0, 2**32))
def test_the_optimum_is_found_and_proven(method, with_local_search, seed):
    sets, costs, elements = instance(seed, 14, 30)
    with pytest.MonkeyPatch.context() as patch:
        if not with_local_search:  # it would find the optimum, and hide a search that prunes it
            patch.setattr(local_search, "improve", lambda *_, **__: None)
            patch.setattr(solver.Part, "offer_fractions", lambda *_: None)
        found = solve(sets, costs, elements, method=method)
    assert_sound(sets, costs, elements, found)
    assert found.floor == found.cost == spec.cheapest(list(map(set, sets)), costs, range(elements))


@settings(max_examples=15)
@given(seed=st.integers(0, 2**32))
def test_branching_alone_agrees_with_cp_sat_on_deep_trees(seed):
    problem = instance(seed, 40, 90, 5)
    expected = solve(*problem)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(local_search, "improve", lambda *_, **__: None)
        patch.setattr(solver.Part, "offer_fractions", lambda *_: None)
        found = solve(*problem, method="branch-and-price")
    assert_sound(*problem, found)
    assert found.floor == found.cost == expected.floor == expected.cost


@given(seed=st.integers(0, 2**32))
def test_parts_too_large_for_the_exact_solvers_still_get_a_true_floor(seed):
    sets, costs, elements = instance(seed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(solver, "_EXACT_ENTRIES", 0)
        patch.setattr(relaxation, "_SIMPLEX_ENTRIES", 0)
        found = solve(sets, costs, elements, effort=2e-5)
    assert_sound(sets, costs, elements, found)
    assert found.shown_by == "weights"


@given(st.integers(0, 2**32))
def test_greedy_takes_the_best_value_at_each_step(seed):
    sets, costs, elements = instance(seed)
    found, left = solve(sets, costs, elements, method="greedy"), set(range(elements))
    assert_sound(sets, costs, elements, found)
    for step in found.chosen:
        values = [len(left & set(one)) / cost for one, cost in zip(sets, costs, strict=True)]
        assert step == np.argmax(values)
        left -= set(sets[step])


@pytest.mark.parametrize("method", EXACT)
def test_a_stopped_search_keeps_its_hint(method):
    problem = instance(3, 40, 90, 5)
    best = solve(*problem)
    found = solve(*problem, hint=best.chosen, method=method, budget=Budget.of(0))
    assert_sound(*problem, found)
    assert found.floor <= found.cost == best.cost
    assert_sound(*problem, solve(*problem, hint=best.chosen[:2], method=method, effort=0))


@pytest.mark.parametrize("method", EXACT)
def test_work_limits_repeat_exactly(method):
    sets, _, elements = instance(1, 300, 900, 9)
    first, second = (solve(sets, None, elements, method=method, effort=0.02) for _ in range(2))
    assert not first.optimal
    assert (first.chosen.tolist(), first.floor) == (second.chosen.tolist(), second.floor)


@pytest.mark.parametrize(
    ("method", "stage"), [("optimal", "CP-SAT"), ("branch-and-price", "branch and price")]
)
def test_stop_ends_a_solver_that_would_run_for_ever(method, stage):
    sets, _, elements = instance(1, 300, 900, 9)
    stop, heard = threading.Event(), []

    def listen(progress):
        heard.append(progress)
        if progress.stage == stage:
            threading.Timer(0.1, stop.set).start()

    found = solve(sets, None, elements, method=method, budget=Budget.of(10**6, stop, listen))
    assert_sound(sets, [1] * len(sets), elements, found)
    assert all(news.best >= found.cost > found.floor >= (news.floor or 0) for news in heard)


def test_rounding_error_cannot_raise_a_floor():
    sets = Incidence(np.array([0, 3, 6]), np.arange(6, dtype=np.int32), 6)
    duals = np.full(6, 1 / 3 + 1e-12)
    assert math.ceil(duals.sum()) == 3
    assert bounds.safe_floor(sets, np.ones(2, int), bounds.whole_weights(duals)) == 2
    assert bounds.safe_floor(sets, np.ones(2, int), bounds.whole_weights(-duals)) == 0


def test_nothing_to_cover():
    for method in ("greedy", *EXACT):
        for starts in ([0], [0, 0]):
            found = solve_set_cover(starts, [], 0, method=method)
            assert (found.chosen.tolist(), found.floor) == ([], 0)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([0, 1], [0], 2), {}, "element 1 is in no set"),
        (([0, 1], [5], 1), {}, "members holds 5"),
        (([0, 2], [0], 1), {}, "starts must rise"),
        (([0, 1], [0.5], 1), {}, "whole numbers"),
        (([0, 1], [0], 1), {"costs": [0]}, "costs holds 0"),
        (([0, 1], [0], 1), {"costs": [1, 1]}, "2 costs"),
        (([0, 1], [0], 1), {"hint": [-1]}, "hint holds -1"),
        (([0, 1], [0], 1), {"method": "best"}, "not 'best'"),
    ],
)
def test_malformed_problems(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        solve_set_cover(*arguments, **options)
