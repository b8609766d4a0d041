"""Lists as boxes in numpy arrays, and geometry on them.

A box is a row of int64 pairs (low, high), one pair a word. The first `space.bit_words` words are
ternary: `low` has the bits that must be 1, and `high` those that may be. The others are intervals.
A `Space` says where each field and condition lies, and turns boxes back into matches and packets.
A rule becomes one or more `Pieces`; what a layer-4 test makes of fragments is already in them.

    before, after = encode(acl, shorter)
    rule_deciders(before, before, [7]).by_query()  # who takes the packets that match rule 7
    rule_deciders(after, before, [7], reached=True)  # who now takes those that rule 7 decided
    first_match(after, after.space.points([Point(fields, family)]))
"""

from aclcore.shorten.boxes.encoding import PASSES_ON, Encoder, Pieces, encode
from aclcore.shorten.boxes.queries import Deciders, deciders, first_match, rule_deciders
from aclcore.shorten.boxes.space import Point, Space

__all__ = [
    "PASSES_ON",
    "Deciders",
    "Encoder",
    "Pieces",
    "Point",
    "Space",
    "deciders",
    "encode",
    "first_match",
    "rule_deciders",
]
