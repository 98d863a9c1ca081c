"""Everything that an index and the language model say of a term's places, before it is weighed."""

import math
import string
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Floats
from pyhmmdist._runtime.cache import cached_array, digest
from pyhmmdist._runtime.ragged import Ragged
from pyhmmdist._runtime.simd import scan_level
from pyhmmdist._runtime.threads import stop_if_cancelled
from pyhmmdist.formats.models.trigrams import UNKNOWN, built_in_trigrams
from pyhmmdist.graphs.arcs import sounds_of
from pyhmmdist.graphs.dp.metric import Rules
from pyhmmdist.graphs.dp.state_pattern import StatePattern
from pyhmmdist.indexing.segments.archive import Archive
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.pronunciation.pronouncer import Pronunciation
from pyhmmdist.retrieval.candidates.examination import ExaminedPlaces
from pyhmmdist.retrieval.evidence.snippets import Snippet, snippets_at
from pyhmmdist.retrieval.table import Candidates
from pyhmmdist.retrieval.term import Term

if TYPE_CHECKING:
    from pyhmmdist.speech.listening import Verdict

_BABBLE_WORDS = 2000
_CHANCE_QUANTILE = 0.008

_PUNCTUATION = string.punctuation + "“”‘…—–"


@dataclass(frozen=True, eq=False)
class Evidence:
    """Arrays have a row for each candidate."""

    text: str
    pronunciations: Sequence[Pronunciation]
    states: float
    frames: float  # how long the term is expected to last
    chance: float  # its distance from the closest of unrelated words
    seconds: float  # of the whole archive
    places: ExaminedPlaces
    snippets: list[Snippet]
    context_fits: Floats
    surprisals: Floats
    verdicts: dict[int, "Verdict"] = field(default_factory=dict)  # of those listened to again

    def table(self, log_odds: Floats) -> Candidates:
        """The places as candidates, with these log odds."""
        places = self.places
        spans = {"starts": places.starts, "ends": places.ends}
        return Candidates.of(
            len(places), **spans, distances=places.least_distances, log_odds=log_odds
        )


def gather_evidence(
    model: AcousticModel,
    archive: Archive,
    terms: Sequence[Term],
    examined: Sequence[ExaminedPlaces],
    uses_language: bool,
) -> Iterator[Evidence]:
    """Add what was heard at each term's places, and unless it is a baseline's, how well it fits."""
    starts = np.concatenate([places.starts for places in examined])
    ends = np.concatenate([places.ends for places in examined])
    all_snippets = iter(snippets_at(archive, starts, ends))
    for term, places in zip(terms, examined, strict=True):
        stop_if_cancelled()
        snippets = list(islice(all_snippets, len(places)))
        is_weighed = uses_language and not places.spelt["words"].all()
        yield Evidence(
            term.text,
            term.pronunciations,
            term.pattern.graph.length,
            term.pattern.frames,
            chance_distance(model, term.pattern) if is_weighed else 0.0,
            archive.seconds,
            places,
            snippets,
            context_fits(term.text, snippets) if is_weighed else np.zeros(len(snippets)),
            surprisals(snippets) if is_weighed else np.zeros(len(snippets)),
        )


def chance_distance(model: AcousticModel, pattern: StatePattern) -> float:
    """How close a term comes to unrelated speech, whatever the size of the archive.

    It is a low quantile of the term's distances from a string of words out of the lexicon.
    """
    bounds = _babble(model).scan(pattern.profile, *pattern.graph.links, pattern.rules.gap)
    rank = int(_CHANCE_QUANTILE * len(bounds))
    return float(pattern.distances(np.partition(bounds, rank)[rank]))


@lru_cache(4)
def _babble(model: AcousticModel) -> _core.Lanes:
    def sample_sounds() -> NDArray[np.uint16]:
        words = [model.lexicon[word][0] for word in model.lexicon.sample(_BABBLE_WORDS)]
        return np.array(sounds_of(model, words or [(phone,) for phone in model.phones]), np.uint16)

    name = digest(model.lexicon.digest, " ".join(model.phones), str(_BABBLE_WORDS))
    sounds = cached_array(f"babble/{name}.arrays", sample_sounds)
    states, marks, _ = _core.expand_sounds(
        sounds,
        np.array([0, len(sounds)], np.int32),
        np.full((1, 2), model.pause, np.int32),
        model.units.table,
        model.units.states,
    )
    return _core.Lanes(states, marks, np.zeros(len(states), np.uint16), Rules.inside, scan_level())


def context_fits(text: str, snippets: Sequence[Snippet]) -> Floats:
    """How well a term fits at each place, or zeros if the trigram model does not know it.

    It is how much likelier the term and the next two words are, in nats, than at the average place.
    """
    if not snippets or rarity(text) == math.inf:
        return np.zeros(len(snippets))
    trigrams, term = built_in_trigrams(), _numbers(text)
    nothing, opening = trigrams.number(""), trigrams.number("<s>")
    rows = []
    for snippet in snippets:
        before = [nothing, *(_numbers(snippet["before"]) or [opening])]
        after = [*_numbers(snippet["after"]), nothing, nothing]
        rows.append(before[-2:] + term + after[:2])
    words = np.array(rows)
    earlier, previous, current = (words[:, n : n + len(term) + 2].ravel() for n in range(3))
    alone = trigrams.alone(current)
    gains = np.where(alone > UNKNOWN, trigrams.after(earlier, previous, current) - alone, 0)
    fits = gains.reshape(len(rows), -1).sum(axis=1)
    centred: Floats = fits - fits.mean()
    return centred


@lru_cache(1 << 16)
def rarity(text: str) -> float:
    """How rare a term is, in nats, or infinity if the language model lacks a word of it."""
    logs = built_in_trigrams().alone(np.array(_numbers(text), np.int64)).tolist()
    return -sum(logs) if logs and min(logs) > UNKNOWN else math.inf


def surprisals(snippets: Sequence[Snippet]) -> Floats:
    """How rare the words heard at each place are, in nats."""
    heard = Ragged.of([_numbers(snippet["heard"]) for snippet in snippets])
    return -heard.sums(built_in_trigrams().alone(heard.values))


def _numbers(text: str) -> list[int]:
    return [number for number in map(_number, text.split()) if number is not None]


@lru_cache(1 << 16)
def _number(token: str) -> int | None:
    """A token's number in the trigram model, or None if it is only punctuation."""
    word = token.encode(errors="replace").decode().lower().replace("’", "'").strip(_PUNCTUATION)
    return built_in_trigrams().number(word) if word else None
