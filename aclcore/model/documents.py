"""A file as it was read: its bytes, and the lists in it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from aclcore.errors import Fault, InputError, UsageError
from aclcore.model.lists import Acl

_LINE = re.compile(r"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+")


@dataclass(frozen=True)
class Source:
    """The bytes of a file and their text. `encode(text)` gives the bytes back."""

    name: str
    data: bytes
    text: str  # without a byte order mark; empty for a binary file
    encoding: str = "utf-8"
    byte_order_mark: bytes = b""

    @cached_property
    def lines(self) -> list[str]:
        """The lines with their ends. Line N is at index N - 1."""
        return _LINE.findall(self.text)

    @cached_property
    def newline(self) -> str:
        found = re.search(r"\r*\n|\r", self.text)
        return found[0] if found else "\n"

    def encode(self, text: str) -> bytes:
        return self.byte_order_mark + text.encode(self.encoding)

    def error(self, line: int, message: str) -> InputError:
        return InputError(Fault(self.name, line, message))


@dataclass(frozen=True)
class Reading:
    """What the user says about a file that the file itself cannot."""

    list_means: str | None = None  # "permit" or "deny", for a bare address list
    service: str | None = None  # such as "tcp/443", for a bare address list
    columns: Mapping[str, str] = field(default_factory=dict)  # a table's header -> its role


class LooseEnd(NamedTuple):
    """A list or group that is defined and never used, or used and never defined."""

    problem: str  # "unused" or "undefined"
    kind: str  # "list" or "group"
    name: str
    line: int


@dataclass(frozen=True)
class Document:
    """A file and the lists in it."""

    source: Source
    format: str
    lists: tuple[Acl, ...]
    reading: Reading = field(default_factory=Reading)
    warnings: tuple[Fault, ...] = ()
    loose_ends: tuple[LooseEnd, ...] = ()
    syntax: Any = None  # private to the format that read it
    shows_uses: bool = False  # it is no excerpt, so a list without uses is applied nowhere

    @property
    def name(self) -> str:
        return self.source.name

    def select(self, name: str | None = None) -> Acl:
        """The list of that name; with no name, the only list."""
        found = [acl for acl in self.lists if name in (None, acl.name)]
        if len(found) == 1:
            return found[0]
        names = ", ".join(acl.name for acl in self.lists[:20])
        names += ", …" * (len(self.lists) > 20)
        problem = "name one of its lists with --acl" if name is None else f"no list '{name}'"
        raise UsageError(f"{self.name}: {problem}; it holds: {names}")
