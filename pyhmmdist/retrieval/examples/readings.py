"""What spoken examples say: each guess, weighed by how well its states fit their sound.

A recogniser does badly on one word cut out of speech. So its guesses are joined by the archive's
own words, and all are aligned with the audio afresh, with no pause or neighbour assumed.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pyhmmdist import _core
from pyhmmdist._runtime.array_file import unpack_strings
from pyhmmdist._runtime.arrays import Floats, Floats32, Indices, Longs
from pyhmmdist._runtime.lazy import lazy
from pyhmmdist.indexing.segments.archive import Archive, reading
from pyhmmdist.indexing.segments.vocabulary import spelling_hash
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.retrieval.evidence.gathering import rarity
from pyhmmdist.retrieval.examples import Example, Reading
from pyhmmdist.speech.likelihoods import StateScorer

_ACOUSTIC_WEIGHT = 0.15
_PRIOR_WEIGHT = 0.6  # People search for rare words more often than they say them.
_PHONE_PRIOR = -3.0  # for each phone of a reading that is not words
_SHORTLIST = 30  # of the archive's words
# Log likelihoods, relative to each frame's best state.
_STRAY_FRAME = -10.0  # outside the reading, unless silence fits better
_SKIPPED_STATE = -8.0

_MOST_WORDS = 6000
_SAMPLED_ROWS = 200_000
_GENERAL_WORDS = 10_000  # The language model counts for as much as this many of the archive's.
_GREATEST_RARITY = 16.0  # nats


class CommonWords:
    """The words that an archive says most, which an example is therefore likely to be.

    Word i has `counts[i]`, and the `states` from `offsets[i]`.
    """

    def __init__(self, model: AcousticModel, archive: Archive) -> None:
        self._model, self._archive = model, archive
        numbers, entries, spellings, counts = _word_counts(archive)
        self._spellings, firsts, which = np.unique(
            spellings, return_index=True, return_inverse=True
        )
        self._totals = np.bincount(which, counts, len(firsts))
        best = np.argsort(-self._totals, kind="stable")[:_MOST_WORDS]
        best = best[np.argsort(numbers[firsts[best]], kind="stable")]
        self.counts = self._totals[best]
        self._numbers, self._entries = numbers[firsts[best]], entries[firsts[best]]

        spelt = [(np.zeros(0, np.uint16), np.zeros(1, np.int32))]
        for number in np.unique(self._numbers).tolist():
            with reading(segment := archive.segments[number]):
                sounds = (segment.arrays[f"vocabulary.{a}"] for a in ("sounds_offsets", "sounds"))
                entries_here = self._entries[self._numbers == number].astype(np.uint32)
                spelt.append(_core.spell_out(entries_here, *sounds))
        all_sounds, sizes = map(np.concatenate, zip(*spelt, strict=True))
        self.states, _, self.offsets = _core.expand_sounds(
            all_sounds,
            np.cumsum(sizes, dtype=np.int32),
            np.full((len(best), 2), model.units.unknown, np.int32),
            model.units.table,
            model.units.states,
        )

    def text(self, word: int) -> str:
        arrays = self._archive.segments[self._numbers[word]].arrays
        return unpack_strings(arrays, "vocabulary.text", [self._entries[word]])[0]

    def log_probability(self, word: str) -> float:
        """Of any word, from the archive's counts and the built-in language model."""
        spelling = np.uint64(spelling_hash(self._model.pronouncer.spelling(word)))
        count = self._totals[self._spellings == spelling].sum()
        general = math.exp(-min(rarity(word), _GREATEST_RARITY))
        return math.log((count + _GENERAL_WORDS * general) / (self._totals.sum() + _GENERAL_WORDS))


def _word_counts(archive: Archive) -> tuple[Longs, Longs, NDArray[np.uint64], Longs]:
    """The segment, entry, spelling and count of the words in an even sample, commonest first."""
    step = sum(segment.row_count("words") for segment in archive.segments) // _SAMPLED_ROWS + 1
    nothing = np.zeros(0, np.int64)
    parts = [(nothing, nothing, np.zeros(0, np.uint64), nothing)]
    for number in archive.holding("words"):
        with reading(segment := archive.segments[number]):
            entries, counts = np.unique(segment.arrays["words.entry"][::step], return_counts=True)
            spellings = segment.arrays["vocabulary.spelling"][entries]
        parts.append((np.full(len(entries), number), entries.astype(np.int64), spellings, counts))
    numbers, entries, spellings, counts = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(-counts, kind="stable")
    order = order[spellings[order] != 0]
    return numbers[order], entries[order], spellings[order], counts[order]


class Interpreter:
    def __init__(self, model: AcousticModel, archive: Archive) -> None:
        self._model, self._archive = model, archive

    def weigh(self, examples: Sequence[Example]) -> dict[Reading, float]:
        """The posterior of each reading, given that all of these clips say the same."""
        sounds = [
            self._likelihoods(clip.features) for clip in examples if clip.features is not None
        ]
        readings = list(
            dict.fromkeys(
                [*self._shortlist(sounds), *(r for clip in examples for r in clip.readings)]
            )
        )
        log_scores = self._fit_readings(sounds, readings)
        log_scores += _PRIOR_WEIGHT * np.array([self._prior(reading) for reading in readings])
        if not np.isfinite(log_scores).any():  # One of the clips is too short for any of them.
            return dict(examples[0].readings)
        return dict(
            zip(
                readings, np.exp(log_scores - np.logaddexp.reduce(log_scores)).tolist(), strict=True
            )
        )

    def _shortlist(self, sounds: Sequence[Floats32]) -> list[Reading]:
        words = self._words
        log_scores = self._fit(sounds, words.states, words.offsets)
        log_scores += _PRIOR_WEIGHT * np.log(words.counts)
        texts = map(words.text, np.argsort(-log_scores, kind="stable")[:_SHORTLIST].tolist())
        pronouncer, lexicon = self._model.pronouncer, self._model.lexicon
        readings = (
            Reading(spelling, pronouncer.token(spelling, variant))
            for spelling in map(pronouncer.spelling, texts)
            for variant in range(len(lexicon.get(spelling, ())) or 1)
        )
        return [reading for reading in readings if reading.words]

    def _fit_readings(self, sounds: Sequence[Floats32], readings: Sequence[Reading]) -> Floats:
        """Each is tried as cut out of speech, and as spoken between pauses."""
        model = self._model
        chains = [
            model.units.states[model.units_of(reading.words, side, side)].ravel()
            for reading in readings
            for side in (model.units.unknown, model.pause)
        ]
        chains = [chain[chain >= 0] for chain in chains]
        offsets = np.cumsum([0, *map(len, chains)], dtype=np.int32)
        return self._fit(sounds, np.concatenate(chains), offsets, versions=2)

    def _fit(
        self, sounds: Sequence[Floats32], states: Indices, offsets: Indices, versions: int = 1
    ) -> Floats:
        """Clips of one speaker err alike, so n of them count as √n."""
        units = self._model.units
        silence = units.states_of(units.table[0, self._model.pause, -1, -1])
        total = np.zeros((len(offsets) - 1) // versions)
        for sound in sounds:
            strays = np.maximum(sound[:, silence].max(axis=1), np.float32(_STRAY_FRAME))
            through = np.cumsum(strays)
            fits = _core.fit_chains(
                sound, states, offsets, through - strays, through[-1] - through, _SKIPPED_STATE
            )
            total += fits.reshape(-1, versions).max(axis=1)
        return total * (_ACOUSTIC_WEIGHT / math.sqrt(len(sounds)))

    def _prior(self, reading: Reading) -> float:
        if not reading.text:
            return _PHONE_PRIOR * (reading.size + 2)
        return sum(map(self._words.log_probability, reading.text.split()))

    def _likelihoods(self, features: Floats32) -> Floats32:
        everything = np.arange(len(self._model.states), dtype=np.int32)
        logs = _scorer(self._model).log_likelihoods(features, everything)
        return np.ascontiguousarray(logs - logs.max(axis=1, keepdims=True))

    @lazy
    def _words(self) -> CommonWords:
        return CommonWords(self._model, self._archive)


@lru_cache(2)
def _scorer(model: AcousticModel) -> StateScorer:
    return StateScorer(model.states)
