"""Functions of a packet as decision diagrams whose edges are stretches of one field.

This is the permit matrix with compressed coordinates, for any number of fields: equal rows are
stored once. A diagram is the number of its top node, and equal functions have equal numbers.
"""

from bisect import bisect_right
from collections.abc import Hashable, Iterable, Iterator, Sequence

from aclcore.budget import Budget
from aclcore.errors import TooLarge

FALSE, TRUE = 0, 1
BOTTOM = 1 << 30  # the level of a constant
Stretches = tuple[tuple[int, ...], tuple[int, ...]]  # where each starts, and its diagram

_STEPS_BETWEEN_POLLS = 20_000
_STEPS_OF_GRACE = 200_000  # even the shortest time limit leaves enough for a small list


class Work:
    """Counts steps, each about a microsecond, and raises TooLarge when there are none left."""

    def __init__(self, steps: float, budget: Budget) -> None:
        self.steps, self.budget, self.done = steps, budget, 0
        self._poll = min(steps, _STEPS_OF_GRACE)

    def spend(self, steps: int) -> None:
        self.done += steps
        if self.done > self._poll:
            if self.done > self.steps:
                raise TooLarge("it has too many cells to cover")
            if self.budget.expired():
                raise TooLarge("the time ran out before a first cover was found")
            self._poll = min(self.steps, self.done + _STEPS_BETWEEN_POLLS)


class Diagrams:
    def __init__(self, work: Work) -> None:
        self.work = work
        self.levels = [BOTTOM, BOTTOM]
        self._stretches: list[Stretches] = [((0,), (FALSE,)), ((0,), (TRUE,))]
        self._numbers: dict[Hashable, int] = {}
        self._both: dict[tuple[int, int], int] = {}
        self._chosen: dict[tuple[int, int, int], int] = {}

    def constant(self, value: Hashable) -> int:
        """A constant other than FALSE and TRUE."""
        return self._number((value,), BOTTOM, ((0,), (len(self.levels),)))

    def node(self, level: int, starts: Iterable[int], children: Iterable[int]) -> int:
        stretches = joined(starts, children)
        if len(stretches[1]) == 1:
            return stretches[1][0]
        return self._number((level, stretches), level, stretches)

    def _number(self, key: Hashable, level: int, stretches: Stretches) -> int:
        number = self._numbers.setdefault(key, len(self.levels))
        if number == len(self.levels):
            self.levels.append(level)
            self._stretches.append(stretches)
        return number

    def stretches(self, node: int, level: int) -> Stretches:
        """The diagram along one level, which is its own or one above."""
        return self._stretches[node] if self.levels[node] == level else ((0,), (node,))

    def among(self, level: int, edges: Sequence[int], inside: int) -> int:
        """`inside` from the first edge to the second, from the third to the fourth, and so on."""
        children = [(inside, FALSE)[index % 2] for index in range(len(edges))]
        if edges and edges[0] == 0:
            return self.node(level, edges, children)
        return self.node(level, (0, *edges), (FALSE, *children))

    def both(self, first: int, second: int) -> int:
        if first > second:
            first, second = second, first
        if first <= TRUE or first == second:
            return second if first else FALSE
        if (found := self._both.get((first, second))) is None:
            level = min(self.levels[first], self.levels[second])
            stretches = self.meet(self.stretches(first, level), self.stretches(second, level))
            found = self._both[first, second] = self.node(level, *stretches)
        return found

    def meet(self, first: Stretches, second: Stretches) -> Stretches:
        starts = sorted({*first[0], *second[0]})
        self.work.spend(6 + len(starts))
        return joined(starts, map(self.both, along(first, starts), along(second, starts)))

    def choose(self, test: int, then: int, otherwise: int) -> int:
        if test <= TRUE or then == otherwise:
            return then if test else otherwise
        operands = (test, then, otherwise)
        if (found := self._chosen.get(operands)) is None:
            level = min(self.levels[test], self.levels[then], self.levels[otherwise])
            parts = [self.stretches(node, level) for node in operands]
            starts = sorted({start for part in parts for start in part[0]})
            self.work.spend(8 + len(starts))
            children = map(self.choose, *(along(part, starts) for part in parts))
            found = self._chosen[operands] = self.node(level, starts, children)
        return found

    def without(self, first: int, second: int) -> int:
        return self.choose(second, FALSE, first)

    def where(self, node: int, constants: Iterable[int]) -> int:
        """TRUE where the diagram is one of the constants."""
        known = dict.fromkeys(constants, TRUE)

        def visit(node: int) -> int:
            if (found := known.get(node)) is None:
                if self.levels[node] == BOTTOM:
                    return FALSE
                starts, children = self._stretches[node]
                self.work.spend(3 + len(starts) // 2)
                found = known[node] = self.node(self.levels[node], starts, map(visit, children))
            return found

        return visit(node)

    def reachable(self, *nodes: int) -> set[int]:
        seen, waiting = set(nodes), list(nodes)
        while waiting:
            new = set(self._stretches[waiting.pop()][1]) - seen
            seen |= new
            waiting += new
        return seen


def joined(starts: Iterable[int], children: Iterable[int]) -> Stretches:
    """Without the starts at which nothing changes."""
    kept_starts, kept, last = [], [], -1
    for start, child in zip(starts, children, strict=True):
        if child != last:
            kept_starts.append(start)
            kept.append(last := child)
    return tuple(kept_starts), tuple(kept)


def along(stretches: Stretches, places: Sequence[int]) -> Iterable[int]:
    """The child at each of some rising places, among which are all of its own starts."""
    starts, children = stretches
    if len(starts) == len(places):
        return children
    if len(starts) == 1:
        return children * len(places)
    return [children[bisect_right(starts, place) - 1] for place in places]


def sweep(
    edges: Iterable[tuple[int, Sequence[int]]], cuts: Iterable[int] = (0,)
) -> Iterator[tuple[int, set[int]]]:
    """Each place at which items begin or end, with the items that hold from there on."""
    changes: dict[int, list[int]] = {cut: [] for cut in cuts}
    for item, places in edges:
        for place in places:
            changes.setdefault(place, []).append(item)
    active: set[int] = set()
    for place in sorted(changes):
        active.symmetric_difference_update(changes[place])
        yield place, active
