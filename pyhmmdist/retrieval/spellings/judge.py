"""From a query to its candidates in the best words of a text, each with its log odds."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Flags, Floats, Hashes, Longs
from pyhmmdist.indexing.segments.concordance import IndexedText
from pyhmmdist.language.splitting import key_of
from pyhmmdist.language.word_lists import key_hashes
from pyhmmdist.pronunciation.pronouncer import display_text
from pyhmmdist.retrieval.calibration import Stages, weighed
from pyhmmdist.retrieval.options import MOST_HITS
from pyhmmdist.retrieval.spellings.features import Describer, Places, rival_place_features
from pyhmmdist.retrieval.spellings.nearest import USUAL_WORDS, Breadth, SpellingFinder, Spellings
from pyhmmdist.retrieval.spellings.query import Query
from pyhmmdist.retrieval.spellings.weights import Comparison
from pyhmmdist.retrieval.spellings.written import WrittenPlaces
from pyhmmdist.retrieval.table import Candidates, Features, below

USUAL_SPELLINGS = 30  # of each term are judged
SMALLNESS_WEIGHT = 0.5  # with which the ensembles were fitted

_SAMPLED_PLACES = 8  # of a spelling speak for all
_SAMPLED_VISITS = 400  # to the rarest word of a run, from which its count is estimated
_GREATEST_ADJUSTMENT = 3.0  # to a spelling's log odds, by a place's context
_PRESUMED_EXCESS = 3.5  # places of a spelling, for each that writes the term
# Each pair is for a term that is seldom written, and for any other.
_PRESUMED_RARITIES = 15.0, 18.0  # nats
_PRESUMED_LOG_ODDS = 2.0, 0.7
# Log odds, for each nat that a phone loses on average. The first is for the best guess at a term
# that is seldom written, and the second for any other spelling.
_PRESUMED_SLOPES = 3.0, 4.5
_FREQUENT_PLACES, _FLOODING_WEIGHT = 20, 0.7
_GAIN_WEIGHT = 0.5
_EVERY_PLACE = 1 << 60
_WORDS_A_TERM = 240  # as in the archives and term lists that the scores were fitted to


class Demand(NamedTuple):
    """Which candidates are wanted. Others may come too."""

    breadth: Breadth = Breadth(USUAL_SPELLINGS)
    least_log_odds: float = -1.0
    top: int = 0  # so many of each term, however unlikely
    max_distance: float = -1.0  # all that are this close
    words: int | None = None  # in which a term is expected about once; by default, the whole text
    all_terms: Hashes = np.empty(0, np.uint64)  # the `term_hashes` of all that are sought together
    least_guess: float = -math.inf  # If no spelling's rough log odds reach it, none is judged.
    may_widen: bool = True  # More spellings are sought for a term if many of its first are wanted.


class JudgedSpellings(NamedTuple):
    """Spellings with their features, and a sample of each one's places with theirs."""

    spellings: Spellings
    describer: Describer
    counts: Floats  # of their places; an estimate for a run of frequent words
    is_thinned: Flags  # Some of the sample were left out, as the term is written there.
    features: Features
    sample: Places
    sample_features: Features


class SpellingJudge:
    """Finds and scores terms in one text. Threads may share one."""

    def __init__(self, text: IndexedText, comparison: Comparison) -> None:
        self._text, self._comparison = text, comparison
        self._finder = SpellingFinder(text, comparison)

    def written_candidates(
        self, query: Query, written: WrittenPlaces, stages: Stages
    ) -> Candidates:
        """Score the places that write the terms as they stand, which is to say not in pieces."""
        if written.in_pieces.all():
            return Candidates.of(0)
        terms, firsts, lasts, _, whole, _ = written.take(~written.in_pieces)
        confidences = self._text.least_confidences(firsts, lasts)
        features = {
            "bias": np.ones(len(terms)),
            "inflected": ~whole,
            "log confidence": np.log(np.fmin(confidences, 1).clip(0.01)),
        }
        hashes = self._text.corpus.hashes_of(firsts, lasts)[0]
        _, examples, same = np.unique(hashes + terms.astype(np.uint64), True, True)
        distances = self._distances(query, terms[examples], firsts[examples], lasts[examples])
        return Candidates.of(
            len(terms),
            terms=terms,
            firsts=firsts,
            lasts=lasts,
            log_odds=weighed(stages["written"], features),
            distances=distances[same],
            written=np.ones(len(terms), bool),
            whole=whole,
            spellings=hashes,
            features=features,
        )

    def other_candidates(
        self, query: Query, written: WrittenPlaces, demand: Demand, stages: Stages
    ) -> Candidates:
        """Score the places of the nearest spellings, and those that write a term in pieces."""
        if (
            not demand.breadth.spellings
            or (judged := self.describe(query, written, demand)) is None
        ):
            return Candidates.of(0)
        spellings, weights = judged.spellings, self._comparison.weights
        size = smallness(demand.words or self._text.corpus.size)
        # A frequent spelling needs better odds, since a wrong one would flood the hits.
        flooding = _FLOODING_WEIGHT * np.log(np.maximum(judged.counts / _FREQUENT_PLACES, 1))
        spelling_log_odds = np.maximum(
            weights.spellings.log_odds(judged.features) - flooding,
            _presumed_log_odds(judged.features, size),
        )
        distances = _spelling_distances(judged.features)
        is_another_term = _are_among(spellings.joined_hashes, demand.all_terms)
        is_another_term &= ~spellings.in_pieces & (judged.features["strange words"] > 0)

        def calibrated(learnt: Floats, rows: Longs | slice) -> tuple[Floats, Features]:
            features = {
                "bias": np.ones(len(learnt)),
                "trees": learnt,  # Stored calibrations have this name for it.
                "smallness": np.full(len(learnt), size),
                "state distance": distances[rows].clip(0, 1),
                "another term": is_another_term[rows],
            }
            # No sound-alike is surer than the term written out, which may be wrong too.
            ceiling = stages["written"].get("bias", 0.0)
            return below(weighed(stages["sound-alike"], features), ceiling), features

        best_cases, _ = calibrated(spelling_log_odds + _GREATEST_ADJUSTMENT, slice(None))
        is_wanted = (best_cases >= demand.least_log_odds) | (distances <= demand.max_distance)
        is_wanted |= spellings.in_pieces | _within_top(judged, spelling_log_odds, demand.top)
        places, place_features = self.places_of(judged, is_wanted)
        place_features |= self.company_features(judged, places, spelling_log_odds)
        adjustments = weights.places.log_odds(place_features)
        adjustments = adjustments.clip(-_GREATEST_ADJUSTMENT, _GREATEST_ADJUSTMENT)
        rows, terms = places.spellings, spellings.terms[places.spellings]
        log_odds, features = calibrated(spelling_log_odds[rows] + adjustments, rows)
        is_written, whole = _written_in_pieces(written, terms, places)
        found = Candidates.of(
            len(rows),
            terms=terms,
            firsts=places.firsts,
            lasts=places.lasts,
            log_odds=log_odds,
            distances=distances[rows],
            written=is_written,
            in_pieces=is_written.copy(),
            whole=whole,
            spellings=spellings.hashes[rows],
            features=features,
        )
        # Of runs that overlap, training saw only the closest, so closeness counts too.
        priorities = log_odds + _GAIN_WEIGHT * spellings.gains[rows]
        # Another term holds its place, or a part of it, or a worse run around it, would be listed.
        priorities -= stages["sound-alike"].get("another term", 0) * is_another_term[rows]
        priorities[is_written | (is_another_term[rows] & (places.lasts > places.firsts))] = np.inf
        return found.take(_core.unbeaten_runs(terms, places.firsts, places.lasts, priorities))

    def describe(
        self, query: Query, written: WrittenPlaces, demand: Demand
    ) -> JudgedSpellings | None:
        """Find the nearest spellings, and describe each by a sample of its places."""
        if (spellings := self._finder.nearest(query, written, demand.breadth)) is None:
            return None
        describer = Describer(self._text, query, written, spellings)
        if describer.rough_log_odds.max() < demand.least_guess and not spellings.in_pieces.any():
            return None
        found, counts = self._text.corpus.places_of(
            spellings.firsts, spellings.lasts, _SAMPLED_PLACES, _SAMPLED_VISITS
        )
        sample = describer.away_from_written(Places(*found))
        drawn, left = np.bincount(found[0]), np.bincount(sample.spellings, None, len(spellings))
        if (is_thinned := left < drawn).any():
            # A word of a phrase may stand mostly in that phrase, but it has one place outside.
            counts = np.maximum(counts * left / drawn, 1)
            lost = np.flatnonzero(left == 0)
            sample = _joined(sample, Places(lost, spellings.firsts[lost], spellings.lasts[lost]))[0]
        sample_features = describer.place_features(sample)
        words = demand.words or self._text.corpus.size
        features = describer.spelling_features(counts, sample, sample_features, words)
        return JudgedSpellings(
            spellings, describer, counts, is_thinned, features, sample, sample_features
        )

    def places_of(
        self, judged: JudgedSpellings, is_wanted: Flags, most: int = MOST_HITS + 1
    ) -> tuple[Places, Features]:
        """All the places of the wanted spellings and the sample of the others, with features."""
        spellings, sample, describer = judged.spellings, judged.sample, judged.describer
        is_sampled = (judged.counts > _SAMPLED_PLACES) | (describer.most_places > _SAMPLED_VISITS)
        rows = np.flatnonzero(is_wanted & (is_sampled | judged.is_thinned))
        if not len(rows):
            return sample, dict(judged.sample_features)
        (numbers, firsts, lasts), _ = self._text.corpus.places_of(
            spellings.firsts[rows], spellings.lasts[rows], most, _EVERY_PLACE
        )
        added = describer.away_from_written(Places(rows[numbers], firsts, lasts))
        added_features = describer.place_features(added)
        is_kept = ~np.isin(sample.spellings, rows)
        places, order = _joined(sample.take(is_kept), added)
        return places, {
            name: np.concatenate([values[is_kept], added_features[name]])[order]
            for name, values in judged.sample_features.items()
        }

    def company_features(
        self, judged: JudgedSpellings, places: Places, spelling_log_odds: Floats
    ) -> Features:
        """What each place has from its spelling, and from its term's other candidates."""
        rows, documents = places.spellings, self._text.documents_of(places.firsts)
        inherited = self._comparison.weights.places.names
        return {
            **{name: judged.features[name][rows] for name in inherited if name in judged.features},
            "spelling": spelling_log_odds[rows],
            **rival_place_features(
                judged.spellings.terms[rows], rows, documents, spelling_log_odds
            ),
        }

    def _distances(self, query: Query, terms: Longs, firsts: Longs, lasts: Longs) -> Floats:
        """Of written places, which differ from their terms only in how they might be said."""
        if not (query.language.is_pronounced and len(terms)):
            return np.zeros(len(terms))
        matched = self._finder.compare_phones(query, terms, firsts, lasts)
        wanted = query.phones.symbols.take(matched.choices)
        distances = self._comparison.state_distances(wanted, matched.heard)
        return np.where((wanted.sizes > 0) & (matched.heard.sizes > 0), distances, 0)


def smallness(words: int) -> float:
    """Whoever searches a small archive expects the term there, and fewer words match by chance."""
    return min(max(math.log(USUAL_WORDS / max(words, 1)), -2), 5)


def words_for_a_glossary(text_size: int, terms: int) -> int:
    """The number of words in which each term of a glossary is to be expected about once.

    Whoever searches a short text expects the term in it. A long glossary promises no such thing.
    Nor is a name less likely to be misspelt in one file because many others come too.
    """
    return min(max(text_size, _WORDS_A_TERM * terms), USUAL_WORDS)


def term_hashes(texts: Iterable[str]) -> Hashes:
    """Whoever asks for both PyPI and PyPy says that each is a name, and no slip for the other."""
    keys = [key_of(display_text(text)) for text in texts]
    return np.sort(key_hashes([*keys, *(f"{key}s" for key in keys)]))


def _presumed_log_odds(features: Features, smallness: float) -> Floats | float:
    """The least that a spelling gets for its sound alone, if it recurs and no list knows it.

    What is asked for is presumed to be there, in an archive of any size, and all the more if it is
    seldom written. That cannot be learnt well, since real data has few such spellings.
    """
    if "phones mean loss" not in features:
        return -np.inf
    is_seldom_written = features["count over written"] > math.log(_PRESUMED_EXCESS)
    is_presumed = (
        (features["count"] > 0)  # This is a logarithm.
        & (features["strange rarity most"] >= np.where(is_seldom_written, *_PRESUMED_RARITIES))
        & (features["strange ordinary"] <= 0)
    )
    if_the_same = np.where(is_seldom_written, *_PRESUMED_LOG_ODDS)
    slopes = np.where(is_seldom_written & (features["lead"] > 0), *_PRESUMED_SLOPES)
    # It may match only an unlikely way to say the term.
    loss = slopes * features["phones mean loss"] + features["phones doubt"]
    return np.where(is_presumed, if_the_same - loss - SMALLNESS_WEIGHT * min(smallness, 0), -np.inf)


def _are_among(hashes: Hashes, ordered: Hashes) -> Flags:
    is_among: Flags = ordered.searchsorted(hashes, "right") > ordered.searchsorted(hashes)
    return is_among


def _spelling_distances(features: Features) -> Floats:
    """Without phones, a distance is the share of the term's letters that differ."""
    if "state distance" in features:
        return features["state distance"]
    changed: Floats = np.maximum(features["letters growth"], 1) - features["letters same"]
    return changed


def _within_top(judged: JudgedSpellings, log_odds: Floats, top: int) -> Flags:
    """The spellings that it takes, best first, to give each term so many places."""
    is_within = np.zeros(len(log_odds), bool)
    if top:
        terms = judged.spellings.terms
        order = np.lexsort((-log_odds, terms))
        before = judged.counts[order].cumsum() - judged.counts[order]
        is_within[order] = before - before[terms.searchsorted(terms)] < top
    return is_within


def _written_in_pieces(written: WrittenPlaces, terms: Longs, places: Places) -> tuple[Flags, Flags]:
    """Which places the matcher of written forms found, and which of all are whole words."""
    if not written.in_pieces.any():
        return np.zeros(len(terms), bool), np.ones(len(terms), bool)
    rows = _core.count_before(written.terms, written.firsts, terms, places.firsts)
    found = written.take(np.minimum(rows, len(written.terms) - 1))
    is_written = (found.terms == terms) & (found.firsts == places.firsts)
    is_written &= found.lasts == places.lasts
    return is_written, found.whole | ~is_written


def _joined(one: Places, other: Places) -> tuple[Places, Longs]:
    """Both in order of spelling, and where each row came from."""
    both = Places(*np.concatenate([one, other], axis=1))
    order = both.spellings.argsort(kind="stable")
    return both.take(order), order
