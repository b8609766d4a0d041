"""Covers of access lists: permit-only lists, and shorter runs. See docs/covers.md."""

from aclcore.shorten.covering.lists import ListCover, cover_list
from aclcore.shorten.covering.runs import cover_runs

__all__ = ["ListCover", "cover_list", "cover_runs"]
