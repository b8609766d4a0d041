"""The prefix tree of a coloured line, without its long chains of one-child nodes."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

from aclcore.shorten.onefield.strip import BACKGROUND, Paint


class Node(NamedTuple):
    """A prefix. What its children leave of it, `rest` addresses, has the one `colour`.

    Between a prefix and the next one below it that matters, all side branches have one colour.
    Only the widest gets a node: to paint two of them is never better than to paint the whole
    prefix in their colour and the narrow prefix again.
    """

    low: int
    high: int
    colour: int
    rest: int
    children: tuple["Node", ...]


def build(paints: Sequence[Paint], width: int, *, side_branches: bool = True) -> Node:
    """The tree of prefixes, each painted over those that contain it. No two are the same.

    Without `side_branches`, there are nodes only for the prefixes and where their paths fork,
    which is enough where no rule can have the colour around them.
    """
    ordered = sorted(paints, key=lambda paint: (paint[0], -paint[1]))
    lows = [paint[0] for paint in ordered]

    def node(low: int, high: int, colour: int, start: int, stop: int) -> Node:
        if start < stop and ordered[start][:2] == (low, high):
            colour = ordered[start][2]
            start += 1
        size = high - low + 1
        if start == stop:
            return Node(low, high, colour, size, ())
        middle = low + size // 2
        split = bisect_left(lows, middle, start, stop)
        halves = ((low, middle - 1, start, split), (middle, high, split, stop))
        children = []
        for half_low, half_high, first, last in halves:
            if side_branches and (first == last or start < split < stop):
                children.append(node(half_low, half_high, colour, first, last))
            elif first < last:
                children.append(node(*hull(first, last), colour, first, last))
        rest = size - sum(child.high - child.low + 1 for child in children)
        return Node(low, high, colour, rest, tuple(children))

    def hull(start: int, stop: int) -> tuple[int, int]:
        low, high, _ = ordered[start]
        free = (1 << (low ^ max(high, ordered[stop - 1][1])).bit_length()) - 1
        return low & ~free, low | free

    return node(0, (1 << width) - 1, BACKGROUND, 0, len(ordered))
