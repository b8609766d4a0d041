"""xlsx workbooks."""

import datetime
import io
import zipfile
from dataclasses import replace

import openpyxl
import pytest
from support import SAMPLES

from aclcore import formats, limits
from aclcore.errors import InputError
from aclcore.formats.table import XLSX
from aclcore.model import Rule

SAMPLE = (SAMPLES / "data-centre-rules.xlsx").read_bytes()


def workbook(*rows, change=lambda sheet: None):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(out)
    return out.getvalue()


def steps(data):
    return [rule.steps for rule in formats.parse("t", data).lists[0].rules]


def test_the_sample_means_what_its_text_twin_does():
    assert steps(SAMPLE) == steps((SAMPLES / "data-centre-rules.tsv").read_bytes())


def test_writing_keeps_other_sheets_and_formatting():
    document = formats.parse("t", SAMPLE)
    rules = document.lists[0].rules
    assert XLSX.write(document, {"table": rules}) == SAMPLE
    changed = [rules[2], Rule(rules[0].steps, origins=(0, 1)), rules[16]]
    data = XLSX.write(document, {"table": changed})
    assert steps(data) == [rule.steps for rule in changed]
    book = openpyxl.load_workbook(io.BytesIO(data))
    sheet = book["Rules"]
    assert book["Notes"]["A1"].value == "The first matching row decides."
    assert (sheet.max_row, sheet.auto_filter.ref, sheet["H5"].value) == (
        6,
        "A3:J6",
        "SEC-311; SEC-340",
    )
    assert sheet["A3"].font.bold and sheet["B5"].fill.fgColor.rgb.endswith("FCE4D6")


def test_a_written_cell_is_never_a_formula():
    acl = formats.parse("t", b"src,dst,comment\n10.0.0.1,any,=1+1\n").lists[0]
    data = XLSX.render([replace(XLSX.blank(acl, None), rules=acl.rules)])
    cell = openpyxl.load_workbook(io.BytesIO(data)).active["D2"]
    assert (cell.value, cell.data_type, cell.quotePrefix) == ("=1+1", "s", True)


def test_a_cell_merged_downwards_fills_its_rows():
    rows = (["src", "dst"], ["10.0.0.1", "10.1.0.1"], [None, "10.1.0.2"])
    document = formats.parse("t", workbook(*rows, change=lambda s: s.merge_cells("A2:A3")))
    first, second = document.lists[0].rules
    assert first.steps[0].matches[0].source == second.steps[0].matches[0].source
    assert steps(XLSX.write(document, {"table": [second]})) == [second.steps]


@pytest.mark.parametrize(
    ("value", "style"),
    [
        (80443, "0"),
        (22443, "#,##0"),
        (80.443, "0"),
        (datetime.date(2026, 1, 10), "d-mmm"),
        ("=A1", "0"),
    ],
)
def test_ports_that_the_spreadsheet_changed_are_refused(value, style):
    def restyle(sheet):
        sheet["C3"].number_format = style

    data = workbook(
        ["src", "dst", "port"], ["any", "any", 443], ["any", "any", value], change=restyle
    )
    with pytest.raises(InputError, match=r"^t:3: "):
        steps(data)


def test_a_large_or_damaged_workbook_is_refused(monkeypatch):
    with pytest.raises(InputError, match="damaged"):
        steps(SAMPLE[:2000])
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(SAMPLE)) as old, zipfile.ZipFile(out, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'"A1:J1"', b'"A1:XFD1000000"'))
    with pytest.raises(InputError, match="merged ranges"):
        steps(out.getvalue())
    monkeypatch.setattr(limits, "UNPACKED_BYTES", len(SAMPLE) + 1)
    with pytest.raises(InputError, match="unpacks to more"):
        steps(SAMPLE)


def test_millions_of_empty_cells_are_refused_before_they_are_loaded():
    out = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook(("src", "dst")))) as old,
        zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            filler = b"<row>" + b"<c/>" * 5_000_000 + b"</row></sheetData>"
            new.writestr(name, old.read(name).replace(b"</sheetData>", filler))
    with pytest.raises(InputError, match="cells and other elements"):
        formats.parse("t", out.getvalue())
