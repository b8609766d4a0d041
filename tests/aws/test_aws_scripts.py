"""Scripts are replayed on mocks, which judge each state by listing what it permits."""

import json
import random
import shlex
from ipaddress import ip_network

import pytest
from aws.clouds import assert_shape, ec2, entry, group, nacl, permission, read

from aclcore.review.scripts import Strategy, Unscriptable
from aclcore.review.scripts.aws import plan

NETWORK = ip_network("10.0.0.0/25")


def requests(script):
    """The operation and parameters of each command, once botocore's shapes have passed them."""
    for line in script.splitlines()[3:]:
        program, service, command, *words = shlex.split(line)
        assert (program, service) == ("aws", "ec2")
        request = {}
        while words:
            key = words.pop(0)[2:].title().replace("-", "")
            if key in ("Ingress", "Egress"):
                request["Egress"] = key == "Egress"
            elif key in ("PortRange", "IcmpTypeCode"):
                pairs = (pair.split("=") for pair in words.pop(0).split(","))
                request[key] = {name: int(value) for name, value in pairs}
            else:
                word = words.pop(0)
                request[key] = json.loads(word) if key in ("IpPermissions", "RuleNumber") else word
        assert_shape(request, ec2().operation_model(command.title().replace("-", "")).input_shape)
        yield command.split("-")[0], request


class Group:
    quota = 60

    def __init__(self, text):
        self.rules = dict(self._rules(json.loads(text)["SecurityGroups"][0]))

    @staticmethod
    def _rules(holder):
        for each in holder["IpPermissions"]:
            for item in each["IpRanges"]:
                yield (each["FromPort"], each["ToPort"], item["CidrIp"]), item.get("Description")

    def run(self, verb, request):
        for key, description in self._rules(request):
            assert (key in self.rules) == (verb != "authorize")
            self.rules[key] = description
            if verb == "revoke":
                del self.rules[key]

    def permitted(self):
        return {
            (port, address)
            for low, high, cidr in self.rules
            for port in range(low, high + 1)
            for address in ip_network(cidr)
        }


class Nacl:
    quota = 20

    def __init__(self, text):
        entries = json.loads(text)["NetworkAcls"][0]["Entries"][:-1]
        self.rules = {each["RuleNumber"]: each for each in entries}

    def run(self, verb, request):
        number = request["RuleNumber"]
        assert request.pop("NetworkAclId") == "acl-1" and 1 <= number <= 32766
        assert (number in self.rules) == (verb != "create")
        self.rules[number] = request
        if verb == "delete":
            del self.rules[number]

    def permitted(self):
        verdicts = {}
        for _, each in sorted(self.rules.items(), reverse=True):
            verdicts |= dict.fromkeys(ip_network(each["CidrBlock"]), each["RuleAction"])
        return {address for address, action in verdicts.items() if action == "allow"}


def replay(mock, before, after):
    """The verbs of the change."""
    scripts, cloud = plan(read(before), read(after), Strategy.REBIND), mock(before)
    permitted = cloud.permitted()
    for script, goal in ((scripts.change, after), (scripts.rollback, before)):
        for verb, request in requests(script):
            cloud.run(verb, request)
            assert cloud.permitted() == permitted and len(cloud.rules) <= mock.quota
        assert cloud.rules == mock(goal).rules
    return [verb for verb, _ in requests(scripts.change)]


def hosts(count, size=1):
    blocks = list(NETWORK.subnets(new_prefix=33 - size.bit_length()))[:count]
    return group(permission("tcp", 1, 1, *map(str, blocks)))


def test_a_group_authorizes_before_it_revokes_and_never_twice():
    text = 'it\'s $(odd) `text`; "quoted"\n'
    before = group(permission("tcp", 1, 1, "10.0.0.0/31 a", f"10.0.0.2/31 {text}", "10.0.0.8/29 c"))
    after = group(permission("tcp", 1, 1, f"10.0.0.0/30 a; {text}", "10.0.0.8/29 c; d"))
    assert replay(Group, before, after) == ["authorize", "revoke", "update"]


def test_a_nearly_full_group_changes_in_batches():
    assert replay(Group, hosts(58), hosts(29, 2)) == ["authorize", "revoke"] * 4


def test_a_full_group_is_refused():
    with pytest.raises(Unscriptable, match="61 rules at its peak, and the quota is 60"):
        plan(read(hosts(60)), read(hosts(30, 2)), Strategy.REBIND)


def test_a_merge_in_a_full_network_acl_replaces_and_deletes():
    before = nacl(*(entry(10 + n, "allow", f"10.0.0.{n}/32") for n in range(20)))
    after = nacl(entry(10, "allow", "10.0.0.0/28"), entry(26, "allow", "10.0.0.16/30"))
    assert set(replay(Nacl, before, after)) == {"replace", "delete"}


def test_ports_and_types_are_spelled_for_the_cli():
    web = entry(1, "allow", "10.0.0.0/30", "6", PortRange={"From": 1, "To": 2})
    ping = entry(2, "allow", "10.0.0.0/30", "1", IcmpTypeCode={"Type": 8, "Code": -1})
    everything = entry(3, "allow", "10.0.0.0/30")
    assert replay(Nacl, nacl(web, ping, everything), nacl(everything)) == ["delete"] * 2


def test_random_equal_network_acls():
    rng, seen, replayed = random.Random(1), {}, 0
    blocks = [str(b) for n in (30, 31, 32) for b in ip_network("10.0.0.0/30").subnets(new_prefix=n)]
    for _ in range(80):
        numbers = sorted(rng.sample(range(1, 7), rng.randint(2, 5)))
        text = nacl(*(entry(n, rng.choice(("allow", "deny")), rng.choice(blocks)) for n in numbers))
        meaning = frozenset(Nacl(text).permitted())
        replayed += bool(replay(Nacl, seen.get(meaning, text), text))
        seen[meaning] = text
    assert replayed > 50


def swapped(first, last):
    """Two equal lists, between which no single number can change."""
    one, two = "10.0.0.0/32", "10.0.0.2/32"
    pairs = ((one, two), (two, one))
    return [nacl(entry(first, "allow", a), entry(last, "allow", b)) for a, b in pairs]


@pytest.mark.parametrize("numbers", [(1, 2), (100, 32766)])
def test_a_copy_stands_in_where_no_direct_order_is_safe(numbers):
    assert replay(Nacl, *swapped(*numbers)) == (["create"] * 2 + ["delete"] * 2) * 2


@pytest.mark.parametrize(
    ("texts", "strategy", "reason"),
    [
        (swapped(1, 32766), Strategy.REBIND, "free rule numbers"),
        ((hosts(2), hosts(1, 2)), Strategy.IN_PLACE, "no rule numbers"),
        (
            [t.replace("sg-1", "sg-1; x") for t in (hosts(2), hosts(1, 2))],
            Strategy.REBIND,
            "GroupId",
        ),
    ],
)
def test_refusals(texts, strategy, reason):
    with pytest.raises(Unscriptable, match=reason):
        plan(*map(read, texts), strategy)


def test_a_widened_network_acl_passes_only_through_states_between_old_and_new():
    def allowing(*cidrs):
        return nacl(*(entry(10 * n, "allow", cidr) for n, cidr in enumerate(cidrs, 1)))

    before = allowing("10.0.0.0/32", "10.0.0.3/32", "10.0.0.8/32", "10.0.0.11/32")
    after = allowing("10.0.0.0/30", "10.0.0.8/30")
    cloud = Nacl(before)
    least, most = cloud.permitted(), Nacl(after).permitted()
    for verb, request in requests(plan(read(before), read(after), Strategy.REBIND).change):
        cloud.run(verb, request)
        assert least <= cloud.permitted() <= most
    assert cloud.rules == Nacl(after).rules


def test_a_new_list_over_the_quota_is_refused_before_any_order_is_tried():
    ports = [{"PortRange": {"From": port, "To": port}} for port in range(1, 501)]
    cover = nacl(*(entry(n, "allow", "10.0.0.0/8", "6", **p) for n, p in enumerate(ports, 1)))
    with pytest.raises(Unscriptable, match="has 500 rules"):
        plan(read(nacl(entry(1, "allow", "10.0.0.0/8"))), read(cover), Strategy.REBIND)
