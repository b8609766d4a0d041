"""Lists that test one address and nothing else, such as block lists: a sweep along that address."""

from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from itertools import chain, groupby, repeat
from operator import eq, itemgetter
from typing import NamedTuple

from aclcore.model import Acl, Action, Field, Match, Span, Step, Verdict
from aclcore.model.fields import ADDRESSES
from aclcore.proof.entries import View, resolved
from aclcore.proof.meaning import falling_off

_CONDITIONS = Match._fields.index("conditions")
_family = itemgetter(Match._fields.index("family"))


class Change(NamedTuple):
    """Addresses that all go from one outcome to another."""

    family: int
    field: Field
    span: Span
    before: Action
    after: Action


class _Run(NamedTuple):
    """Neighbouring steps with one action. Their order does not matter."""

    matches: list[Match]
    families: set[int | None]
    action: Action


class _Colouring(NamedTuple):
    """Each action holds from its start to the next start. Neighbouring actions differ."""

    starts: list[int]
    actions: list[Action]


def changes(before: Acl, after: Acl, families: Sequence[int], view: View) -> list[Change] | None:
    """Every change of outcome, in order; None unless both lists test only the same address."""
    old, new = _runs(before, view), _runs(after, view)
    if old is None or new is None:
        return None
    field = next((field for field in ADDRESSES if _test_only(old + new, field)), None)
    if field is None:
        return None
    found: list[Change] = []
    for family in families:
        top = (1 << field.width(family)) - 1
        ours, theirs = (_colouring(runs, field, family, top) for runs in (old, new))
        if ours is None or theirs is None:
            return None
        if ours != theirs:
            found += (Change(family, field, *rest) for rest in _unequal(ours, theirs, top))
    return found


def _runs(acl: Acl, view: View) -> list[_Run] | None:
    end, runs = falling_off(acl), []
    steps: Iterator[Step] = chain.from_iterable(map(itemgetter(0), chain(acl.rules, acl.implicit)))
    for action, same in groupby(steps, itemgetter(1)):
        matches = list(chain.from_iterable(map(itemgetter(0), same)))
        if action.verdict is Verdict.CONTINUE or (matches and matches[0].protocol is not None):
            return None
        runs.append(_Run(matches, set(map(_family, matches)), view(resolved(action, end))))
    return [*runs, _Run([Match()], {None}, view(end))]


def _test_only(runs: list[_Run], field: Field) -> bool:
    others = itemgetter(*(int(other) for other in Field if other is not field), _CONDITIONS)
    matches = chain.from_iterable(run.matches for run in runs)
    return all(map(eq, map(others, matches), repeat(others(Match()))))


def _colouring(runs: list[_Run], field: Field, family: int, top: int) -> _Colouring | None:
    """None if a mask is not contiguous."""
    edges, own = [], {None, family}
    for run in runs:
        matches = run.matches if run.families & own else []
        if not run.families <= own:
            matches = [match for match in matches if match.family in own]
        tests = list(map(itemgetter(int(field)), matches))
        spans = [Span(0, top)] if None in tests else list(chain.from_iterable(tests))
        if not set(map(type, spans)) <= {Span}:
            return None
        edges.append(_edges(spans))
        if edges[-1] == [0, top + 1]:
            break
    if len(edges) == 2 and runs[0].action != runs[1].action:
        return _two_colours(edges[0], runs[0].action, runs[1].action, top)
    return _first_match(edges, [run.action for run in runs], top)


def _edges(spans: list[Span]) -> list[int]:
    """The union as its first number inside, its first number outside again, and so on."""
    if not spans:
        return []
    # Sorted apart, the ends still tell how many spans hold each number.
    lows, highs = sorted(map(itemgetter(0), spans)), sorted(map(itemgetter(1), spans))
    edges = [lows[0]]
    for high, low in zip(highs, lows[1:], strict=False):
        if low > high + 1:
            edges += high + 1, low
    return [*edges, highs[-1] + 1]


def _two_colours(edges: list[int], inside: Action, outside: Action, top: int) -> _Colouring:
    starts = [0, *edges]
    actions = [outside] + [inside, outside] * (len(edges) // 2)
    first = 1 if edges[:1] == [0] else 0
    last = len(starts) - (starts[-1] > top)
    return _Colouring(starts[first:last], actions[first:last])


def _first_match(edges: list[list[int]], actions: list[Action], top: int) -> _Colouring:
    crossings = sorted((edge, run) for run, own in enumerate(edges) for edge in own if edge <= top)
    inside = [False] * len(edges)
    open_runs: list[int] = []
    result = _Colouring([], [])
    for start, here in groupby(crossings, itemgetter(0)):
        for _, run in here:
            inside[run] = not inside[run]
            if inside[run]:
                heappush(open_runs, run)
        while not inside[open_runs[0]]:
            heappop(open_runs)
        if result.actions[-1:] != [actions[open_runs[0]]]:
            result.starts.append(start)
            result.actions.append(actions[open_runs[0]])
    return result


def _unequal(
    ours: _Colouring, theirs: _Colouring, top: int
) -> Iterator[tuple[Span, Action, Action]]:
    our_turns, their_turns = (dict(zip(*side, strict=True)) for side in (ours, theirs))
    starts = sorted(our_turns.keys() | their_turns.keys())
    old, new = our_turns[0], their_turns[0]
    for start, end in zip(starts, [*starts[1:], top + 1], strict=True):
        old, new = our_turns.get(start, old), their_turns.get(start, new)
        if old != new:
            yield Span(start, end - 1), old, new
