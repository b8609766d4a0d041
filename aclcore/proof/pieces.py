"""Cuts the packets into boxes, so that each box needs only the entries that reach into it."""

from collections.abc import Iterator
from functools import cached_property
from math import log
from typing import NamedTuple

from aclcore.errors import TooLarge
from aclcore.model import Field, Match, Span
from aclcore.proof.entries import ANYTHING, Entry, Kind, tested_fields
from aclcore.proof.overlaps import hulls

SMALL = 600  # entries on both sides together
_SAMPLE = 96
_CHEAP_GROWTH = 1.2  # both halves together, over the whole
_WORK_PER_ENTRY = 400
_FREE_WORK = 5_000_000


class Piece(NamedTuple):
    """A box, and the numbers of at least those entries of each list that match a packet in it."""

    box: Match
    before: list[int]
    after: list[int]

    @property
    def size(self) -> int:
        return len(self.before) + len(self.after)

    @property
    def is_small(self) -> bool:
        return self.size <= SMALL

    @property
    def changed(self) -> int:
        return len(set(self.before) ^ set(self.after))


class Cut(NamedTuple):
    """The upper half starts at `point`. The shares of the entries in each half are estimates."""

    field: Field
    point: int
    lower: float
    upper: float

    @property
    def cost(self) -> float:
        return self.lower**2 + self.upper**2

    @property
    def is_cheap(self) -> bool:
        return self.lower + self.upper <= _CHEAP_GROWTH and max(self.lower, self.upper) < 0.9

    def growth(self, size: int) -> float:
        """How often each entry would be copied, if cuts like this went on until all are small."""
        both = min(max(self.lower + self.upper, 1.0), 1.9)
        return both ** (log(size / SMALL) / log(2 / both))


class Pieces:
    """Two flattened lists. Equal entries have one number, so equal pieces show at a glance."""

    def __init__(self, before: list[Entry], after: list[Entry], kind: Kind) -> None:
        numbers: dict[Entry, int] = {}
        sides = [[numbers.setdefault(e, len(numbers)) for e in side] for side in (before, after)]
        self.kind, self._entries = kind, list(numbers)
        self.whole = Piece(ANYTHING, *map(self._without_repeats, sides))
        self._work_left = _FREE_WORK + _WORK_PER_ENTRY * len(numbers)

    def _without_repeats(self, side: list[int]) -> list[int]:
        """No packet gets to the second copy of an entry that ends the list."""
        if len(set(side)) == len(side):
            return side
        seen: set[int] = set()
        kept = []
        for number in side:
            if number not in seen or not self._entries[number].ends:
                seen.add(number)
                kept.append(number)
        return kept

    def entries(self, piece: Piece) -> tuple[list[Entry], list[Entry]]:
        return [self._entries[n] for n in piece.before], [self._entries[n] for n in piece.after]

    def conditions(self, piece: Piece) -> int:
        entries = [self._entries[n] for n in piece.before + piece.after]
        return len({c.key for entry in entries for m in entry.matches for c in m.conditions})

    @cached_property
    def _bounds(self) -> dict[Field, tuple[list[int], list[int]]]:
        bounds = {}
        for field in tested_fields(self._entries):
            hull = hulls(self._entries, field, self.kind.family)
            bounds[field] = [low for low, _ in hull], [high for _, high in hull]
        return bounds

    def _extent(self, box: Match, field: Field) -> Span:
        span = (box.of(field) or (Span(0, (1 << field.width(self.kind.family)) - 1),))[0]
        assert isinstance(span, Span)
        return span

    def best_cut(self, piece: Piece) -> Cut | None:
        """None if no cut is likely to leave fewer entries in both halves."""
        sample = (piece.before + piece.after)[:: piece.size // _SAMPLE + 1]
        cuts = []
        for field, (all_lows, all_highs) in self._bounds.items():
            first, last = self._extent(piece.box, field)
            lows, ends = [all_lows[n] for n in sample], [all_highs[n] + 1 for n in sample]
            points = sorted(point for point in lows + ends if first < point <= last)
            for point in {points[len(points) * k // 4] for k in (1, 2, 3) if points}:
                lower = sum(low < point for low in lows) / len(sample)
                upper = sum(end > point for end in ends) / len(sample)
                if max(lower, upper) < 1:
                    cuts.append(Cut(field, point, lower, upper))
        return min(cuts, key=lambda cut: (cut.cost, cut), default=None)

    def halves(self, piece: Piece, cut: Cut) -> list[Piece]:
        """Those of the two halves in which the lists are not the same."""
        self._work_left -= piece.size
        if self._work_left < 0:
            raise TooLarge("the rules cross each other too often")
        (lows, highs), point = self._bounds[cut.field], cut.point
        first, last = self._extent(piece.box, cut.field)
        lower = Piece(
            piece.box.having(cut.field, (Span(first, point - 1),)),
            [n for n in piece.before if lows[n] < point],
            [n for n in piece.after if lows[n] < point],
        )
        upper = Piece(
            piece.box.having(cut.field, (Span(point, last),)),
            [n for n in piece.before if highs[n] >= point],
            [n for n in piece.after if highs[n] >= point],
        )
        return [half for half in (upper, lower) if half.before != half.after]

    def small_ones(self) -> Iterator[Piece]:
        """Pieces that hold every difference, each as small as cuts can make it."""
        waiting = [self.whole]
        while waiting:
            piece = waiting.pop()
            if not piece.is_small and (cut := self.best_cut(piece)):
                waiting += self.halves(piece, cut)
            else:
                yield piece
