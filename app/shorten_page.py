"""The main page. It reads from top to bottom, like a notebook."""

from dataclasses import replace

import jobs
import pandas
import step_deploy
import step_diff
import step_downloads
import step_input
import step_matrix
import step_review
import streamlit as st
from parts import File, download, file_name, notes, show_error, table
from settings import sidebar

import aclcore
from aclcore import AclminError, Budget, Document, Options, Result, formats
from aclcore.review.wording import counted

Request = tuple[Document, Options]
Outcome = Result | AclminError


def show() -> None:
    st.title("aclmin")
    st.caption(
        "Shorter access lists, proved to treat traffic the same. Nothing leaves this machine."
    )
    st.subheader("1. The lists")
    files = step_input.pick_files()
    how, options = sidebar()
    step_input.forget_all_but(files, "shorten")
    if not files:
        return
    documents = [step_input.read(file, how) for file in files]
    index = _pick_file(files)
    file, document = files[index], documents[index]
    if isinstance(document, AclminError):
        show_error("This file cannot be read.", document, file)
    step_input.correct_columns(file, document)

    outcomes = _shortened(files, documents, options)
    if len(files) > 1 and outcomes:
        step_downloads.show_all(files, outcomes)
    if isinstance(document, AclminError):
        return
    outcome = outcomes[index] if outcomes else None
    if isinstance(outcome, AclminError):
        show_error("This cannot be done as asked.", outcome, file)
    result = outcome if isinstance(outcome, Result) else None
    _show_lists(file, document, result)
    name = _pick_list(file, document, result)

    st.subheader("2. The matrix")
    view = step_matrix.show_matrix(document, name)
    st.subheader("3. Greedy and optimal")
    if view:
        step_matrix.show_covers(view, options)
    if result is None:
        return
    st.subheader("4. The whole list")
    step_downloads.show(result, name)
    st.subheader("5. What changed, and why")
    step_diff.show(file, result, name, view)
    st.subheader("6. Review")
    step_review.show(result, name)
    st.subheader("7. Deploy")
    step_deploy.show(result)


def _pick_file(files: list[File]) -> int:
    if len(files) == 1:
        return 0
    names = [f"{number}. {file.name}" for number, file in enumerate(files, 1)]
    return names.index(st.selectbox("Show the file", names))


def _shortened(
    files: list[File], documents: list[Document | AclminError], options: Options
) -> list[Outcome] | None:
    """One outcome for each file, or None while the work goes on."""
    requests: list[Request | Outcome] = []
    for file, document in zip(files, documents, strict=True):
        own = step_input.choices(file)
        if isinstance(document, AclminError):
            requests.append(document)
            continue
        asked = replace(options, keep=own.pins, acl=own.only)
        if own.saved and _answers(own.saved, document, asked):
            requests.append(own.saved)
        else:
            requests.append((document, asked))

    def work(budget: Budget) -> list[Outcome]:
        return [_minimized(r, budget) if isinstance(r, tuple) else r for r in requests]

    key = tuple((id(r[0]), r[1]) if isinstance(r, tuple) else id(r) for r in requests)
    seconds = options.time_limit and options.time_limit * len(requests)
    outcomes = jobs.run("minimize", key, work, seconds or None, "Shortening")
    for file, outcome in zip(files, outcomes or (), strict=False):
        if len(files) > 1 and isinstance(outcome, Result):
            step_input.choices(file).saved = outcome  # a pin in one file redoes no other
    return outcomes


def _answers(result: Result, document: Document, options: Options) -> bool:
    same_reading = (result.input.format, result.input.reading) == (
        document.format,
        document.reading,
    )
    return same_reading and result.options == options


def _minimized(request: Request, budget: Budget) -> Outcome:
    try:
        return aclcore.minimize(*request, stop=budget.stop, progress=budget.listener)
    except AclminError as error:
        return error


def _show_lists(file: File, document: Document, result: Result | None) -> None:
    title = formats.named(document.format).title
    st.text(f"{file.name}: {title}, {counted(len(document.lists), 'list')}")
    if result is None:
        rows = [(acl.name, len(acl.rules), acl.entries) for acl in document.lists]
        table(pandas.DataFrame(rows, columns=["list", "lines", "entries"]))
    else:
        table(result.table())
        _show_outcome(result)
    own = step_input.choices(file)
    if len(document.lists) > 1 or document.lists[0].left_alone:
        key = f"only-{file.key[1]}"
        st.multiselect(
            "Shorten only these lists, even if they would be left alone",
            [acl.name for acl in document.lists if not acl.locked],
            own.only,
            key=key,
            on_change=lambda: setattr(own, "only", tuple(st.session_state[key])),
            placeholder="all that filter packets",
        )


def _show_outcome(result: Result) -> None:
    words, button = st.columns([4, 1], vertical_alignment="center")
    counts = f"**{result.before:,} → {result.after:,} entries.**"
    if not result.fits:
        words.error("The limit is not met, so there is nothing to download.", icon="⛔")
        notes(f"{each.name}: {each.fit}" for each in result.lists if each.fit and not each.fit.fits)
        return
    if any(each.proof == "widened" for each in result.lists):
        words.warning(f"{counts} {result.verdict}", icon="⚠️")
    else:
        stopped = " The search was stopped early." * result.stopped
        words.success(
            f"{counts} The floor is {result.floor:,}. {result.verdict}{stopped}", icon="✔️"
        )
    with button:
        download(
            "Download the result",
            result.data,
            file_name(result.output.name, "short"),
            "result",
            True,
        )
    if result.warnings:
        st.warning(
            f"{counted(len(result.warnings), 'warning')} to read before you deploy:", icon="⚠️"
        )
        notes(f"line {fault.line}: {fault.message}" for fault in result.warnings)


def _pick_list(file: File, document: Document, result: Result | None) -> str:
    """At first, the longest of the lists that are shortened."""
    lists = sorted(
        document.lists, key=lambda acl: (bool(acl.left_alone or acl.locked), -acl.entries)
    )
    if len(lists) == 1:
        return lists[0].name
    names = [acl.name for acl in lists]
    return st.selectbox("Look at the list", names, key=f"list-{file.key[1]}")
