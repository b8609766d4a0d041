"""The covering LP over a growing set of columns, on GLOP, which starts from its last basis."""

from collections.abc import Iterable
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from aclcore.cover.allowance import Allowance, run_stoppably
from aclcore.cover.setcover.incidence import Incidence
from aclcore.cover.types import Floats, Ints

# A column is worth adding when it beats its cost by this much: more than GLOP's dual tolerance.
PRICING_TOLERANCE = 1e-7
_QUICK_ENTRIES = 3_000  # so small an LP ends sooner than a thread could be told to stop it
_WORK_PER_LOADED_ENTRY, _WORK_PER_ENTRY = 1e-6, 5e-6
_WORK_PER_PIVOT_AND_ENTRY = 8e-9
_PIVOTS_PER_START = 60


class Relaxed(NamedTuple):
    value: float
    fractions: Floats  # by column, in the order of adding
    duals: Floats


@lru_cache(maxsize=1024)
def _variable(cost: int) -> bytes:
    from ortools.linear_solver.linear_solver_pb2 import MPModelProto

    part = MPModelProto()
    part.variable.add(lower_bound=0, objective_coefficient=cost)
    return bytes(part.SerializeToString())


@lru_cache(maxsize=1024)
def _constraint(size: int) -> bytes:
    from ortools.linear_solver.linear_solver_pb2 import MPModelProto

    part = MPModelProto()
    part.constraint.add(lower_bound=1, coefficient=[1.0] * size)
    return bytes(part.SerializeToString())


def _model(rows: Incidence, costs: Ints) -> Any:
    """Serialised messages merge when joined, which is faster than building each anew."""
    from ortools.linear_solver.linear_solver_pb2 import MPModelProto

    parts = (*map(_variable, costs.tolist()), *map(_constraint, rows.sizes.tolist()))
    model = MPModelProto.FromString(b"".join(parts))
    holders = rows.members.tolist()
    for row, (start, end) in zip(model.constraint, pairwise(rows.starts.tolist()), strict=True):
        row.var_index.extend(holders[start:end])
    return model


class Master:
    """Minimise the cost of x ≥ 0 so that every row is covered. Upper bounds would add duals."""

    def __init__(self, columns: Incidence, costs: Ints, allowance: Allowance) -> None:
        """The first columns are loaded at once, which is many times faster than adding them."""
        from ortools.linear_solver import pywraplp

        model = _model(columns.transposed, costs)
        self._solver = pywraplp.Solver.CreateSolver("GLOP")
        if fault := self._solver.LoadModelFromProto(model):
            raise AssertionError(fault)
        self._entries = len(columns.members)
        allowance.spend(self._entries * _WORK_PER_LOADED_ENTRY)

    @cached_property
    def _rows(self) -> list[Any]:
        return list(self._solver.constraints())

    def add(self, rows: Iterable[int], cost: int, allowance: Allowance) -> None:
        column, before = self._solver.NumVar(0, np.inf, ""), self._entries
        self._solver.Objective().SetCoefficient(column, cost)
        for row in rows:
            self._rows[row].SetCoefficient(column, 1)
            self._entries += 1
        allowance.spend((self._entries - before) * _WORK_PER_ENTRY)

    def require(self, row: int, required: bool) -> None:
        self._rows[row].SetLb(float(required))

    def allow(self, column: int, allowed: bool) -> None:
        self._solver.variable(column).SetUb(np.inf if allowed else 0)

    def solve(self, allowance: Allowance, *, after_new_columns: bool = False) -> Relaxed | None:
        """None if the allowance ran out first.

        New columns leave the last basis feasible, and new bounds leave its duals feasible.
        """
        from ortools.linear_solver import linear_solver_pb2

        if allowance.used_up():
            return None
        solver, pivot = self._solver, (self._entries + 1000) * _WORK_PER_PIVOT_AND_ENTRY
        solver.SetSolverSpecificParametersAsString(
            f"use_preprocessing:false use_scaling:false use_dual_simplex:{not after_new_columns} "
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
        duals = np.maximum(np.array(answer.dual_value), 0)
        return Relaxed(answer.objective_value, np.array(answer.variable_value), duals)
