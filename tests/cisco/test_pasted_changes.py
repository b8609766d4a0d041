"""A change that is pasted below a configuration is read as the device would apply it."""

import pytest

import aclcore

ROUTER = """\
ip access-list extended A
 permit tcp any any eq www
 permit udp any any
interface Tunnel-tp1
 ip access-group A in
interface GigabitEthernet1
 ip access-group A in
route-map R permit 10
 match ip address A
line vty 0 4
 access-class A in
"""
FIREWALL = """\
access-list A extended permit tcp any any eq www
access-list A extended permit udp any any inactive
access-list A extended deny ip any any
access-group A in interface outside per-user-override
"""


@pytest.mark.parametrize(
    ("change", "gone"),
    [
        ("int gi 1\n no ip access-group A in", "interface GigabitEthernet1"),
        ("interface Gi1\n ip access-g B in", "interface GigabitEthernet1"),
        ("default interface Gi1", "interface GigabitEthernet1"),
        ("no interface GigabitEthernet1", "interface GigabitEthernet1"),
        ("no route-map R", "route-map"),
        ("route-map R permit 10\n no match ip address A", "route-map"),
        ("line vty 0 4\n no access-class A in", "line"),
        ("line vty 0 4\n access-class B in", "line"),
        ("no interface Tunnel1", None),
        ("no route-map R permit 1", None),
    ],
)
def test_uses_are_removed(change, gone):
    before, after = (aclcore.read(text).select("A").places for text in (ROUTER, ROUTER + change))
    assert after == {place for place in before if not (gone and place.startswith(gone))}


@pytest.mark.parametrize(
    "change", ["clear configure access-group", "access-group B in interface outside"]
)
def test_a_firewall_loses_its_binding(change):
    assert not aclcore.verify(FIREWALL, FIREWALL + change).equal


@pytest.mark.parametrize(
    ("text", "protocol", "verdict"),
    [
        (ROUTER + "ip access-list extended A\n no permit tcp any any eq 80", "tcp", "deny"),
        (FIREWALL + "no access-list A extended permit tcp any any eq 80", "tcp", "deny"),
        (FIREWALL + "access-list A extended permit tcp any any eq 80 inactive", "tcp", "deny"),
        (FIREWALL + "access-list A extended permit udp any any", "udp", "permit"),
    ],
)
def test_an_entry_is_found_by_its_meaning(text, protocol, verdict):
    assert aclcore.lookup(text, f"{protocol} 10.0.0.1:1 10.0.0.2:80").verdict == verdict
    acl = aclcore.read(text).select()
    assert acl.locked and not acl.cut_off


def test_a_member_is_removed_by_its_number():
    group = "object-group ip address G\n  10 host 10.0.0.1\n  20 host 10.0.0.2\n  no 10\n"
    text = group + "ip access-list A\n  10 permit ip addrgroup G any\n"
    assert aclcore.lookup(text, "47 10.0.0.1 10.0.0.2").verdict == "deny"


@pytest.mark.parametrize(
    "change",
    [
        "interface range Gi1 - 4\n no ip access-group A in\n",
        "ip access-list extended A\n deny ip any any log\nabort\n",
    ],
)
def test_a_change_that_is_not_followed_is_refused(change):
    with pytest.raises(aclcore.InputError, match="give the resulting configuration"):
        aclcore.read(ROUTER + change)


def test_an_entry_with_other_logging_gets_a_warning():
    again = "access-list A extended permit tcp any any eq 80 log\n"
    (warning,) = aclcore.read(FIREWALL + again).warnings
    assert warning.line == 5 and "logging of line 1" in warning.message
