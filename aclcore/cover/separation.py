"""Finding facets of the subarray polytope that a fractional point violates."""

from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from aclcore.cover.types import Floats, Ints

# An inequality with the right-hand side 1, as pairs of a cell's flat index and its coefficient.
Cut = frozenset[tuple[int, int]]
VIOLATED = 1 + 1e-6
_Best = tuple[float, int]  # a value, and the cell that has it
_NOTHING: _Best = (-np.inf, -1)


def chains(x: Floats) -> Iterator[Cut]:
    """For each cell, the most violated chain that ends there, on both diagonals."""
    names = np.arange(x.size).reshape(x.shape)
    yield from _falling_chains(x, names)
    yield from _falling_chains(x[:, ::-1], names[:, ::-1])


def _falling_chains(x: Floats, names: Ints) -> Iterator[Cut]:
    columns = x.shape[1]
    # The best chains so far that end on a plus, or a minus, weakly above and left of each column.
    plus, minus = [_NOTHING] * (columns + 1), [_NOTHING] * (columns + 1)
    before: dict[int, dict[int, int]] = {1: {}, -1: {}}
    for values, cells in zip(x.tolist(), names.tolist(), strict=True):
        for column, (value, cell) in enumerate(zip(values, cells, strict=True), 1):
            best_plus = max(plus[column - 1 : column + 1])
            best_minus = max(minus[column - 1 : column + 1])
            carried, before[1][cell] = best_minus if best_minus[0] > 0 else (0.0, -1)
            before[-1][cell] = best_plus[1]
            plus[column] = max(best_plus, (value + carried, cell))
            minus[column] = max(best_minus, (best_plus[0] - value, cell))
            if value + carried > VIOLATED:
                terms, sign = [], 1
                while cell >= 0:
                    terms.append((cell, sign))
                    cell, sign = before[sign][cell], -sign
                yield frozenset(terms)


def stars_and_crosses(x: Floats) -> Iterator[Cut]:
    """Around each cell, the most violated cross, and star of each rotation."""
    order = np.argsort(x, axis=None, kind="stable")
    ranks = np.argsort(order).reshape(x.shape)  # running maxima of ranks also say where they are
    arms, quadrants = [], []
    for turns in range(4):
        turned = np.pad(np.rot90(ranks, turns), ((1, 0), (1, 0)), constant_values=-1)
        leftwards = np.maximum.accumulate(turned, axis=1)
        corner = np.maximum.accumulate(leftwards, axis=0)
        arms.append(np.rot90(leftwards[1:, :-1], -turns).ravel())
        quadrants.append(np.rot90(np.maximum(corner[:-1, 1:], corner[1:, :-1]), -turns).ravel())
    # Quadrant k lies between the arms k and k + 1, and so faces the other two.
    shapes = [arms] + [[quadrants[k], arms[k - 2], arms[k - 1]] for k in range(4)]
    by_rank = np.append(x.ravel()[order], -np.inf)
    for shape in shapes:
        tips, weight = np.array(shape), 1 - len(shape)
        for centre in np.flatnonzero(by_rank[tips].sum(0) + weight * x.ravel() > VIOLATED).tolist():
            yield frozenset([(centre, weight), *product(order[tips[:, centre]].tolist(), [1])])


def triples(x: Floats) -> Iterator[Cut]:
    """The most violated forks and triangle on each three cells. Cubic: for tiny grids only."""
    values, (rows, columns) = x.ravel(), np.divmod(np.arange(x.size), x.shape[1])
    three = np.array(list(combinations(range(x.size), 3)), np.int64).reshape(-1, 3)
    three = three[values[three].sum(1) > VIOLATED]
    unnamed = (three[:, :, None] != np.arange(x.size)).all(1)

    def box(one: int, other: int) -> np.ndarray:
        inside = unnamed
        for axis in (rows, columns):
            ends = axis[three[:, [one, other]]]
            inside = inside & (ends.min(1)[:, None] <= axis) & (axis <= ends.max(1)[:, None])
        return inside

    boxes = [box(0, 1), box(0, 2), box(1, 2)]
    shapes = [[boxes[k] & ~boxes[k - 1] & ~boxes[k - 2] for k in range(3)]]
    for k, step in product(range(3), (1, 2)):
        shapes.append([boxes[k] & boxes[k - step], boxes[k + step - 3] & ~boxes[k]])
    for regions in shapes:
        offers = np.where(np.array(regions), values, np.inf)
        cheapest, sums = offers.argmin(2).T, values[three].sum(1) - offers.min(2).sum(0)
        for at in np.flatnonzero(sums > VIOLATED):
            yield frozenset(
                [*product(three[at].tolist(), [1]), *product(cheapest[at].tolist(), [-1])]
            )
