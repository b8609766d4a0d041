"""Covers, pricers, cutting planes and frames, as Markdown tables.

    python benchmarks/pictures.py [--quick] [PICTURE...]

Each cover runs in a new process, so that its peak memory is its own. Times leave out imports and
compiling. The baseline is plain CP-SAT over all maximal rectangles and all set cells.
"""

import argparse
import math
import resource
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple, get_args

import numpy as np

from aclcore import cover as engine
from aclcore.budget import Budget
from aclcore.cover import Pricer, programs, separation
from aclcore.cover.allowance import Allowance, run_stoppably
from aclcore.cover.cells import CellIndex
from aclcore.cover.setcover import warm_up
from aclcore.cover.types import Bools
from aclcore.pictures.reading import read_picture

ROOT = Path(__file__).parent.parent
KNOWN = ROOT / "tests" / "pictures"
FAX_PAGES = sorted((ROOT.parent / "shared" / "pictures").glob("ccitt*.png"))
BASELINE_ENTRIES = 5_000_000  # past this, building and loading its model outlasts the limit
Row = Sequence[object]


class Outcome(NamedTuple):
    size: int | None
    floor: int
    seconds: float
    megabytes: int


def noise(side: int, density: float) -> Bools:
    return np.random.default_rng(1).random((side, side)) < density


def load(path: Path) -> Bools:
    return read_picture(path.name, path.read_bytes())


def plain_cp_sat(matrix: Bools, budget: Budget) -> tuple[int | None, int]:
    """No reductions and no hint, but the LP setting and the threads of the real thing."""
    from ortools.sat.python import cp_model

    rectangles = engine.maximal_rectangles(matrix)
    holders = CellIndex(matrix).incidence(rectangles).transposed
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    model.minimize(cp_model.LinearExpr.sum([model.new_bool_var("") for _ in rectangles]))
    for cell in range(len(holders)):
        model.proto.constraints.add().bool_or.literals.extend(holders.row(cell).tolist())
    solver.parameters.linearization_level = 2
    solver.parameters.num_workers = budget.workers
    solver.parameters.subsolvers.extend(["max_lp", "core"])
    status = run_stoppably(lambda: solver.solve(model), solver.stop_search, budget)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None, 0
    return round(solver.objective_value), math.ceil(solver.best_objective_bound - 1e-6)


def measure(matrix: Bools, method: Any, seconds: float) -> Outcome:
    import ortools.linear_solver.pywraplp
    import ortools.sat.python.cp_model  # noqa: F401

    warm_up(search=True)
    began, budget = time.monotonic(), Budget.of(seconds)
    if method == "baseline":
        size, floor = plain_cp_sat(matrix, budget)
        return Outcome(size, floor, time.monotonic() - began, peak_megabytes())
    found = engine.cover(matrix, method, budget)
    return Outcome(len(found.rectangles), found.floor, found.seconds, peak_megabytes())


def peak_megabytes() -> int:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would count the parent's peak too
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) >> 10
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak >> (20 if sys.platform == "darwin" else 10)


def covers(pictures: dict[str, Bools], seconds: float, baseline_seconds: float) -> Iterator[Row]:
    yield "Picture", "Method", "Rectangles", "Floor", "Seconds", "Peak MB", "Baseline's time ÷ this"
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for name, matrix in pictures.items():
            base, entries = None, CellIndex(matrix).counts(engine.maximal_rectangles(matrix)).sum()
            if entries > BASELINE_ENTRIES:
                yield name, f"baseline: not run, {entries:,} nonzeros", "", "", "", "", ""
            else:
                limit = seconds if name.startswith("noise") else baseline_seconds
                base = pool.submit(measure, matrix, "baseline", limit).result()
                yield name, "baseline", base.size or "none", *base[1:], ""
            for method in ("greedy", "optimal", "branch-and-price"):
                own, ratio = pool.submit(measure, matrix, method, seconds).result(), ""
                if base and method != "greedy" and own.size == own.floor:
                    ratio = (
                        "over " * (base.size != base.floor) + f"{base.seconds / own.seconds:.1f}"
                    )
                yield "", method, *own, ratio


def pricers(pictures: dict[str, Bools], seconds: float) -> Iterator[Row]:
    yield "Picture", "Pricer", "Rounds", "Converged", "Bound", "Missed", "ms a pricing", "÷ list"
    engine.generate_columns(load(KNOWN / "gap_8x8.pbm"), "kadane")
    for name, matrix in pictures.items():
        of_list = 0.0
        for pricer in get_args(Pricer) if matrix.size <= 256 else ("list", "kadane"):
            run = engine.generate_columns(matrix, pricer, Budget.of(seconds))
            each = 1000 * run.pricing_seconds / len(run.rounds)
            of_list = of_list or each
            outcome = len(run.rounds), "yes" if run.converged else "no", run.rounds[-1].bound
            yield (
                name * (pricer == "list"),
                pricer,
                *outcome,
                run.fallbacks,
                each,
                round(each / of_list),
            )


def subarrays(count: int) -> Iterator[Row]:
    yield f"{count} Gaussian 6 × 6 arrays", "Mean bound ÷ optimum", "ms an array"
    arrays = np.random.default_rng(1).normal(size=(count, 6, 6))
    optima = np.array([engine.max_subarray(each).value for each in arrays])
    endless = Allowance(Budget(), math.inf)
    separators = separation.chains, separation.stars_and_crosses, separation.triples
    methods: dict[str, Callable[[np.ndarray], float]] = {
        "Kadane": lambda a: engine.max_subarray(a).bound,
        "Integer program, compact": lambda a: programs.integer_program(a, endless)[1],
        "Integer program, pairwise": lambda a: programs.integer_program(
            a, endless, programs.pairwise_rows
        )[1],
        "LP, bounds only": lambda a: programs.cutting_planes(a, endless, ())[1],
        "+ chains": lambda a: programs.cutting_planes(a, endless, separators[:1])[1],
        "+ stars and crosses": lambda a: programs.cutting_planes(a, endless, separators[:2])[1],
        "+ forks and triangles": lambda a: programs.cutting_planes(a, endless, separators)[1],
    }
    for name, bound in methods.items():
        began = time.monotonic()
        ratio = np.mean([bound(each) for each in arrays] / optima)
        yield name, f"{ratio:.3f}", 1000 * (time.monotonic() - began) / count


def frames(side: int) -> Iterator[Row]:
    yield f"{side:,} × {side:,}", "Frame's area", "Seconds", "Solid area", "Seconds"
    row, column = np.ogrid[:side, :side]
    pictures = {f"noise {density:.0%}": noise(side, density) for density in (0.5, 0.9, 0.99)}
    pictures["upright stripes"] = (column + 0 * row) % 2 == 0
    pictures["diagonal gaps"] = (row + column) % 200 > 0
    engine.largest_frame([[1]])
    for name, matrix in pictures.items():
        figures: list[object] = []
        for find in (engine.largest_frame, engine.largest_rectangle):
            began, found = time.monotonic(), find(matrix)
            figures += [found.area if found else 0, time.monotonic() - began]
        yield name, *figures


def print_table(title: str, rows: Iterable[Row]) -> None:
    print(f"\n### {title}\n")
    for number, row in enumerate(rows):
        formats = {int: ",", float: ",.3f"}
        print(
            "|",
            " | ".join(format(cell, formats.get(type(cell), "")) for cell in row),
            "|",
            flush=True,
        )
        if number == 0:
            print("|" + "---|" * len(row))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pictures", nargs="*", type=Path, help="default: the fax pages, if present")
    parser.add_argument("--quick", action="store_true", help="small pictures and short limits")
    arguments = parser.parse_args()
    quick, seconds = arguments.quick, 2 if arguments.quick else 10
    pictures = {"noise 97%, 100 × 100": load(KNOWN / "noise97_100x100.pbm")}
    pictures |= {path.name: load(path) for path in arguments.pictures or FAX_PAGES * (not quick)}
    if not quick:
        pictures["noise 97%, 200 × 200"] = noise(200, 0.97)
        pictures["noise 95%, 1,000 × 1,000"] = noise(1000, 0.95)
    print_table(
        f"Covers, {seconds} s each", covers(pictures, seconds, baseline_seconds=3 * seconds)
    )
    priced = {"gap_8x8.pbm": load(KNOWN / "gap_8x8.pbm")}
    if not quick:
        priced |= {"noise 90%, 14 × 14": noise(14, 0.9), "noise 90%, 80 × 80": noise(80, 0.9)}
    print_table("Pricers", pricers(priced, seconds / 2))
    print_table("Maximum subarray", subarrays(5 if quick else 30))
    print_table("Largest frame and rectangle", frames(500 if quick else 4000))


if __name__ == "__main__":
    main()
