import math
from typing import get_args

import numpy as np
import pytest
import rectangle_specs as spec
from hypothesis import given, settings
from hypothesis import strategies as st

from aclcore.budget import Budget
from aclcore.cover import SubarrayMethod, max_subarray, programs, separation
from aclcore.cover.allowance import Allowance
from aclcore.cover.polytope import is_valid, members
from aclcore.errors import TooLarge


def best_sum(values, allowed):
    fitting = [r for r in spec.all_rectangles(values.shape) if spec.window(allowed, r).all()]
    return max([0, *(spec.window(values, each).sum() for each in fitting)])


@pytest.mark.parametrize("method", get_args(SubarrayMethod))
@settings(max_examples=40)
@given(values=spec.real_matrices(), seed=st.integers(0, 2**32))
def test_the_maximum_subarray(method, values, seed):
    allowed = np.random.default_rng(seed).random(values.shape) < (0.8 if seed % 2 else 1)
    found, best = max_subarray(values, method, allowed=allowed), best_sum(values, allowed)
    assert found.value - 1e-9 <= best <= found.bound + 1e-6
    if found.rectangle:
        assert allowed[found.rectangle.window].all()
        assert found.value == values[found.rectangle.window].sum()
    if method != "cutting-planes":
        assert (found.value, found.bound) == pytest.approx((best, best), abs=1e-6)


@settings(max_examples=15)
@given(spec.real_matrices(4))
def test_the_pairwise_program(values):
    x, bound = programs.integer_program(
        values, Allowance(Budget(), math.inf), programs.pairwise_rows
    )
    best = best_sum(values, np.ones(values.shape))
    assert ((x * values).sum(), bound) == pytest.approx((best, best), abs=1e-6)


@pytest.mark.parametrize("method", get_args(SubarrayMethod))
def test_a_spent_budget_still_gives_a_true_bound(method):
    assert max_subarray([[3, -1, 3]], method, Budget.of(0)) == (None, 0, 6)


def test_bad_arguments():
    with pytest.raises(ValueError, match="finite"):
        max_subarray([[np.inf]])
    with pytest.raises(ValueError, match="shape"):
        max_subarray([[1, 2]], allowed=[[1]])
    with pytest.raises(TooLarge):
        max_subarray(np.ones((200, 200)), "integer-program")


def solutions(rows, shape):
    """All binary grids that satisfy the rows. Further variables take their least values."""
    size = shape[0] * shape[1]
    grids = (np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(np.int8)
    padded = np.pad(grids.reshape(-1, *shape), ((0, 0), (1, 0), (1, 0)))
    corners = np.maximum(padded[:, 1:, 1:] - padded[:, :-1, 1:] - padded[:, 1:, :-1], 0)
    grids = np.hstack((grids, corners.reshape(-1, size)))
    for terms, limit in rows:
        grids = grids[sum(sign * grids[:, cell] for cell, sign in terms) <= limit]
    return sorted(grids[:, :size].tolist())


@pytest.mark.parametrize("model", [programs.pairwise_rows, programs.compact_rows])
@pytest.mark.parametrize("shape", [(1, 5), (5, 1), (3, 5), (4, 4)])
def test_the_models_admit_rectangles_and_nothing_else(model, shape):
    assert solutions(model(*shape), shape) == sorted(spec.vertex_table(shape).tolist())


def test_the_published_model_admits_more():
    def published(rows, columns):  # contiguity of three adjacent cells only
        for terms, limit in programs.pairwise_rows(rows, columns):
            if len(terms) == 4 or terms[0][0] + terms[1][0] == 2 * terms[2][0]:
                yield terms, limit

    assert [1, 0, 0, 1] in solutions(published(1, 4), (1, 4))
    assert (len(solutions(published(4, 4), (4, 4))), len(spec.vertex_table((4, 4)))) == (122, 101)


@pytest.mark.parametrize(
    ("separate", "names"),
    [
        (separation.chains, ["chain"]),
        (separation.stars_and_crosses, ["star", "cross"]),
        (separation.triples, ["fork", "triangle"]),
    ],
)
@pytest.mark.parametrize("shape", [(3, 4), (4, 3)])
def test_separation_finds_the_most_violated_member(separate, names, shape):
    family = np.array([each.ravel() for name in names for each in members(name, *shape)])
    known, random = set(map(tuple, family.tolist())), np.random.default_rng(0)
    for _ in range(40):
        x = random.random(shape) ** 2 * random.uniform(0.3, 1)
        sums = [1]
        for cut in separate(x):
            coefficients = [dict(cut).get(cell, 0) for cell in range(x.size)]
            assert tuple(coefficients) in known
            sums.append(x.ravel() @ coefficients)
        assert max(sums) == pytest.approx(max(1, (family @ x.ravel()).max()), abs=1e-5)
    assert all(is_valid(each.reshape(shape)) for each in family[::20])
