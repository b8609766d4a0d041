"""The fewest spans whose union is that of a list's own."""

from collections.abc import Iterator

from aclcore.model import Shape
from aclcore.shorten.onefield.strip import Piece


def blocks(pieces: list[Piece]) -> Iterator[tuple[int, int, list[Piece]]]:
    """Each longest span of the union, with the pieces that make it up in ascending order."""
    members: list[Piece] = []
    end = -2
    for piece in sorted(pieces):
        if piece[0] > end + 1:
            if members:
                yield members[0][0], end, members
            members, end = [piece], piece[1]
        else:
            members.append(piece)
            if piece[1] > end:
                end = piece[1]
    if members:
        yield members[0][0], end, members


def cover(low: int, high: int, members: list[Piece], shape: Shape | None) -> list[Piece]:
    """The fewest spans that make up a block: its members, and new spans of the shape, if any.

    From the left, it takes the span that reaches furthest, which is optimal on a line. A new
    span has the index -1, and is taken only where no member reaches as far.
    """
    chosen = []
    at, unseen = low, 0
    while at <= high:
        best = (at, at - 1, -1)
        while unseen < len(members) and members[unseen][0] <= at:
            if members[unseen][1] > best[1]:
                best = members[unseen]
            unseen += 1
        if shape is not None and best[1] < high:
            start, end = (at, high) if shape is Shape.RANGE else _widest_prefix(at, low, high)
            if end > best[1]:
                best = (start, end, -1)
        chosen.append(best)
        at = best[1] + 1
        if shape is Shape.RANGE and best[2] >= 0 and at <= high:
            return [(low, high, -1)]
    return chosen


def _widest_prefix(point: int, low: int, high: int) -> tuple[int, int]:
    # The first bit in which the point differs from an address outside bounds the prefix.
    bits = (point ^ (high + 1)).bit_length()
    if low:
        bits = min(bits, (point ^ (low - 1)).bit_length())
    free = (1 << bits - 1) - 1
    return point & ~free, point | free


def with_origins(chosen: list[Piece], members: list[Piece]) -> Iterator[tuple[Piece, list[int]]]:
    """Each chosen span, with the rules of the members that overlap it."""
    if len(chosen) == 1:
        yield chosen[0], [index for _, _, index in members]
        return
    near: list[Piece] = []
    unseen = 0
    for piece in chosen:
        while unseen < len(members) and members[unseen][0] <= piece[1]:
            near.append(members[unseen])
            unseen += 1
        near = [member for member in near if member[1] >= piece[0]]
        yield piece, [index for _, _, index in near]
