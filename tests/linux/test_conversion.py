"""A conversion guesses nothing, and writes nothing that iptables-restore would refuse."""

import pytest

import aclcore

MANY = ", ".join(f"10.0.{number // 100}.{2 * (number % 100)}" for number in range(900))


def converted(rule, table="ip filter", flags=""):
    chain = f"chain input {{\ntype filter hook input priority 0; policy drop;\n{rule}\n}}"
    text = aclcore.convert(f"table {table} {{\n{flags}\n{chain}\n}}\n", "iptables").text
    return [line for line in text.splitlines() if line.startswith("-A")]


def test_no_address_is_negated_beside_a_list():
    rules = converted("ip saddr { 10.0.0.1, 10.0.0.9 } ip daddr != 10.0.2.0/24 accept")
    assert rules and not any("," in rule and "! -d" in rule for rule in rules)


def test_a_large_set_becomes_rules_that_keep_their_ports_and_negations():
    assert len(converted(f"ip saddr {{ {MANY} }} tcp dport {{ 80, 443 }} accept")) == 900
    assert all(
        "! -p icmp" in r for r in converted(f"ip saddr {{ {MANY} }} ip protocol != 1 accept")
    )


@pytest.mark.parametrize(
    ("rule", "reason"),
    [("icmpv6 type echo-request accept", "other family"), ("oifname eth0 accept", "in INPUT")],
)
def test_a_test_that_would_not_load_is_refused(rule, reason):
    with pytest.raises(aclcore.InputError, match=reason):
        converted(rule)


@pytest.mark.parametrize(("table", "flags"), [("bridge filter", ""), ("ip t", "flags dormant")])
def test_a_chain_that_sees_other_packets_does_not_become_built_in(table, flags):
    assert converted("tcp dport 22 accept", table, flags)[0].startswith("-A input ")


def test_a_policy_that_the_file_does_not_give_is_not_guessed():
    rule = "-A INPUT -s 10.0.0.0/8 -j ACCEPT\n"
    with pytest.raises(aclcore.InputError, match="policy of INPUT"):
        aclcore.convert(rule, "aws-nacl")
    assert "10.0.0.0/8" in aclcore.convert("-P INPUT DROP\n" + rule, "aws-nacl").text


@pytest.mark.parametrize("target", ["iptables", "ip6tables"])
def test_a_list_of_both_families_is_not_sent_from_one_tool_to_the_other(target):
    with pytest.raises(aclcore.InputError, match="try nftables"):
        aclcore.convert(aclcore.read("10.0.0.1\n2001:db8::1\n", list_means="deny"), target)


def test_tuples_get_a_header_where_an_action_has_several_words():
    text = "-P INPUT DROP\n-A INPUT -s 10.0.0.1 -j REJECT --reject-with icmp-host-prohibited\n"
    assert "reject (host-prohibited)" in aclcore.convert(text, "tuples").text
