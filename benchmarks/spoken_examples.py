"""Spoken examples cut from ../shared/speech, and that speech as an archive, speaker by speaker.

Both are cached. Delete the folder that `work_folder("examples")` names to make them again.
"""

import pickle
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cache
from typing import NamedTuple, TypeVar

import numpy as np

from pyhmmdist._runtime.cache import replacing
from pyhmmdist.errors import InputError
from pyhmmdist.evaluation import Occurrence
from pyhmmdist.formats.models.loading import load_model
from pyhmmdist.indexing.segments.builder import SegmentBuilder
from pyhmmdist.indexing.segments.segment import Segment
from pyhmmdist.indexing.storage.store import Store
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.retrieval.examples import Example
from pyhmmdist.retrieval.examples.recorded import ClipReader
from pyhmmdist.retrieval.searcher import Searcher
from pyhmmdist.speech.audio import read_span
from training.read_speech import SPEECH, decoded_speech, reduced_lexicon
from training.storage import work_folder

Result = TypeVar("Result")


class Trial(NamedTuple):
    term: str
    examples: list[Example | None]  # None where the clip was refused
    speakers: frozenset[str]  # of the examples; they are left out of the archive


def cached(name: str, make: Callable[[], Result]) -> Result:
    path = work_folder("examples") / f"{name}.pickle"
    if not path.exists():
        result = make()
        with replacing(path) as file:
            pickle.dump(result, file)
    return pickle.loads(path.read_bytes())


def speaker_of(doc: str) -> str:
    return doc.partition("-")[0]


@cache
def model() -> AcousticModel:
    return load_model(lexicon=reduced_lexicon())


@cache
def spoken_words() -> dict[str, list[Occurrence]]:
    """Where each word of five letters or more is spoken."""
    words = defaultdict(list)
    for line in (SPEECH / "reference.ctm").read_text(encoding="utf-8").splitlines():
        doc, _, start, length, word = line.split()[:5]
        if sum(map(str.isalpha, word)) >= 5:
            words[word].append(Occurrence(doc, float(start), float(start) + float(length)))
    return dict(sorted(words.items()))


def archive_without(speakers: Collection[str], word_lattices: bool = True) -> Searcher:
    segments = _segments(word_lattices)
    return Searcher(
        Store(model(), [segment for name, segment in segments.items() if name not in speakers])
    )


def common_trials() -> list[Trial]:
    """Shen's terms, which are spoken ten times or more, with five examples each."""
    terms = [word for word, places in spoken_words().items() if len(places) >= 10]
    return cached("common", lambda: _trials(terms, 5))


def unknown_trials() -> list[Trial]:
    """The words that the recogniser does not know, with one example each."""
    terms = [word for word in spoken_words() if word not in model().lexicon]
    return cached("unknown", lambda: _trials(terms, 1))


def _trials(terms: list[str], count: int) -> list[Trial]:
    """Take examples from speakers in a random order, as long as another speaker is left."""
    reader = ClipReader(model(), archive_without(()).archive, None)

    def example(place: Occurrence) -> Example | None:
        samples = read_span(SPEECH / "audio" / f"{place.doc}.opus", place.start, place.end)
        try:
            return reader.recognise(place.doc, samples)
        except InputError:
            return None

    chance, trials = np.random.default_rng(0), []
    for term in terms:
        places = spoken_words()[term]
        speakers = sorted({speaker_of(place.doc) for place in places})
        turns = dict(zip(speakers, chance.random(len(speakers)), strict=True))
        shuffled = [places[number] for number in chance.permutation(len(places))]
        chosen = sorted(shuffled, key=lambda place: turns[speaker_of(place.doc)])[:count]
        used = frozenset(speaker_of(place.doc) for place in chosen)
        if len(used) < len(speakers):
            trials.append(Trial(term, list(map(example, chosen)), used))
    return trials


@cache
def _segments(word_lattices: bool) -> dict[str, Segment]:
    def build() -> dict[str, Segment]:
        builders = defaultdict(lambda: SegmentBuilder(model()))
        for document in decoded_speech():
            kept = document if word_lattices else replace(document, lattice=None)
            builders[speaker_of(document.name)].add(kept)
        return {speaker: builder.finish() for speaker, builder in builders.items()}

    return cached("archive" if word_lattices else "archive-of-phones", build)
