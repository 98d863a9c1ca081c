"""The time and memory of a whole `search` command, from a cold cache and from a warm one."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.common import print_table
from benchmarks.recognition import SPEECH


def _run(cache: str, *arguments: object) -> tuple[float, float]:
    """Seconds and peak megabytes."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "pyhmmdist", *map(str, arguments)],
        env=os.environ | {"PYHMMDIST_CACHE": cache, "PYTHONDONTWRITEBYTECODE": ""},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{arguments} exited with {process.returncode}")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def _rows(cache: str):
    words = SPEECH / "words.ctm"
    yield "first search of words.ctm, empty cache", _run(cache, "search", "Justinian", words)
    yield "words.ctm again", _run(cache, "search", "Justinian", words)
    streams = {"best path": [], "lattices and phones": [SPEECH / "lattices", SPEECH / "phones.ctm"]}
    for name, others in streams.items():
        index = Path(cache, name)
        _run(cache, "index", words, *others, "-o", index)
        yield (
            f"2-hour index, {name}",
            min(_run(cache, "search", "Justinian", index) for _ in range(12)),
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        rows = ([name, f"{own[0]:.2f}", f"{own[1]:.0f}"] for name, own in _rows(scratch))
        print_table(["search", "seconds", "peak MB"], rows)
