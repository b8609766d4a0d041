"""How two versions differ: example packets, and the traffic gained and lost."""

import charts
import jobs
import pandas
import streamlit as st
from parts import BAD, BEWARE, GOOD, as_plain_markdown, notes, remembered, table
from step_matrix import pick_service

from aclcore import Budget, Verification
from aclcore.errors import TooLarge
from aclcore.model import Acl
from aclcore.proof import Status
from aclcore.review import drawing
from aclcore.review.traffic import TrafficChange, traffic_change
from aclcore.review.wording import traffic_lines, traffic_words
from aclcore.shorten.matrix import Service, difference_matrix, services
from aclcore.stages.proving import WITHOUT_FRAGMENTS

_MOST_ROWS = 20_000


def show_verification(verification: Verification, slot: str) -> None:
    verdict = verification.verdict  # it may name a file
    sentence = as_plain_markdown(f"{verdict[0].upper()}{verdict[1:]}.")
    if verification.equal:
        st.success(sentence, icon=GOOD)
    elif verification.status is Status.DIFFERENT:
        st.error(sentence, icon=BAD)
    else:
        st.warning(sentence, icon=BEWARE)
    reasons = (f"{each.name}: {each.reason}" for each in verification.lists if each.reason)
    notes([*reasons, *(f"Note: {text}" for text in verification.assumptions)])
    differing = {each.name: each for each in verification.lists if each.differences}
    if not differing:
        return
    names = list(differing)
    own = differing[st.selectbox("The list that differs", names, key=f"{slot}-list")]
    st.markdown("**Packets that fare differently**")
    st.code("\n\n".join(map(str, own.differences)), language=None, wrap_lines=True)
    if own.before and own.after:
        _gains_and_losses(own.before, own.after, WITHOUT_FRAGMENTS in own.assumptions, slot)


def _gains_and_losses(before: Acl, after: Acl, whole_packets_only: bool, slot: str) -> None:
    def work(_: Budget) -> tuple[TrafficChange, list[Service]]:
        change = traffic_change(before, after, whole_packets_only=whole_packets_only)
        changed = (*change.gained, *change.lost)
        found = services(before, after)
        return change, sorted(found, key=lambda service: not any(map(service.fits, changed)))

    st.markdown("**Traffic gained and lost**")
    try:
        done = jobs.run(f"{slot} traffic", (id(before), id(after)), work, label="Listing")
    except TooLarge:
        st.info("The lists differ in too many ways to list them.")
        return
    if done is None:
        return
    change, found = done
    if not change:
        st.caption(
            "No packet is newly permitted or denied here: only side effects or jumps differ."
        )
        return
    show_traffic(change)
    words, picture = st.columns([1, 3])
    with words:
        service = pick_service(found, f"{slot}-service-{id(before)}")
    _, matrix = remembered(
        f"{slot} matrix",
        (id(done), service),
        lambda: (done, difference_matrix(before, after, service, 500)),
    )
    words.caption(drawing.legend(matrix))
    picture.vega_lite_chart(
        charts.matrix_chart(matrix), alt="Traffic gained and lost, by source and destination"
    )


def show_traffic(change: TrafficChange) -> None:
    st.text(traffic_words(change).capitalize() + ".")
    sides = (("+ now permitted", change.gained), ("− now denied", change.lost))
    rows = [(verb, line) for verb, matches in sides for line in traffic_lines(matches[:_MOST_ROWS])]
    widths = {
        "change": st.column_config.Column(width=130),
        "traffic": st.column_config.Column(width=800),
    }
    table(pandas.DataFrame(rows, columns=list(widths)), 10, column_config=widths)
    if max(len(change.gained), len(change.lost)) > _MOST_ROWS:
        st.caption(f"Only the first {_MOST_ROWS:,} rules of each kind are shown.")
