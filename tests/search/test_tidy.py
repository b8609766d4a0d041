"""Deleting rules, against brute force."""

from dataclasses import replace

from few_packets import acls
from hypothesis import given, settings
from universe import first_difference, points, trace

from aclcore.budget import Budget
from aclcore.model import DROP, PERMIT, Acl, Match, Rule, Span, Spelling, Step
from aclcore.shorten.ordered import tidy


def numbered(*lines, **options):
    steps = (Step((Match(source=(Span(a, b),), family=4),), action) for action, a, b in lines)
    return Acl("list", [Rule((step,), n) for n, step in enumerate(steps)], family=4, **options)


def kept(acl):
    return [rule.position for rule in tidy(acl, Budget())]


def pinned_met(acl, packet):
    return [rule.position for rule in trace(acl, *packet)[1] if rule.pinned]


@settings(max_examples=settings().max_examples * 2)
@given(acls())
def test_meaning_and_pinned_rules_stay(acl):
    after = replace(acl, rules=tidy(acl, Budget()))
    assert first_difference(acl, after) is None
    assert [rule for rule in acl.rules if rule in after.rules or rule.pinned] == after.rules
    assert all(pinned_met(acl, packet) == pinned_met(after, packet) for packet in points(acl))


@settings(max_examples=settings().max_examples * 2)
@given(acls(without={"pinned", "steps", "continue"}))
def test_no_rule_that_is_left_can_go(acl):
    rules = tidy(acl, Budget())
    for place in range(len(rules)):
        assert first_difference(acl, replace(acl, rules=rules[:place] + rules[place + 1 :]))


def test_the_earlier_of_two_duplicates_stays():
    assert kept(numbered((PERMIT, 0, 3), (PERMIT, 8, 9), (PERMIT, 0, 3))) == [0, 1]


def test_a_wide_rule_stays_in_place_of_its_parts():
    assert kept(numbered((PERMIT, 0, 3), (PERMIT, 4, 7), (PERMIT, 0, 7))) == [2]


def test_a_list_that_may_not_be_empty_keeps_a_rule():
    lines = (DROP, 0, 3), (DROP, 4, 7)
    assert kept(numbered(*lines)) == []
    assert len(kept(numbered(*lines, spelling=Spelling(keeps_one_rule=True)))) == 1
