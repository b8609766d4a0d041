"""The cells of a region that a set cover must know, each as the candidates that hold it.

A cell whose candidates include all those of another is covered whenever that one is. Such cells
are left out as early as they can be seen, which keeps crossing rules from multiplying.
"""

from collections.abc import Sequence

from aclcore.shorten.covering.diagrams import FALSE, Diagrams, along, sweep
from aclcore.shorten.covering.regions import REST, Piece

Cell = frozenset[int]
_BARE: list[Cell] = [frozenset()]


class Cells:
    """Each piece belongs to the candidate that `owners` names."""

    def __init__(self, diagrams: Diagrams, pieces: Sequence[Piece], owners: Sequence[int]) -> None:
        self.diagrams, self.pieces, self.owners = diagrams, pieces, owners
        self._depths = [piece.depth for piece in pieces]
        self._known: dict[tuple[int, frozenset[int], int], list[Cell]] = {}

    def of(self, region: int) -> list[Cell]:
        """An empty cell among them is one that no candidate holds."""
        return self._below(0, region, frozenset(range(len(self.pieces)))) if region else []

    def _below(self, level: int, region: int, active: frozenset[int]) -> list[Cell]:
        depths = self._depths
        total = [at for at in active if depths[at] <= level]
        self.diagrams.work.spend(3 + len(active) // 10)
        if len(total) == len(active):
            return [frozenset([self.owners[at] for at in total])]
        key = (region, active.difference(total), level)
        if (cells := self._known.get(key)) is None:
            split = self._split_rest if level == REST else self._split
            cells = self._known[key] = _fewer(split(level, region, key[1]))
        if not total:
            return cells
        everywhere = frozenset([self.owners[at] for at in total])
        self.diagrams.work.spend(len(cells) * (1 + len(total) // 20))
        return [cell | everywhere for cell in cells]

    def _split(self, level: int, region: int, active: frozenset[int]) -> list[Cell]:
        diagrams, pieces = self.diagrams, self.pieces
        edges = [(at, pieces[at].edges[level] or (0,)) for at in active]
        diagrams.work.spend(6 + sum(len(places) for _, places in edges) // 2)
        stretches = diagrams.stretches(region, level)
        starts, holders = [], []
        for start, holding in sweep(edges, stretches[0]):
            diagrams.work.spend(1 + len(holding) // 40)
            starts.append(start)
            holders.append(frozenset(holding))
        parts = [part for part in zip(along(stretches, starts), holders, strict=True) if part[0]]
        cells: list[Cell] = []
        for part in _hardest(parts):
            found = self._below(level + 1, *part)
            if not found[0]:
                return _BARE
            cells += found
        return cells

    def _split_rest(self, level: int, region: int, active: frozenset[int]) -> list[Cell]:
        """Finds a packet that as few rests as possible hold, drops all that it implies, repeats."""
        diagrams = self.diagrams
        holders: dict[int, list[int]] = {}
        for at in sorted(active):
            holders.setdefault(self.pieces[at].rest, []).append(self.owners[at])
        cells = []
        while region != FALSE:
            diagrams.work.spend(3 + len(holders))
            left, holding = region, []
            for rest in holders:
                if outside := diagrams.without(left, rest):
                    left = outside
                else:
                    holding.append(rest)
            if not holding:
                return _BARE
            cells.append(frozenset(owner for rest in holding for owner in holders[rest]))
            shared = holding[0]
            for rest in holding:
                shared = diagrams.both(shared, rest)
            region = diagrams.without(region, shared)
        return cells


def _hardest(parts: list[tuple[int, frozenset[int]]]) -> list[tuple[int, frozenset[int]]]:
    """Without the stretches for which a near one asks the same of fewer candidates."""
    kept: dict[int, list[frozenset[int]]] = {}
    for child, holding in parts:
        others = kept.setdefault(child, [])
        while others and holding <= others[-1]:
            others.pop()
        if not others or not others[-1] <= holding:
            others.append(holding)
    return [(child, holding) for child, found in kept.items() for holding in dict.fromkeys(found)]


def _fewer(cells: list[Cell]) -> list[Cell]:
    if len(cells) == 1:
        return cells
    alone = {next(iter(cell)) for cell in cells if len(cell) == 1}
    return [cell for cell in dict.fromkeys(cells) if len(cell) == 1 or cell.isdisjoint(alone)]
