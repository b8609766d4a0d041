"""The known families of facets: telling which an inequality is in, and listing their members."""

import math
from collections.abc import Callable, Iterator
from itertools import combinations, pairwise, permutations, product
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from aclcore.cover.polytope import faces
from aclcore.cover.types import Ints, check_choice

Family = Literal[
    "nonnegative",  # x ≥ 0
    "pair",  # Koch and Marenco's theorem 4.4
    "chain",  # 4.5
    "fork",  # 4.6
    "triangle",  # 4.7
    "star",  # 4.9
    "cross",  # 4.10
    "separated",  # 4.3
    "sequenced",  # 4.8, and valid, which the paper forgets to ask
]
_Cell = tuple[int, int]
_Cells = list[_Cell]
_Layout = tuple[_Cells, _Cells]  # the cells with +1, and those with the negative coefficient

_NEGATIVE: dict[Family, int] = {"star": -2, "cross": -3}
_MOST_CELLS_LISTED, _MOST_CELLS_TRIED = 49, 12


def families(coefficients: ArrayLike, limit: int = 1) -> list[Family]:
    """The families that hold this inequality, or a positive multiple of it. They overlap."""
    whole = faces.as_coefficients(coefficients)
    faces.check_grid(*whole.shape)
    if not whole.any():
        return []
    divisor = math.gcd(limit, *whole.ravel().tolist())
    whole, limit = whole // divisor, limit // divisor
    return [family for family in get_args(Family) if _is_in(family, whole, limit)]


def members(family: Family, rows: int, columns: int) -> Iterator[Ints]:
    """Each member's coefficients, once. The limit is 1, or 0 for "nonnegative".

    Raises TooLarge past 49 cells, or past 12 for "separated" and "sequenced".
    """
    check_choice("family", family, Family)
    tried = family in _CONDITIONS
    faces.check_grid(rows, columns, _MOST_CELLS_TRIED if tried else _MOST_CELLS_LISTED)
    if tried:
        return (whole for whole in _valid_signs(rows, columns) if _is_in(family, whole, 1))
    return _built(family, rows, columns)


def _is_in(family: Family, whole: Ints, limit: int) -> bool:
    plus, minus = _cells(whole == 1), _cells(whole == _NEGATIVE.get(family, -1))
    if limit != (family != "nonnegative") or len(plus) + len(minus) != np.count_nonzero(whole):
        return False
    if family not in _CONDITIONS:
        return _SHAPES[family](plus, minus)
    return (
        bool(plus)
        and _CONDITIONS[family](whole, plus, minus)
        and all(any(_alone(whole, p, zero, 1) for p in plus) for zero in _cells(whole == 0))
        and faces.is_valid(whole)
    )


def _cells(marked: np.ndarray) -> _Cells:
    return [(row, column) for row, column in np.argwhere(marked).tolist()]


def _between(cell: _Cell, one: _Cell, other: _Cell) -> bool:
    """Whether the cell lies in the box of the other two."""
    return (
        (cell[0] - one[0]) * (cell[0] - other[0]) <= 0 >= (cell[1] - one[1]) * (cell[1] - other[1])
    )


def _alone(whole: Ints, one: _Cell, other: _Cell, count: int) -> bool:
    """Whether the box of two cells holds just this many that are not zero."""
    (top, bottom), (left, right) = (sorted(ends) for ends in zip(one, other, strict=True))
    return np.count_nonzero(whole[top : bottom + 1, left : right + 1]) == count


def _is_chain(plus: _Cells, minus: _Cells) -> bool:
    for way in (1, -1):
        path = sorted(
            (row, way * column, sign)
            for cells, sign in ((plus, 1), (minus, -1))
            for row, column in cells
        )
        steps = all(a[1] <= b[1] and a[2] != b[2] for a, b in pairwise(path))
        if steps and len(plus) == len(minus) + 1:
            return True
    return False


def _is_fork(plus: _Cells, minus: _Cells) -> bool:
    return (len(plus), len(minus)) == (3, 2) and any(
        _between(q, a, b) and _between(q, a, c) and _between(r, b, c) and not _between(r, a, b)
        for (a, b, c), (q, r) in product(permutations(plus), permutations(minus))
    )


def _is_triangle(plus: _Cells, minus: _Cells) -> bool:
    if (len(plus), len(minus)) != (3, 3):
        return False
    homes = sorted([pair for pair in combinations(plus, 2) if _between(q, *pair)] for q in minus)
    return homes == sorted([pair] for pair in combinations(plus, 2))


def _is_star(plus: _Cells, minus: _Cells) -> bool:
    if (len(plus), len(minus)) != (3, 1):
        return False
    offsets = [(row - minus[0][0], column - minus[0][1]) for row, column in plus]
    return any(
        level[0] == 0 == upright[1] and far[1] * level[1] <= 0 >= far[0] * upright[0]
        for level, upright, far in permutations(offsets)
    )


def _is_cross(plus: _Cells, minus: _Cells) -> bool:
    if (len(plus), len(minus)) != (4, 1):
        return False
    ways = np.sign(np.subtract(plus, minus)).tolist()
    return sorted(ways) == [[-1, 0], [0, -1], [0, 1], [1, 0]]


def _is_separated(whole: Ints, plus: _Cells, minus: _Cells) -> bool:
    """Each negative cell has two positive ones to itself."""
    return all(
        any(_between(q, *pair) and _alone(whole, *pair, 3) for pair in combinations(plus, 2))
        for q in minus
    )


def _is_sequenced(whole: Ints, plus: _Cells, minus: _Cells) -> bool:
    """Tight rectangles reach the negative cells one by one. Reaching one never bars another."""
    if len(plus) != len(minus) + 1:
        return False
    rectangles = faces.every_rectangle(*whole.shape)
    tight, waiting = rectangles[faces.rectangle_sums(whole, rectangles) == 1], whole < 0
    while len(adding_one := tight[faces.rectangle_sums(waiting, tight) == 1]):
        top, left, bottom, right = adding_one[0]
        waiting[top : bottom + 1, left : right + 1] = False
    return not waiting.any()


_SHAPES: dict[Family, Callable[[_Cells, _Cells], bool]] = {
    "nonnegative": lambda plus, minus: (len(plus), len(minus)) == (0, 1),
    "pair": lambda plus, minus: (len(plus), len(minus)) == (2, 1) and _between(minus[0], *plus),
    "chain": _is_chain,
    "fork": _is_fork,
    "triangle": _is_triangle,
    "star": _is_star,
    "cross": _is_cross,
}
_CONDITIONS: dict[Family, Callable[[Ints, _Cells, _Cells], bool]] = {
    "separated": _is_separated,
    "sequenced": _is_sequenced,
}


def _built(family: Family, rows: int, columns: int) -> Iterator[Ints]:
    seen = set()
    for plus, minus in _candidates(family, list(product(range(rows), range(columns)))):
        key = frozenset(plus), frozenset(minus)
        if key not in seen and _SHAPES[family](plus, minus):
            seen.add(key)
            whole = np.zeros((rows, columns), np.int64)
            for cells, coefficient in ((plus, 1), (minus, _NEGATIVE.get(family, -1))):
                for cell in cells:
                    whole[cell] = coefficient
            yield whole


def _candidates(family: Family, grid: _Cells) -> Iterator[_Layout]:
    """Layouts on distinct cells, among which is every member of the family."""
    if family == "nonnegative":
        yield from (([], [cell]) for cell in grid)
    elif family == "chain":
        for cell, way in product(grid, (1, -1)):
            yield from _chains_from([cell], way, grid)
    elif family == "cross":
        for centre in grid:
            in_line = [cell for cell in grid if (cell[0] == centre[0]) != (cell[1] == centre[1])]
            yield from ((list(tips), [centre]) for tips in combinations(in_line, 4))
    else:
        pluses, minuses = {"pair": (2, 1), "star": (3, 1), "fork": (3, 2), "triangle": (3, 3)}[
            family
        ]
        for plus in combinations(grid, pluses):
            boxes = [
                [q for q in grid if q not in plus and _between(q, *pair)]
                for pair in combinations(plus, 2)
            ]
            for some in combinations(boxes, minuses):
                for minus in product(*some):
                    if len(set(minus)) == minuses:
                        yield list(plus), list(minus)


def _chains_from(path: _Cells, way: int, grid: _Cells) -> Iterator[_Layout]:
    if len(path) % 2:
        yield path[::2], path[1::2]
    row, column = path[-1]
    for cell in grid:
        if cell != path[-1] and cell[0] >= row and way * cell[1] >= way * column:
            yield from _chains_from([*path, cell], way, grid)


def _valid_signs(rows: int, columns: int) -> Ints:
    """Every matrix of -1, 0 and 1 that is valid with the limit 1."""
    signs = np.indices((3,) * (rows * columns), np.int8).reshape(rows * columns, -1).T - 1
    for vertex in faces.vertices(rows, columns):
        signs = signs[signs[:, vertex.ravel()].sum(1) <= 1]
    return signs.astype(np.int64).reshape(-1, rows, columns)
