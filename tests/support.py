"""Paths and guards that tests share."""

import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
SAMPLES = ROOT / "sample_acls"
SHARED = ROOT.parent / "shared"

needs_public_data = pytest.mark.skipif(
    not (SHARED / "corpus").is_dir(), reason="the public data is not beside this checkout"
)


def require(available, reason):
    """Skips a test that this machine cannot run. In CI, where all must run, it fails instead."""
    if not available:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def run(*words, **how):
    """Runs the command, which must never end in a traceback."""
    command = [sys.executable, "-m", "aclcore", *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **how)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def guarded(record):
    """An environment whose processes may use loopback only. `record` exists if one tried more."""
    return os.environ | {
        "PYTHONPATH": str(ROOT / "tests/guard"),
        "ACLMIN_TEST_ESCAPES": str(record),
    }


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]
