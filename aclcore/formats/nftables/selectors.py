"""The left side of a match: which part of a packet it reads."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from aclcore.formats.netfilter.words import PORT_PROTOCOLS, PROTOCOLS, NotModelled
from aclcore.formats.nftables.tokens import TOKEN, group_end
from aclcore.model import Field


def _sets(**tables: str) -> dict[str, frozenset[str]]:
    return {name: frozenset(table.split()) for name, table in tables.items()}


_KEYS = _sets(
    ip="version hdrlength dscp ecn length id frag-off ttl protocol checksum saddr daddr",
    ip6="version dscp ecn flowlabel length nexthdr hoplimit saddr daddr",
    tcp="sport dport sequence ackseq doff reserved flags window checksum urgptr option",
    udp="sport dport length checksum",
    udplite="sport dport csumcov checksum",
    sctp="sport dport vtag checksum",
    dccp="sport dport type",
    th="sport dport",
    icmp="type code checksum id sequence mtu gateway",
    icmpv6="type code checksum parameter-problem mtu id sequence max-delay",
    igmp="type mrt checksum group",
    ah="nexthdr hdrlength reserved spi sequence",
    esp="spi sequence",
    ether="saddr daddr type",
    vlan="id cfi dei pcp type",
    arp="htype ptype hlen plen operation",
    frag="nexthdr frag-off more-fragments id",
    exthdr="hbh frag rt dst mh",
    rt="classid mtu ipsec nexthdr hdrlength type seg-left",
    socket="transparent mark wildcard",
    ct="""state direction status mark expiration helper label zone id event secmark l3proto protocol
        bytes packets avgpkt original reply""",
    meta="""length nfproto l4proto protocol priority mark iif iifname iiftype oif oifname oiftype
        skuid skgid nftrace rtclassid ibrname obrname pkttype cpu iifgroup oifgroup cgroup ipsec
        secpath iifkind oifkind time hour day sdif sdifname secmark random""",
)
_BARE_META = _KEYS["meta"] - {"length", "nfproto", "l4proto", "protocol", "priority", "random"}
_FAMILIES = {"ip": 4, "ip6": 6}
_TRANSPORTS = {
    name: PROTOCOLS[name]
    for name in (*PORT_PROTOCOLS.values(), "icmp", "icmpv6", "igmp", "ah", "esp")
}
_FIELDS = {
    **{(name, "saddr"): Field.SOURCE for name in _FAMILIES},
    **{(name, "daddr"): Field.DESTINATION for name in _FAMILIES},
    **{(name, "sport"): Field.SOURCE_PORT for name in (*PORT_PROTOCOLS.values(), "th")},
    **{(name, "dport"): Field.DESTINATION_PORT for name in (*PORT_PROTOCOLS.values(), "th")},
    **{(name, "type"): Field.ICMP_TYPE for name in ("icmp", "icmpv6")},
    **{(name, "code"): Field.ICMP_CODE for name in ("icmp", "icmpv6")},
    **{("meta", key): Field.IN_INTERFACE for key in ("iif", "iifname")},
    **{("meta", key): Field.OUT_INTERFACE for key in ("oif", "oifname")},
    ("ip", "protocol"): Field.PROTOCOL,
    ("meta", "l4proto"): Field.PROTOCOL,
    ("tcp", "flags"): Field.FLAGS,
    ("ct", "state"): Field.STATE,
}
_OPERATORS = {"&", "and", "|", "or", "^", "xor", "<<", ">>", "lshift", "rshift"}
_OPTION_PARTS = {"kind", "length", "size", "count", "left", "right", "tsval", "tsecr"}
_FIB_KEYS = {"saddr", "daddr", "mark", "iif", "oif"}
# Fields that lie side by side in a header.
_NEIGHBOURS = {
    **dict.fromkeys(("sport", "dport"), "ports"),
    **dict.fromkeys(("flags", "window", "doff", "reserved"), "flags"),
}
EXTENSION_HEADERS = frozenset({0, 43, 44, 51, 59, 60})


class Selector(NamedTuple):
    header: str
    key: str
    operations: tuple[str, ...] = ()  # such as a mask

    @property
    def field(self) -> Field | None:
        return _FIELDS.get((self.header, self.key))

    @property
    def family(self) -> int | None:
        return _FAMILIES.get(self.header)

    @property
    def protocol(self) -> int | None:
        return _TRANSPORTS.get(self.header)

    @property
    def mask(self) -> tuple[str, ...] | None:
        """The operand, if the only operation is an AND."""
        words = self.operations
        is_mask = words and words[0] in ("&", "and") and group_end(words, 1) == len(words)
        return words[1:] if is_mask else None

    @property
    def neighbourhood(self) -> str | None:
        """The same for two header fields that nft may compare in one step."""
        is_header = self.family or self.protocol or self.header == "th"
        if not is_header or self.operations or self.key in ("saddr", "daddr"):
            return None
        return _NEIGHBOURS.get(self.key, self.header)

    @property
    def travels(self) -> bool:
        """Whether `needs` knows all that a new rule with this test must have."""
        if self.header in ("meta", "ct", "ether"):
            return self.key not in ("protocol", "nfproto", "l3proto", "type", "original", "reply")
        return bool(self.family or self.protocol or self.header in ("th", "fib", "socket"))


def read_selectors(words: Sequence[str], at: int) -> tuple[list[Selector], int]:
    """One selector, or those of a concatenation, and the index after them."""
    selectors = []
    while True:
        header, key, at = _primary(words, at)
        start = at
        while at < len(words) and words[at] in _OPERATORS:
            at = group_end(words, at + 1)
        selectors.append(Selector(header, key, tuple(words[start:at])))
        if at == len(words) or words[at] != ".":
            return selectors, at
        at += 1


def _primary(words: Sequence[str], at: int) -> tuple[str, str, int]:
    header, key, third, fourth, *_ = (*words[at : at + 4], "", "", "", "")
    if header in _BARE_META:
        return "meta", header, at + 1
    if header == "fib" and key in _FIB_KEYS:
        at += 2
        while at + 1 < len(words) and words[at] == "." and words[at + 1] in _FIB_KEYS:
            at += 2
        if at < len(words) and words[at] in ("oif", "oifname", "type", "check"):
            return header, words[at], at + 1
    elif key in ("original", "reply") and header == "ct":
        if fourth:
            return header, key, at + 3 + (third in _FAMILIES)
    elif (header, key) == ("tcp", "option"):
        if fourth and third[0] != "@":
            return header, key, at + 3 + (fourth in _OPTION_PARTS)
    elif key in _KEYS.get(header, ()):
        return header, key, at + 2
    raise NotModelled


@lru_cache(maxsize=4096)
def needs(text: str) -> tuple[int | None, int | None]:
    """The family and the protocol that the words of a match imply."""
    words = TOKEN.findall(text)
    selectors, _ = read_selectors(words, 0)
    family = next((s.family for s in selectors if s.family), None)
    protocol = next((s.protocol for s in selectors if s.protocol), None)
    if words[:2] == ["ip6", "nexthdr"] and len(words) == 3:
        named = int(words[2]) if words[2].isascii() and words[2].isdigit() else None
        protocol = PROTOCOLS.get(words[2], named)
        protocol = None if protocol in EXTENSION_HEADERS else protocol
    return family, protocol
