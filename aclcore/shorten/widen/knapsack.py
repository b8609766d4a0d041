"""The least change with at most so many rules, exactly, in integers of any size.

For each subtree and each colour that it may get from above, a front gives the least cost for each
number of rules. Full fronts would take rules × limit steps. But give each rule a price: then a
list's priced cost exceeds the least by at least what any one of its subtrees exceeds its own least.
So lists within a margin of the least need only the part of each front within that margin. If the
best of them that fits, with its unused rules priced too, lies within the margin, none is better.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from aclcore.budget import Budget
from aclcore.errors import TooLarge
from aclcore.shorten.widen.pricing import Tree, prices

_MOST_WORK = 6_000_000_000  # additions in one pass, if the numbers fit a machine word


class _Front(NamedTuple):
    least: int  # the least priced cost
    first: int  # the number of rules that `excess[0]` stands for
    excess: np.ndarray  # over `least`; anything above the margin means that there is no such list

    def cost(self, rules: int) -> int | None:
        at = rules - self.first
        return self.least + int(self.excess[at]) if 0 <= at < len(self.excess) else None


class Painting(NamedTuple):
    paints: list[tuple[int, int]]  # the index of a node, and its colour
    least: bool


def least_change(tree: Tree, limit: int, budget: Budget) -> Painting | None:
    """None if no list fits. When time or work runs out, the best list so far."""
    found = prices(tree, limit)
    if found is None:
        return None
    price, best = found.best, None
    margin = price.numerator // 512
    try:
        while True:
            fronts = _Fronts(tree, price, margin, budget if best else Budget())
            fit = fronts.best_fit(limit)
            # After a pass with little to add up, the walk over the nodes is all that costs.
            growth = 64 if fronts.work < len(tree.nodes) and 64 * margin < price.numerator else 8
            wider = max(growth * margin, price.denominator)
            if fit is not None:
                rules, changed, gap = fit
                # Changes are whole numbers, so a better list is better by a whole one.
                needed = gap - price.denominator
                best = Painting(list(fronts.paints(rules)), needed <= margin or not changed)
                if best.least:
                    return best
                wider = min(wider, needed)
            margin = wider
    except TooLarge:
        if best:
            return best
    # At the safe price the list may be far shorter than the limit, so the ties come first.
    return _cheapest(tree, price, limit) or _cheapest(tree, found.safe, limit)


def _cheapest(tree: Tree, price: Fraction, limit: int) -> Painting | None:
    """Of the lists with the least priced cost, the longest that fits."""
    try:
        fronts = _Fronts(tree, price, 0, Budget())
    except TooLarge:
        return None
    fit = fronts.best_fit(limit)
    return fit and Painting(list(fronts.paints(fit[0])), least=fit[0] == limit)


class _Fronts:
    """Costs are scaled by the denominator of the price. Raises TooLarge."""

    def __init__(self, tree: Tree, price: Fraction, margin: int, budget: Budget) -> None:
        self.tree, self.margin, self.budget = tree, margin, budget
        self.price, self.scale = price.numerator, price.denominator
        self.nothing = np.zeros(1, np.int64 if margin < 2**60 else object)
        self.work = 0
        self.unpainted: list[list[_Front | None]] = []
        self.final: list[list[_Front | None]] = []
        leaves: dict[tuple[int, int], int] = {}
        for index, node in enumerate(tree.nodes):
            twin = index if node.children else leaves.setdefault((node.colour, node.rest), index)
            if twin == index:
                self._add(index)
            else:
                self.unpainted.append(self.unpainted[twin])
                self.final.append(self.final[twin])

    def _add(self, index: int) -> None:
        node, children = self.tree.nodes[index], self.tree.children[index]
        rest = self.tree.rests[index] * self.scale
        unpainted: list[_Front | None] = []
        for colour, harm in enumerate(self.tree.harm[node.colour]):
            front = None if harm is None and rest else _Front(rest if harm else 0, 0, self.nothing)
            for child in children:
                front = front and self._sum(front, self.final[child][colour])
            unpainted.append(front)
        painted = None
        for colour in self.tree.colours_for(index):
            if front := unpainted[colour]:
                front = _Front(front.least + self.price, front.first + 1, front.excess)
                painted = self._lower(painted, front)
        self.unpainted.append(unpainted)
        self.final.append([self._lower(front, painted) for front in unpainted])

    def _sum(self, one: _Front, other: _Front | None) -> _Front | None:
        if other is None:
            return None
        short, long = one.excess, other.excess
        if len(short) > len(long):
            short, long = long, short
        if len(short) == 1:
            return _Front(one.least + other.least, one.first + other.first, long)
        if not (short.any() or long.any()):  # all ties, as among prefixes of one length
            ties = np.zeros(len(short) + len(long) - 1, long.dtype)
            return _Front(one.least + other.least, one.first + other.first, ties)
        useful = np.flatnonzero(short <= self.margin).tolist()
        self.work += len(useful) * len(long) * (50 if long.dtype == object else 1)
        if self.work > _MOST_WORK or self.budget.expired():
            raise TooLarge("too many lists are nearly as good as the best")
        excess = np.full(len(short) + len(long) - 1, self.margin + 1, long.dtype)
        for at in useful:
            part = excess[at : at + len(long)]
            np.minimum(part, long + short[at], out=part)
        return self._trimmed(one.least + other.least, one.first + other.first, excess)

    def _lower(self, one: _Front | None, other: _Front | None) -> _Front | None:
        if one is None or other is None:
            return one or other
        if one.least > other.least:
            one, other = other, one
        if other.least - one.least > self.margin:
            return one
        first = min(one.first, other.first)
        stop = max(front.first + len(front.excess) for front in (one, other))
        excess = np.full(stop - first, self.margin + 1, one.excess.dtype)
        for front in (one, other):
            part = excess[front.first - first :][: len(front.excess)]
            np.minimum(part, front.excess + (front.least - one.least), out=part)
        return self._trimmed(one.least, first, excess)

    def _trimmed(self, least: int, first: int, excess: np.ndarray) -> _Front:
        within = np.flatnonzero(excess <= self.margin)
        return _Front(least, first + int(within[0]), excess[within[0] : within[-1] + 1])

    def best_fit(self, limit: int) -> tuple[int, int, int] | None:
        """The rules, the change, and the excess with the unused rules priced."""
        root = self.final[-1][0]
        assert root is not None  # the list itself is one way to paint the tree
        fits = [
            (excess + self.price * (limit - rules), rules)
            for rules, excess in enumerate(root.excess.tolist(), root.first)
            if rules <= limit and excess <= self.margin
        ]
        if not fits:
            return None
        gap, rules = min(fits)
        return rules, (root.least + gap - self.price * limit) // self.scale, gap

    def paints(self, rules: int) -> Iterator[tuple[int, int]]:
        todo = [(len(self.final) - 1, 0, rules)]
        while todo:
            index, colour, rules = todo.pop()
            cost, unpainted = self._cost(self.final[index][colour], rules), self.unpainted[index]
            assert cost is not None
            if self._cost(unpainted[colour], rules) != cost:
                rules, cost = rules - 1, cost - self.price
                choices = self.tree.colours_for(index)
                colour = next(c for c in choices if self._cost(unpainted[c], rules) == cost)
                yield index, colour
            children = self.tree.children[index]
            shares = self._shares(children, colour, rules) if len(children) == 2 else (rules,)
            if rules:
                todo += zip(children, (colour, colour), shares, strict=False)

    def _cost(self, front: _Front | None, rules: int) -> int | None:
        cost = front and front.cost(rules)
        return cost if front and cost is not None and cost <= front.least + self.margin else None

    def _shares(self, children: list[int], colour: int, rules: int) -> tuple[int, int]:
        """The cheapest way to divide the rules between two children."""
        left, right = (self.final[child][colour] for child in children)
        assert left is not None and right is not None
        spare = rules - left.first - right.first
        options = range(max(0, spare - len(right.excess) + 1), min(len(left.excess), spare + 1))
        at = min(options, key=lambda at: left.excess[at] + right.excess[spare - at])
        return left.first + at, rules - left.first - at
