"""Edits that name an entry by its meaning, which they may spell otherwise: `eq 80` for `eq www`."""

from collections.abc import Hashable, Iterator, Sequence

from aclcore.formats.cisco.drafts import EDITED
from aclcore.formats.cisco.entries import Parser
from aclcore.formats.cisco.syntax import Draft, Line
from aclcore.model import Rule


def logged_anew(rules: Sequence[Rule]) -> Iterator[tuple[Rule, Rule]]:
    """Each entry that repeats an earlier one but for its logging, with that one."""
    first: dict[Hashable, Rule] = {}
    for rule in rules:
        for matches, action, _ in rule.steps:
            earlier = first.setdefault((matches, action.verdict), rule)
            if earlier.steps != rule.steps:
                yield rule, earlier


def amend(draft: Draft, parser: Parser) -> None:
    """Follows removals whose words the list lacks, and ASA entries that are switched on or off."""
    may_switch = parser.dialect.firewall and not draft.shown
    may_switch = may_switch and any("inactive" in line.body.lower() for line in draft.lines)
    if not (draft.removals or may_switch):
        return
    removals = {line.line for line in draft.removals}
    held: dict[Hashable, tuple[Line, bool]] = {}
    successors: dict[int, Line | None] = {}
    for line in sorted((*draft.entries, *draft.removals), key=lambda line: line.line):
        key: Hashable
        try:
            entry = parser.entry(line)
        except ValueError:
            key, inactive = line.line, False
        else:
            key, inactive = (entry.match, entry.action.verdict), entry.inactive
        old, was_inactive = held.get(key, (None, False))
        if line.line in removals:
            if old:
                successors[held.pop(key)[0].line] = None
            else:
                draft.cut_off = f"line {line.line} removes an entry that the file does not hold"
        elif old is None:
            held[key] = line, inactive
        elif may_switch and inactive != was_inactive:  # it keeps its place
            held[key], successors[old.line], successors[line.line] = (old, inactive), line, None
            draft.locked = draft.locked or EDITED.format(line.line)
    draft.lines = [new for line in draft.lines if (new := successors.get(line.line, line))]
