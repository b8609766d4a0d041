"""The plain types of this package. Importing them costs no more than numpy."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

Bools = NDArray[np.bool_]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = NDArray[np.int32]

Method = Literal["greedy", "optimal", "branch-and-price"]
Pricer = Literal["list", "kadane", "integer-program", "cutting-planes"]
SubarrayMethod = Literal["kadane", "integer-program", "cutting-planes"]
# "weights": the certificate alone shows the floor. "search": a part of it rests on branching.
Evidence = Literal["weights", "search"]


class Rectangle(NamedTuple):
    """Rows `top` to `bottom` and columns `left` to `right`, from 0 and inclusive."""

    top: int
    left: int
    bottom: int
    right: int

    @property
    def area(self) -> int:
        return (self.bottom - self.top + 1) * (self.right - self.left + 1)

    @property
    def window(self) -> tuple[slice, slice]:
        """The index of its cells: `matrix[rectangle.window]`."""
        return slice(self.top, self.bottom + 1), slice(self.left, self.right + 1)


@dataclass(frozen=True, eq=False)
class Certificate:
    """Weighted cells that show a floor. `check_certificate` recomputes it without a solver.

    No solid rectangle holds cells of two groups. So each group needs rectangles of its own: its
    total weight over that of its heaviest rectangle, rounded up. `floor` is the sum of these.
    """

    cells: Ints  # one (row, column) each
    weights: Ints
    groups: Ints
    floor: int


@dataclass(frozen=True, eq=False)
class Cover:
    """Solid rectangles that cover a matrix, and a count that no cover can undercut."""

    rectangles: Ints  # one (top, left, bottom, right) each
    floor: int
    greedy: int  # how many rectangles the greedy loop takes
    seconds: float
    certificate: Certificate

    @property
    def optimal(self) -> bool:
        return len(self.rectangles) == self.floor

    @property
    def shown_by(self) -> Evidence:
        return "weights" if self.certificate.floor == self.floor else "search"


class Subarray(NamedTuple):
    """A rectangle, the sum of its cells, and a sum that no rectangle passes.

    `rectangle` is None, and `value` 0, where none with a positive sum was found.
    """

    rectangle: Rectangle | None
    value: float
    bound: float


class Round(NamedTuple):
    """Column generation after one solve of the LP."""

    columns: int
    value: float  # of the LP over these columns: no floor until the end
    bound: float  # the best safe bound so far, before rounding up
    best: int  # the size of the best cover so far


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The course and outcome of column generation."""

    rounds: tuple[Round, ...]
    converged: bool  # no column improves the LP, so the last round's value is its optimum
    duals: Floats  # of the last round, in the shape of the matrix
    cover: Cover
    pricing_seconds: float
    fallbacks: int  # how often the pricer missed an improving column that the list then gave


def as_matrix(matrix: ArrayLike) -> Bools:
    """Raises ValueError for anything but a table of 0 and 1."""
    array = np.asarray(matrix)
    if array.ndim != 2:
        raise ValueError(f"a matrix has 2 dimensions, not {array.ndim}")
    if array.dtype != bool and (odd := array[(array != 0) & (array != 1)]).size:
        raise ValueError(f"a cell is 0 or 1, not {odd[0]}")
    return np.require(array, bool, ["C", "W"])  # any other layout would compile every kernel again


def as_reals(matrix: ArrayLike) -> Floats:
    """Raises ValueError for anything but a table of finite numbers."""
    array = np.require(matrix, np.float64, ["C", "W"])
    if array.ndim != 2:
        raise ValueError(f"a matrix has 2 dimensions, not {array.ndim}")
    if (odd := array[~np.isfinite(array)]).size:
        raise ValueError(f"a cell is a finite number, not {odd[0]}")
    return array


def check_choice(what: str, value: str, literal: object) -> None:
    choices: Iterable[str] = get_args(literal)
    if value not in choices:
        raise ValueError(f"the {what} is one of {', '.join(choices)}, not {value!r}")
