"""Policies as Aerleon writes them for Linux get the verdicts that the policies mean."""

import pytest
from aerleon_policies import disagreements, policy, render

import aclcore


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("family", [4, 6])
@pytest.mark.parametrize("target", ["speedway", "nftables"])
def test_lookup_agrees_with_the_policy(target, family, seed):
    terms = policy(seed, family, established=target == "speedway")
    if target == "nftables":  # Aerleon fails on a term with exactly one ICMP type
        terms = [t._replace(messages=()) if len(t.messages) == 1 else t for t in terms]
    inet = "inet" if family == 4 else "inet6"
    options = f"INPUT DROP nostate {inet}" if target == "speedway" else f"{inet} INPUT"
    document = aclcore.read(render(terms, target, options))
    lists = {acl.name: acl for acl in document.lists}
    (hooked,) = (acl for acl in document.lists if acl.syntax.hook)
    assert not disagreements(terms, hooked, lists)
