import math
from functools import cache
from itertools import combinations, product
from typing import get_args

import numpy as np
import pytest
import rectangle_specs as spec
from hypothesis import given, settings
from hypothesis import strategies as st

from aclcore.cover.polytope import Family, families, is_facet, is_valid, members, named, vertices
from aclcore.errors import TooLarge

SHAPED = ["pair", "chain", "fork", "triangle", "star", "cross"]


@cache
def all_facets(shape):
    """By the double description method, from the simplex of the empty grid and the single cells."""
    size = shape[0] * shape[1]
    points = sorted(spec.vertex_table(shape).tolist(), key=sum)
    points = np.array([[*point, -1] for point in points])
    facets = np.vstack((-np.eye(size, size + 1, dtype=int), np.ones(size + 1, int)))
    for done in range(size + 1, len(points)):
        tight, excess = facets @ points[:done].T == 0, facets @ points[done]
        masks = tight @ (1 << np.arange(done))
        fresh, outer, inner = [], np.flatnonzero(excess > 0), np.flatnonzero(excess < 0)
        for a, b in np.argwhere(np.bitwise_count(masks[outer, None] & masks[inner]) >= size - 1):
            one, other = outer[a], inner[b]
            shared = masks[one] & masks[other]
            if np.count_nonzero(masks & shared == shared) == 2:
                mixed = facets[other] * excess[one] - facets[one] * excess[other]
                fresh.append(mixed // math.gcd(*mixed))
        facets = np.vstack((facets[excess <= 0], *fresh))
    return {(tuple(facet[:-1]), facet[-1]) for facet in facets.tolist()}


@st.composite
def inequalities(draw):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    return random.choice([-1, -1, 0, 0, 0, 1], random.integers(1, 4, 2))


def test_vertices():
    assert sorted(vertices(3, 4).reshape(-1, 12).tolist()) == sorted(
        spec.vertex_table((3, 4)).tolist()
    )


@pytest.mark.parametrize(
    ("shape", "count"), [((2, 2), 12), ((2, 3), 36), ((3, 3), 214), ((3, 4), 1454)]
)
def test_facet_counts(shape, count):
    assert len(all_facets(shape)) == count
    assert all(is_facet(np.reshape(each, shape), limit) for each, limit in all_facets(shape))


@settings(max_examples=300)
@given(inequalities(), st.integers(-1, 2))
def test_validity_and_facets_against_the_hull(whole, limit):
    assert is_valid(whole, limit) == (spec.vertex_table(whole.shape) @ whole.ravel() <= limit).all()
    assert is_facet(whole, limit) == ((tuple(whole.ravel()), limit) in all_facets(whole.shape))
    assert is_facet(whole, limit) or not families(whole, limit)


@given(inequalities())
def test_validity_by_boxes_of_positive_cells(whole):
    plus = np.argwhere(whole > 0)
    groups = (np.array(some) for k in range(len(plus)) for some in combinations(plus, k + 1))
    enough = (
        (spec.window(whole, (*some.min(0), *some.max(0))) < 0).sum() >= len(some) - 1
        for some in groups
    )
    assert is_valid(whole) == all(enough)


@pytest.mark.parametrize("family", get_args(Family))
def test_members_are_distinct_facets_and_closed_under_symmetry(family):
    shape = (3, 4) if family in SHAPED else (3, 3)
    found, limit = list(members(family, *shape)), int(family != "nonnegative")
    flat = {tuple(each.ravel()) for each in found}
    assert len(flat) == len(found) > 0
    assert {(each, limit) for each in flat} <= all_facets(shape)
    assert flat == {tuple(each[::-1].ravel()) for each in found}
    assert flat == {tuple(each.T.ravel()) for each in members(family, *shape[::-1])}
    assert flat == {
        each
        for each, top in all_facets(shape)
        if named._is_in(family, np.reshape(each, shape), top)
    }


@pytest.mark.parametrize(
    ("text", "limit", "family"),
    [
        ("0 -3", 0, "nonnegative"),
        ("2 -2 2", 2, "pair"),
        ("1 -1 0/0 1 0/0 -1 1", 1, "chain"),
        ("1 -1 1/0 0 -1/0 0 1", 1, "fork"),
        ("1 0 -1/0 0 1/-1 1 -1", 1, "triangle"),
        ("0 0 1/1 -2 0/0 1 0", 1, "star"),
        ("0 1 0/1 -3 1/0 1 0", 1, "cross"),
    ],
)
def test_examples(text, limit, family):
    assert family in families(spec.numbers(text), limit)


def test_theorem_4_8_is_false_without_validity():
    whole = spec.numbers("1 1 -1")
    assert named._is_sequenced(whole, [(0, 0), (0, 1)], [(0, 2)])
    assert not is_valid(whole) and not is_facet(whole) and not families(whole)


def test_a_facet_outside_the_published_range_of_coefficients():
    whole = spec.numbers("2 0 -1 0/0 -1 2 0/-1 2 -5 2/0 0 2 0")
    assert is_facet(whole, 2) and not families(whole, 2)


def test_bad_arguments():
    with pytest.raises(ValueError, match="whole"):
        is_valid([[0.5]])
    for family, side in product(["chain", "separated"], [8, 10**6]):
        with pytest.raises(TooLarge):
            members(family, side, side)
    with pytest.raises(ValueError, match="at least one row"):
        vertices(0, 3)
