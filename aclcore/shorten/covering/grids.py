"""Regions that test only the two addresses, as 0/1 matrices on compressed coordinates."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aclcore.model import Field, Match, Span
from aclcore.model.addresses import WIDTH
from aclcore.shorten.covering.diagrams import BOTTOM, TRUE, Diagrams, along
from aclcore.shorten.covering.regions import FAMILY

ROWS, COLUMNS = Field.SOURCE + 1, Field.DESTINATION + 1
MOST_CELLS = 25_000_000


class Grid(NamedTuple):
    """The matrix of one family. `rows` and `columns` hold the address at which each starts."""

    family: int
    rows: Sequence[int]
    columns: Sequence[int]
    needed: NDArray[np.bool_]
    allowed: NDArray[np.bool_]

    def match(self, rectangle: Sequence[int]) -> Match:
        top, left, bottom, right = rectangle
        source, destination = (
            self._span(self.rows, top, bottom),
            self._span(self.columns, left, right),
        )
        return Match(source=source, destination=destination, family=self.family)

    def _span(self, starts: Sequence[int], first: int, last: int) -> tuple[Span] | None:
        if last + 1 < len(starts):
            return (Span(starts[first], starts[last + 1] - 1),)
        return (Span(starts[first], (1 << WIDTH[self.family]) - 1),) if first else None

    def rectangle(self, match: Match) -> tuple[int, int, int, int]:
        """Of a match whose ends are among the coordinates."""
        (top, bottom), (left, right) = (
            (bisect_left(starts, values[0].low), bisect_left(starts, values[0].high + 1) - 1)  # type: ignore[union-attr]
            if values
            else (0, len(starts) - 1)
            for starts, values in ((self.rows, match.source), (self.columns, match.destination))
        )
        return top, left, bottom, right


def grids_of(
    diagrams: Diagrams, family: int | None, needed: int, allowed: int, matches: Sequence[Match] = ()
) -> list[Grid] | None:
    """A grid for each family with something to cover, also cut at the ends of the matches.

    None where the regions test more than addresses, one rule could serve both families, or a
    matrix would be too large.
    """
    levels = {diagrams.levels[node] for node in diagrams.reachable(needed, allowed)}
    if allowed == TRUE or not levels <= {FAMILY, ROWS, COLUMNS, BOTTOM}:
        return None
    parts = [along(diagrams.stretches(node, FAMILY), (0, 1)) for node in (needed, allowed)]
    grids = []
    for own, *regions in zip((4, 6), *parts, strict=True):
        if family not in (None, own) or not regions[0]:
            continue
        cuts: dict[int, set[int]] = {ROWS: {0}, COLUMNS: {0}, BOTTOM: set()}
        for node in diagrams.reachable(*regions):
            cuts[diagrams.levels[node]].update(diagrams.stretches(node, diagrams.levels[node])[0])
        for level in (ROWS, COLUMNS):
            spans = (v for m in matches if m.family == own for v in m.of(Field(level - 1)) or ())
            cuts[level].update(e for v in spans if isinstance(v, Span) for e in (v.low, v.high + 1))
        rows, columns = (sorted(cuts[level] - {1 << WIDTH[own]}) for level in (ROWS, COLUMNS))
        if len(rows) * len(columns) > min(MOST_CELLS, 20 * diagrams.work.steps):
            return None
        grids.append(
            Grid(own, rows, columns, *(_cells(diagrams, n, rows, columns) for n in regions))
        )
    return grids


def _cells(
    diagrams: Diagrams, region: int, rows: list[int], columns: list[int]
) -> NDArray[np.bool_]:
    children = list(along(diagrams.stretches(region, ROWS), rows))
    places = {start: place for place, start in enumerate(columns)}
    lines = {}
    for child in set(children):
        starts, values = diagrams.stretches(child, COLUMNS)
        lengths = np.diff([*(places[start] for start in starts), len(columns)])
        lines[child] = np.repeat(np.array(values, bool), lengths)
    return np.array([lines[child] for child in children])


def region_of(
    diagrams: Diagrams, cells: NDArray[np.bool_], rows: Sequence[int], columns: Sequence[int]
) -> int:
    """The set cells of a matrix as a diagram."""
    children = []
    for line in cells:
        changes = [0, *(np.flatnonzero(line[1:] != line[:-1]) + 1).tolist()]
        diagrams.work.spend(10 + len(changes))
        starts = [columns[place] for place in changes]
        children.append(diagrams.node(COLUMNS, starts, line[changes].astype(int).tolist()))
    return diagrams.node(ROWS, rows, children)
