"""The least widening of a list that tests one address field."""

from collections.abc import Sequence

from aclcore.budget import Budget
from aclcore.model import RETURN, Shape, Span
from aclcore.model.addresses import WIDTH
from aclcore.model.values import prefixes
from aclcore.shorten import onefield
from aclcore.shorten.goal import Goal, Mode
from aclcore.shorten.onefield.ordered import arranged, live_prefixes
from aclcore.shorten.onefield.strip import BACKGROUND, Paint, Strip, outcome
from aclcore.shorten.onefield.tree import Node, build
from aclcore.shorten.widen.direction import Direction, Widening, may_grow, may_shrink
from aclcore.shorten.widen.knapsack import least_change
from aclcore.shorten.widen.pricing import Tree

_MOST_COLOURS = 8

Harm = Sequence[Sequence[int | None]]


def widen_strip(
    strip: Strip, limit: int, direction: Direction, goal: Goal, budget: Budget
) -> Widening | None:
    """None where these methods do not apply, or find nothing that the format can hold."""
    harm = _harm(strip, direction)
    if len(harm) > _MOST_COLOURS or not any(1 in row for row in harm):
        return None
    count = limit // strip.pattern.entries
    shape = onefield.new_shape(strip, goal)
    if shape is Shape.RANGE and len(harm) == 2:
        result = _ranges(strip, count, grows=harm[BACKGROUND][1] == 1)
    else:
        result = _prefixes(strip, count, harm, goal, budget)
        if result and not (shape is Shape.PREFIX and strip.has_only_prefixes()):
            result = result._replace(least=False)
    if result is None or result.rules is None or not strip.can_hold(result.rules):
        return None
    if not result.rules and strip.acl.spelling.keeps_one_rule:
        return None
    return result._replace(least=result.least and strip.counts_each_span_once(goal))


def _harm(strip: Strip, direction: Direction) -> Harm:
    """By old colour and new: 0 for the same, 1 for a change that is allowed, and else None."""
    outcomes = [outcome(strip.acl, action or RETURN) for action in strip.actions]
    return [
        [
            0
            if old == new
            else 1
            if may_shrink(old, direction) and may_grow(new, direction)
            else None
            for new in outcomes
        ]
        for old in outcomes
    ]


def _ranges(strip: Strip, count: int, *, grows: bool) -> Widening | None:
    """Each run of the one colour takes a rule: close the smallest gaps, or drop the least runs."""
    runs = [(family, *paint[:2]) for family in strip.pieces for paint in strip.picture(family)]
    if grows:
        gaps = sorted(
            (runs[at][1] - runs[at - 1][2], at)
            for at in range(1, len(runs))
            if runs[at][0] == runs[at - 1][0]
        )
        if len(runs) - len(gaps) > count:
            return None
        closed = {at for _, at in gaps[: max(0, len(runs) - count)]}
        starts = [at for at in range(len(runs)) if at not in closed]
        stops = zip(starts, [*starts[1:], len(runs)], strict=False)
        kept = [(*runs[start][:2], runs[stop - 1][2]) for start, stop in stops]
    else:
        kept = sorted(runs, key=lambda run: run[1] - run[2])[:count]
    paints = {
        f: [(low, high, 1) for family, low, high in kept if family == f] for f in strip.pieces
    }
    # In an ordered list, one last rule could serve both families.
    could_share = strip.acl.spelling.ordered and len({run[0] for run in runs}) > 1
    return Widening(arranged(strip, paints, BACKGROUND), least=not could_share)


def _prefixes(strip: Strip, count: int, harm: Harm, goal: Goal, budget: Budget) -> Widening | None:
    is_ordered = strip.acl.spelling.ordered and goal.mode is not Mode.COVER
    paintable = [
        colour
        for colour, action in enumerate(strip.actions)
        if action is not None and (is_ordered or colour != BACKGROUND)
    ]
    is_union = len(harm) == 2 and BACKGROUND not in paintable
    roots = [
        build(_paints(strip, family, is_union), WIDTH[family], side_branches=not is_union)
        for family in strip.pieces
    ]
    both = Node(0, 0, BACKGROUND, 0, tuple(roots))
    shares = is_ordered and len(roots) > 1 and _spells_both_families(strip)
    tree = Tree(both, harm, paintable, paints_root=shares)
    painting = least_change(tree, count, budget)
    if painting is None:
        return None
    families, last_of_first = list(strip.pieces), tree.children[-1][0]
    paints: dict[int, list[Paint]] = {family: [] for family in families}
    ground = BACKGROUND
    for index, colour in painting.paints:
        node = tree.nodes[index]
        if node is both:
            ground = colour
        else:
            paints[families[index > last_of_first]].append((node.low, node.high, colour))
    return Widening(arranged(strip, paints, ground), painting.least)


def _spells_both_families(strip: Strip) -> bool:
    return any(a and strip.acl.spelling.accepts(strip.pattern, a) for a in strip.actions)


def _paints(strip: Strip, family: int, is_union: bool) -> list[Paint]:
    if is_union:
        spans = (Span(low, high) for low, high, _ in strip.picture(family))
        return [(low, high, 1) for span in spans for low, high in prefixes(span)]
    live = live_prefixes(strip.pieces[family])
    return [(*span, strip.colours[index]) for span, index in live.items()]
