"""`aclmin fleet`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from aclcore import formats
from aclcore.cli import flags
from aclcore.cli.shell import Exit, say, table, warn, working
from aclcore.files import check_targets, write_files
from aclcore.review.scripts import Strategy
from aclcore.review.wording import counted
from aclcore.shorten.goal import Method, Mode, Objective

if TYPE_CHECKING:
    from aclcore.fleet.run import Outcome


def _folder(words: str) -> object:
    return typer.Option(metavar="DIR", help=words)


def fleet(
    context: typer.Context,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Subfolders are included.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR")],
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to send the files to.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Of the local cluster; by default one for each core.")
    ] = None,
    report: Annotated[Path | None, typer.Option(help="The figures of all files, as JSON.")] = None,
    tickets: Annotated[Path | None, _folder("For each file, its HTML report.")] = None,
    script: Annotated[Path | None, _folder("For each file, the commands that change it.")] = None,
    rollback: Annotated[Path | None, _folder("For each file, those that undo the change.")] = None,
    strategy: Strategy = Strategy.REBIND,
    mode: flags.ModeFlag = Mode.MERGE,
    method: flags.MethodFlag = Method.OPTIMAL,
    shape: flags.ShapeFlag = None,
    objective: flags.ObjectiveFlag = Objective.ENTRIES,
    expand_groups: flags.ExpandGroupsFlag = False,
    limit: flags.LimitFlag = None,
    widen: flags.WidenFlag = None,
    time_limit: flags.TimeLimitFlag = None,
    seed: flags.SeedFlag = 0,
    to: flags.ToFlag = None,
    acl: flags.AclsFlag = None,
    ignore_fragments: flags.IgnoreFragmentsFlag = False,
    format_name: flags.FormatFlag = None,
    list_means: flags.ListMeansFlag = None,
    service: flags.ServiceFlag = None,
    column: flags.ColumnFlag = None,
) -> None:
    """Shorten every file of a folder, on this machine's cores or on a Dask cluster."""
    from aclcore.fleet.cluster import usable_cores
    from aclcore.fleet.run import Run
    from aclcore.fleet.work import Settings

    asked = {"script": script, "rollback": rollback, "ticket": tickets}
    extras = {kind: path for kind, path in asked.items() if path}
    settings = Settings(
        flags.options(context.params),
        format_name and formats.canonical(format_name),
        flags.reading(list_means, service, column),
        str(strategy),
        tuple(extras),
    )
    run = Run(folder, {"output": output, **extras}, settings)
    taken = [base / name for name in run.names for base in (folder, output)]
    check_targets(filter(None, [report]), taken)
    with working(None) as budget:
        outcomes = run.go(scheduler, workers or usable_cores(), budget)
    if report:
        data = {"schema": 1, "files": [asdict(outcome) for outcome in outcomes]}
        write_files({report: f"{json.dumps(data, indent=2)}\n".encode()})

    for outcome in outcomes:
        if outcome.error.startswith(str(folder)) or outcome.status == Exit.BAD_INPUT:
            warn(outcome.error)
    say(f"{counted(run.lists_seen, 'list')} read, {len(run.solvers):,} distinct ones solved")
    say(_summary(outcomes))
    statuses = {outcome.status for outcome in outcomes}
    worst = (status for status in (Exit.BAD_INPUT, Exit.NO, Exit.UNDECIDED) if status in statuses)
    raise typer.Exit(next(worst, Exit.DONE))


def _summary(outcomes: "list[Outcome]") -> str:
    keys = ("before", "after", "floor")
    rows: list[list[object]] = [["file", "lists", *keys, "result"]]
    for outcome in outcomes:
        figures = [len(outcome.lists), *map(outcome.total, keys)] if outcome.lists else [""] * 4
        rows.append([outcome.file, *figures, _result_words(outcome)])
    totals = (sum(outcome.total(key) for outcome in outcomes) for key in keys)
    done = sum(outcome.status == Exit.DONE for outcome in outcomes)
    lists = sum(len(outcome.lists) for outcome in outcomes)
    rows.append(["total", lists, *totals, f"{done:,} of {counted(len(outcomes), 'file')} done"])
    return table(rows)


def _result_words(outcome: "Outcome") -> str:
    if outcome.error:
        return "refused" if outcome.status == Exit.BAD_INPUT else outcome.error.split(": ", 1)[-1]
    misfits = [e["fit"] for e in outcome.lists if e["fit"] and not e["fit"].startswith("fits")]
    proofs = {each["proof"] for each in outcome.lists}
    words = "unchanged"
    if misfits:
        words = f"not written: {misfits[0]}"
    elif "widened" in proofs:
        words = "WIDENED: the meaning changed"
    elif "equal" in proofs:
        words = "proved equal"
    if outcome.warnings:
        words += f", {counted(len(outcome.warnings), 'warning')}"
    return words + ", from an earlier run" * outcome.resumed
