"""Times the proof on lists of growing size, beside one diagram of the whole list.

Run it as `python benchmarks/proof.py`. Times are processor seconds.
"""

import random
import time
from collections.abc import Callable
from unittest.mock import patch

from aclcore.model import DROP, PERMIT, Acl, Action, Condition, Fragments, Match, Rule, Span
from aclcore.model.values import prefix, single
from aclcore.proof import compare, pieces, search, sweep

Line = tuple[Match, Action]
_MOST_FOR_BASELINE = 1000


def _network(rng: random.Random, length: int) -> tuple[Span]:
    return (prefix(rng.getrandbits(32), length, 32),)


def sites(rng: random.Random, size: int) -> list[Match]:
    sources, servers = ([_network(rng, n) for _ in range(size // 6 + 1)] for n in (20, 26))
    return [
        Match(
            single(6),
            rng.choice(sources),
            rng.choice(servers),
            destination_port=single(rng.randrange(1024)),
            family=4,
        )
        for _ in range(size)
    ]


def crossing(rng: random.Random, size: int) -> list[Match]:
    sources = [Match(source=_network(rng, 24), family=4) for _ in range(size // 2)]
    matches = sources + [Match(destination=_network(rng, 24), family=4) for _ in sources]
    return rng.sample(matches, len(matches))


def groups(rng: random.Random, size: int) -> list[Match]:
    def some(side: str) -> Condition:
        return Condition(f"{side} in {rng.randrange(size // 5)}")

    return [Match(conditions=(some("source"), some("destination"))) for _ in range(size)]


def addresses(rng: random.Random, size: int) -> list[Match]:
    return [Match(source=_network(rng, 31), family=4) for _ in range(size)]


def _halves(match: Match) -> list[Match]:
    ((low, high),) = match.source or (Span(0, 2**32 - 1),)  # type: ignore[misc]
    middle = (low + high) // 2
    return [
        match._replace(source=(s,), family=4) for s in (Span(low, middle), Span(middle + 1, high))
    ]


def pair(make: Callable[[random.Random, int], list[Match]], size: int) -> tuple[Acl, Acl]:
    """A list in which every fifth rule is cut in two, and the list that it came from."""
    rng = random.Random(1)
    lines = [
        (m, DROP if make is not addresses and rng.random() < 0.3 else PERMIT)
        for m in make(rng, size)
    ]
    longer = [
        (part, action)
        for number, (match, action) in enumerate(lines)
        for part in (_halves(match) if number % 5 == 0 else [match])
    ]

    def as_list(side: list[Line]) -> Acl:
        return Acl("", [Rule.new(*line) for line in side], family=4, fragments=Fragments.CISCO)

    return as_list(longer), as_list(lines)


def _timed(before: Acl, after: Acl) -> tuple[float, str]:
    start = time.process_time()
    status = compare(before, after).status
    return time.process_time() - start, status


def _as_one_diagram(before: Acl, after: Acl) -> tuple[float, str]:
    with (
        patch.object(sweep, "changes", return_value=None),
        patch.object(pieces.Pieces, "best_cut", return_value=None),
        patch.object(search.Search, "_by_edits", side_effect=lambda _: iter(())),
        patch.object(search, "WORTH_RANKING", 10**9),
    ):
        return _timed(before, after)


def main() -> None:
    _timed(*pair(sites, 10))  # loads the diagrams
    for make, largest in ((sites, 5), (addresses, 5), (crossing, 4), (groups, 4)):
        for size in (10**power for power in range(3, largest + 1)):
            lists = pair(make, size)
            seconds, status = _timed(*lists)
            line = f"{make.__name__:10} {size:7,} rules  {seconds:6.2f} s  {status}"
            if size <= _MOST_FOR_BASELINE:
                baseline, status = _as_one_diagram(*lists)
                line += f"   one diagram: {baseline / seconds:.1f} times as long, {status}"
            print(line, flush=True)


if __name__ == "__main__":
    main()
