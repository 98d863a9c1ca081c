"""Searching and correcting podcasts and talks, in which a mistake may recur a hundred times.

usage: python -m benchmarks.archives [search] [correct] [never-written] [divergence]

Each show is judged by weights that never saw it. The first run takes about 15 core-minutes to fit
those.
"""

import random
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import pyhmmdist as hd
from benchmarks.common import print_table
from benchmarks.scoring_tools import judged, means, printed_rows, tool, write_ctm
from benchmarks.text_baselines import text_search
from pyhmmdist.language.english import English
from training.alterations import commonest_misspellings, with_misspellings
from training.corpora import Documents, Source, Terms, key, listed_terms, words_of
from training.scorers import held_out
from training.storage import SHARED

SHOWS = [Source(f"talks/{name}", "heard") for name in ("python-1", "python-2", "bitcoin")]

_COLUMNS = "P", "R", "F", "spelt", "recurring", "other", "respelt found", "respelt P"
_DIVERGENCE_FEATURES = "state distance", "repeated distance", "closeness", "closeness lead"
_HOUR = 9000  # words


def _scored(source: Source, hits: list[dict]) -> dict:
    return judged(tool("score_archive").score_archive, source.corpus, hits)


def _command_scores(source: Source, *command: str, left_out: tuple[str, ...] = ()) -> dict:
    with held_out(source.show, *left_out):
        terms = SHARED / source.corpus / "terms.txt"
        return _scored(source, printed_rows(*command, "--terms", terms, source.path))


def _rows(label: str, scores: list[dict]) -> Iterator[list[object]]:
    for source, found in zip(SHOWS, scores, strict=True):
        yield [f"{label}: {source.corpus}", *(found[name] for name in _COLUMNS)]
    whole = means(scores) | {"respelt found": sum(found["respelt found"] for found in scores)}
    yield [f"{label}: all", *(whole[name] for name in _COLUMNS)]


def search() -> None:
    text = [_scored(s, text_search(words_of(s), list(listed_terms(s.corpus)))) for s in SHOWS]
    ours = [_command_scores(source, "search") for source in SHOWS]
    print_table(["Search", *_COLUMNS], [*_rows("text search", text), *_rows("pyhmmdist", ours)])


def correct() -> None:
    ours = [_command_scores(source, "correct", "--dry-run") for source in SHOWS]
    print_table(["Correct", *_COLUMNS], _rows("pyhmmdist", ours))


def divergence() -> None:
    """The scorer is fitted again without the distance between HMM states."""
    scores = [_command_scores(s, "search", left_out=_DIVERGENCE_FEATURES) for s in SHOWS]
    print_table(["Search", *_COLUMNS], _rows("without the divergence", scores))


def never_written() -> None:
    """Terms whose commonest misspelling, which is no known word, takes 97% of their places."""
    totals = {size: Counter() for size in ("An hour", "A show", "All the shows, 120 hours")}
    for source in SHOWS:
        documents, terms = words_of(source), listed_terms(source.corpus)
        misspellings = {
            text: words
            for text, words in commonest_misspellings(documents, terms).items()
            if not any(map(English().is_known, words))
        }
        others = {
            f"{other.corpus[6:]}-{doc}": words
            for other in SHOWS
            if other != source
            for doc, words in words_of(other).items()
        }
        altered = with_misspellings(documents | others, misspellings, random.Random(0))
        show = {doc: altered[doc] for doc in documents}
        sought = {text: terms[text] for text in misspellings}
        with held_out(source.show):
            for text, places in sought.items():
                hour = _hour_around(show, Counter(place.doc for place in places))
                totals["An hour"] += _found_places(hour, {text: places})
            totals["A show"] += _found_places(show, sought)
            totals["All the shows, 120 hours"] += _found_places(altered, sought)
    rows = (
        [size, total["terms"], total["found"] / total["places"], total["shares"] / total["terms"]]
        for size, total in totals.items()
    )
    print_table(["Archive", "Terms", "Places found", "The mean of the terms"], rows)


def _hour_around(documents: Documents, places_by_document: Counter[str]) -> Documents:
    """An hour of the recordings that say a term most."""
    hour, size = {}, 0
    for doc in sorted(documents, key=lambda doc: -places_by_document[doc]):
        if size < _HOUR:
            hour[doc] = documents[doc][: _HOUR - size]
            size += len(hour[doc])
    return hour


def _found_places(documents: Documents, terms: Terms) -> Counter[str]:
    with TemporaryDirectory() as folder:
        hits = hd.search(list(terms), write_ctm(documents, Path(folder, "talks.ctm")), workers=1)
    total = Counter()
    for text, places in terms.items():
        places = [p for p in places if p.doc in documents and p.end <= documents[p.doc][-1].end]
        term_hits = [hit for hit in hits if key(hit.term) == key(text)]
        found = sum(
            any(hit.doc == p.doc and hit.start < p.end and p.start < hit.end for hit in term_hits)
            for p in places
        )
        if places:
            total.update(terms=1, places=len(places), found=found, shares=found / len(places))
    return total


if __name__ == "__main__":
    parts = {
        "search": search,
        "correct": correct,
        "never-written": never_written,
        "divergence": divergence,
    }
    for name in sys.argv[1:] or parts:
        parts[name]()
