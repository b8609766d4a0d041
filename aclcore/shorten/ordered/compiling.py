"""Compiles or loads the kernels ahead of a search, so that its time is not spent on them."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

from aclcore.collector import collector_paused
from aclcore.shorten.boxes import index, queries
from aclcore.shorten.boxes.table import Table
from aclcore.shorten.ordered import lineup, passes
from aclcore.shorten.ordered.edits import Search

_NUMBER = numba.int64
_KERNELS: dict[Any, tuple[Any, ...]] = {
    index.build: (Table._numba_type_, _NUMBER),
    queries.answer: (queries.Batch._numba_type_,),
    lineup.prune: (lineup.Lineup._numba_type_, _NUMBER, _NUMBER),
    passes.run: (Search._numba_type_, _NUMBER, _NUMBER),
}


def warm_up() -> None:
    with collector_paused():
        for kernel, signature in _KERNELS.items():
            kernel.compile(signature)
    if marker := _marker():
        with suppress(OSError):
            marker.write_text(_stamp())


def is_compiled() -> bool:
    """Whether `warm_up` will be quick."""
    if all(kernel.signatures for kernel in _KERNELS):
        return True
    marker = _marker()
    with suppress(OSError):
        return marker is not None and marker.read_text() == _stamp()
    return False


def _marker() -> Path | None:
    folder = next(reversed(_KERNELS)).stats.cache_path
    return Path(folder, f"kernels.{sys.implementation.cache_tag}.txt") if folder else None


def _stamp() -> str:
    return f"{numba.__version__} {list(_KERNELS.values())}"
