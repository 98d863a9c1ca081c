"""Synthetic archives of any size: new word sequences, with known matches planted in them.

Words, with their lengths, pauses and confidences, are drawn from the recogniser's output in
../shared/speech by a bigram model that often backs off, so no long stretch of it is repeated.
A word that occurs there once stands for those not yet seen, as in Good and Turing's estimate. Each
time, another of the built-in language model takes its place, so the vocabulary keeps growing.
`python -m benchmarks.synthetic HOURS` builds an index and prints its path.
"""

import shutil
import sys
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyhmmdist import load_model
from pyhmmdist.formats.models.trigrams import built_in_trigrams
from pyhmmdist.formats.transcripts.ctm import read_ctm
from pyhmmdist.graphs.document import Document
from pyhmmdist.graphs.hypotheses import Track
from pyhmmdist.indexing.segments.builder import SegmentBuilder
from pyhmmdist.indexing.storage.identity import chosen_model
from pyhmmdist.indexing.storage.ledger import origin_arrays
from pyhmmdist.indexing.storage.manifest import Manifest
from pyhmmdist.indexing.storage.writer import writing
from pyhmmdist.sources.arguments import IntakeOptions
from pyhmmdist.sources.origin import Origin
from training.storage import SHARED, work_folder

# Terms that the corpus lacks, and what a recogniser might write for each.
MISHEARD = {
    "Copernicus": "cope earn a kiss",
    "Barcelona": "bar sell owner",
    "Mendelssohn": "mend all sun",
    "Tanzania": "tans any a",
    "penicillin": "pen a sill in",
    "Kilimanjaro": "kill a man jar oh",
    "Valparaiso": "val per a so",
    "thermostat": "their most at",
    "Montevideo": "monty video",
    "kangaroo": "can guru",
}
_PLANTS_A_TERM = 10  # Half are written correctly.
_PLANT_SECONDS = 0.8
_BACK_OFF = 0.5
_CHAIN_WORDS = 50  # Many short chains are drawn side by side, and then joined.


class Plant(NamedTuple):
    term: str
    doc: str
    start: float
    end: float
    heard: str


def planted(hours: int) -> list[Plant]:
    """The matches that an archive of this size holds."""
    chance, plants = np.random.default_rng(hours), []
    count = len(MISHEARD) * _PLANTS_A_TERM
    slots = iter(chance.choice(hours * 350, count, replace=False).tolist())
    for term, misheard in MISHEARD.items():
        for heard in [term.lower(), misheard] * (_PLANTS_A_TERM // 2):
            hour, slot = divmod(next(slots), 350)
            start = 10.0 * (slot + 1)
            plants.append(Plant(term, _name(hour), start, start + _PLANT_SECONDS, heard))
    return plants


def synthetic_documents(hours: int) -> Iterator[Document]:
    """One document an hour."""
    plants = defaultdict(list)
    for plant in planted(hours):
        plants[plant.doc].append(plant)
    for hour in range(hours):
        words = _corpus().sample(np.random.default_rng([hours, hour]), 3600)
        for plant in plants[_name(hour)]:
            words = _with_plant(words, plant)
        yield Document(_name(hour), words, duration=3600)


def synthetic_index(hours: int) -> Path:
    """A merged index of `synthetic_documents`, built on first use."""
    path = work_folder("synthetic") / f"{hours}h.idx"
    if not path.exists():
        unfinished = path.with_suffix(".unfinished")
        shutil.rmtree(unfinished, ignore_errors=True)
        model, record = chosen_model(None, IntakeOptions(None))
        with writing(unfinished, Manifest(record)) as writer:
            builder, origins = SegmentBuilder(model), []
            for count, document in enumerate(synthetic_documents(hours), 1):
                builder.add(document)
                origins.append(Origin(document.name, (), None))
                if builder.full or count == hours:
                    writer.commit({**builder.finish().arrays, **origin_arrays(origins)})
                    builder, origins = SegmentBuilder(model), []
            writer.merge_all()
        unfinished.rename(path)
    return path


class _Corpus:
    def __init__(self, transcripts: list[Track]) -> None:
        self.tokens = np.array([token for track in transcripts for token in track.tokens], object)
        self.lengths = np.concatenate([track.ends - track.starts for track in transcripts])
        self.pauses = np.concatenate(
            [np.maximum(track.starts - np.append(0, track.ends[:-1]), 0) for track in transcripts]
        )
        self.confidences = np.concatenate([track.confidences for track in transcripts])
        _, words, counts = np.unique(self.tokens, return_inverse=True, return_counts=True)
        self._is_single = counts[words] == 1
        self._unseen, self._unseen_bounds = _unseen_words(set(self.tokens))
        self._by_word = np.argsort(words, kind="stable")
        self._firsts, self._counts = (np.cumsum(counts) - counts)[words], counts[words]

    def sample(self, chance: np.random.Generator, seconds: float) -> Track:
        size = len(self.tokens)
        chains = round(1.1 * seconds / (self.lengths + self.pauses).mean() / _CHAIN_WORDS)
        places = chance.integers(size, size=(_CHAIN_WORDS, chains))
        follows, choices = chance.random(places.shape) > _BACK_OFF, chance.random(places.shape)
        for step in range(1, _CHAIN_WORDS):
            last = places[step - 1]
            twin = self._firsts[last] + (choices[step] * self._counts[last]).astype(int)
            np.copyto(places[step], (self._by_word[twin] + 1) % size, where=follows[step])
        places = places.T.ravel()
        ends = np.cumsum(self.pauses[places] + self.lengths[places])
        places, ends = places[ends <= seconds], ends[ends <= seconds]
        tokens, single = self.tokens[places], self._is_single[places]
        tokens[single] = self._unseen[self._unseen_bounds.searchsorted(chance.random(single.sum()))]
        return Track(
            tokens.tolist(),
            ends - self.lengths[places],
            ends,
            self.confidences[places],
        )


def _unseen_words(seen: set[str]) -> tuple[np.ndarray, np.ndarray]:
    """With the running sum of their probabilities. The planted terms are none of them."""
    trigrams, barred = built_in_trigrams(), seen | {term.lower() for term in MISHEARD}
    words = [word for word in load_model().lexicon.sample(1 << 20) if word not in barred]
    numbers = trigrams.numbers(words)
    sums = np.exp(trigrams.alone(numbers), dtype=float).cumsum()
    return np.array(words, object), sums / sums[-1]


@cache
def _corpus() -> _Corpus:
    entries = read_ctm(SHARED / "speech" / "words.ctm")
    return _Corpus([track for entry in entries for track in entry.words])


def _with_plant(words: Track, plant: Plant) -> Track:
    first, stop = words.ends.searchsorted(plant.start), words.starts.searchsorted(plant.end)
    tokens = plant.heard.split()
    times = np.linspace(plant.start, plant.end, len(tokens) + 1)
    confidence = 0.9 if plant.heard == plant.term.lower() else 0.4

    def spliced(values, new):
        return np.concatenate([values[:first], new, values[stop:]])

    return Track(
        [*words.tokens[:first], *tokens, *words.tokens[stop:]],
        spliced(words.starts, times[:-1]),
        spliced(words.ends, times[1:]),
        spliced(words.confidences, [confidence] * len(tokens)),
    )


def _name(hour: int) -> str:
    return f"hour-{hour:05}"


if __name__ == "__main__":
    print(synthetic_index(int(sys.argv[1])))
