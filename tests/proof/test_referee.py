"""Against the outside judge of Cisco lists, on public benchmark lists with faults put in."""

import random
import runpy

import pytest
from support import SHARED, needs_public_data

import aclcore
from aclcore.proof import Status, compare, pieces


@needs_public_data
@pytest.mark.parametrize("name", ["acl2_1k", "fw1_1k", "ipc1_1k"])
def test_a_fault_is_caught_exactly_when_the_referee_sees_it(name, tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "SMALL", 60)
    referee = runpy.run_path(str(SHARED / "referee.py"))
    make = runpy.run_path(str(SHARED / "bench" / "make.py"))
    rng = random.Random(name)
    rules = make["classbench"]((SHARED / "bench" / "classbench" / name).read_text(), 1)
    rules = [rule for rule in rules if rule.protocol in ("tcp", "udp")][::5]

    def both_readings(rules):
        path = tmp_path / "list.acl"
        path.write_text(make["ios"]("BENCH", rules))
        return aclcore.read(path).select(), referee["read"](path)

    ours, theirs = both_readings(rules)
    verdicts = set()
    for trial in range(6):
        mutant = make["grown"](rng, rules, len(rules) + 30)
        place = rng.randrange(len(mutant))
        if trial % 3 == 1:
            del mutant[place]
        elif trial % 3 == 2:
            mutant[place] = mutant[place]._replace(action=rng.choice(["permit", "deny"]))
        our_mutant, their_mutant = both_readings(mutant)
        differs = referee["difference"](theirs, their_mutant) is not None
        assert compare(ours, our_mutant).status is (Status.DIFFERENT if differs else Status.EQUAL)
        verdicts.add(differs)
    assert True in verdicts
