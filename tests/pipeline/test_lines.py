from dataclasses import replace

from hypothesis import given, settings
from hypothesis import strategies as st
from universe import acls, first_difference

import aclcore
from aclcore.budget import Budget
from aclcore.model import Field, Shape, Spelling, count_entries
from aclcore.shorten.goal import Goal, Objective
from aclcore.shorten.lines import shorten_lines

LISTS = Spelling(shapes=frozenset(Shape), port_protocols=None, list_sizes=dict.fromkeys(Field, 4))


@settings(max_examples=200)
@given(acls(most_rules=9), st.sampled_from(list(Objective)))
def test_no_packet_changes_and_nothing_grows(acl, objective):
    acl = replace(acl, spelling=LISTS)
    rules = shorten_lines(acl, Goal(objective=objective), Budget())
    assert first_difference(acl, replace(acl, rules=rules)) is None
    assert len(rules) <= len(acl.rules)
    assert count_entries(rules) <= acl.entries


def shortened(*lines, **options):
    text = "ip access-list extended A\n" + "".join(f" {line}\n" for line in lines)
    return [line.strip() for line in aclcore.minimize(text, **options).text.splitlines()[1:]]


def test_a_port_list_loses_a_port_that_is_decided_earlier():
    result = shortened(
        "deny tcp any any eq 22",
        "permit tcp any host 10.0.0.1 eq 22 8000 9000",
        "permit tcp any any gt 60000",
    )
    assert "permit tcp any host 10.0.0.1 eq 8000 9000" in result


def test_lines_with_the_same_port_list_merge():
    halves = (f"permit tcp 10.0.0.{start} 0.0.0.127 any eq 8000 9000" for start in (0, 128))
    assert shortened(*halves) == ["permit tcp 10.0.0.0 0.0.0.255 any eq 8000 9000"]


def test_only_the_objective_lines_makes_a_new_port_list():
    lines = [f"permit tcp any host 10.0.0.1 eq {port}" for port in (8000, 9000, 9500)]
    assert shortened(*lines) == lines
    assert shortened(*lines, objective="lines") == [
        "permit tcp any host 10.0.0.1 eq 8000 9000 9500"
    ]


def test_lines_with_the_same_bare_flags_merge():
    halves = (f"permit tcp host 10.0.0.{host} any ack rst" for host in (0, 1))
    assert shortened(*halves) == ["permit tcp 10.0.0.0 0.0.0.1 any ack rst"]
