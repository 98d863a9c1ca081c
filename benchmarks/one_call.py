"""One term in a ten-minute Whisper result in memory, as in a loop that follows a recogniser.

Each call gets another ten minutes of the calls, so it meets words that it has not pronounced yet.
"""

import gzip
import statistics
import time
from itertools import islice

import pyhmmdist as hd
from benchmarks.common import print_table
from pyhmmdist.indexing.storage.store import open_store
from pyhmmdist.retrieval.options import Options
from pyhmmdist.retrieval.searcher import Searcher
from pyhmmdist.sources.arguments import IntakeOptions
from training.storage import SHARED

CALLS = SHARED / "calls"
_SECONDS, _RESULTS, _SEGMENT_WORDS = 600, 40, 15


def _result(words):
    parts = (
        words[first : first + _SEGMENT_WORDS] for first in range(0, len(words), _SEGMENT_WORDS)
    )
    segments = [
        {
            "start": part[0]["start"],
            "end": part[-1]["end"],
            "text": "".join(word["word"] for word in part),
            "words": part,
        }
        for part in parts
    ]
    return {"text": "".join(segment["text"] for segment in segments), "segments": segments}


def _results():
    stretches = {}
    with gzip.open(CALLS / "google.ctm.gz", "rt", encoding="utf-8") as lines:
        for doc, _, start, length, text, *_ in map(str.split, lines):
            word = {"word": f" {text}", "start": float(start), "end": float(start) + float(length)}
            stretches.setdefault((doc, float(start) // _SECONDS), []).append(word)
    whole = (words for (doc, part), words in stretches.items() if (doc, part + 1) in stretches)
    return list(map(_result, islice(whole, _RESULTS)))


def _milliseconds(function, *arguments):
    start = time.process_time()
    function(*arguments)
    return 1000 * (time.process_time() - start)


def _rows():
    results = _results()
    terms = (CALLS / "terms.txt").read_text("utf-8").splitlines()[::20]
    pairs = list(zip(terms, results, strict=False))
    hd.search("Siobhan", results[0])
    yield (
        "`hd.search`, a new result and term",
        [_milliseconds(hd.search, *pair) for pair in pairs[1:]],
    )
    yield "The same again", [_milliseconds(hd.search, *pair) for pair in pairs]
    yield (
        "of which reading",
        [_milliseconds(open_store, result, IntakeOptions()) for result in results],
    )
    searchers = [(Searcher(open_store(result, IntakeOptions())), term) for term, result in pairs]
    yield (
        "and searching",
        [_milliseconds(searcher.search, term, Options()) for searcher, term in searchers],
    )


if __name__ == "__main__":
    rows = (
        [name, f"{statistics.median(times):.1f}", f"{max(times):.1f}"] for name, times in _rows()
    )
    print_table(["CPU time, ms", "median", "most"], rows)
