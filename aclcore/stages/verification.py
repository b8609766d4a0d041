"""Whether two files, of any formats, treat traffic the same."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from aclcore import formats
from aclcore.budget import Budget
from aclcore.errors import Unspellable, UsageError
from aclcore.model import PERMIT, Acl, Document, with_members
from aclcore.model.views import called_lists, named_families, only_family, renamed_calls
from aclcore.proof import Difference, Status, compare
from aclcore.review.wording import counted
from aclcore.stages.convert import blanks
from aclcore.stages.proving import WITHOUT_FRAGMENTS, leaves_out_fragments

if TYPE_CHECKING:
    import pandas

_Pair = tuple[Acl, Acl]
_HOOK = re.compile(r"the \w+ hook")


@dataclass(frozen=True)
class ListVerdict:
    name: str
    status: Status
    differences: tuple[Difference, ...] = ()  # example packets, with the deciding rule on each side
    reason: str = ""
    assumptions: tuple[str, ...] = ()
    before: Acl | None = field(default=None, repr=False)
    after: Acl | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Verification:
    lists: tuple[ListVerdict, ...]

    @property
    def status(self) -> Status:
        found = {each.status for each in self.lists}
        worst = (status for status in (Status.DIFFERENT, Status.UNDECIDED) if status in found)
        return next(worst, Status.EQUAL)

    @property
    def equal(self) -> bool:
        return self.status is Status.EQUAL

    def __bool__(self) -> bool:
        return self.equal

    @property
    def assumptions(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(text for each in self.lists for text in each.assumptions))

    @property
    def verdict(self) -> str:
        lists = counted(len(self.lists), "list")
        number = sum(each.status is self.status for each in self.lists)
        if self.status is Status.DIFFERENT:
            return f"different: {number:,} of {lists}"
        if self.status is Status.UNDECIDED:
            return f"undecided: {number:,} of {lists} could not be compared within the limits"
        but = " but later fragments" if WITHOUT_FRAGMENTS in self.assumptions else ""
        return f"equal: in {lists}, every packet{but} gets the same outcome"

    def __str__(self) -> str:
        lines = [self.verdict]
        for each in self.lists:
            if each.status is not Status.EQUAL:
                lines.append(f"\n{each.name}: {each.reason or 'differs'}")
                lines += ("  " + str(one).replace("\n", "\n  ") for one in each.differences)
        if self.equal:
            lines += (f"note: {text}" for text in self.assumptions)
        return "\n".join(lines)

    def table(self) -> "pandas.DataFrame":
        """A row for each example packet."""
        from aclcore.review.tables import differences_table

        return differences_table(self)

    def _repr_html_(self) -> str:
        from aclcore.review.html import verification_fragment

        return verification_fragment(self)


def verify_documents(
    before: Document,
    after: Document,
    acl: str | None,
    after_acl: str | None,
    ignore_fragments: bool,
    budget: Budget,
) -> Verification:
    pairs = _pairs(before, after)
    if acl or after_acl:
        pairs = _chosen(before, after, pairs, acl, after_acl)
    names = {old.name: new.name for old, new in pairs}
    across = before.format != after.format
    verdicts = []
    for old, new in pairs:
        verdict = _compared(renamed_calls(old, names), new, ignore_fragments, budget)
        # Who names both lists asks about their rules alone.
        verdicts.append(verdict if after_acl else _with_placement(verdict, across))
    if not (acl or after_acl):
        verdicts += _unpaired(before, {old.name for old, _ in pairs}, across)
        verdicts += _unpaired(after, {new.name for _, new in pairs}, across)
    elif not pairs:
        for side in (before, after):
            verdicts += (_alone(each, side) for each in side.lists if each.name == acl)
    if not verdicts:
        raise UsageError(f"{before.name} and {after.name} have no lists to compare")
    return Verification(tuple(verdicts))


def _compared(before: Acl, after: Acl, ignore_fragments: bool, budget: Budget) -> ListVerdict:
    name = before.name if before.name == after.name else f"{before.name} / {after.name}"
    if before.family and after.family and before.family != after.family:
        reason = f"one sees IPv{before.family} packets, the other IPv{after.family}"
        return ListVerdict(name, Status.DIFFERENT, reason=reason)
    before, after = with_members(before), with_members(after)
    partly = ignore_fragments or leaves_out_fragments(before, after)
    comparison = compare(before, after, whole_packets_only=partly, budget=budget)
    reason = comparison.reason
    if comparison.status is Status.DIFFERENT and not partly:
        examples = [difference.packet for difference in comparison.differences]
        if all(packet.fragment for packet in examples) and (
            compare(before, after, whole_packets_only=True, examples=1).status is Status.EQUAL
        ):
            reason = "differs for later fragments only (--ignore-fragments leaves them out)"
    assumptions = [*before.assumptions, *after.assumptions, *[WITHOUT_FRAGMENTS] * partly]
    assumptions += (
        f"{acl.name} looks cut off: {acl.cut_off}" for acl in (before, after) if acl.cut_off
    )
    if before.family != after.family:
        assumptions.append(f"{name} was compared for IPv{before.family or after.family} packets.")
    return ListVerdict(
        name,
        comparison.status,
        tuple(comparison.differences),
        reason,
        tuple(dict.fromkeys(assumptions)),
        before,
        after,
    )


def _with_placement(verdict: ListVerdict, across: bool) -> ListVerdict:
    """Lists may be equal and still filter other traffic, which a reviewer must be told."""
    old, new = verdict.before, verdict.after
    if not old or not new or verdict.status is not Status.EQUAL:
        return verdict
    if reason := _other_traffic(old, new, across):
        return replace(verdict, status=Status.DIFFERENT, reason=reason)
    is_called = old.default.verdict == "return"  # a jump is compared as a rule
    if across or (old.name == new.name and (is_called or _uses(old) == _uses(new))):
        return verdict
    note = f"{verdict.name} is applied differently in the two files, and that was not compared."
    if old.name != new.name:
        note = f"{old.name} was compared with {new.name}; where each is applied was not compared."
    return replace(verdict, assumptions=(*verdict.assumptions, note))


def _other_traffic(old: Acl, new: Acl, across: bool) -> str:
    """A Linux chain's own declaration says which packets meet it."""
    was, now = ("".join(filter(_HOOK.fullmatch, _uses(acl))) for acl in (old, new))
    if not was or not now:
        return ""
    if was != now:
        return f"the rules are equal, but one chain is on {was}, and the other on {now}"
    # Across formats, the other family's rules may be in another file, as with ip6tables.
    both = new if old.family else old
    if old.family != new.family and not across and (both.rules or both.default != PERMIT):
        return f"one chain sees both families, the other IPv{old.family or new.family} alone"
    return ""


def _uses(acl: Acl) -> set[str]:
    return {" ".join(use.text.split()) for use in acl.uses}


def _unpaired(document: Document, paired: set[str], across: bool) -> Iterator[ListVerdict]:
    for acl in document.lists:
        # One format declares chains that another has no need of. They matter if they stop traffic.
        idle = not acl.rules and (not across or acl.default.verdict != "drop" or _is_aws(document))
        if acl.name not in paired and not (across and idle):
            yield _alone(acl, document)


def _alone(acl: Acl, document: Document) -> ListVerdict:
    return ListVerdict(acl.name, Status.DIFFERENT, reason=f"only {document.name} has it")


def _is_aws(document: Document) -> bool:
    """AWS always has both directions, where other formats have a list for one."""
    return document.format.startswith("aws-")


def _chosen(
    before: Document, after: Document, pairs: list[_Pair], acl: str | None, after_acl: str | None
) -> list[_Pair]:
    """The lists named, and the chains that they call."""
    own = [each for each in before.lists if each.name == acl and not after_acl]
    chosen = _as_converted(own, after.lists, after.format) if before.format != after.format else []
    if not any(new.rules for _, new in chosen) and any(old.rules for old in own):
        chosen = []
    chosen = chosen or [p for p in pairs if not after_acl and acl in (p[0].name, p[1].name)]
    if not chosen:
        names = (acl or after_acl, after_acl or acl)
        if not any(each.name in names for side in (before, after) for each in side.lists):
            before.select(acl or after_acl)  # raises, naming the lists that there are
        old, new = _named_or_only(before, names[0]), _named_or_only(after, names[1])
        namesakes = {each.name for each in before.lists} & {each.name for each in after.lists}
        if not after_acl and namesakes & {old.name, new.name}:
            return []  # the other file's only list is not this one under a new name
        chosen = [(old, new)]
    for old, _ in chosen:  # grows while it is read
        called, seen = called_lists(old), {each.name for each, _ in chosen}
        chosen += (pair for pair in pairs if pair[0].name in called - seen)
    return chosen


def _named_or_only(document: Document, name: str | None) -> Acl:
    filled = [acl for acl in document.lists if acl.rules] or document.lists
    is_there = any(acl.name == name for acl in document.lists)
    return filled[0] if len(filled) == 1 and not is_there else document.select(name)


def _pairs(before: Document, after: Document) -> list[_Pair]:
    """Lists of the same name; across formats, of the name that a conversion gives, or nearly."""
    ways: list[Callable[[Sequence[Acl], Sequence[Acl]], list[_Pair]]] = []
    if before.format != after.format:
        ways += [
            lambda olds, news: _as_converted(olds, news, after.format),
            lambda olds, news: [(o, n) for n, o in _as_converted(news, olds, before.format)],
        ]
    ways.append(lambda olds, news: _by_key(olds, news, str))
    if before.format != after.format:
        ways.append(lambda olds, news: _by_key(olds, news, _bare_name))
    pairs: list[_Pair] = []
    for way in ways:
        olds_taken, news_taken = ({pair[side].name for pair in pairs} for side in (0, 1))
        pairs += way(
            [acl for acl in before.lists if acl.name not in olds_taken],
            [acl for acl in after.lists if acl.name not in news_taken],
        )
    olds, news = (
        [acl for acl in side.lists if acl.rules] or side.lists for side in (before, after)
    )
    alone = before.format != after.format or len(before.lists) == len(after.lists) == 1
    if not alone or len(olds) != 1 or len(news) != 1:
        return pairs
    only = (olds[0].name, news[0].name)
    by_name = any(
        _bare_name(old.name) == _bare_name(new.name) or (old.name, new.name) == only
        for old, new in pairs
    )
    return pairs if by_name else [(olds[0], news[0])]


def _bare_name(name: str) -> str:
    return re.sub(r"\W|_", "", name.rsplit("/", 1)[-1]).lower()


def _by_key(olds: Sequence[Acl], news: Sequence[Acl], key: Callable[[str], str]) -> list[_Pair]:
    groups: dict[str, tuple[list[Acl], list[Acl]]] = {}
    for side, lists in enumerate((olds, news)):
        for acl in lists:
            groups.setdefault(key(acl.name), ([], []))[side].append(acl)
    return [(old[0], new[0]) for old, new in groups.values() if len(old) == len(new) == 1]


def _as_converted(olds: Sequence[Acl], news: Sequence[Acl], format_name: str) -> list[_Pair]:
    free, pairs = {acl.name: acl for acl in news}, list[_Pair]()
    for old in sorted(olds, key=lambda acl: not acl.rules):
        try:
            names = [blank.name for _, blank in blanks(old, formats.named(format_name))]
        except Unspellable:
            continue
        if len(set(names)) == len(names) and all(name in free for name in names):
            found = [free.pop(name) for name in names]
            # Where one list became two, each answers for its own family.
            split = len(found) > 1 and named_families(old) == {new.family for new in found}
            pairs += ((only_family(old, new.family or 4) if split else old, new) for new in found)
    return pairs
