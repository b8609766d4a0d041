"""A shortcut for the commonest entries: IPv4, two addresses, numeric ports and nothing else.

Each distinct piece of text is read once, by the same code that the full grammar uses.
"""

import re
from collections.abc import Callable
from functools import cache

from aclcore.formats.cisco.operands import Operands
from aclcore.formats.cisco.syntax import Draft, Line
from aclcore.model import DROP, PERMIT, Match, Step, Values
from aclcore.model.fields import ICMP, TCP, UDP
from aclcore.model.values import single

_ADDRESS = r"(any|host [0-9.]+|[0-9.]+/[0-9]+|[0-9]+\.[0-9.]+ [0-9]+\.[0-9.]+)"
_PORTS = r"(?: (eq [0-9]+|range [0-9]+ [0-9]+|gt [0-9]{1,4}))?"
_ENTRY = re.compile(rf"(permit|deny) +(ip|tcp|udp|icmp) {_ADDRESS}{_PORTS} {_ADDRESS}{_PORTS}")
_PROTOCOLS = {"ip": None, "icmp": single(ICMP), "tcp": single(TCP), "udp": single(UDP)}
_REST = (None,) * 7 + (4, ())  # the items of a Match after its ports


class PlainEntries:
    def __init__(self, operands: Operands, draft: Draft) -> None:
        self.operands = operands
        self.applies = draft.family == 4 and not draft.standard
        self._address: Callable[[str], Values | None] = cache(self._read_address)
        self._ports: Callable[[str, str], Values] = cache(self._read_ports)

    def step(self, line: Line) -> Step | None:
        """None for any other entry, and for a faulty one."""
        found = _ENTRY.fullmatch(line.body) if self.applies else None
        if not found:
            return None
        verb, protocol, source, source_port, destination, port = found.groups()
        self.operands.line = line.line
        try:
            tests = (
                _PROTOCOLS[protocol],
                self._address(source),
                self._address(destination),
                source_port and self._ports(protocol, source_port),
                port and self._ports(protocol, port),
            )
        except ValueError:
            return None
        return Step((tuple.__new__(Match, tests + _REST),), PERMIT if verb == "permit" else DROP)

    def _read_address(self, text: str) -> Values | None:
        if text == "any":
            return None
        first, _, second = text.partition(" ")
        return self.operands.written_address(first, second, netmask=False).values

    def _read_ports(self, protocol: str, text: str) -> Values:
        if protocol not in ("tcp", "udp"):
            raise ValueError("a port needs tcp or udp")
        return self.operands.ports(self.operands.stack(text), TCP if protocol == "tcp" else UDP)
