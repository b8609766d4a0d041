"""From a matrix to a set cover: which cells matter, and which rectangles hold them."""

import numpy as np
from numba import njit

from aclcore.cover.setcover.incidence import Incidence, starts_of
from aclcore.cover.types import Bools, Indices, Ints

_UPPER_WITHIN_LOWER, _LOWER_WITHIN_UPPER = 1, 2


def key_cells(needed: Bools, solid: Bools) -> Bools:
    """Needed cells such that maximal rectangles which cover these cover all that are needed.

    If a cell's run along its row lies within the run of the cell below, every maximal rectangle
    through the first holds the second, which can be left out. Likewise in the other directions.
    """
    key, flipped = needed.copy(), [np.ascontiguousarray(each.T) for each in (needed, solid)]
    spans_rows, spans_columns = np.zeros(needed.shape, np.uint8), np.zeros(key.T.shape, np.uint8)
    _compare_runs(solid, spans_rows)
    _compare_runs(flipped[1], spans_columns)
    _drop_implied(key, needed, spans_rows)
    key = np.ascontiguousarray(key.T)
    _drop_implied(key, flipped[0], spans_columns)
    return np.ascontiguousarray(key.T)


def _drop_implied(key: Bools, needed: Bools, spans: np.ndarray) -> None:
    # Of two cells that imply each other the upper stays, so no chain of implications is a circle.
    key[1:] &= ~(needed[:-1] & (spans[:-1] & _UPPER_WITHIN_LOWER > 0))
    key[:-1] &= ~(needed[1:] & (spans[:-1] == _LOWER_WITHIN_UPPER))


@njit(cache=True, nogil=True)
def _compare_runs(solid: Bools, spans: np.ndarray) -> None:
    """For each cell and the one below it, says whether either's run lies within the other's."""
    rows, columns = solid.shape
    for row in range(rows - 1):
        column = 0
        while column < columns:
            start = column
            while column < columns and solid[row, column] and solid[row + 1, column]:
                column += 1
            if column > start:
                verdict = _UPPER_WITHIN_LOWER | _LOWER_WITHIN_UPPER
                for side in (start - 1, column):
                    if 0 <= side < columns:
                        verdict -= verdict & (solid[row, side] + 2 * solid[row + 1, side])
                for inner in range(start, column):
                    spans[row, inner] = verdict
            column += 1


class CellIndex:
    """Some cells, numbered in reading order, and the means to find those within a rectangle."""

    def __init__(self, marked: Bools) -> None:
        self.places = np.flatnonzero(marked)
        self._columns = marked.shape[1]
        # The number of marked cells above and to the left of each corner of the grid.
        self._corners = np.zeros((marked.shape[0] + 1, self._columns + 1), np.int32)
        _count_corners(marked, self._corners)

    def cells(self, numbers: Ints) -> Ints:
        return np.stack(np.divmod(self.places[numbers], self._columns), axis=1)

    def counts(self, rectangles: Ints) -> Ints:
        top, left, bottom, right = rectangles.T
        at, below, past = self._corners, bottom + 1, right + 1
        return (at[below, past] - at[below, left] - at[top, past] + at[top, left]).astype(np.int64)

    def incidence(self, rectangles: Ints) -> Incidence:
        starts = starts_of(self.counts(rectangles))
        members = np.empty(starts[-1], np.int32)
        _list_cells(self._corners, rectangles, starts, members)
        return Incidence(starts, members, len(self.places))


@njit(cache=True, nogil=True)
def _count_corners(marked: Bools, corners: Indices) -> None:
    for row in range(marked.shape[0]):
        seen = 0
        for column in range(marked.shape[1]):
            seen += marked[row, column]
            corners[row + 1, column + 1] = corners[row, column + 1] + seen


@njit(cache=True, nogil=True)
def _list_cells(corners: Indices, rectangles: Ints, starts: Ints, members: Indices) -> None:
    for one in range(len(rectangles)):
        row, left, past = rectangles[one, 0], rectangles[one, 1], rectangles[one, 3] + 1
        at = starts[one]
        while at < starts[one + 1]:
            first = corners[row, -1] + corners[row + 1, left] - corners[row, left]
            end = corners[row, -1] + corners[row + 1, past] - corners[row, past]
            for number in range(first, end):
                members[at] = number
                at += 1
            row += 1
