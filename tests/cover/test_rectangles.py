import subprocess
import sys

import numpy as np
import pytest
import rectangle_specs as spec
from hypothesis import given, settings

from aclcore import cover as engine
from aclcore.cover import greedy, largest_frame, largest_rectangle, maximal_rectangles


@given(spec.matrices())
def test_each_maximal_rectangle_is_listed_once(matrix):
    found = maximal_rectangles(matrix)
    assert sorted(map(tuple, found.tolist())) == spec.maximal(matrix)
    assert len(found) <= matrix.sum()


def test_more_rectangles_than_the_first_guess_has_room_for():
    board = np.indices((800, 800)).sum(0) % 2
    assert (maximal_rectangles(board)[:, :2] == np.argwhere(board)).all()


@given(spec.matrices(12))
def test_the_largest_rectangle(matrix):
    found = largest_rectangle(matrix)
    if not matrix.any():
        assert found is None
        return
    assert matrix[found.window].all()
    assert found.area == max(spec.window(matrix, each).size for each in spec.maximal(matrix))


@settings(max_examples=150)
@given(spec.matrices(12))
def test_the_largest_frame(matrix):
    frames = [each for each in spec.all_rectangles(matrix.shape) if spec.is_frame(matrix, each)]
    found = largest_frame(matrix)
    if not frames:
        assert found is None
        return
    assert found in frames
    assert found.area == max(spec.window(matrix, each).size for each in frames)


def test_a_wide_bracket_does_not_imply_a_narrower_one():
    assert largest_frame(spec.bits("1111111/1000101/1000001/1111111")) == (0, 0, 3, 6)


def test_runs_longer_than_sixteen_bits():
    assert largest_frame(np.ones((2, 70_000), bool)).area == 140_000


@pytest.mark.parametrize("known", spec.KNOWN, ids=lambda known: known["file"])
def test_known_largest(known):
    matrix = spec.picture(known["file"])
    areas = [getattr(find(matrix), "area", 0) for find in (largest_rectangle, largest_frame)]
    assert areas == [int(known["largest_solid"]), int(known["largest_frame"])]


@given(spec.matrices())
def test_each_greedy_step_covers_most_of_what_is_left(small):
    matrix = small.repeat(23, axis=1)  # across several words of 64 columns
    choices = [(t, u * 23, b, r * 23 + 22) for t, u, b, r in spec.maximal(small)]
    left = matrix.copy()
    for step in map(tuple, greedy(matrix).tolist()):
        assert step in choices
        assert spec.window(left, step).sum() == max(spec.window(left, c).sum() for c in choices) > 0
        spec.window(left, step)[:] = False
    assert not left.any()


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0), (2, 2)])
def test_nothing_set(shape):
    empty = np.zeros(shape)
    assert greedy(empty).shape == maximal_rectangles(empty).shape == (0, 4)
    assert largest_frame(empty) is largest_rectangle(empty) is None
    assert engine.cover(empty).optimal and engine.generate_columns(empty).converged
    assert engine.max_subarray(empty) == (None, 0, 0)


@pytest.mark.parametrize("bad", [[1, 0], [[2]], [[0.5]], [[np.nan]], [["1"]], [[[1]]], [[1], []]])
def test_only_tables_of_bits_are_taken(bad):
    with pytest.raises(ValueError):
        maximal_rectangles(bad)


def test_views_and_read_only_arrays_are_taken():
    matrix = spec.bits("1110/0111")
    matrix.flags.writeable = False
    assert largest_rectangle(matrix.T[::-1]) == (1, 0, 2, 1)


def test_solvers_are_imported_only_when_needed():
    script = (
        "import sys, aclcore.cover as c; c.check_certificate; assert 'numba' not in sys.modules;"
        "c.cover([[1, 1, 0], [0, 1, 1]]); assert 'ortools' not in sys.modules;"
        "[getattr(c, name) for name in c.__all__]"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
