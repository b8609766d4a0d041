"""Lines that hold several values, such as port lists: dropping values, and joining lines.

The ordered search takes such a line as a whole. These passes work inside it, and keep it a line.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np

from aclcore.budget import Budget
from aclcore.model import (
    Acl,
    Action,
    Field,
    Fragments,
    Masked,
    Match,
    Rule,
    Shape,
    Span,
    Values,
    Verdict,
)
from aclcore.model.fields import ADDRESSES, FIVE_FIELDS, PORTS
from aclcore.model.values import merged, prefixes
from aclcore.shorten.goal import Goal, Objective
from aclcore.shorten.ordered import tidy

_MOST_PARTS = 200_000  # the values of all lines that are taken apart at once
_PARTNERS = 8  # earlier lines tried for each line
_TRIES = 3


def has_lists(rules: Sequence[Rule]) -> bool:
    return any(_rewritable(rule) and _match(rule).has_lists for rule in rules)


def shorten_lines(acl: Acl, goal: Goal, budget: Budget) -> list[Rule]:
    """Never more lines or entries. New lists are made only for the objective `lines`."""
    rules, cost, idle = list(acl.rules), (len(acl.rules), goal.cost(acl.rules)), 0
    for turn, field in enumerate(cycle(FIVE_FIELDS)):
        is_late = turn >= len(FIVE_FIELDS) and budget.expired()
        if idle == len(FIVE_FIELDS) or is_late or budget.stop.is_set():
            break
        rules = _trimmed(replace(acl, rules=rules), field, goal, budget)
        rules = _joined(replace(acl, rules=rules), field, goal)
        cost, before = (len(rules), goal.cost(rules)), cost
        idle = idle + 1 if cost == before else 0
    return rules


def _rewritable(rule: Rule) -> bool:
    simple = len(rule.steps) == 1 and len(rule.steps[0].matches) == 1
    return simple and not rule.pinned and not rule.frozen


def _match(rule: Rule) -> Match:
    return rule.steps[0].matches[0]


def _action(rule: Rule) -> Action:
    return rule.steps[0].action


def _origins(rule: Rule) -> tuple[int, ...]:
    return rule.origins if rule.is_new else (rule.position,)


def _respelled(acl: Acl, rule: Rule, field: Field, values: Values, goal: Goal) -> Rule | None:
    """The rule with these values in one field, as few as the format can write; or None."""
    match, spelling = _match(rule), acl.spelling
    for choice in sorted(
        {_coalesced(values, field, goal), values}, key=lambda v: (len(v), v != values)
    ):
        changed = match.having(field, choice)
        fits = all(
            len(changed.of(each) or ()) <= spelling.list_sizes.get(each, 1) for each in FIVE_FIELDS
        )
        shaped = Shape.RANGE in spelling.shapes or all(
            isinstance(value, Masked) or value.is_prefix
            for side in ADDRESSES
            for value in changed.of(side) or ()
        )
        if fits and shaped and spelling.accepts(changed, _action(rule)):
            return Rule.new(changed, _action(rule), _origins(rule))
    return None


def _coalesced(values: Values, field: Field, goal: Goal) -> Values:
    if field is Field.PROTOCOL:
        return tuple(dict.fromkeys(values))
    spans = merged(value for value in values if isinstance(value, Span))
    if field in ADDRESSES and goal.shape is not Shape.RANGE:
        spans = tuple(part for span in spans for part in prefixes(span))
    return (*spans, *dict.fromkeys(value for value in values if isinstance(value, Masked)))


def _trimmed(acl: Acl, field: Field, goal: Goal, budget: Budget) -> list[Rule]:
    """Takes the lines apart along one field, tidies the parts, and puts the rest together."""
    rules = list(acl.rules)
    apart = {
        index
        for index, rule in enumerate(rules)
        if _rewritable(rule)
        and len(_match(rule).of(field) or ()) > 1
        and _action(rule).verdict is not Verdict.CONTINUE  # overlapping parts would log twice
    }
    if sum(len(_match(rules[index]).of(field) or ()) for index in apart) > _MOST_PARTS:
        return rules
    for _ in range(_TRIES):
        if not apart:
            break
        parts = [
            (index, part)
            for index, rule in enumerate(rules)
            for part in (_parts(rule, field) if index in apart else [rule])
        ]
        staying = {id(part) for part in tidy(replace(acl, rules=[p for _, p in parts]), budget)}
        left: dict[int, list[Rule]] = {}
        for index, part in parts:
            if id(part) in staying:
                left.setdefault(index, []).append(part)
        result = {
            index: _whole(acl, rules[index], own, field, goal) if index in apart else own[0]
            for index, own in left.items()
        }
        # Other deletions may rest on a value being gone, so a line cannot simply get it back.
        if not (unspellable := {index for index, rule in result.items() if rule is None}):
            return [rule for rule in result.values() if rule]
        apart -= unspellable
    return rules


def _parts(rule: Rule, field: Field) -> list[Rule]:
    match = _match(rule)
    return [Rule.new(match.having(field, (v,)), _action(rule)) for v in match.of(field) or ()]


def _whole(acl: Acl, rule: Rule, parts: list[Rule], field: Field, goal: Goal) -> Rule | None:
    values = tuple(value for part in parts for value in _match(part).of(field) or ())
    changed = _respelled(acl, rule, field, values, goal)
    saves = changed and changed.entries < rule.entries and goal.cost([changed]) <= goal.cost([rule])
    if len(values) == len(_match(rule).of(field) or ()):
        return changed if saves else rule
    return changed


def _joined(acl: Acl, field: Field, goal: Goal) -> list[Rule]:
    """Joins lines that differ in one field alone, where one of them may move to the other."""
    rules: list[Rule | None] = list(acl.rules)
    if field not in acl.spelling.fields:
        return list(acl.rules)
    order: _Order | None = None
    earlier: dict[tuple[Match, Action], list[int]] = {}
    for index, rule in enumerate(acl.rules):
        if not _rewritable(rule) or not _match(rule).of(field):
            continue
        partners = earlier.setdefault((_match(rule).having(field, None), _action(rule)), [])
        for other in reversed(partners[-_PARTNERS:]):
            partner = rules[other]
            union = partner and _union(acl, partner, rule, field, goal)
            if not union:
                continue
            order = order or _Order(acl)
            if order.may_cross(index, other, index):
                place, gone = other, index
            elif order.may_cross(other, other, index):
                place, gone = index, other
            else:
                continue
            rules[place], rules[gone] = union, None
            order.absorb(place, gone)
            break
        if rules[index]:
            partners.append(index)
    return [rule for rule in rules if rule]


def _union(acl: Acl, first: Rule, second: Rule, field: Field, goal: Goal) -> Rule | None:
    ours, theirs = (_match(rule).of(field) or () for rule in (first, second))
    if _action(first).verdict is Verdict.CONTINUE and not _disjoint(ours, theirs):
        return None
    makes_list = len(ours) == len(theirs) == 1 and len(_coalesced(ours + theirs, field, goal)) > 1
    if makes_list and goal.objective is not Objective.LINES:
        return None
    union = _respelled(acl, first, field, tuple(dict.fromkeys(ours + theirs)), goal)
    if union is None or goal.cost([union]) >= goal.cost([first, second]):
        return None
    return union._replace(origins=_origins(first) + _origins(second))


def _disjoint(ours: Values, theirs: Values) -> bool:
    spans = [value for value in ours + theirs if isinstance(value, Span)]
    size = sum(span.high - span.low + 1 for span in spans)
    all_spans = len(spans) == len(ours + theirs)
    return all_spans and size == sum(span.high - span.low + 1 for span in merged(spans))


class _Order:
    """Tells, erring towards no, whether a rule may move past others: by their bounding boxes."""

    def __init__(self, acl: Acl) -> None:
        numbers: dict[object, int] = {}
        bounds = np.array([_bounds(rule) for rule in acl.rules], np.uint64)
        self.low, self.high = bounds[:, :, 0], bounds[:, :, 1]
        self.alive = np.ones(len(acl.rules), bool)
        self.pinned = np.array([rule.pinned for rule in acl.rules])
        self.volatile = [any(c.volatile for c in rule.conditions) for rule in acl.rules]
        self.action = np.array(
            [
                numbers.setdefault(_action(rule) if _rewritable(rule) else index, index)
                for index, rule in enumerate(acl.rules)
            ]
        )
        # Two Cisco permits meet in later fragments, whatever their ports.
        self.ignores_ports = np.array(
            [
                acl.fragments is Fragments.CISCO
                and any(step.action.verdict is Verdict.PERMIT for step in rule.steps)
                for rule in acl.rules
            ]
        )

    def may_cross(self, rule: int, first: int, last: int) -> bool:
        between = slice(first + 1, last)
        if self.volatile[rule] and self.pinned[between].any():
            return False
        meets = (self.low[between] <= self.high[rule]) & (self.low[rule] <= self.high[between])
        if self.ignores_ports[rule]:
            meets[:, list(PORTS)] |= self.ignores_ports[between, None]
        others = self.alive[between] & (self.action[between] != self.action[rule])
        return not (others & meets.all(axis=1)).any()

    def absorb(self, place: int, gone: int) -> None:
        self.low[place] = np.minimum(self.low[place], self.low[gone])
        self.high[place] = np.maximum(self.high[place], self.high[gone])
        self.alive[gone] = False


def _bounds(rule: Rule) -> list[tuple[int, int]]:
    matches = [match for step in rule.steps for match in step.matches]
    result = []
    for field in FIVE_FIELDS:
        ends = []
        for match in matches:
            width = field.width(match.family)
            cut = max(0, width - 64)
            for value in match.of(field) or ():
                if isinstance(value, Masked):
                    value = Span(value.value, value.value | ~value.mask & (1 << width) - 1)
                ends += [value.low >> cut, value.high >> cut]
            if match.of(field) is None:
                ends += [0, 2**64 - 1]
        result.append((min(ends, default=0), max(ends, default=0)))
    return result
