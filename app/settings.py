"""The sidebar: how a file is read, and what is asked of the result."""

from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from aclcore import Options, Result, formats
from aclcore.options import quotas

_MODES = {
    "merge": "merge: the shortest list",
    "tidy": "tidy: only delete",
    "cover": "cover: permits only",
}
_OBJECTIVES = {"entries": "entries", "lines": "lines (may make port lists)", "tcam": "TCAM rows"}
_WIDENINGS = {None: "never: keep the meaning", "permit": "may permit more", "deny": "may deny more"}
_NUMBER = "a number of entries"
_PLAIN = ("mode", "method", "shape", "objective", "expand_groups", "time_limit", "seed", "to")


@dataclass(frozen=True)
class HowToRead:
    format: str | None = None
    list_means: str | None = None
    service: str | None = None
    columns: tuple[tuple[str, str], ...] = field(default=())


def restore(result: Result, *, names_format: bool) -> None:
    """Sets the widgets to the options of a saved result. Call it before they are drawn."""
    options, reading, state = result.options, result.input.reading, st.session_state
    state.update({name: getattr(options, name) for name in (*_PLAIN, "widen", "ignore_fragments")})
    state["quota"] = _NUMBER if isinstance(options.limit, int) else options.limit
    state["limit"] = options.most_entries or 60
    state["format"] = result.input.format if names_format else None
    state["list_means"], state["service"] = reading.list_means, reading.service or ""


def sidebar() -> tuple[HowToRead, Options]:
    with st.sidebar:
        st.subheader("Shortening")
        _choice("Mode", "mode", _MODES)
        _choice(
            "New addresses",
            "shape",
            {None: "like the input", **_named("prefix", "wildcard", "range")},
        )
        _choice("Count", "objective", _OBJECTIVES)
        st.number_input(
            "Seconds of search",
            min_value=0.0,
            value=None,
            step=5.0,
            key="time_limit",
            persist_state="session",
            placeholder="automatic",
            help="Left empty, the search counts its work, and gives the same result each time.",
        )
        _choice("Write as", "to", {None: "the input's format", **_formats()})
        limit = _limit()
        with st.expander("More"):
            _choice("Covers", "method", _named("optimal", "greedy", "branch-and-price"))
            st.number_input(
                "Seed", min_value=0, max_value=2**31 - 1, key="seed", persist_state="session"
            )
            _tick("Rely on today's members of groups", "expand_groups")
            _tick("Between formats, leave out fragments", "ignore_fragments")
        st.subheader("Reading")
        _choice("Format", "format", {None: "detect", **_formats()})
        how = address_list_choices()
    state = st.session_state
    options = Options(
        **{name: state[name] for name in _PLAIN},
        ignore_fragments=state["ignore_fragments"],
        limit=limit,
        widen=state["widen"] if limit else None,
    )
    return HowToRead(state["format"], how.list_means, how.service), options


def address_list_choices() -> HowToRead:
    means = {None: "not said", "permit": "permits its addresses", "deny": "denies its addresses"}
    list_means = _choice("A bare address list", "list_means", means)
    service = st.text_input(
        "For the service", key="service", placeholder="tcp/443", persist_state="session"
    )
    return HowToRead(list_means=list_means, service=service or None)


def _limit() -> int | str | None:
    presets = {name: f"{name}: {entries} entries" for name, (entries, _) in quotas().items()}
    quota = _choice("Fit into", "quota", {None: "no limit", **presets, _NUMBER: _NUMBER})
    if quota == _NUMBER:
        st.session_state.setdefault("limit", 60)
        quota = int(st.number_input("Entries", min_value=1, key="limit", persist_state="session"))
    if quota:
        _choice("To fit, widen", "widen", _WIDENINGS)
    return quota


def _choice(label: str, key: str, words: dict[Any, str]) -> Any:
    return st.selectbox(
        label,
        list(words),
        format_func=words.__getitem__,
        key=key,
        placeholder=words.get(None),
        persist_state="session",
    )


def _tick(label: str, key: str) -> None:
    st.checkbox(label, key=key, persist_state="session")


def _named(*names: str) -> dict[Any, str]:
    return {name: name for name in names}


def _formats() -> dict[Any, str]:
    return {name: formats.named(name).title for name in formats.NAMES}
