import pytest
import rectangle_specs as spec
from streamlit.testing.v1 import AppTest
from support import ROOT, SAMPLES


@pytest.fixture
def page(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "app")
    return settled(
        AppTest.from_string("import pictures_page; pictures_page.show()", default_timeout=90)
    )


def settled(page):
    """Runs the page until it has shown the result of every background job."""
    for _ in range(4):
        assert not page.run().exception
        if not page.button:
            return page
        for job in page.session_state["jobs"].values():
            assert job.done.wait(90)
    return page


def headings(page):
    return [each.value for each in page.subheader]


def upload(page, name, data):
    page.file_uploader[0].upload(name, data)
    return settled(page)


def test_every_sample_shows_greedy_losing_to_a_proven_optimum(page):
    for sample in (SAMPLES / "pictures").iterdir():
        page.selectbox[0].select(sample.name)
        greedy, optimal, *rest = (heading.split() for heading in headings(settled(page)))
        assert optimal[0] == "Optimal:" and int(optimal[1]) < int(greedy[1])
        assert len(rest) == 4 and len(page.download_button) == 8


def test_an_upload_shows_its_known_figures(page):
    page.radio("picture-method").set_value("branch-and-price")
    upload(page, "gap.pbm", (spec.PICTURES / "gap_8x8.pbm").read_bytes())
    assert headings(page)[1:5] == [
        "Optimal: 13 rectangles",
        "Solid: area 9",
        "Frame: area 12",
        "Bound 12.00, best cover 13",
    ]
    assert any("Only branching" in each.value for each in page.markdown)


def test_a_fault_is_shown_at_its_line(page):
    upload(page, "bad.txt", b"110\n1x0\n")
    assert "bad.txt:2: column 2 is 'x'" in page.code[0].value and not headings(page)


def test_a_blank_picture_and_its_inverse(page):
    assert "No pixel is set" in upload(page, "blank.txt", b"000\n").info[0].value
    page.checkbox[0].check()
    assert headings(settled(page))[1] == "Optimal: 1 rectangle"
