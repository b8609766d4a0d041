"""The method for lists that share most entries: only a changed entry can make a difference.

The entries that both lists hold in the same order are aligned. A packet that only aligned entries
decide meets the same ones on both sides. So it is enough to show, for each changed entry, that
the other list takes every packet that it decides to the same action, past no further effect.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain

from aclcore.model import Match
from aclcore.proof.diagrams import Diagram
from aclcore.proof.entries import Entry, Kind
from aclcore.proof.overlaps import Overlaps, as_bits, below, members
from aclcore.proof.witnesses import Witness

_STEPS_PER_ENTRY = 8
_FREE_STEPS = 20_000


def aligned(before: Sequence[Entry], after: Sequence[Entry]) -> list[tuple[int, int]]:
    """The places of many equal entries, rising on both sides: a longest increasing subsequence."""
    places = {numbered: place for place, numbered in enumerate(_numbered(after))}
    tails: list[int] = []
    ends: list[tuple[int, int] | None] = [None]  # the last pair of the best chain of each length
    previous: dict[tuple[int, int], tuple[int, int] | None] = {}
    for ours, numbered in enumerate(_numbered(before)):
        if (theirs := places.get(numbered)) is not None:
            length = bisect_left(tails, theirs)
            previous[ours, theirs] = ends[length]
            tails[length : length + 1] = [theirs]
            ends[length + 1 : length + 2] = [(ours, theirs)]
    pairs, pair = [], ends[-1]
    while pair:
        pairs.append(pair)
        pair = previous[pair]
    return pairs[::-1]


def _numbered(entries: Sequence[Entry]) -> Iterator[tuple[Entry, int]]:
    seen: Counter[Entry] = Counter()
    for entry in entries:
        seen[entry] = count = seen[entry] + 1
        yield entry, count


class Edits:
    """Both lists in one index: first the entries of `before`, then those of `after`."""

    def __init__(self, before: list[Entry], after: list[Entry], kind: Kind, box: Match) -> None:
        self._entries, self._border = before + after, len(before)
        size = len(self._entries)
        pairs = aligned(before, after)
        self._twins = ([ours for ours, _ in pairs], [len(before) + theirs for _, theirs in pairs])
        self._aligned = as_bits(chain(*self._twins), size)
        self._sides = (below(len(before)), below(size) ^ below(len(before)))
        self._index = Overlaps(self._entries, kind, _FREE_STEPS + _STEPS_PER_ENTRY * size)
        self.space = self._index.space
        with self.space.working():
            self._inside = self.space.matching(box) & self.space.possible()
        # For each side, entries of the other whose packets never get past the last place asked.
        self._spent = [0, 0]
        self._times_rival: Counter[int] = Counter()

    def changed(self) -> Iterator[int]:
        return members(below(len(self._entries)) ^ self._aligned)

    def doubt(self, place: int) -> Witness | None:
        """A packet for which a changed entry may matter; None if it is proved to be harmless.

        Where no step continues after an effect, such a packet is a difference. Places must be
        asked in rising order.
        """
        index, side = self._index, place >= self._border
        self.space.keys.clear()
        packets = self._packets(place)
        earlier = self._sides[side] & below(place) & index.ending
        if index.container(place, packets, earlier) is not None:
            return None
        if not self._entries[place].ends:
            return index.escape(packets, earlier)[0]
        # The twins of earlier entries act alike on both sides, or hold no packet that gets here.
        passed = bisect_left(self._twins[side], place)
        settled = self._aligned & below(self._twins[not side][passed - 1] + 1) if passed else 0
        others = index.meeting(place, self._sides[not side] & ~(settled | self._spent[side]))
        witness, _, rivals = index.objection(place, packets, earlier, others)
        for rival in rivals:
            self._times_rival[rival] += 1
            is_due = self._times_rival[rival].bit_count() == 1  # ever more rarely
            if is_due and not index.escape(self._packets(rival), earlier)[0]:
                self._spent[side] |= 1 << rival
        return witness

    def _packets(self, place: int) -> Diagram:
        return self._index.packets(place) & self._inside
