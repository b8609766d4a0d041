from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
import rectangle_specs as spec
from hypothesis import given
from hypothesis import strategies as st

from aclcore.budget import Budget
from aclcore.cover import (
    Certificate,
    Pricer,
    check_certificate,
    cover,
    generate_columns,
    greedy,
    max_subarray,
    minimum,
    rectangles,
)
from aclcore.cover.allowance import Allowance
from aclcore.cover.setcover import branching
from aclcore.cover.setcover.incidence import Incidence
from aclcore.cover.setcover.part import Part

EXACT = ["optimal", "branch-and-price"]


def assert_sound(matrix, found):
    assert (spec.paint(matrix.shape, found.rectangles) == matrix).all()
    assert check_certificate(matrix, found.certificate) == found.certificate.floor
    assert found.certificate.floor <= found.floor <= len(found.rectangles) <= found.greedy


@pytest.mark.parametrize("method", EXACT)
@given(matrix=spec.matrices())
def test_covers_are_the_smallest(method, matrix):
    found = cover(matrix, method)
    assert_sound(matrix, found)
    assert found.optimal and found.floor == spec.fewest_rectangles(matrix, matrix)


@given(spec.matrices(), st.integers(0, 2**32))
def test_free_cells_may_be_covered_and_need_not_be(solid, seed):
    needed = solid & (np.random.default_rng(seed).random(solid.shape) < 0.6)
    found = cover(needed, free=solid)
    for chosen in (found.rectangles, greedy(needed, free=solid)):
        painted = spec.paint(solid.shape, chosen)
        assert (needed <= painted).all() and (painted <= solid).all()
    assert found.optimal and found.floor == spec.fewest_rectangles(needed, solid)
    assert check_certificate(needed, found.certificate, free=solid) == found.certificate.floor


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize("known", spec.KNOWN, ids=lambda known: known["file"])
def test_known_optima(method, known):
    matrix = spec.picture(known["file"])
    found = cover(matrix, method)
    assert_sound(matrix, found)
    assert len(found.rectangles) == found.floor == int(known["optimum"])


def test_greedy_is_not_optimal():
    matrix = spec.bits("1110/0111")
    found = cover(matrix, "greedy")
    assert (found.rectangles == greedy(matrix)).all()
    assert (len(found.rectangles), found.floor, len(cover(matrix).rectangles)) == (3, 2, 2)


@pytest.mark.parametrize("pricer", ["list", "kadane"])
def test_the_rounded_lp_can_fall_short_and_branching_closes_the_gap(pricer):
    found = cover(spec.picture("gap_8x8.pbm"), "branch-and-price", pricer=pricer)
    assert (found.certificate.floor, found.floor, found.shown_by) == (12, 13, "search")


def test_floors_are_rounded_up_in_each_component():
    one = np.pad(spec.picture("fractional_7x7.pbm"), 1)
    matrix = np.hstack([one] * 4)
    found = cover(matrix)
    assert_sound(matrix, found)
    assert (found.floor, found.shown_by) == (44, "weights")  # the LP of the whole is 42


@pytest.mark.parametrize("pricer", get_args(Pricer))
@pytest.mark.parametrize("known", spec.KNOWN[:3], ids=lambda known: known["file"])
def test_every_pricer_reaches_the_lp_optimum(pricer, known):
    matrix, optimum = spec.picture(known["file"]), float(known["lp"])
    run = generate_columns(matrix, pricer)
    assert_sound(matrix, run.cover)
    assert run.converged and (pricer == "cutting-planes" or not run.fallbacks)
    assert [run.rounds[-1].value, run.rounds[-1].bound, run.duals.sum()] == pytest.approx(
        [optimum] * 3
    )
    assert all(each.bound - 1e-6 <= optimum <= each.value + 1e-6 for each in run.rounds)
    assert max_subarray(run.duals, allowed=matrix).value == pytest.approx(1)


def test_an_unconverged_lp_value_is_no_floor():
    first = generate_columns(spec.picture("noise90_80x80.pbm"), batch=50).rounds[0]
    assert first.bound <= 536 < first.value


def test_a_pricer_that_offers_only_a_forbidden_set_does_not_end_the_pricing():
    pairs = [[a, b] for a in range(5) for b in range(a + 1, 5)]
    sets = Incidence(np.arange(0, 21, 2), np.array(pairs, np.int32).ravel(), 5)
    part = Part(sets, np.ones(10, int), np.arange(5), np.arange(4), np.zeros(5), 0, lambda *_: None)
    branching.solve(part, Allowance(Budget(), 10), lambda *_: np.array(pairs[0]))
    assert part.cost == part.floor == 3


@pytest.mark.parametrize("method", ["greedy", *EXACT])
def test_a_spent_budget_still_gives_a_cover_and_a_floor(method, monkeypatch):
    monkeypatch.setattr(rectangles, "_WORDS_BETWEEN_POLLS", 500)
    monkeypatch.setattr(rectangles, "_take", rectangles._take.py_func)
    matrix = spec.picture("noise90_80x80.pbm")[:30, :30]
    with np.errstate(over="ignore"):
        found = cover(matrix, method, Budget.of(0))
    assert_sound(matrix, found)
    assert found.floor > 0


@pytest.mark.parametrize("method", ["greedy", *EXACT])
def test_a_sample_of_cells_stands_in_where_all_would_not_fit(method, monkeypatch):
    monkeypatch.setattr(minimum, "MOST_ENTRIES", 1500)
    matrix, heard = spec.picture("noise97_100x100.pbm"), []
    found = cover(matrix, method, Budget(listener=heard.append))
    assert_sound(matrix, found)
    assert 0 < found.floor < 315 <= min(news.best or 315 for news in heard)


@given(spec.matrices(), st.integers(0, 2**32))
def test_the_checker_on_any_weights_and_groups(matrix, seed):
    random = np.random.default_rng(seed)
    weights = matrix * random.integers(1, 9, matrix.shape) * (random.random(matrix.shape) < 0.25)
    groups, marked = random.integers(0, random.integers(1, 6), matrix.shape), weights > 0
    certificate = Certificate(np.argwhere(marked), weights[marked], groups[marked], 0)
    solid = spec.maximal(matrix)
    if any(len(set(spec.window(groups, r)[spec.window(marked, r)])) > 1 for r in solid):
        with pytest.raises(ValueError, match="two groups"):
            check_certificate(matrix, certificate)
        return
    own = [weights * (groups == group) for group in set(groups[marked])]
    floor = sum(-(-each.sum() // max(spec.window(each, r).sum() for r in solid)) for each in own)
    assert check_certificate(matrix, certificate) == floor <= spec.fewest_rectangles(matrix, matrix)


@pytest.mark.parametrize(
    "change",
    [
        {"cells": np.array([[0, 0], [1, 0]])},
        {"cells": np.array([[0, 0], [-1, -1]])},
        {"cells": np.array([[0, 0], [2, 3]])},
        {"weights": np.array([1, -1])},
        {"weights": np.array([2**62, 2**62])},
        {"weights": np.array([1.5, 1.5])},
        {"groups": np.array([0])},
    ],
)
def test_malformed_certificates(change):
    matrix = spec.bits("1110/0111")
    with pytest.raises(ValueError):
        check_certificate(matrix, replace(cover(matrix).certificate, **change))
