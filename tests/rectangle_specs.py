"""Slow and plain specifications of the rectangle engine. They share no code with it."""

import csv
from functools import cache
from itertools import combinations_with_replacement, product

import numpy as np
from hypothesis import strategies as st
from PIL import Image
from support import ROOT

PICTURES = ROOT / "tests" / "pictures"
KNOWN = list(csv.DictReader((PICTURES / "expected.tsv").read_text().splitlines(), delimiter="\t"))


def picture(name):
    return ~np.array(Image.open(PICTURES / name))


def bits(text):
    return np.array([[cell == "1" for cell in row] for row in text.split("/")])


def numbers(text):
    return np.array([row.split() for row in text.split("/")], int)


@st.composite
def matrices(draw, side=7):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    return random.random(random.integers(1, side + 1, 2)) < random.choice([0.3, 0.6, 0.8, 0.9])


@st.composite
def real_matrices(draw, side=5):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    return random.normal(size=random.integers(1, side + 1, 2))


def window(matrix, rectangle):
    top, left, bottom, right = rectangle
    return matrix[top : bottom + 1, left : right + 1]


def all_rectangles(shape):
    bands, spans = (combinations_with_replacement(range(side), 2) for side in shape)
    return [(top, left, bottom, right) for (top, bottom), (left, right) in product(bands, spans)]


def paint(shape, rectangles):
    painted = np.zeros(shape, bool)
    for rectangle in rectangles:
        window(painted, rectangle)[:] = True
    return painted


def maximal(matrix):
    solid = {each for each in all_rectangles(matrix.shape) if window(matrix, each).all()}
    return sorted(
        (t, u, b, r)
        for t, u, b, r in solid
        if not solid & {(t - 1, u, b, r), (t, u - 1, b, r), (t, u, b + 1, r), (t, u, b, r + 1)}
    )


def is_frame(matrix, rectangle):
    part = window(matrix, rectangle)
    return part[[0, -1]].all() and part[:, [0, -1]].all()


def cheapest(sets, costs, elements):
    @cache
    def rest(left):
        if not left:
            return 0
        first = min(left)
        return min(
            cost + rest(left - one) for one, cost in zip(sets, costs, strict=True) if first in one
        )

    return rest(frozenset(elements))


def fewest_rectangles(needed, solid):
    sets = [set(np.flatnonzero(paint(solid.shape, [each]))) for each in maximal(solid)]
    return cheapest(sets, [1] * len(sets), np.flatnonzero(needed))


def vertex_table(shape):
    return np.array([paint(shape, each).ravel() for each in [[], *zip(all_rectangles(shape))]], int)
