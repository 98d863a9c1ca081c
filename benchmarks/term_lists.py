"""The time of a long list of terms, beside RapidFuzz's `cdist` over every run of a few words.

Given a built checkout of another version, it also times both in 1,000 synthetic hours: with
PocketSphinx's confidences, which send a search through the graph DP, and as a plain transcript.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from rapidfuzz import fuzz, process

import pyhmmdist as hd
from benchmarks.common import best_time, print_table
from benchmarks.indexing import synthetic_ctm
from benchmarks.name_sets import Source, listed_terms, words_of
from benchmarks.scale import thousand_terms
from benchmarks.text_baselines import plain, runs_of
from pyhmmdist._runtime.cache import replacing

_SOURCE = Source("calls", "google")
_REPEATS = 10
_TIMED_SEARCH = """
import sys, time
import pyhmmdist as hd
source, folder, *terms = sys.argv[1:]
index = hd.Index.build(source, folder)
for _ in range(3):
    start = time.perf_counter()
    index.search(terms, top=10, workers=2)
    print(time.perf_counter() - start)
"""


def _searching(path: Path, workers: int) -> float:
    """In an index that was just opened. Only the terms' pronunciations may be remembered."""
    start = time.perf_counter()
    hd.Index.open(path).search(listed_terms("calls"), workers=workers)
    return time.perf_counter() - start


def _calls_rows(folder: Path) -> Iterator[tuple[str, float, str]]:
    """The peer is given each distinct run once, and keeps its scores in bytes."""
    hd.Index.build(_SOURCE.path, folder)
    terms, runs = list(map(plain, listed_terms("calls"))), list(runs_of(words_of(_SOURCE), 3))

    def cdist() -> None:
        process.cdist(terms, runs, scorer=fuzz.ratio, score_cutoff=80, dtype=np.uint8, workers=1)

    first = _searching(folder, 1)
    with multiprocessing.Pool(2) as pool:
        jobs = (
            lambda: best_time(cdist, 1),
            lambda: _searching(folder, 1),
            lambda: _searching(folder, 2),
            lambda: max(pool.starmap(_searching, [(folder, 1)] * 2, 1)) / 2,
        )
        # They take turns, so that a change in the machine's speed reaches all alike.
        peer, one, two, both = np.min(
            [[job() for job in jobs] for _ in range(_REPEATS)], 0
        ).tolist()
    yield f"`cdist`, {len(runs):,} runs", peer, ""
    yield "pyhmmdist, the first search of a process", first, f"{first / peer:.2f} × `cdist`"
    yield "A later one", one, f"{one / peer:.2f} × `cdist`"
    yield "Two threads", two, f"a gain of {one / two:.2f}"
    yield "Two processes, for each search", both, f"a gain of {one / both:.2f}"


def _without_confidences(source: Path) -> Path:
    if not (path := source.with_suffix(".plain.ctm")).exists():
        with source.open() as lines, replacing(path) as file:
            file.writelines(f"{line.rpartition(' ')[0]}\n".encode() for line in lines)
    return path


def _thousand_hours(source: Path, checkout: Path) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", _TIMED_SEARCH, source, folder, *thousand_terms()]
        settings = os.environ | {"PYTHONPATH": str(checkout)}
        return min(map(float, subprocess.check_output(command, env=settings, cwd=checkout).split()))


def _thousand_hour_rows(other: Path) -> Iterator[tuple[str, float, float, float]]:
    doubtful, checkouts = synthetic_ctm(1000, 3600), (other, Path(__file__).resolve().parents[1])
    for name, source in ("With confidences", doubtful), ("Plain", _without_confidences(doubtful)):
        theirs, ours = (_thousand_hours(source, checkout) for checkout in checkouts)
        yield name, theirs, ours, theirs / ours


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        print_table(["839 terms in 19 hours", "Seconds", "Ratio"], _calls_rows(Path(temporary)))
    for path in sys.argv[1:]:
        header = ["1,000 terms in 1,000 hours, top 10", "Theirs, seconds", "Ours", "Times quicker"]
        print_table(header, _thousand_hour_rows(Path(path).resolve()))
