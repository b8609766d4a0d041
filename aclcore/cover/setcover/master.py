"""The covering LP over a growing set of columns, on GLOP, which starts from its last basis.

GLOP gets the LP's dual, which it solves sooner: the heaviest weights on the rows that leave no
column heavier than its cost. So a row is one of its variables, and a column one of its constraints.
"""

from collections.abc import Iterable
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from aclcore.cover.allowance import Allowance, run_stoppably
from aclcore.cover.setcover.incidence import Incidence
from aclcore.cover.types import Floats, Ints

# A column is worth adding when it beats its cost by this much: more than GLOP's tolerance.
PRICING_TOLERANCE = 1e-7
_QUICK_ENTRIES = 3_000  # so small an LP ends sooner than a thread could be told to stop it
_WORK_PER_LOADED_ENTRY, _WORK_PER_ENTRY = 1e-6, 5e-6
_WORK_PER_PIVOT, _WORK_PER_PIVOT_AND_LINE, _WORK_PER_PIVOT_AND_ENTRY = 8e-6, 2.5e-8, 5e-10
_PIVOTS_PER_START = 60


class Relaxed(NamedTuple):
    value: float
    fractions: Floats  # by column, in the order of adding
    duals: Floats


@lru_cache(maxsize=1024)
def _constraint(size: int, cost: int) -> bytes:
    from ortools.linear_solver.linear_solver_pb2 import MPModelProto

    part = MPModelProto()
    part.constraint.add(upper_bound=cost, coefficient=[1.0] * size)
    return bytes(part.SerializeToString())


def _model(columns: Incidence, costs: Ints) -> Any:
    """Serialised messages merge when joined, which is faster than building each anew."""
    from ortools.linear_solver.linear_solver_pb2 import MPModelProto

    weight = MPModelProto(maximize=True)
    weight.variable.add(lower_bound=0, objective_coefficient=1)
    constraints = b"".join(map(_constraint, columns.sizes.tolist(), costs.tolist()))
    model = MPModelProto.FromString(weight.SerializeToString() * columns.width + constraints)
    rows, places = columns.members.tolist(), pairwise(columns.starts.tolist())
    for constraint, (start, end) in zip(model.constraint, places, strict=True):
        constraint.var_index.extend(rows[start:end])
    return model


class Master:
    """Minimise the cost of x ≥ 0 so that every row is covered. Upper bounds would add duals."""

    def __init__(self, columns: Incidence, costs: Ints, allowance: Allowance) -> None:
        """The first columns are loaded at once, which is many times faster than adding them."""
        from ortools.linear_solver import pywraplp

        self._solver = pywraplp.Solver.CreateSolver("GLOP")
        if fault := self._solver.LoadModelFromProto(_model(columns, costs)):
            raise AssertionError(fault)
        self._costs: list[int] = costs.tolist()
        self._entries = len(columns.members)
        allowance.spend(self._entries * _WORK_PER_LOADED_ENTRY)

    @cached_property
    def _weights(self) -> list[Any]:
        return list(self._solver.variables())

    def add(self, rows: Iterable[int], cost: int, allowance: Allowance) -> None:
        column, before = self._solver.Constraint(-np.inf, cost), self._entries
        self._costs.append(cost)
        for row in rows:
            column.SetCoefficient(self._weights[row], 1)
            self._entries += 1
        allowance.spend((self._entries - before) * _WORK_PER_ENTRY)

    def require(self, row: int, required: bool) -> None:
        self._solver.Objective().SetCoefficient(self._weights[row], float(required))

    def allow(self, column: int, allowed: bool) -> None:
        self._solver.constraint(column).SetUb(self._costs[column] if allowed else np.inf)

    def solve(self, allowance: Allowance, *, after_new_columns: bool = False) -> Relaxed | None:
        """None if the allowance ran out first.

        New columns leave the last fractions feasible, and a step down the tree the last weights.
        """
        from ortools.linear_solver import linear_solver_pb2

        if allowance.used_up():
            return None
        solver = self._solver
        pivot = _WORK_PER_PIVOT + self._entries * _WORK_PER_PIVOT_AND_ENTRY
        pivot += (solver.NumVariables() + len(self._costs)) * _WORK_PER_PIVOT_AND_LINE
        solver.SetSolverSpecificParametersAsString(
            f"use_preprocessing:false use_scaling:false use_dual_simplex:{after_new_columns} "
            f"max_number_of_iterations:{int(min(allowance.work / pivot, 1e12)) + 1}"
        )
        if self._entries < _QUICK_ENTRIES:
            status = solver.Solve()
        else:
            status = run_stoppably(solver.Solve, solver.InterruptSolve, allowance.budget)
        allowance.spend((solver.iterations() + _PIVOTS_PER_START) * pivot)
        if status != solver.OPTIMAL:
            return None
        answer = linear_solver_pb2.MPSolutionResponse()
        solver.FillSolutionResponseProto(answer)
        fractions, duals = (
            np.maximum(np.fromiter(values, float), 0)
            for values in (answer.dual_value, answer.variable_value)
        )
        return Relaxed(answer.objective_value, fractions, duals)
