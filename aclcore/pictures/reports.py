"""Results as JSON and CSV, and reading a cover's JSON back to check it."""

import json
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from aclcore.cover import Certificate, Cover, Method, Rectangle
from aclcore.cover.types import Bools, Ints
from aclcore.errors import Fault, InputError, UsageError
from aclcore.formats.text import decode
from aclcore.pictures.reading import Reading

SCHEMA = 1


class Claim(NamedTuple):
    """What a cover's report says, none of it checked."""

    reading: Reading
    shape: tuple[int, int]
    rectangles: Ints
    floor: int
    certificate: Certificate


def cover_json(matrix: Bools, reading: Reading, method: Method, cover: Cover) -> bytes:
    proof = cover.certificate
    cells = np.column_stack((proof.cells, proof.weights, proof.groups))
    return _json(
        matrix,
        reading,
        method=method,
        count=len(cover.rectangles),
        floor=cover.floor,
        optimal=cover.optimal,
        greedy=cover.greedy,
        shown_by=cover.shown_by,
        rectangles=cover.rectangles.tolist(),
        certificate={"floor": proof.floor, "cells": cells.tolist()},
    )


def largest_json(matrix: Bools, reading: Reading, frame: bool, found: Rectangle | None) -> bytes:
    area = found.area if found else 0
    return _json(matrix, reading, kind="frame" if frame else "solid", rectangle=found, area=area)


def rectangles_csv(rectangles: Ints) -> bytes:
    rows = [Rectangle._fields, *rectangles.tolist()]
    return "".join(",".join(map(str, row)) + "\n" for row in rows).encode()


def read_claim(name: str, data: bytes) -> Claim:
    """Raises InputError for anything but a report of `picture cover`."""
    try:
        report = json.loads(decode(name, data).text)
        if report["schema"] != SCHEMA:
            raise ValueError(f"its schema is not {SCHEMA}")
        proof, reading = report["certificate"], report["reading"]
        cells = _rows_of_four(proof["cells"])
        page = None if reading["page"] is None else _whole(reading["page"])
        return Claim(
            Reading(_whole(reading["threshold"]), bool(reading["invert"]), page),
            (_whole(report["rows"]), _whole(report["columns"])),
            _rows_of_four(report["rectangles"]),
            _whole(report["floor"]),
            Certificate(cells[:, :2], cells[:, 2], cells[:, 3], _whole(proof["floor"])),
        )
    except json.JSONDecodeError as error:
        fault = Fault(name, error.lineno, f"not JSON: {error.msg}")
    except KeyError as error:
        fault = Fault(name, 1, f"not a report of `aclmin picture cover`: it has no {error}")
    except (TypeError, ValueError, RecursionError, UsageError) as error:
        fault = Fault(name, 1, f"not a report of `aclmin picture cover`: {error}")
    raise InputError(fault)


def _whole(value: object) -> int:
    if type(value) is not int or abs(value) >= 2**63:
        raise ValueError(f"{str(value)[:20]!r} is not a whole number of 64 bits")
    return value


def _rows_of_four(rows: Any) -> Ints:
    if not isinstance(rows, list) or any(len(row) != 4 for row in rows):
        raise ValueError("a rectangle or a weighted cell is a list of four numbers")
    return np.array([_whole(value) for row in rows for value in row], np.int64).reshape(-1, 4)


def _json(matrix: Bools, reading: Reading, **fields: object) -> bytes:
    """One field a line: indenting every number would make a page's report ten times as long."""
    rows, columns = matrix.shape
    report = {"schema": SCHEMA, "rows": rows, "columns": columns, "reading": asdict(reading)}
    lines = (f' "{key}": {json.dumps(value)}' for key, value in (report | fields).items())
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()
