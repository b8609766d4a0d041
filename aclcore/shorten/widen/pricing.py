"""The prefix tree with what each colour costs, and the price of a rule that suits a limit.

If each rule has a price, counted in addresses, the cheapest list follows from one pass up the
tree. A higher price gives fewer rules. The work here is in floats: it only guides the exact pass.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import gcd
from typing import NamedTuple

import numpy as np

from aclcore.shorten.onefield.tree import Node

_MOST_STEPS = 200


class Tree:
    """The nodes in a row, children first. `harm[wanted][given]` is 0, 1, or None for never."""

    def __init__(
        self,
        root: Node,
        harm: Sequence[Sequence[int | None]],
        paintable: Sequence[int],
        *,
        paints_root: bool,
    ) -> None:
        self.harm, self.paintable, self.paints_root = harm, paintable, paints_root
        self.nodes: list[Node] = []
        self.children: list[list[int]] = []
        self.heights: list[int] = []
        self._add(root)
        # Counted in the narrowest prefix, such as a /64, IPv6 costs mostly fit a machine word.
        unit = gcd(*(node.rest for node in self.nodes))
        self.rests = [node.rest // unit for node in self.nodes]

    def _add(self, node: Node) -> int:
        children = [self._add(child) for child in node.children]
        self.nodes.append(node)
        self.children.append(children)
        self.heights.append(1 + max(map(self.heights.__getitem__, children), default=-1))
        return len(self.nodes) - 1

    def colours_for(self, index: int) -> Sequence[int]:
        return self.paintable if self.paints_root or index < len(self.nodes) - 1 else ()


class Prices(NamedTuple):
    best: Fraction  # the cheapest lists lie on both sides of the limit, or at it
    safe: Fraction  # the cheapest list fits


class _Relaxation:
    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        count = len(tree.nodes)
        harm = np.array([[np.inf if h is None else h for h in row] for row in tree.harm])
        rest = np.array([float(rest) for rest in tree.rests])
        self.own = np.zeros((count, len(harm)))
        some = rest > 0
        self.own[some] = harm[[node.colour for node in tree.nodes]][some] * rest[some, None]
        pairs = np.array([[*children, count, count][:2] for children in tree.children])
        heights = np.array(tree.heights)
        levels = (np.flatnonzero(heights == height) for height in range(heights[-1] + 1))
        self.levels = [(level, pairs[level, 0], pairs[level, 1]) for level in levels]

    def cheapest(self, price: float) -> tuple[int, float]:
        """The rules and the changed addresses of the cheapest list."""
        changed = np.zeros((len(self.own) + 1, self.own.shape[1]))
        rules = np.zeros_like(changed)
        paintable = np.array(self.tree.paintable)
        for level, left, right in self.levels:
            harm, count = (
                self.own[level] + changed[left] + changed[right],
                rules[left] + rules[right],
            )
            if self.tree.colours_for(int(level[0])):
                cost, rows = harm + price * count, np.arange(len(level))
                paint = paintable[cost[:, paintable].argmin(axis=1)]
                better = cost[rows, paint, None] + price < cost
                harm = np.where(better, harm[rows, paint, None], harm)
                count = np.where(better, count[rows, paint, None] + 1, count)
            changed[level], rules[level] = harm, count
        return int(rules[-2, 0]), float(changed[-2, 0])


def prices(tree: Tree, limit: int) -> Prices | None:
    """None if no list fits. Each step tries the price at which the two nearest lists tie."""
    relaxation = _Relaxation(tree)
    lowest, safe = Fraction(1, 2 * len(tree.nodes)), 2.0**140
    long, short = relaxation.cheapest(float(lowest)), relaxation.cheapest(safe)
    if long[0] <= limit:
        return Prices(lowest, lowest)
    if short[0] > limit:
        return None
    price = safe
    for _ in range(_MOST_STEPS):
        price = (short[1] - long[1]) / (long[0] - short[0])
        found = relaxation.cheapest(price)
        if found in (long, short) or not short[0] <= found[0] <= long[0]:
            break
        if found[0] <= limit:
            short, safe = found, price
        else:
            long = found
    best = Fraction(price).limit_denominator(len(tree.nodes))
    return Prices(max(best, lowest), Fraction(safe) * Fraction(1001, 1000))
