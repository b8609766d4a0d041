import json
from dataclasses import replace

import pytest
from aws.clouds import assert_valid, entry, group, merged, nacl, permission, read, written
from hypothesis import given
from hypothesis import strategies as st

from aclcore import formats
from aclcore.errors import Unspellable
from aclcore.formats.aws.nacls import renumbered
from aclcore.model import DROP, PERMIT, Acl, Action, Effect, Match, Rule, Span, Verdict
from aclcore.model.values import prefix, single

HALVES = ("10.0.0.0/25 east", "10.0.0.128/25 west")


@pytest.mark.parametrize("indent", [None, 1, 4, "\t"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_the_layout_is_the_files_own(indent, newline):
    def text(*permissions):
        return group(*permissions, indent=indent).replace("\n", newline)

    document = read(text(permission("tcp", 1, 1, *HALVES, "sg-2"), permission("udp", 2, 2, "::/0")))
    east, west, reference, udp = document.select().rules
    rules = [
        merged("10.0.0.0/24", east, west),
        reference,
        merged("2001:db8::/32", east),
        merged("10.0.0.0/8", udp, destination_port=(Span(2, 3),)),
    ]
    assert written(document, rules) == text(
        permission("tcp", 1, 1, "10.0.0.0/24 east; west", "sg-2", "2001:db8::/32 east"),
        permission("udp", 2, 3, "10.0.0.0/8"),
    )


def test_descriptions_too_long_to_join_keep_rules_apart():
    document = read(group(permission("tcp", 1, 1, *(half + "x" * 130 for half in HALVES))))
    acl = document.select()
    whole, part = (merged(cidr, *acl.rules) for cidr in ("10.0.0.0/24", "10.0.0.0/26"))
    assert not acl.spelling.accepts(whole.steps[0].matches[0], PERMIT)
    assert acl.spelling.accepts(part.steps[0].matches[0], PERMIT)
    with pytest.raises(Unspellable, match="descriptions"):
        written(document, [whole])


def test_icmp_types_are_no_range():
    acl = read(group(permission("icmp", 3, -1, "0.0.0.0/0"))).select()
    match = acl.rules[0].steps[0].matches[0]
    assert acl.spelling.accepts(match, PERMIT)
    assert not acl.spelling.accepts(match._replace(icmp_type=(Span(3, 4),)), PERMIT)


def test_listed_rules():
    common = {
        "GroupId": "sg-1",
        "IsEgress": False,
        "IpProtocol": "-1",
        "FromPort": -1,
        "ToPort": -1,
    }
    rules = [
        {"SecurityGroupRuleId": f"sgr-{text}", **common, "CidrIpv4": cidr, "Description": text}
        for cidr, text in map(str.split, HALVES)
    ]
    other = rules[0] | {"IsEgress": True}
    document = read(json.dumps({"SecurityGroupRules": [*rules, other]}))
    text = written(document, [merged("10.0.0.0/24", *document.lists[0].rules)])
    new = common | {"CidrIpv4": "10.0.0.0/24", "Description": "east; west"}
    assert json.loads(text)["SecurityGroupRules"] == [new, other]


def test_numbers_and_the_final_deny_stay():
    first, last = entry(5, "deny", "10.0.0.9/32"), entry(300, "allow", "::/0")
    halves = [entry(100 + n, "allow", half.split()[0]) for n, half in enumerate(HALVES)]
    document = read(nacl(first, *halves, last))
    deny, east, west, v6 = document.select().rules
    text = written(document, [deny, merged("10.0.0.0/24", east, west), v6])
    assert text == nacl(first, entry(100, "allow", "10.0.0.0/24"), last)


@given(st.lists(st.sampled_from([0, 0, 1, 2, 3, 100, 110, 32765, 32766]), max_size=8))
def test_numbers_rise_within_bounds(wanted):
    numbers = renumbered(wanted)
    assert len(numbers) == len(wanted) and numbers == sorted(set(numbers))
    assert all(1 <= number <= 32766 for number in numbers)
    assert numbers == wanted or 0 in wanted or wanted != sorted(set(wanted))


SERVICES = [
    Match(),
    Match(single(6)),
    Match(single(47)),
    Match(single(17), destination_port=(Span(5, 9),)),
    Match(single(1), icmp_type=single(3)),
    Match(single(1), icmp_type=single(3), icmp_code=single(0)),
]


def random_rules(rng, actions):
    rules = []
    for low in rng.sample(range(99), rng.randint(1, 6)):
        family, width = rng.choice([(4, 32), (6, 128)])
        source = (prefix(low << 8, width - 8, width),)
        match = rng.choice(SERVICES)._replace(source=source, family=family)
        rules.append(Rule.new(match, rng.choice(actions)))
    return rules


def rendered(name, rules, list_name="X"):
    target = formats.named(name)
    text = target.render([replace(target.blank(Acl(list_name, rules), None), rules=rules)]).decode()
    assert_valid(text)
    return read(text)


@pytest.mark.parametrize(("name", "actions"), [("aws-sg", [PERMIT]), ("aws-nacl", [PERMIT, DROP])])
@given(rng=st.randoms(use_true_random=True))
def test_written_rules_read_back(name, actions, rng):
    def meaning(rules):
        steps = [rule.steps for rule in rules]
        return steps if name == "aws-nacl" else sorted(steps, key=repr)

    old, new = random_rules(rng, actions), random_rules(rng, actions)
    document = rendered(name, old)
    own = document.select().rules
    assert document.format == name and meaning(own) == meaning(old)
    rules = rng.sample(own, rng.randint(0, len(own)))
    rules += [rule._replace(origins=(rng.randrange(len(own)),)) for rule in new]
    rng.shuffle(rules)
    assert meaning(read(written(document, rules)).select().rules) == meaning(rules)


@pytest.mark.parametrize(
    ("name", "match", "expected"),
    [
        ("WEB", Match(source=single(1), family=4), "WEB/ingress"),
        ("WEB", Match(destination=single(1), family=4), "WEB/egress"),
        ("filter/OUTPUT", Match(single(6)), "filter-OUTPUT/egress"),
        ("OUTSIDE_IN", Match(single(6)), "OUTSIDE_IN/ingress"),
        ("sg-1/egress", Match(single(6)), "sg-1/egress"),
    ],
)
def test_the_direction_of_a_foreign_list(name, match, expected):
    assert rendered("aws-sg", [Rule.new(match, PERMIT)], name).select().name == expected


def test_foreign_comments_become_valid_descriptions():
    rule = Rule.new(Match(family=4), PERMIT)._replace(remarks=('a "b"\n<c>', "x" * 300))
    (description,) = rendered("aws-sg", [rule]).select().rules[0].remarks
    assert description == "a b c; " + "x" * 245 + "..."


@pytest.mark.parametrize("name", ["aws-sg", "aws-nacl"])
@pytest.mark.parametrize(
    ("match", "action"),
    [
        (Match(source=single(1), destination=single(2), family=4), PERMIT),
        (Match(single(6), source_port=single(1)), PERMIT),
        (Match(single(132), destination_port=single(1)), PERMIT),
        (Match(single(6), flags=single(2)), PERMIT),
        (Match(), Action(Verdict.PERMIT, (Effect("log"),))),
        (Match(), Action(Verdict.REJECT)),
    ],
)
def test_what_aws_cannot_say(name, match, action):
    with pytest.raises(Unspellable) as caught:
        rendered(name, [Rule.new(match, action)._replace(line=7)])
    assert caught.value.line == 7


def test_a_reference_takes_no_description_from_an_address():
    document = read(group(permission("tcp", 1, 1, "10.0.0.0/8 office", "sg-2 balancer")))
    office, balancer = document.select().rules
    wider = balancer.steps[0].matches[0]._replace(destination_port=(Span(1, 2),))
    text = written(document, [office, Rule.new(wider, PERMIT, (0, 1))])
    assert [rule.remarks for rule in read(text).select().rules] == [("office",), ("balancer",)]
