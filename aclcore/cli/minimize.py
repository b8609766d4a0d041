"""`aclmin minimize`."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from aclcore import pipeline
from aclcore.cli import flags
from aclcore.cli.shell import emit, say, table, warn, working
from aclcore.errors import UsageError
from aclcore.files import check_targets, write_files
from aclcore.review.scripts import Strategy, check_scriptable
from aclcore.review.status import summary_rows
from aclcore.review.wording import counted, traffic_lines, traffic_words
from aclcore.shorten.goal import Method, Mode, Objective

if TYPE_CHECKING:
    from aclcore.results import ListResult, Result

_MOST_WARNINGS = 20
_MOST_WIDENINGS = 20


def minimize(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="The lists to shorten; - for standard input.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="By default, standard output.")
    ] = None,
    report: Annotated[
        list[Path] | None, typer.Option(help="R.json for programs, R.html for a change ticket.")
    ] = None,
    script: Annotated[Path | None, typer.Option(help="Commands that apply the change.")] = None,
    rollback: Annotated[Path | None, typer.Option(help="Commands that undo it.")] = None,
    strategy: Annotated[
        Strategy, typer.Option(help="Build a new list and bind it, or edit by sequence number.")
    ] = Strategy.REBIND,
    explain: Annotated[
        bool, typer.Option("--explain", help="Print each change with its reason.")
    ] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Let -o name the input file.")
    ] = False,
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
    keep: flags.KeepFlag = None,
    ignore_fragments: flags.IgnoreFragmentsFlag = False,
    format_name: flags.FormatFlag = None,
    list_means: flags.ListMeansFlag = None,
    service: flags.ServiceFlag = None,
    column: flags.ColumnFlag = None,
) -> None:
    """Shorten the lists of a file, and prove that they treat traffic the same."""
    output = None if str(output) == "-" else output
    others = [path for path in (*(report or ()), script, rollback) if path]
    check_targets(others, [file])
    check_targets([*others, *filter(None, [output])], [] if overwrite else [file])
    document = flags.document(file, format_name, flags.reading(list_means, service, column))
    options = flags.options(context.params, flags.pinned_lines(keep, document))
    if script or rollback:
        check_scriptable(document, options.to or document.format)
    if not output and (options.to or document.format) == "xlsx" and sys.stdout.isatty():
        raise UsageError("a workbook cannot be shown here: name a file with -o")

    with working(None) as budget:
        result = pipeline.minimize(document, options, stop=budget.stop, progress=budget.listener)
        fits = result.fits
        budget.report("writing the reports and scripts")
        contents = {path: report_bytes(result, path) for path in report or ()}
        scripts = result.scripts(strategy) if fits and (script or rollback) else None
    if scripts:
        texts = {script: scripts.change, rollback: scripts.rollback}
        contents |= {path: text.encode() for path, text in texts.items() if path}
    if output and fits:
        contents[output] = result.data
    write_files(contents)
    if fits and not output:
        emit(result.data)

    tell = say if output else warn
    _summarize(result, tell, explain=explain)
    for note in scripts.notes if scripts else ():
        tell(f"script: {note}")
    tell(result.verdict if fits else "No list was written. Without --limit, the shortest one is.")
    raise typer.Exit(result.exit_status)


def report_bytes(result: "Result", path: Path) -> bytes:
    from aclcore.review.report import as_json

    is_page = path.suffix.lower() in (".html", ".htm")
    return result.html().encode(errors="replace") if is_page else as_json(result.report())


def _summarize(result: "Result", tell: Callable[[object], None], *, explain: bool) -> None:
    for fault in result.warnings[:_MOST_WARNINGS]:
        warn(fault._replace(message=f"warning: {fault.message}"))
    if (more := len(result.warnings) - _MOST_WARNINGS) > 0:
        warn(f"and {counted(more, 'more warning')}; --report has them all")
    lists = [each for each in result.lists if each.left_alone != "not named"]
    for each in lists if explain else ():
        _explain(each, tell)
    rows = summary_rows(lists)
    if len(lists) > 1:
        totals = (sum(getattr(each, key) for each in lists) for key in ("before", "after", "floor"))
        rows.append(["total", *totals, *[None] * (len(rows[0]) - 4)])
    tell(table([["" if cell is None else cell for cell in row] for row in rows]))
    for each in lists:
        for note in each.notes:
            tell(f"{each.name}: {note}")
        if each.widening:
            _list_widening(each, tell)
    assumptions = (a for each in lists if each.proof != "unchanged" for a in each.assumptions)
    for assumption in dict.fromkeys(assumptions):
        tell(f"assumed: {assumption}")
    if result.stopped:
        tell("The search was stopped; this is the best that it had found.")


def _explain(result: "ListResult", tell: Callable[[object], None]) -> None:
    from aclcore.review.diff import diff

    rows = [row for row in diff(result) if row.change != "kept"]
    if rows:
        cells = [[r.sign, r.line or "", r.new_line or "", r.text.strip(), r.reason] for r in rows]
        tell(table([["", "line", "new", result.name, "why"], *cells]) + "\n")


def _list_widening(result: "ListResult", tell: Callable[[object], None]) -> None:
    assert result.widening
    tell(f"{result.name}: {traffic_words(result.widening)}")
    for verb, matches in (("permitted", result.widening.gained), ("denied", result.widening.lost)):
        lines = traffic_lines(matches)
        for line in lines[:_MOST_WIDENINGS]:
            tell(f"{result.name}: now {verb}: {line}")
        if (more := len(lines) - _MOST_WIDENINGS) > 0:
            tell(f"{result.name}: and {more:,} more; --report lists them all")
