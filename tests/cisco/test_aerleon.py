import aerleon_policies
import pytest

from aclcore.formats import parse

TARGETS = [
    ("cisco", "EDGE extended", "ios", 4),
    ("cisco", "EDGE inet6", "ios", 6),
    ("cisconx", "EDGE extended", "nxos", 4),
    ("cisconx", "EDGE inet6", "nxos", 6),
    ("arista", "EDGE extended", "eos", 4),
    ("arista", "EDGE inet6", "eos", 6),
    ("ciscoasa", "EDGE", "asa", 4),
]


@pytest.mark.parametrize(("target", "options", "dialect", "family"), TARGETS)
def test_lookup_agrees_with_the_policy_that_aerleon_rendered(target, options, dialect, family):
    for seed in range(3):
        established = dialect != "asa"
        terms = aerleon_policies.policy(seed, family, established=established)
        data = aerleon_policies.render(terms, target, options)
        for named in (dialect, None):
            assert not aerleon_policies.disagreements(terms, parse("x", data, named).select())


def test_a_wrong_text_is_noticed():
    terms = aerleon_policies.policy(0)
    data = aerleon_policies.render(terms, "cisco", "EDGE extended")
    assert aerleon_policies.disagreements(
        terms, parse("x", data.replace(b" eq ", b" gt ")).select()
    )
