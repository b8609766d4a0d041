"""The fields of a packet. Each is an integer, so that one kind of set serves them all."""

from enum import IntEnum, IntFlag

from aclcore.model.values import Span


class Field(IntEnum):
    """Also the index of the field in a Match and in a Packet."""

    PROTOCOL = 0
    SOURCE = 1
    DESTINATION = 2
    SOURCE_PORT = 3
    DESTINATION_PORT = 4
    ICMP_TYPE = 5
    ICMP_CODE = 6
    FLAGS = 7
    FRAGMENT = 8  # 1 for a later fragment; 0 for a whole packet or a first fragment
    STATE = 9
    IN_INTERFACE = 10
    OUT_INTERFACE = 11

    def width(self, family: int | None = 4) -> int:
        """The field's bits. Only those of an address depend on the family."""
        return 128 if family == 6 and self in ADDRESSES else _WIDTHS[self]


_WIDTHS = (8, 32, 32, 16, 16, 8, 8, 8, 1, 3, 128, 128)
ADDRESSES = (Field.SOURCE, Field.DESTINATION)
PORTS = (Field.SOURCE_PORT, Field.DESTINATION_PORT)
LAYER_4 = (*PORTS, Field.ICMP_TYPE, Field.ICMP_CODE, Field.FLAGS)
FIVE_FIELDS = (Field.PROTOCOL, *ADDRESSES, *PORTS)

ICMP, TCP, UDP, ICMPV6, SCTP = 1, 6, 17, 58, 132
ALL_PORTS = Span(0, 65535)


class Flag(IntFlag):
    FIN = 1
    SYN = 2
    RST = 4
    PSH = 8
    ACK = 16
    URG = 32
    ECE = 64
    CWR = 128


class State(IntEnum):
    """Connection states. No packet has a value above the last."""

    NEW = 0
    ESTABLISHED = 1
    RELATED = 2
    INVALID = 3
    UNTRACKED = 4


INTERFACE_BYTES = 16


def interface(name: str, *, is_prefix: bool = False) -> Span:
    """An interface name as the integer of its zero-padded bytes, so a name prefix is a Span.

    The empty name, 0, stands for no interface.
    """
    raw = name.encode()
    if len(raw) >= INTERFACE_BYTES:
        raise ValueError(f"the interface name '{name}' is longer than 15 bytes")
    low = int.from_bytes(raw.ljust(INTERFACE_BYTES, b"\0"))
    return Span(low, int.from_bytes(raw.ljust(INTERFACE_BYTES, b"\xff")) if is_prefix else low)


def interface_name(number: int) -> str:
    return number.to_bytes(INTERFACE_BYTES).rstrip(b"\0").decode(errors="replace")
