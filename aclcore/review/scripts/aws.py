"""AWS: CLI commands, in an order in which no state between two of them treats traffic otherwise.

Each step is planned with its inverse, so a rollback passes through the same states backwards.
"""

import json
import re
import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Literal, NamedTuple

from aclcore.formats.aws import QUOTAS, quota_use
from aclcore.formats.aws.grants import Grant, Peer, permissions
from aclcore.formats.aws.nacls import LAST_NUMBER, NaclSyntax
from aclcore.model import Acl, Document, Rule
from aclcore.proof import Status, compare, widens_only
from aclcore.review.scripts.base import Scripts, Strategy, Unscriptable

_NOTES = (
    "Choose the account and region first, with AWS_PROFILE and AWS_REGION. The rules there must "
    "still be as in the input file.",
    "A script stops at the first command that fails. The rollback starts from the finished change.",
)
_PREFIX_LISTS = (
    "A prefix list counts against the quota with its maximum size, which the file does not give; "
    "it was counted as one rule."
)
_TAGS = "The rollback makes rules with new ids, and does not restore their tags."
_DIRECTIONS: tuple[Literal["permit", "deny"], ...] = ("permit", "deny")

Numbers = Mapping[int, Rule]


class _Step(NamedTuple):
    command: str
    inverse: str


def plan(before: Document, after: Document, strategy: Strategy) -> Scripts:
    written = {acl.name: acl for acl in after.lists}
    steps: list[_Step] = []
    notes = dict.fromkeys(_NOTES)
    for old in before.lists:
        new = written[old.name]
        if sorted(rule.text for rule in old.rules) == sorted(rule.text for rule in new.rules):
            continue
        try:
            steps += _steps(old, new, strategy)
        except Unscriptable as error:
            raise Unscriptable(f"{before.name}:{old.line}: {old.name}: {error}") from None
        if any(c.text.startswith("pl-") for rule in old.rules for c in rule.conditions):
            notes[_PREFIX_LISTS] = None
        if any(rule.syntax.node.value.get("Tags") for rule in old.rules if rule.frozen):
            notes[_TAGS] = None
    change, rollback = [s.command for s in steps], [s.inverse for s in reversed(steps)]
    return Scripts(
        _shell(change), _shell(rollback), tuple(notes) if steps else ("No rule changes.",)
    )


def _steps(old: Acl, new: Acl, strategy: Strategy) -> list[_Step]:
    is_nacl = isinstance(old.syntax, NaclSyntax)
    if old.cut_off:
        raise Unscriptable(old.cut_off)
    if not re.fullmatch(f"{'acl' if is_nacl else 'sg'}-[0-9A-Za-z]+", old.syntax.identifier):
        raise Unscriptable(f"the file lacks its {'NetworkAclId' if is_nacl else 'GroupId'}")
    if is_nacl:
        return _NaclChange(old, new).steps()
    if strategy is Strategy.IN_PLACE:
        raise Unscriptable("a security group has no rule numbers: leave out --strategy in-place")
    return _GroupChange(old, new).steps()


def _shell(commands: Sequence[str]) -> str:
    head = ["#!/bin/sh", "set -eu", "export AWS_PAGER="]
    return "".join(f"{line}\n" for line in (*head, *commands))


def _aws(*words: str) -> str:
    return shlex.join(("aws", "ec2", *words))


def _json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


class _Change:
    def __init__(self, old: Acl, new: Acl, preset: str) -> None:
        self.old, self.new = old, new
        # A list that is over the default shows that its quota was raised at least that far.
        self.quota = max(QUOTAS[preset][0], *quota_use(old).values())

    def use(self, rules: Iterable[Rule]) -> int:
        return max(quota_use(replace(self.old, rules=list(rules))).values())

    def same(self, first: Iterable[Rule], second: Iterable[Rule]) -> bool:
        ours, theirs = (replace(self.old, rules=list(rules)) for rules in (first, second))
        return compare(ours, theirs, examples=1).status is Status.EQUAL

    def over_quota(self, peak: int) -> Unscriptable:
        return Unscriptable(
            f"a safe change needs {peak} rules at its peak, and the quota is {self.quota}: "
            "build a second one from the output, and put it in this one's place"
        )


class _GroupChange(_Change):
    """A rule is revoked only once the rules that admit its traffic are authorized."""

    def __init__(self, old: Acl, new: Acl) -> None:
        super().__init__(old, new, "aws-sg")
        # AWS knows a rule by what it matches, whatever its description.
        self.live, self.wanted = ({r.steps: r for r in acl.rules} for acl in (old, new))

    def steps(self) -> list[_Step]:
        live, steps = self.live, []
        waiting = [rule for key, rule in self.wanted.items() if key not in live]
        doomed = [rule for key, rule in live.items() if key not in self.wanted]
        reworded = [
            (rule, live[key])
            for key, rule in self.wanted.items()
            if key in live and rule.remarks != live[key].remarks
        ]
        while waiting or doomed:
            added = self._authorize(waiting)
            waiting = [rule for rule in waiting if rule.steps not in live]
            removed = self._revoke_covered(doomed) if waiting else doomed
            if not added and not removed:
                raise self.over_quota(self.use([*live.values(), waiting[0]]))
            doomed = [rule for rule in doomed if rule.steps in live] if waiting else []
            steps += [self._step("authorize", "revoke", added)] if added else []
            steps += [self._step("revoke", "authorize", removed)] if removed else []
        if reworded:
            steps.append(
                _Step(*(self._command("update", side) for side in zip(*reworded, strict=True)))
            )
        return steps

    def _authorize(self, waiting: Sequence[Rule]) -> list[Rule]:
        """As many as the quota has room for."""
        use, added = quota_use(replace(self.old, rules=list(self.live.values()))), []
        for rule in waiting:
            more = quota_use(replace(self.old, rules=[rule]))
            if all(use[family] + more[family] <= self.quota for family in use):
                use = {family: use[family] + more[family] for family in use}
                self.live[rule.steps] = rule
                added.append(rule)
        return added

    def _revoke_covered(self, doomed: Sequence[Rule]) -> list[Rule]:
        removed = []
        for rule in doomed:
            others = [other for other in self.live.values() if other is not rule]
            if self.same([*others, rule], others):
                del self.live[rule.steps]
                removed.append(rule)
        return removed

    def _step(self, verb: str, inverse: str, rules: Sequence[Rule]) -> _Step:
        return _Step(self._command(verb, rules), self._command(inverse, rules))

    def _command(self, verb: str, rules: Sequence[Rule]) -> str:
        syntax = self.old.syntax
        grants = (_for_request(rule.syntax.grant, described=verb != "revoke") for rule in rules)
        subject = "security-group-rule-descriptions" if verb == "update" else "security-group"
        return _aws(
            f"{verb}-{subject}-{syntax.direction}",
            *("--group-id", syntax.identifier, "--ip-permissions", _json(permissions(grants))),
        )


def _for_request(grant: Grant, described: bool) -> Grant:
    members = dict(grant.peer.members)
    members.pop("PeeringStatus", None)
    if "GroupId" in members:
        members.pop("GroupName", None)  # a request takes one or the other
    return Grant(grant.service, Peer(grant.peer.array, members), grant.description * described)


class _NaclChange(_Change):
    """In every state, each packet is proved to get its old verdict or, if widened, its new one."""

    def __init__(self, old: Acl, new: Acl) -> None:
        super().__init__(old, new, "aws-nacl")
        self.start, self.goal = ({r.syntax.number: r for r in acl.rules} for acl in (old, new))
        self.peak = 0  # the least use of a safe state that the quota ruled out

    def steps(self) -> list[_Step]:
        if self.quota > (most := QUOTAS["aws-nacl-max"][0]):
            raise Unscriptable(f"it has {self.quota} rules of one family; AWS allows {most}")
        if (use := self.use(self.new.rules)) > self.quota:  # as a cover may be
            raise Unscriptable(f"the new list has {use} rules, and the quota is {self.quota}")
        for find in (self._directly, self._through_copy):
            if states := find():
                return [self._step(a, b) for a, b in pairwise(states)]
        if self.peak:
            raise self.over_quota(self.peak)
        raise Unscriptable(
            "no safe order of changes was found, for lack of free rule numbers below the first "
            "rule or above the last"
        )

    def _is_safe(self, state: Numbers) -> bool:
        rules = [state[number] for number in sorted(state)]
        if not self._lies_between(replace(self.old, rules=rules)):
            return False
        if (use := self.use(rules)) > self.quota:
            self.peak = min(self.peak or use, use)
        return use <= self.quota

    def _lies_between(self, state: Acl) -> bool:
        return any(
            all(
                widens_only(*pair, direction, examples=0).status is Status.EQUAL
                for pair in ((self.old, state), (state, self.new))
            )
            for direction in _DIRECTIONS
        )

    def _directly(self) -> list[Numbers]:
        """Takes any number to its goal for which that is safe, until none is left."""
        states: list[Numbers] = [self.start]
        numbers = sorted({*self.start, *self.goal})
        while pending := [n for n in numbers if _entry(states[-1], n) != _entry(self.goal, n)]:
            count = len(states)
            for number in pending:
                if self._is_safe(state := self._advanced(states[-1], number)):
                    states.append(state)
            if len(states) == count:
                return []
            numbers.reverse()
        return states

    def _advanced(self, state: Numbers, number: int) -> Numbers:
        wanted, present = self.goal.get(number), state.get(number)
        if wanted and (not present or present.syntax.entry.family == wanted.syntax.entry.family):
            return {**state, number: wanted}
        return {n: rule for n, rule in state.items() if n != number}

    def _through_copy(self) -> list[Numbers]:
        """The start of a list changes nothing beside a whole equal list. So a copy of the new
        rules, at spare numbers, can stand in while the old ones go and the new ones come."""
        used, size = {*self.start, *self.goal}, len(self.goal)
        first = max(used) + 1 if max(used) + size <= LAST_NUMBER else min(used) - size
        if first < 1:
            return []
        copy = {first + index: rule for index, rule in enumerate(self.new.rules)}
        states: list[Numbers] = [self.start]
        for coming, going in ((copy, self.start), (self.goal, copy)):
            for number in sorted(coming):
                states.append({**states[-1], number: coming[number]})
            for number in sorted(going, reverse=True):
                states.append({n: rule for n, rule in states[-1].items() if n != number})
        if (peak := max(self.use(state.values()) for state in states)) > self.quota:
            self.peak = peak
            return []
        return states if all(map(self._is_safe, states)) else []

    def _step(self, earlier: Numbers, later: Numbers) -> _Step:
        (number,) = (n for n in {*earlier, *later} if _entry(earlier, n) != _entry(later, n))
        return _Step(self._command(number, earlier, later), self._command(number, later, earlier))

    def _command(self, number: int, earlier: Numbers, later: Numbers) -> str:
        syntax = self.old.syntax
        where = ["--network-acl-id", syntax.identifier, f"--{syntax.direction}"]
        where += ["--rule-number", str(number)]
        if number not in later:
            return _aws("delete-network-acl-entry", *where)
        members = later[number].syntax.entry.members(number, syntax.direction)
        given = ((flag, show(members[key])) for key, flag, show in _OPTIONS if key in members)
        options = (word for pair in given for word in pair)
        verb = "replace" if number in earlier else "create"
        return _aws(f"{verb}-network-acl-entry", *where, *options)


def _entry(state: Numbers, number: int) -> object:
    return state[number].syntax.entry if number in state else None


def _shorthand(members: Mapping[str, int]) -> str:
    return ",".join(f"{key}={value}" for key, value in members.items())


_OPTIONS: tuple[tuple[str, str, Callable[..., str]], ...] = (
    ("RuleAction", "--rule-action", str),
    ("Protocol", "--protocol", str),
    ("PortRange", "--port-range", _shorthand),
    ("IcmpTypeCode", "--icmp-type-code", _shorthand),
    ("CidrBlock", "--cidr-block", str),
    ("Ipv6CidrBlock", "--ipv6-cidr-block", str),
)
