"""One part as a CP-SAT model, started from its best cover."""

import math

import numpy as np

from aclcore.cover.allowance import Allowance, run_stoppably
from aclcore.cover.setcover import bounds
from aclcore.cover.setcover.part import Part
from aclcore.cover.types import Ints

_WORK_PER_DETERMINISTIC_SECOND = 3.0
_ENTRIES_WORTH_THREADS = 5_000


def solve(part: Part, allowance: Allowance) -> None:
    from ortools.sat.python import cp_model

    useful = np.union1d(part.chosen, _could_improve(part))
    model, holders = cp_model.CpModel(), part.sets.rows(useful).transposed
    taken = [model.new_bool_var("") for _ in useful]
    for element in range(len(holders)):
        if allowance.used_up():
            return
        model.proto.constraints.add().bool_or.literals.extend(holders.row(element).tolist())
    model.minimize(cp_model.LinearExpr.weighted_sum(taken, part.costs[useful].tolist()))
    model.proto.objective.domain.extend([part.floor, part.cost])
    model.proto.solution_hint.vars.extend(range(len(taken)))
    model.proto.solution_hint.values.extend(np.isin(useful, part.chosen).astype(int).tolist())

    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.linearization_level = 2  # below that, clauses stay out of the LP and nothing is proved
    settings.catch_sigint_signal = False
    settings.num_workers = 1  # several would race, and equal input must give equal output
    if allowance.budget.deadline is None:
        settings.max_deterministic_time = allowance.work / _WORK_PER_DETERMINISTIC_SECOND
    elif allowance.budget.workers > 1 and len(holders.members) > _ENTRIES_WORTH_THREADS:
        settings.num_workers = allowance.budget.workers
        settings.subsolvers.extend(["max_lp", "core"])
    status = run_stoppably(lambda: solver.solve(model), solver.stop_search, allowance.budget)
    allowance.spend(solver.deterministic_time * _WORK_PER_DETERMINISTIC_SECOND)
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        part.offer_cover(useful[np.flatnonzero(list(solver.response_proto.solution))])
        part.offer_floor(math.ceil(solver.best_objective_bound - 1e-6))
    elif status != cp_model.UNKNOWN:
        raise AssertionError(
            f"CP-SAT calls a model with a known cover {solver.status_name(status)}"
        )


def _could_improve(part: Part) -> Ints:
    """The sets that a cheaper cover may hold. Near the floor these are few."""
    loads = part.sets.sums(part.weights)
    price = bounds.unit_price(loads, part.costs)
    spare = part.cost - 1 - int(part.weights.sum()) * price
    return np.flatnonzero(bounds.affordable(part.costs, loads, price, spare))
