"""Do the same words give the same hits in every transcript format, and what does reading cost?

usage: python -m benchmarks.transcripts [accuracy [FORMAT ...]] [speed] [calls] [changes]
"""

import gzip
import json
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pyhmmdist as hd
from benchmarks.common import best_time, print_table
from benchmarks.transcript_files import WRITERS, Word, write_archive
from pyhmmdist.errors import FileError
from pyhmmdist.formats import text
from pyhmmdist.sources.merging import Texts
from pyhmmdist.sources.pairing import find_sources
from training.storage import SHARED

SPEECH = SHARED / "speech"


def recognised_words() -> dict[str, list[Word]]:
    recordings = defaultdict(list)
    for _, line in text.read_lines(SPEECH / "words.ctm"):
        name, _, start, duration, word, _ = line.split()
        recordings[name].append(Word(word, float(start), round(float(start) + float(duration), 2)))
    return recordings


def read_all(path: Path) -> tuple[dict[str, list[str]], list[FileError]]:
    """The words of each document, and what went wrong."""
    sources, model = find_sources([path]), hd.load_model()
    texts = (source for source in sources.groups if isinstance(source, Texts))
    documents = (doc for source in texts for doc in source.read(model, sources.errors.append))
    return {doc.name: doc.words.tokens for doc in documents if doc.words}, sources.errors


def output_of(*arguments: object) -> str:
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def search(source: Path, timed: bool) -> tuple[Counter[tuple[str, ...]], dict[str, float]]:
    """The detections as term, document and words, and the MAP of each group of terms."""
    options = ("--terms", SPEECH / "terms.txt", "--top", 60, "--format", "jsonl")
    lines = output_of("-m", "pyhmmdist", "search", source, *options)
    hits = map(json.loads, lines.splitlines())
    found = Counter((hit["term"], hit["doc"], hit["heard"]) for hit in hits if hit["detected"])
    if not timed:
        return found, {}
    saved = source.with_name("hits.jsonl")
    saved.write_text(lines, encoding="utf-8")
    scores = json.loads(output_of(SHARED / "tools/score.py", SPEECH, saved, "--json"))
    return found, {group: scores[group]["MAP"] for group in sorted(scores)}


def accuracy_rows(folder: Path, names: list[str]) -> Iterator[tuple[object, ...]]:
    """Each format against a CTM without confidences."""
    recordings, reference = recognised_words(), None
    tokens = {name: [word.text for word in words] for name, words in recordings.items()}
    for name in dict.fromkeys(["CTM", *names]):
        writer = WRITERS[name]
        write_archive(writer, recordings, folder / name)
        found, maps = search(folder / name, writer.times != "none")
        expected, expected_maps = reference = reference or (found, maps)
        yield (
            name,
            writer.times,
            "yes" if read_all(folder / name)[0] == tokens else "no",
            f"{(found & expected).total() / (found | expected).total():.1%}",
            " / ".join(f"{value:.3f}" for value in maps.values()) or "-",
            max((abs(maps[group] - expected_maps[group]) for group in maps), default="-"),
        )


def speed_rows(folder: Path) -> Iterator[tuple[object, ...]]:
    """One file of an hour's speech, and one of ten hours'."""
    hour = 10_000  # words
    spoken = [word.text for words in recognised_words().values() for word in words]
    for name, writer in WRITERS.items():
        seconds = []
        for size in hour, 10 * hour:
            words = [Word(spoken[n % hour], n * 36 / 100, (n * 36 + 30) / 100) for n in range(size)]
            recordings = {"talk_1": words}
            if writer.archive_header is not None:
                recordings = {f"talk_{n}": words[n : n + 40] for n in range(0, size, 40)}
            path = folder / f"{name} {size}"
            write_archive(writer, recordings, path)
            seconds.append(best_time(partial(read_all, path), repeats=2))
        yield name, f"{round(10 * hour / seconds[1], -3):,.0f}", f"{seconds[1] / seconds[0]:.1f}"


def call_rows(folder: Path) -> Iterator[tuple[object, ...]]:
    """Processor time to tell the format of 22 real calls and read them, against their CTMs."""
    calls = defaultdict(list)
    for _, line in text.read_lines(SHARED / "calls/google.ctm.gz"):
        name, _, start, duration, word, *_ = line.split()
        calls[name].append(Word(word, float(start), round(float(start) + float(duration), 2)))
    names = ["CTM", "SRT", "WebVTT", "Whisper, with words", "WhisperX", "Vosk", "whisper.cpp"]
    seconds = dict.fromkeys(names, float("inf"))
    for name in names:
        write_archive(WRITERS[name]._replace(archive_header=None), calls, folder / f"calls {name}")
    for name in names * 3:
        began = time.process_time()
        read_all(folder / f"calls {name}")
        seconds[name] = min(seconds[name], time.process_time() - began)
    return ((name, seconds[name], f"{seconds['CTM'] / seconds[name]:.2f}") for name in names)


def change_rows() -> Iterator[tuple[object, ...]]:
    """Processor time for 1,000 changes on one line, and for ten times as many."""
    pairs = {"Shivon": "Siobhan", "Cooper Netties": "Kubernetes", "杭洲": "杭州"}
    corrector = hd.Corrector(pairs, workers=1)
    lines = {
        "words": ("", "ask Shivon now "),
        "merges in a cue": ("1\n00:00:01,000 --> 01:00:00,000\n", "use Cooper Netties now "),
        "Chinese": ("", "我们去杭洲参加。"),
    }
    for name, (head, phrase) in lines.items():
        seconds = {1000: float("inf"), 10_000: float("inf")}
        for count in [*seconds] * 2:
            began = time.process_time()
            assert len(corrector.correct(head + phrase * count).changes) == count
            seconds[count] = min(seconds[count], time.process_time() - began)
        yield name, seconds[1000], seconds[10_000], f"{seconds[10_000] / seconds[1000]:.1f}"


def refusal_rows(folder: Path) -> Iterator[tuple[object, ...]]:
    files = {
        "4 GB in a gzip file of 4 MB": gzip.compress(b"a b\n" * (1 << 18)) * 4000,
        "A line of 100 MB": b"a" * 100_000_000,
        "JSON a million levels deep": b'{"text": "a", "b": ' + b"[" * 1_000_000,
        "JSON of 2 GB": b'{"text": "' + b"a" * 100_000,
    }
    path = folder / "hostile.txt"
    for name, data in files.items():
        with path.open("wb") as file:
            file.write(data)
            file.truncate(2 * 10**9 if name == "JSON of 2 GB" else None)
        (error,) = read_all(path)[1]
        yield name, error.cause, best_time(partial(read_all, path), repeats=1)


def main() -> None:
    parts = sys.argv[1:] or ["accuracy", "speed", "calls", "changes"]
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        if "accuracy" in parts:
            maps = "MAP known / phrase / removed / unlisted"
            header = ("format", "times", "same words", "same detections", maps, "largest change")
            names = [part for part in parts if part in WRITERS] or list(WRITERS)
            print_table(header, accuracy_rows(folder, names))
        if "speed" in parts:
            print_table(("format", "words a second", "10 h against 1 h"), speed_rows(folder))
            print_table(("file", "message", "seconds"), refusal_rows(folder))
        if "calls" in parts:
            print_table(("format", "processor seconds", "share of CTM's speed"), call_rows(folder))
        if "changes" in parts:
            print_table(("line", "1,000 changes", "10,000 changes", "ratio"), change_rows())


if __name__ == "__main__":
    main()
