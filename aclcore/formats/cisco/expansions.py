"""The members of groups, from the indented lines that `show access-list` prints on an ASA."""

from math import prod

from aclcore.model import Condition, Field, Match
from aclcore.model.fields import ADDRESSES, LAYER_4
from aclcore.model.groups import expanded


def with_shown_members(parent: Match, children: list[Match]) -> Match:
    """The parent as it is, unless the children are exactly a product of members."""
    conditions = tuple(
        condition._replace(members=_members(condition, parent, children))
        if condition.group and condition.members is None
        else condition
        for condition in parent.conditions
    )
    # Pairs of different families are not shown, so the product may be the larger.
    if prod(len(c.members) for c in conditions if c.members) > 16 * len(children):
        return parent
    filled = parent._replace(conditions=conditions)
    agrees = set(map(_comparable, expanded(filled))) == set(map(_comparable, children))
    return filled if agrees else parent


def _members(group: Condition, parent: Match, children: list[Match]) -> tuple[Match, ...]:
    assert group.slot is not None
    fields = [group.slot]
    if group.slot is Field.PROTOCOL:
        taken = {condition.slot for condition in parent.conditions}
        fields += [field for field in LAYER_4 if parent.of(field) is None and field not in taken]
    members = {}
    for child in children:
        names = tuple(c for c in child.conditions if c.slot is group.slot)
        member = Match(conditions=names)
        for field in fields:
            member = member.having(field, child.of(field))
        if group.slot in ADDRESSES and not names:
            member = member._replace(family=child.family)
        members[member] = True
    return tuple(members)


def _comparable(match: Match) -> tuple[Match, frozenset[str]]:
    return match._replace(conditions=()), frozenset(c.key for c in match.conditions)
