"""The matrix as an Altair chart: one image for the cells, and marks for rectangles."""

import json
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import altair as alt
import pandas

from aclcore.cover import Rectangle
from aclcore.review import drawing
from aclcore.shorten.matrix import Axis, Difference, Matrix

BLUE, ORANGE = "#2f86d0", "#d9730d"
MOST_DRAWN = 2000
_MOST_NUMBERED = 60
_AXES_PIXELS = 125


class Mark(NamedTuple):
    rectangle: Rectangle
    rule: str
    note: str = ""
    number: int = 0  # written on it, unless 0
    row: int = -1  # what a click on it reports
    lit: bool = False
    dashed: bool = False


def chart(
    matrix: Matrix | Difference,
    marks: Sequence[Mark] = (),
    colour: str = BLUE,
    *,
    clicks: bool = False,
) -> Any:
    rows, columns = len(matrix.rows), len(matrix.columns)
    height = max(120, min(400, 30 * rows))
    across = _axis(matrix.columns, "destination", 22, -45)
    down = _axis(matrix.rows, "source", height // 15, 0)
    place = [
        alt.X("x:Q", scale=alt.Scale(domain=[0, columns], nice=False), axis=across),
        alt.Y("y:Q", scale=alt.Scale(domain=[rows, 0], nice=False), axis=down),
        alt.X2("x2"),
        alt.Y2("y2"),
    ]
    whole = alt.Chart(pandas.DataFrame([{"x": 0, "x2": columns, "y": 0, "y2": rows}])).encode(
        *place
    )
    url = drawing.image_url(drawing.layers(matrix))
    layers = [
        whole.mark_image(url=url, aspect=False, smooth=False, tooltip=None),
        whole.mark_rect(filled=False, stroke="#8888", strokeWidth=1, tooltip=None),
    ]
    if marks:
        data = _rows(marks, 400 / columns, height / rows)
        layers += _rectangles(alt.Chart(data), place, colour, clicks=clicks)
    return alt.layer(*layers).properties(height=height + _AXES_PIXELS)


def _axis(axis: Axis, title: str, most: int, angle: int) -> alt.Axis:
    labels = drawing.ticks(axis, most)
    return alt.Axis(
        title=title,
        values=[place + 0.5 for place in labels],
        labelExpr=f"({json.dumps(labels)})[toString(floor(datum.value))]",
        labelAngle=angle,
        labelOverlap=False,
        labelFlush=False,
        labelFontSize=10,
        labelLimit=170,
        grid=False,
        ticks=True,
    )


def _rows(marks: Sequence[Mark], cell_width: float, cell_height: float) -> pandas.DataFrame:
    """Small rectangles lie on top, and each is inset a little, so that all can be seen and hit."""

    def area(mark: Mark) -> int:
        top, left, bottom, right = mark.rectangle
        return (bottom - top + 1) * (right - left + 1)

    rows, corners = [], Counter[tuple[int, int]]()
    chosen = sorted(marks, key=lambda mark: (not mark.lit, -area(mark)))[:MOST_DRAWN]
    for index, mark in enumerate(sorted(chosen, key=area, reverse=True)):
        top, left, bottom, right = mark.rectangle
        across, down = (
            min(0.1, 1.5 / size) * (1 + index % 3) for size in (cell_width, cell_height)
        )
        label = str(mark.number) if mark.number and len(marks) <= _MOST_NUMBERED else ""
        label = "\n" * corners[top, left] + label  # numbers that share a corner stand in a column
        corners[top, left] += bool(label.strip())
        box = (left + across, right + 1 - across, top + down, bottom + 1 - down)
        rows.append((*box, mark.rule, mark.note, label, mark.row, mark.lit, mark.dashed))
    names = ["x", "x2", "y", "y2", "rule", "note", "label", "row", "lit", "dashed"]
    return pandas.DataFrame(rows, columns=names)


def _rectangles(base: Any, place: list[Any], colour: str, *, clicks: bool) -> list[Any]:
    def choice(test: Any, yes: Any, no: Any) -> Any:
        return alt.when(test).then(alt.value(yes)).otherwise(alt.value(no))

    hover = alt.selection_point("hover", on="pointerover", clear="pointerout", empty=False)
    dashes = alt.ExprRef("datum.dashed ? [5, 4] : [1, 0]")
    shade = choice(alt.datum.dashed, ORANGE, colour)
    boxes = base.mark_rect(cursor="pointer" if clicks else "default", strokeDash=dashes).encode(
        *place,
        fill=shade,
        stroke=shade,
        strokeWidth=choice(alt.datum.lit, 4, 1.3),
        fillOpacity=alt.when(hover)
        .then(alt.value(0.6))
        .when(alt.datum.lit)
        .then(alt.value(0.5))
        .otherwise(alt.value(0.1)),
        tooltip=[alt.Tooltip("rule:N", title="rule"), alt.Tooltip("note:N", title="about")],
    )
    picks = [alt.selection_point("pick", fields=["row"], toggle=False)] * clicks
    numbers = base.mark_text(
        align="left",
        baseline="top",
        lineBreak="\n",
        dx=2,
        dy=2,
        fontSize=10,
        color=colour,
        fontWeight="bold",
    )
    return [boxes.add_params(hover, *picks), numbers.encode(*place[:2], text="label:N")]
