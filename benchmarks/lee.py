"""Lee's Tables 1 and 2 and the sweep of the confidence weight, on ../shared/speech.

Typed terms are found by continuous DP over sub-phonetic segments. Every eighth utterance is
held out of the search, and gives the confidences by forced alignment.
"""

import shutil
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.common import print_table
from pyhmmdist.evaluation import Reference, evaluate
from pyhmmdist.indexing.storage.store import open_store
from pyhmmdist.retrieval.options import CONFIDENCES, Options
from pyhmmdist.retrieval.searcher import Searcher
from pyhmmdist.sources.arguments import IntakeOptions
from training.read_speech import SPEECH, speech_files
from training.storage import work_folder

TERMS = 300  # the most frequent of terms.txt
TOP = 60

_TABLE_1 = {
    "bhattacharyya-nearest": 94.02,
    "bhattacharyya-average": 91.99,
    "bhattacharyya-farthest": 87.98,
    "kl-nearest": 93.95,
    "kl-average": 90.55,
    "kl-farthest": 82.27,
    "htk": 91.71,
    "bhattacharyya": None,
}
_MEANS = ("arithmetic", "geometric", "harmonic", "min", "max")
_TABLE_2 = {
    "kl-monte-carlo:samples=200": (91.50, 91.51, 91.49, 91.59, 91.28),
    "kl-gibbs:samples=200:correlation=0.3": (92.07, 92.02, 92.05, 92.17, 91.87),
}
_WEIGHTS = (0.03, 0.2, 1)


@cache
def searched() -> tuple[Searcher, Reference]:
    """The recogniser's words and phones, and the answers, without the held-out utterances."""
    folder, held_out = work_folder("subwords"), {path.stem for path in _held_out()}
    sources = [_copy_lines(name, folder, held_out, False) for name in ("words.ctm", "phones.ctm")]
    kept = {
        term: [place for place in places if place.doc not in held_out]
        for term, places in Reference.read(SPEECH / "occurrences.tsv").occurrences.items()
    }
    terms = sorted(kept, key=lambda term: -len(kept[term]))[:TERMS]
    return Searcher(open_store(sources, IntakeOptions())), Reference(
        {term: kept[term] for term in terms}
    )


def _held_out() -> list[Path]:
    return speech_files()[::8]


def _copy_lines(name: str, folder: Path, docs: set[str], among: bool) -> Path:
    lines = (SPEECH / name).read_text(encoding="utf-8").splitlines(keepends=True)
    kept = (line for line in lines if (line.split()[0] in docs) == among)
    (folder / name).write_text("".join(kept), encoding="utf-8")
    return folder / name


def _transcribed() -> Path:
    folder = work_folder("subwords/transcribed")
    for path in _held_out():
        shutil.copyfile(path, folder / path.name)
    _copy_lines("reference.ctm", folder, {path.stem for path in _held_out()}, True)
    return folder


def _mean_max_f(settings: str, **options) -> str:
    archive, reference = searched()
    hits = archive.search(
        reference.terms, Options(top=TOP, method=f"continuous:sps:{settings}", **options)
    )
    by_term = evaluate(hits, reference).terms.values()
    return f"{100 * np.mean([scores.max_f for scores in by_term]):.1f}"


def _table_1():
    streams = ("phones", "words")
    yield ["edit", *(_mean_max_f(f"{stream}:edit") for stream in streams), "88.21"]
    for distance, paper in _TABLE_1.items():
        ours = (_mean_max_f(stream, distance=distance) for stream in streams)
        yield [distance, *ours, str(paper or "")]


def _table_2():
    for name, papers in _TABLE_2.items():
        ours = (_mean_max_f("phones", distance=f"{name}:{mean}") for mean in _MEANS)
        yield [
            name,
            *(f"{figure} ({paper:.2f})" for figure, paper in zip(ours, papers, strict=True)),
        ]


def _sweep():
    folder = _transcribed()
    for distance, source in (("bhattacharyya-nearest", folder), ("edit", folder), ("edit", None)):
        base = "phones:edit" if distance == "edit" else "phones"
        options = {"transcribed": source} | ({} if distance == "edit" else {"distance": distance})
        for kind in CONFIDENCES if source else CONFIDENCES[:1]:
            row = (_mean_max_f(f"{base}:{kind}={weight}", **options) for weight in _WEIGHTS)
            yield [distance, kind, "alignment" if source else "samples", *row]


def main() -> None:
    print_table(["distance", "phones", "words", "paper"], _table_1())
    print_table(["distance (paper)", *_MEANS], _table_2())
    print_table(
        ["distance", "confidence", "from", *(f"α = {weight}" for weight in _WEIGHTS)], _sweep()
    )


if __name__ == "__main__":
    main()
