"""The encoding and its queries, against brute force."""

import numpy as np
import pytest
from few_packets import acls, pairs
from hypothesis import given, settings
from universe import fits, points, trace

from aclcore.model import DROP, PERMIT, Acl, Condition, Match, Rule, Shape, Span, Step, Verdict
from aclcore.shorten.boxes import (
    Encoder,
    Point,
    Space,
    deciders,
    encode,
    encoding,
    first_match,
    rule_deciders,
)
from aclcore.shorten.boxes.space import fragment_key


def as_point(packet, world):
    keys = (k if isinstance(k, str) else fragment_key(Condition(k[0]), k[1]) for k in world)
    return Point(tuple(packet[:12]), packet.family, frozenset(keys))


def numbers_met(acl, packet, world):
    """The rules that do something to the packet, by number; the default comes after the rules."""
    rules, met = (*acl.rules, *acl.implicit), []
    for number, rule in enumerate(rules):
        for matches, action, _ in rule.steps:
            if any(fits(acl, match, action, packet, world) for match in matches):
                if action.verdict is not Verdict.CONTINUE:
                    return [*met, number]
                if action.effects or rule.pinned:
                    met.append(number)
    return [*met, len(rules)]


@pytest.mark.parametrize("shape", [None, Shape.PREFIX, Shape.RANGE])
@given(acl=acls())
def test_first_match_is_that_of_brute_force(shape, acl):
    space = Space([acl], shape)
    packets = list(points(acl))
    found = first_match(Encoder(space, acl).pieces(), space.points([as_point(*p) for p in packets]))
    assert found.tolist() == [numbers_met(acl, *packet)[-1] for packet in packets]


@settings(max_examples=settings().max_examples * 2)
@given(pairs())
def test_who_takes_the_packets_that_a_rule_met_in_another_list(lists):
    before, after = lists
    expected = [set() for _ in before.rules]
    for packet in points(before, after):
        for number in numbers_met(before, *packet):
            if number < len(expected):
                expected[number].update(numbers_met(after, *packet))
    source, target = encode(before, after)
    found = rule_deciders(target, source, range(len(expected)), reached=True)
    assert found.by_query() == [sorted(numbers) for numbers in expected]
    assert found.complete.all()


@given(acls(without={"continue"}))
def test_a_witness_is_decided_by_its_rule(acl):
    (pieces,) = encode(acl)
    found = deciders(pieces, pieces.space.whole[None])
    assert set(found.rule.tolist()) == {numbers_met(acl, *p)[-1] for p in points(acl)}
    witnesses = pieces.space.points([pieces.space.point(box) for box in found.witness])
    assert first_match(pieces, witnesses).tolist() == found.rule.tolist()


@given(acls(only={"destination", "protocol", "ports", "ipv6", "ranges", "interfaces"}))
def test_a_box_reads_back_as_its_match(acl):
    (pieces,) = encode(acl)
    rules = [
        Rule.new(pieces.space.match(box), acl.rules[number].steps[0].action)
        for box, number in zip(pieces.boxes[:-1], pieces.rule, strict=False)
    ]
    again = Acl("again", rules, acl.default, acl.family)
    assert all(trace(acl, *p)[0] == trace(again, *p)[0] for p in points(acl, again))


def hosts(*spans):
    return Match(source=tuple(Span(*span) for span in spans), family=4)


def test_a_rule_is_hidden_by_two_others():
    halves = [Rule.new(hosts((0, 3)), DROP), Rule.new(hosts((4, 7)), PERMIT)]
    (pieces,) = encode(Acl("list", [*halves, Rule.new(hosts((2, 5)), PERMIT)]))
    assert rule_deciders(pieces, pieces, [2]).by_query() == [[0, 1]]
    assert rule_deciders(pieces, pieces, [2], reached=True).by_query() == [[]]
    capped = rule_deciders(pieces, pieces, [2, 0], most=1)
    assert capped.complete.tolist() == [False, True]


def test_a_match_with_too_many_boxes_is_blurred(monkeypatch):
    monkeypatch.setattr(encoding, "_MOST_PIECES_OF_A_MATCH", 8)
    many = hosts(*((n, n) for n in range(0, 40, 2)))
    (pieces,) = encode(Acl("list", [Rule((Step((many,), PERMIT),))], family=4))
    assert pieces.exact.tolist() == [0, 1]
    point = pieces.space.points([Point((0, 38, *[0] * 10))])
    assert deciders(pieces, point).by_query() == [[0, 1]]


def test_boxes_of_another_space_are_refused():
    (one,), (other,) = encode(Acl("one", [])), encode(Acl("other", []))
    with pytest.raises(ValueError, match="together"):
        rule_deciders(one, other, [0])
    with pytest.raises(ValueError, match="space"):
        deciders(one, np.zeros((1, 6), np.int64))
