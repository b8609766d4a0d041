"""A floor for lists that are made by deleting rules only.

A packet that meets a colour other than the background needs one of the rules of that colour that
hold it. Where there is only one, that rule is essential. An essential rule that ends a packet's
way hides the rules after it, which narrows the choice; and if its colour is wrong, an earlier rule
must take the packet, even for the background. Choices that share no rule each cost their cheapest.
"""

from collections.abc import Sequence

from aclcore.shorten.floors.flat import BACKGROUND, Box, check
from aclcore.shorten.floors.grid import Grid
from aclcore.shorten.floors.probing import Probe

_MOST_BOXES_MET = 48


class Sublists:
    def __init__(self, probe: Probe, costs: Sequence[int], pinned: set[int]) -> None:
        """`costs` is by rule. The rules that are always there, implicit ones too, are `pinned`."""
        self.probe, self.costs = probe, costs
        self.essential = set(pinned)
        self._ways: list[list[Box]] = []

    def improve(self, targets: Sequence[int]) -> int:
        """Adds packets in these boxes, and returns the floor. Raises TooLarge."""
        probe = self.probe
        rows = []
        if columns := list(zip(*(point for _, point in probe.sample(targets)), strict=True)):
            grid = Grid(columns)
            rows = probe.met(grid, grid.points(columns), _MOST_BOXES_MET, to_the_end=True).tolist()
        ways = dict.fromkeys(tuple(box for box in row if box >= 0) for row in rows)
        self._ways += ([probe.boxes[box] for box in way] for way in ways if way)
        while True:
            check(probe.budget)
            known = len(self.essential)
            choices = []
            for way in self._ways:
                for choice in self._choices(way):
                    if len(choice) == 1:
                        self.essential |= choice
                    else:
                        choices.append(choice)
            if len(self.essential) == known:
                break
        floor, taken = sum(self.costs[rule] for rule in self.essential), set(self.essential)
        for choice in sorted(choices, key=len):
            if taken.isdisjoint(choice):
                taken |= choice
                floor += min(self.costs[rule] for rule in choice)
        return floor

    def _choices(self, way: list[Box]) -> list[set[int]]:
        """For each colour that a packet with these boxes needs, the rules that could give it."""
        last = next((at for at, box in enumerate(way) if box.ends), len(way))
        needed = {box.colour for box in way[: last + 1]}
        for at, box in enumerate(way):
            if box.ends and box.rule in self.essential:
                way = way[: at + 1]
                break
        else:
            needed.discard(BACKGROUND)
        return [{box.rule for box in way if box.colour == colour} for colour in needed]
