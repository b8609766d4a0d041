"""What is claimed of a list that must fit a limit holds for the text that is delivered."""

import re

from support import SAMPLES

import aclcore
from aclcore.model import Rule
from aclcore.shorten import widen

HOSTS = "ip access-list extended A\n" + "".join(
    f" permit tcp host 10.0.{3 * number}.1 any eq 80\n" for number in range(6)
)


def widening_to(monkeypatch, rules_of):
    honest = widen.widen

    def careless(acl, *more):
        return type(honest(acl, *more))(rules=rules_of(acl), least=False)

    monkeypatch.setattr(widen, "widen", careless)


def test_the_report_lists_every_added_address():
    vendor = aclcore.read(SAMPLES / "vendor-addresses.txt", list_means="permit", service="tcp/443")
    result = aclcore.minimize(vendor, to="aws-sg", limit=30, widen="permit")
    added = result.report()["lists"][0]["widening"]
    addresses = (
        re.fullmatch(r"tcp from (\S+) to any port 443", t) for t in added["newly_permitted"]
    )
    listed = aclcore.read("".join(f"{found[1]}\n" for found in addresses)).lists[0]
    spans = (span for rule in listed.rules for span in rule.steps[0].matches[0].source)
    assert sum(high - low + 1 for low, high in spans) == added["packets"]
    assert f"{added['packets']:,} source addresses newly permitted" in result.html()


def test_a_list_that_is_left_alone_must_meet_the_limit():
    routed = HOSTS + "route-map X permit 10\n match ip address A\n"
    assert aclcore.minimize(routed, limit=6).exit_status == 0
    result = aclcore.minimize(routed, limit=2)
    assert (result.fits, result.exit_status) == (False, 1)
    assert "--acl" in str(result.lists[0].fit)


def test_a_widening_may_not_take_the_packets_of_a_pinned_rule(monkeypatch):
    (wide,) = aclcore.read("access-list 100 permit tcp any any eq 80\n").lists[0].rules
    widening_to(monkeypatch, lambda acl: [Rule(wide.steps), acl.rules[1]])
    assert aclcore.minimize(HOSTS, limit=2, widen="permit").fits
    assert not aclcore.minimize(HOSTS, limit=2, widen="permit", keep=3).fits


def test_a_converted_widening_is_proved_for_later_fragments_too(monkeypatch):
    """Cisco lets them through these rules, so a Linux list that drops them denies more."""
    (wide,) = aclcore.read("access-list 100 permit tcp any any eq 80\n").lists[0].rules
    widening_to(monkeypatch, lambda acl: [Rule(wide.steps), acl.rules[-1]])
    asked = {"to": "iptables", "limit": 2, "widen": "permit", "mode": "tidy"}
    assert not aclcore.minimize(HOSTS, **asked).fits
    result = aclcore.minimize(HOSTS, ignore_fragments=True, **asked)
    assert result.fits
    assert "later fragments aside" in result.verdict


def test_a_rule_that_aws_writes_for_each_family_counts_twice():
    blocked = aclcore.read(SAMPLES / "vendor-addresses.txt", list_means="deny")
    (result,) = aclcore.minimize(blocked, to="aws-nacl", limit=10, widen="deny").lists
    assert result.fit.fits and result.after == 10


def test_the_floor_does_not_rule_out_a_widening():
    (result,) = aclcore.minimize(HOSTS, limit=2, widen="permit", keep=(2, 3, 4)).lists
    assert result.fit.answer == "not found"


def test_a_widened_set_stays_one_line():
    hosts = ", ".join(f"10.0.{number}.1" for number in range(0, 60, 3))
    hook = "type filter hook input priority 0; policy drop;"
    text = f"table ip t {{\nchain c {{ {hook}\nip saddr {{ {hosts} }} accept\n}}\n}}\n"
    (result,) = aclcore.minimize(text, limit=5, widen="deny").lists
    assert result.fit.fits and len(result.shortened.rules) == 1


def test_a_negation_is_not_split_into_parts_that_cannot_be_written():
    rules = "-A INPUT ! -p tcp -s 10.0.0.1 -j ACCEPT\n-A INPUT -s 11.0.0.0/8 -j ACCEPT\n"
    (result,) = aclcore.minimize(f"-P INPUT DROP\n{rules}", limit=2, widen="deny").lists
    assert [rule.text for rule in result.shortened.rules] == rules.splitlines()[1:]


def test_a_chain_is_widened_below_a_jump():
    hosts = "".join(f"-A INPUT -s 10.0.0.{host} -j ACCEPT\n" for host in (1, 4))
    text = f"-P INPUT DROP\n-N BANS\n-A INPUT -j BANS\n{hosts}-A BANS -s 192.0.2.1 -j DROP\n"
    assert "-s 10.0.0.0/29 -j ACCEPT" in aclcore.minimize(text, limit=2, widen="permit").text


def test_a_widened_list_may_have_more_lines():
    text = "-P INPUT DROP\n-A INPUT -s 10.0.0.1,10.0.0.9,10.0.0.77 -j ACCEPT\n"
    assert aclcore.minimize(text, limit=2, widen="deny").lists[0].fit.fits
