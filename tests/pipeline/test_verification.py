"""Which lists `verify` pairs, and what it says about where they are applied."""

import pytest

import aclcore


def nft(family="ip", hook="input"):
    head = f"type filter hook {hook} priority 0; policy drop;"
    return (
        f"table {family} filter {{\nchain {hook} {{\n{head}\nip saddr 10.0.0.0/8 accept\n}}\n}}\n"
    )


def iptables(chain="INPUT"):
    return f"*filter\n:{chain} DROP [0:0]\n-A {chain} -s 10.0.0.0/8 -j ACCEPT\nCOMMIT\n"


@pytest.mark.parametrize(
    ("before", "after", "why"),
    [
        (iptables(), iptables("OUTPUT"), "the output hook"),
        (iptables(), nft(hook="forward"), "the forward hook"),
        (nft(), nft().replace("hook input", "hook output"), "the output hook"),
        (nft("inet"), nft(), "IPv4 alone"),
    ],
)
def test_equal_rules_on_other_traffic_are_different(before, after, why):
    verification = aclcore.verify(before, after)
    assert not verification.equal
    assert why in str(verification)
    first, second = (aclcore.read(text).lists[0].name for text in (before, after))
    assert aclcore.verify(before, after, acl=first, after_acl=second).equal


def test_the_same_hook_in_another_format_is_equal():
    assert aclcore.verify(iptables(), nft()).equal


def test_a_deleted_list_is_not_compared_with_its_neighbour():
    before, after = (
        "access-list 1 permit any\naccess-list 2 deny any\n",
        "access-list 2 permit any\n",
    )
    for sides in ((before, after), (after, before)):
        assert "1: only <text> has it" in str(aclcore.verify(*sides, acl="1"))


def test_a_renamed_list_is_equal_and_said_to_be_renamed():
    verification = aclcore.verify("access-list 1 permit any\n", "access-list 2 permit any\n")
    assert verification.equal
    assert "1 was compared with 2" in str(verification)


def test_a_converted_chain_without_rules_is_paired_too():
    before = iptables().replace("*filter\n", "*filter\n:FORWARD DROP [0:0]\n")
    assert aclcore.verify(before, aclcore.convert(before, "aws-sg").data).equal
