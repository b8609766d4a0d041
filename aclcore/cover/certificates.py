"""Checks a cover and a floor with sums alone. It shares no code with the search."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from aclcore.cover.types import Bools, Certificate, Ints, as_matrix


def check_cover(matrix: Bools, rectangles: Ints) -> None:
    """Raises ValueError, with the reason, unless the rectangles hold exactly the set cells."""
    near, far = rectangles[:, :2], rectangles[:, 2:]
    if (odd := ((near < 0) | (near > far) | (far >= matrix.shape)).any(1)).any():
        raise ValueError(f"{rectangles[odd][0].tolist()} is not a rectangle of the picture")
    painted = np.zeros_like(matrix)
    for top, left, bottom, right in rectangles.tolist():
        painted[top : bottom + 1, left : right + 1] = True
    if (wrong := painted != matrix).any():
        row, column = divmod(int(wrong.argmax()), matrix.shape[1])
        fault = "set but not covered" if matrix[row, column] else "clear but covered"
        raise ValueError(f"the cell in row {row}, column {column} is {fault}")


def check_certificate(
    matrix: ArrayLike, certificate: Certificate, *, free: ArrayLike | None = None
) -> int:
    """The floor that the weights show, whatever the certificate claims.

    Raises ValueError, with the reason, if they show nothing.
    """
    needed = as_matrix(matrix)
    cells, weights = certificate.cells, certificate.weights
    if not cells.shape == (len(weights), 2) == (len(certificate.groups), 2):
        raise ValueError("every weighted cell needs a row, a column, a weight and a group")
    if not len(weights):
        return 0
    if ((cells < 0) | (cells >= needed.shape)).any() or not needed[tuple(cells.T)].all():
        raise ValueError("a weighted cell is not a set cell of the picture")
    if weights.dtype.kind not in "iu" or weights.min() < 1 or sum(weights.tolist()) >= 2**62:
        raise ValueError("weights must be whole and positive, and sum to less than 2**62")
    solid = needed if free is None else needed | as_matrix(free)
    top, left, below, past = np.concatenate(list(_widest_rectangles(solid)), axis=1)

    def within_each(values: ArrayLike) -> Ints:
        sums = np.zeros((len(solid) + 1, len(solid.T) + 1), np.int64)
        np.add.at(sums, tuple(cells.T + 1), values)
        sums.cumsum(0, out=sums).cumsum(1, out=sums)
        return sums[below, past] - sums[below, left] - sums[top, past] + sums[top, left]

    groups = np.unique(certificate.groups, return_inverse=True)[1]
    count, owners = within_each(1), np.zeros_like(top)
    for bit in range(int(groups.max()).bit_length()):  # cells of one group agree in every bit
        ones = within_each(groups >> bit & 1)
        if ((ones != 0) & (ones != count)).any():
            raise ValueError("a solid rectangle holds cells of two groups")
        owners |= np.sign(ones) << bit
    totals, heaviest = np.zeros((2, groups.max() + 1), np.int64)
    np.add.at(totals, groups, weights)
    np.maximum.at(heaviest, owners, within_each(weights))
    return int(-(-totals // heaviest).sum())


def _widest_rectangles(solid: Bools) -> Iterator[Ints]:
    """Solid rectangles, with their far sides exclusive, among which is every maximal one.

    From each set cell: up as far as its column is set, then as wide as that height allows.
    """
    width = solid.shape[1]
    at = np.arange(width)
    top, left, past = np.zeros(width, int), np.zeros(width, int), np.full(width, width)
    for row, cells in enumerate(solid):
        run_left = np.maximum.accumulate(np.where(cells, 0, at + 1))
        run_past = np.minimum.accumulate(np.where(cells, width, at)[::-1])[::-1]
        top = np.where(cells, top, row + 1)
        left = np.where(cells, np.maximum(left, run_left), 0)
        past = np.where(cells, np.minimum(past, run_past), width)
        gaps = np.append(0, np.cumsum(~solid[row + 1]) if row + 1 < len(solid) else at + 1)
        blocked = cells & (gaps[past] > gaps[left])  # the others grow into the next row
        yield np.stack((top, left, np.full(width, row + 1), past))[:, blocked]
