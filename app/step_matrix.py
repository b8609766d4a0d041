"""Steps 2 and 3: the permit matrix of one service, and its two covers side by side."""

from dataclasses import dataclass

import charts
import jobs
import streamlit as st

from aclcore import Budget, Document, Options
from aclcore.cover import setcover
from aclcore.model import Acl, Shape
from aclcore.review import drawing
from aclcore.shorten.goal import Goal, Method
from aclcore.shorten.kernels import compile_kernels
from aclcore.shorten.matrix import (
    Block,
    Matrix,
    MatrixCovers,
    Service,
    cover_matrix,
    permit_matrix,
    services,
)

_COVER_SECONDS = 10.0


@dataclass(frozen=True)
class View:
    acl: Acl
    services: list[Service]
    matrix: Matrix


def pick_service(found: list[Service], key: str) -> Service:
    if len(found) == 1:
        return found[0]
    labels = {service.label: service for service in reversed(found)}
    return labels[st.selectbox("Service", list(dict.fromkeys(s.label for s in found)), key=key)]


def show_matrix(document: Document, name: str) -> View | None:
    acl = document.select(name)
    found = jobs.run("services", id(acl), lambda _: services(acl), label="Finding the services")
    if found is None:
        return None
    words, picture = st.columns([1, 3])
    with words:
        service = pick_service(found, f"service-{id(acl)}")
    with picture:
        key = (id(acl), service)
        matrix = jobs.run("matrix", key, lambda _: permit_matrix(acl, service), label="Drawing")
        if matrix is None:
            return None
        st.altair_chart(charts.chart(matrix), alt="Permitted sources and destinations")
    words.caption(
        f"Who may reach whom. Each of the {len(matrix.rows):,} rows and {len(matrix.columns):,} "
        f"columns is a stretch of addresses that the rules treat alike. {drawing.LEGEND}"
    )
    if matrix.reduced:
        words.info(
            "The matrix is too large to draw whole, so this shows a sample of its addresses."
        )
    return View(acl, found, matrix)


@st.fragment
def show_covers(view: View, options: Options) -> None:
    shapes = ["prefix", "range"]
    first = (
        "range"
        if (options.shape or ("range" if view.acl.has_ranges else "")) == "range"
        else "prefix"
    )
    shape = st.radio(
        "Rectangles of",
        shapes,
        shapes.index(first),
        horizontal=True,
        format_func=lambda s: f"{s}{'es' if s == 'prefix' else 's'}",
    )
    method = Method.OPTIMAL if options.method == "greedy" else Method(options.method)
    goal, matrix = Goal(method=method, shape=Shape(shape)), view.matrix

    def work(budget: Budget) -> MatrixCovers:
        budget = compile_kernels(budget)
        setcover.warm_up()  # loading the kernels is no part of the times that are shown
        return cover_matrix(matrix, goal, budget)

    seconds = options.time_limit or _COVER_SECONDS
    covers = jobs.run("covers", (id(matrix), goal, seconds), work, seconds, "Covering")
    if covers is None:
        return
    if covers.reason:
        st.info("No covers are shown. This does not hold up the shortest list.")
        st.text(covers.reason)
    elif not covers.greedy:
        st.caption("Nothing is surely permitted for this service, so there is nothing to cover.")
    else:
        _side_by_side(matrix, covers)


def _side_by_side(matrix: Matrix, covers: MatrixCovers) -> None:
    total, best = len(covers.greedy), len(covers.optimal)
    left, right = st.columns(2)
    with left:
        st.metric("Greedy", f"{total:,} rules" if total > 1 else "1 rule")
        st.caption(f"In {covers.greedy_seconds:.2f} s. Each step covers most of what is left.")
        picture = st.container()
        step = st.slider("Greedy step", 0, total, total, key=f"step-{id(covers)}")
        marks = [
            _mark(block, f"greedy step {number}", number, lit=number == step < total)
            for number, block in enumerate(covers.greedy[:step], 1)
        ]
        picture.altair_chart(charts.chart(matrix, marks, charts.ORANGE), alt="The greedy cover")
        if 0 < step < total:
            st.text(f"Step {step}: {marks[-1].rule}")
    with right:
        st.metric(
            "Optimal" if covers.proven else "Best found",
            f"{best:,} rules" if best > 1 else "1 rule",
        )
        proof = "proven optimal" if covers.proven else "not proven optimal"
        saving = f", {total - best:,} fewer than greedy" * (best < total)
        st.caption(
            f"In {covers.optimal_seconds:.2f} s. The floor is {covers.floor:,}: {proof}{saving}."
        )
        marks = [_mark(block, f"rule {n}", n) for n, block in enumerate(covers.optimal, 1)]
        st.altair_chart(charts.chart(matrix, marks, charts.BLUE), alt="The best cover")
    if covers.shape is Shape.PREFIX:
        st.caption(
            "Among prefixes, each largest rectangle has a cell to itself, so greedy cannot lose "
            "on one matrix. With ranges, or several services at once, it can."
        )
    if total > charts.MOST_DRAWN:
        st.caption(f"The {charts.MOST_DRAWN:,} largest rectangles of each are drawn.")


def _mark(block: Block, note: str, number: int, *, lit: bool = False) -> charts.Mark:
    rule = f"permit {block.source} → {block.destination}"
    return charts.Mark(block.rectangle, rule, note, number, lit=lit)
