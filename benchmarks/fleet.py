"""A thousand generated router configurations, on one worker and on two."""

import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from aclcore import shipped

FILES = 1000
SITES = 100


def configuration(rng: random.Random, shared: str) -> str:
    """The lists that every router has, and that of its site."""
    site = f"10.{rng.randrange(256)}.{rng.randrange(256)}"
    lines = (
        f" permit tcp host {site}.{rng.randrange(24)} any eq {rng.choice((22, 443))}\n"
        for _ in range(30)
    )
    return "ip access-list extended SITE\n" + "".join(lines) + shared


def timed(*words: object) -> tuple[float, str]:
    start = time.perf_counter()
    command = [sys.executable, "-m", "aclcore", *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return time.perf_counter() - start, done.stdout


def main() -> None:
    shared = (shipped.SAMPLES / "edge-router.cfg").read_text()
    with tempfile.TemporaryDirectory() as scratch:
        (source := Path(scratch, "in")).mkdir()
        for number in range(FILES):
            (source / f"r{number}.cfg").write_text(
                configuration(random.Random(number % SITES), shared)
            )
        timed("compile")
        some = sorted(source.iterdir())[:5]
        loop = sum(timed("minimize", path)[0] for path in some) * FILES / len(some)
        print("| Run | Seconds | Against a shell loop |\n|---|---|---|")
        print(f"| `aclmin minimize` in a loop (from 5 files) | {loop:.0f} | 1.0× |")
        for label, workers in (("one worker", 1), ("two workers", 2), ("the same again", 2)):
            target = Path(scratch, f"out{workers}")
            seconds, _ = timed("fleet", source, "-o", target, "--workers", workers)
            print(
                f"| `aclmin fleet`, {label} | {seconds:.1f} | {loop / seconds:.1f}× |", flush=True
            )


if __name__ == "__main__":
    main()
