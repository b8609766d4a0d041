"""Pricing as a maximum subarray: the duals lie on their cells, and clear cells are barred."""

import numpy as np

from aclcore.cover.allowance import Allowance
from aclcore.cover.cells import CellIndex
from aclcore.cover.setcover.branching import Proposer
from aclcore.cover.subarray import heaviest
from aclcore.cover.types import Bools, Floats, Ints, Pricer

# On a larger window one call of a program takes many seconds, so the list prices it.
MOST_PROGRAM_CELLS = 256


def proposer_for(pricer: Pricer, solid: Bools, index: CellIndex) -> Proposer | None:
    """None for "list", which the search has at hand."""
    if pricer == "list":
        return None

    def propose(elements: Ints, duals: Floats, allowance: Allowance) -> Ints:
        weighted = np.flatnonzero(duals > 0)
        cells = index.cells(elements[weighted])
        low, high = cells.min(0), cells.max(0) + 1
        if pricer != "kadane" and np.prod(high - low) > MOST_PROGRAM_CELLS:
            return weighted[:0]
        cells -= low
        values = np.where(solid[low[0] : high[0], low[1] : high[1]], 0.0, -np.inf)
        values[tuple(cells.T)] = duals[weighted]
        found = heaviest(values, pricer, allowance).rectangle
        if found is None:
            return weighted[:0]
        return weighted[((cells >= found[:2]) & (cells <= found[2:])).all(1)]

    return propose
