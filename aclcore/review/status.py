"""The summary of a result, as rows that every front end lays out in its own way."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from aclcore.results import ListResult

Cell = str | int | None


def status(result: "ListResult") -> str:
    """What happened to a list, in a few words."""
    words = {
        "equal": "proved equal",
        "unchanged": "unchanged",
        "widened": "WIDENED: the meaning changed",
    }[result.proof]
    if result.left_alone:
        words = f"left alone: {result.left_alone}"
    elif result.optimal:
        words += ", optimal"
    elif result.cost and result.cost.optimal:
        words += f", optimal in {result.cost.objective}"
    return f"{words}; {result.fit}" if result.fit else words


def summary_rows(lists: Sequence["ListResult"]) -> list[list[Cell]]:
    """A header, then a row for each list. Columns that no list fills are left out."""
    objective = next((each.cost.objective for each in lists if each.cost), "")
    header: list[Cell] = ["list", "before", "after", "floor", "greedy cover", "best cover"]
    header += [f"{objective} before", f"{objective} after", "result"]
    rows: list[list[Cell]] = [
        [
            *(each.name, each.before, each.after, each.floor, each.greedy, each.cover),
            *((each.cost.before, each.cost.after) if each.cost else (None, None)),
            status(each),
        ]
        for each in lists
    ]
    filled = [c for c in range(len(header)) if any(row[c] is not None for row in rows)]
    return [[row[c] for c in filled] for row in (header, *rows)]
