"""Rectangles in 0/1 matrices: covers with floors, the largest rectangle and frame, subarrays.

A matrix is anything that numpy reads as a table of 0 and 1. A list of rectangles is an integer
array with one row (top, left, bottom, right) for each, from 0 and inclusive. Malformed arguments
raise ValueError. `setcover` and `polytope` are public modules; the others are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from aclcore.cover.types import (
    Certificate,
    Cover,
    Method,
    Pricer,
    Rectangle,
    Relaxation,
    Round,
    Subarray,
    SubarrayMethod,
)

if TYPE_CHECKING:
    from aclcore.cover.certificates import check_certificate
    from aclcore.cover.columns import generate_columns
    from aclcore.cover.frames import largest_frame
    from aclcore.cover.minimum import cover
    from aclcore.cover.rectangles import greedy, largest_rectangle, maximal_rectangles
    from aclcore.cover.subarray import max_subarray

__all__ = [
    "Certificate",
    "Cover",
    "Method",
    "Pricer",
    "Rectangle",
    "Relaxation",
    "Round",
    "Subarray",
    "SubarrayMethod",
    "check_certificate",
    "cover",
    "generate_columns",
    "greedy",
    "largest_frame",
    "largest_rectangle",
    "max_subarray",
    "maximal_rectangles",
]

# Most of these load numba, so each is imported when first asked for.
_HOMES = {
    "check_certificate": "certificates",
    "cover": "minimum",
    "generate_columns": "columns",
    "greedy": "rectangles",
    "largest_frame": "frames",
    "largest_rectangle": "rectangles",
    "max_subarray": "subarray",
    "maximal_rectangles": "rectangles",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
