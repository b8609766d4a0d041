"""The commands that change nothing: `verify`, `lookup` and `check`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from aclcore import pipeline
from aclcore.cli import flags
from aclcore.cli.shell import Exit, say, warn
from aclcore.errors import AclminError, Fault, InputError, UsageError
from aclcore.files import check_targets, write_files
from aclcore.formats.text import decode
from aclcore.model import Document
from aclcore.review.wording import counted

if TYPE_CHECKING:
    from aclcore.model.packets import Packet
    from aclcore.review.findings import Finding

_SEVERITIES = ("low", "medium", "high")
AclFlag = Annotated[str | None, typer.Option(metavar="NAME", help="Only this list.")]


def verify(
    before: Path,
    after: Path,
    acl: AclFlag = None,
    after_acl: Annotated[
        str | None, typer.Option(metavar="NAME", help="Its name in AFTER, if that is another.")
    ] = None,
    after_format: Annotated[
        str | None, typer.Option(metavar="F", help="The format of AFTER, if not that of --format.")
    ] = None,
    ignore_fragments: flags.IgnoreFragmentsFlag = False,
    format_name: flags.FormatFlag = None,
    list_means: flags.ListMeansFlag = None,
    service: flags.ServiceFlag = None,
    column: flags.ColumnFlag = None,
) -> None:
    """Prove that two files treat traffic the same, or show packets that they do not."""
    from aclcore.proof import Status

    reading = flags.reading(list_means, service, column)
    old = flags.document(before, format_name, reading)
    new = flags.document(after, after_format or format_name, reading)
    _warn_of(old, new)
    verification = pipeline.verify(
        old, new, acl=acl, after_acl=after_acl, ignore_fragments=ignore_fragments
    )
    say(verification)
    exits = {Status.EQUAL: Exit.DONE, Status.DIFFERENT: Exit.NO, Status.UNDECIDED: Exit.UNDECIDED}
    raise typer.Exit(exits[verification.status])


def lookup(
    file: Path,
    packet: Annotated[
        list[str] | None, typer.Argument(help="Such as: tcp 10.0.0.1:1234 10.0.1.1:80")
    ] = None,
    packets: Annotated[Path | None, typer.Option(help="A file with one packet a line.")] = None,
    acl: AclFlag = None,
    format_name: flags.FormatFlag = None,
    list_means: flags.ListMeansFlag = None,
    service: flags.ServiceFlag = None,
    column: flags.ColumnFlag = None,
) -> None:
    """Tell what a list does with a packet, and which line decides."""
    from aclcore.proof.lookup import lookup as answer

    if bool(packet) == bool(packets):
        raise UsageError(
            "give either a packet, such as tcp 10.0.0.1:1234 10.0.1.1:80, or --packets"
        )
    document = flags.document(file, format_name, flags.reading(list_means, service, column))
    _warn_of(document)
    if packets is None:
        say(pipeline.lookup(document, " ".join(packet or ()), acl=acl))
        return
    chosen, lists = document.select(acl), {each.name: each for each in document.lists}
    for each in _read_packets(packets):
        say(answer(chosen, each, lists))


def _read_packets(path: Path) -> "list[Packet]":
    from aclcore.model.packets import parse_packet

    name, data = flags.content(path)
    packets = []
    for number, line in enumerate(decode(name, data).lines, 1):
        if words := line.partition("#")[0].strip():
            try:
                packets.append(parse_packet(words))
            except ValueError as error:
                raise InputError(Fault(name, number, str(error))) from None
    return packets


def check(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...")],
    acl: AclFlag = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")] = False,
    report: Annotated[Path | None, typer.Option(help="Also write the JSON to this file.")] = None,
    severity: Annotated[
        Literal["low", "medium", "high"], typer.Option(help="Pass over findings below this one.")
    ] = "low",
    format_name: flags.FormatFlag = None,
    list_means: flags.ListMeansFlag = None,
    service: flags.ServiceFlag = None,
    column: flags.ColumnFlag = None,
) -> None:
    """Find hidden, redundant and conflicting rules, and unused or undefined lists and groups."""
    check_targets(filter(None, [report]), files)
    found: list[tuple[str, Finding]] = []
    shown, failed = _SEVERITIES[_SEVERITIES.index(severity) :], False
    for path in files:
        try:
            document = flags.document(path, format_name, flags.reading(list_means, service, column))
            _warn_of(document)
            findings = pipeline.check(document, acl=acl)
            found += ((document.name, each) for each in findings if each.severity in shown)
        except AclminError as error:
            warn(error)
            failed = True
    text = json.dumps({"schema": 1, "findings": [_as_data(*pair) for pair in found]}, indent=2)
    if report and not failed:
        write_files({report: f"{text}\n".encode()})
    if as_json:
        say(text)
    else:
        for name, finding in found:
            say(f"{name}:{finding.line}: {finding.severity}: {finding}")
        if found or not failed:
            say(counted(len(found), "finding"))
    raise typer.Exit(Exit.BAD_INPUT if failed else Exit.NO if found else Exit.DONE)


def _as_data(file: str, finding: "Finding") -> dict[str, Any]:
    return {
        "file": file,
        "line": finding.line,
        "list": finding.list_name,
        "kind": str(finding.kind),
        "severity": str(finding.severity),
        "opposite": finding.opposite,
        "message": finding.message,
        "related": list(finding.related),
        "packet": str(finding.example) if finding.example else None,
    }


def _warn_of(*documents: Document) -> None:
    for fault in dict.fromkeys(fault for document in documents for fault in document.warnings):
        warn(fault._replace(message=f"warning: {fault.message}"))
