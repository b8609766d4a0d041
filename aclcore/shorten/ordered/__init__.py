"""Shorter ordered lists: by deleting rules, and by a local search. See docs/search.md."""

from aclcore.shorten.ordered.compiling import is_compiled, warm_up
from aclcore.shorten.ordered.driver import search
from aclcore.shorten.ordered.pruning import tidy

__all__ = ["is_compiled", "search", "tidy", "warm_up"]
