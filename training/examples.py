"""Spellings and places that are known to be right or wrong, from which the scorers learn.

Each source is searched whole, a few recordings at a time, and in short excerpts. Real data has few
names that are never written right, so it is also searched in copies where some terms are not.
Single sentences are searched for a whole glossary, as a dictation tool's are.
"""

import random
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from pyhmmdist import _core
from pyhmmdist.correction.proposer import LEAST_SHARE
from pyhmmdist.divergence.names import DEFAULT_DISTANCE
from pyhmmdist.evaluation import Occurrence
from pyhmmdist.graphs.dp.metric import divergence_metric
from pyhmmdist.graphs.hypotheses import Track
from pyhmmdist.indexing.segments.concordance import SLOT_BITS, IndexedText, TextPartBuilder
from pyhmmdist.indexing.segments.vocabulary import Vocabulary, token_reader
from pyhmmdist.language.choice import language_for
from pyhmmdist.retrieval.spellings.judge import (
    USUAL_SPELLINGS,
    Demand,
    SpellingJudge,
    words_for_a_glossary,
)
from pyhmmdist.retrieval.spellings.nearest import Breadth
from pyhmmdist.retrieval.spellings.query import Query
from pyhmmdist.retrieval.spellings.weights import Comparison, LearntWeights
from pyhmmdist.retrieval.table import Features
from pyhmmdist.retrieval.term import Term, prepare_term
from training.alterations import altered_copies, copy_with_neighbours
from training.confusions import confusions_of, model
from training.corpora import (
    Documents,
    Source,
    Terms,
    TimedWord,
    further_terms,
    key,
    listed_terms,
    rarity,
    words_of,
)
from training.storage import kept

_BATCH = 256
_TOLERANCE = 0.5  # seconds between a place and the occurrence that it claims
_MOST_PLACES = 200  # of one spelling
_HOPELESS, _FAINT = -5, -3.5  # rough log odds
_HOPELESS_WEIGHT, _FAINT_WEIGHT = 20, 3  # Only one in so many of such wrong spellings is kept.
_RECORDINGS_ALONE = 6
_EXCERPTS = 150
_GLOSSARY_SIZES = 20, 40, 80, 80, 160, 240
_RANDOM_SENTENCES = 1.5  # for each in which a term of the glossary is misspelt
_SENTENCE_BREADTH = Breadth(USUAL_SPELLINGS, LEAST_SHARE)
_EVERYDAY_RARITY, _LEAST_GLOSSARY_RARITY = 7.5, 9.5
_RELATED_PHRASES = 2  # are asked of an excerpt that has one of their words, and no more of them


class Examples(NamedTuple):
    """Spellings, a row each, and their places."""

    kind: str  # of search: one of those that `_searches` gives
    features: Features
    terms: np.ndarray  # the text of each one's term
    heard: np.ndarray
    right: np.ndarray  # the share of its places at which the term is spoken
    counts: np.ndarray  # of its places
    weights: np.ndarray  # for the like ones that were left out
    place_features: Features
    place_spellings: np.ndarray
    place_documents: np.ndarray
    place_right: np.ndarray


class TimedText:
    """Documents, indexed, with the time of each row."""

    def __init__(self, documents: Documents) -> None:
        self.names = list(documents)
        tracks = [_track(words) for words in documents.values()]
        self.text = IndexedText([TextPartBuilder(Vocabulary(_reader())).add(tracks).build()])
        closing = [TimedWord("", 0, 0)]
        self.words = list(chain.from_iterable(words + closing for words in documents.values()))
        self.starts, self.ends = np.array([word[1:3] for word in self.words]).T

    def heard(self, first: int, last: int) -> str:
        return " ".join(
            word.text for word in self.words[first >> SLOT_BITS : (last >> SLOT_BITS) + 1]
        )

    def claims(self, terms: np.ndarray, firsts: np.ndarray, lasts: np.ndarray, spoken: list):
        """Which places are right. Each occurrence goes to the first place that is near it."""
        numbers = {name: number for number, name in enumerate(self.names)}
        times = (self.starts[firsts >> SLOT_BITS] + self.ends[lasts >> SLOT_BITS]) / 2
        middles = (terms << 44 | self.text.documents_of(firsts) << 24) + (100 * times).astype(int)
        spans = sorted(
            [
                (term << 44 | numbers[place.doc] << 24) + round(100 * time)
                for time in (place.start - _TOLERANCE, place.end + _TOLERANCE + 0.01)
            ]
            for term, places in enumerate(spoken)
            for place in places
            if place.doc in numbers
        )
        bounds = np.ascontiguousarray(np.array(spans, np.int64).reshape(-1, 2).T)
        right, claimed = np.zeros(len(terms), bool), set()
        places, occurrences, _ = _core.overlapping_pairs(middles, middles + 1, *bounds)
        for place, occurrence in sorted(zip(places.tolist(), occurrences.tolist(), strict=True)):
            if not right[place] and occurrence not in claimed:
                right[place] = True
                claimed.add(occurrence)
        return right


@cache
def _reader():
    return token_reader(model())


def _track(words: Sequence[TimedWord]) -> Track:
    texts, starts, ends, confidences = zip(*words, strict=True)
    known = None if np.isnan(confidences).all() else np.array(confidences)
    return Track(list(texts), np.array(starts), np.array(ends), known)


@cache
def term_of(text: str) -> Term:
    return prepare_term(model(), divergence_metric(model(), DEFAULT_DISTANCE), text, strict=False)


@kept("examples")
def examples_of(
    source: Source, counted: tuple[Source, ...], is_pronounced: bool = True
) -> list[Examples]:
    """Search one source in every way, with the confusions that were `counted` in some sources."""
    weights = LearntWeights(*confusions_of(counted), None, None)  # Nothing is scored yet.
    comparison = Comparison(model(), divergence_metric(model(), DEFAULT_DISTANCE), weights)
    language = language_for(source.language, is_pronounced)
    language.reads_kanji = False  # The weights must not depend on an extra.

    @lru_cache(1)
    def query_for(texts: tuple[str, ...]) -> Query:
        return Query([term_of(text) for text in texts], language, comparison)

    found = []
    for kind, documents, terms in _searches(source):
        timed, texts = TimedText(documents), list(terms)
        judge = SpellingJudge(timed.text, comparison)
        for first in range(0, len(texts), _BATCH):
            some = tuple(texts[first : first + _BATCH])
            found += _judged(kind, timed, judge, query_for(some), [terms[text] for text in some])
    return found


def _searches(source: Source) -> Iterator[tuple[str, Documents, Terms]]:
    """The kind of each search, its documents and its terms."""
    documents, chooser = words_of(source), random.Random(str(source))
    listed = listed_terms(source.corpus)
    further = further_terms(source.corpus) if source.language == "en" else {}
    yield "listed", documents, listed
    yield "further", documents, further
    for altered, terms in altered_copies(documents, listed | further, chooser):
        yield "altered", altered, terms
        for recording in _parts(altered, chooser, _RECORDINGS_ALONE // 2, None):
            yield "altered", recording, _asked_of(recording, terms, chooser, 0)
    altered, terms = copy_with_neighbours(documents, listed | further, chooser)
    yield "neighbours", altered, terms
    for recording in _parts(altered, chooser, _RECORDINGS_ALONE // 2, None):
        yield "neighbours", recording, _asked_of(recording, terms, chooser, 1)
    for recording in _parts(documents, chooser, _RECORDINGS_ALONE, None):
        yield "recording", recording, _asked_of(recording, listed | further, chooser, 1)
    for excerpt in _parts(documents, chooser, _EXCERPTS, (12, 400)):
        asked = _asked_of(excerpt, listed | further, chooser, 1)
        yield "excerpt", excerpt, _related_phrases(excerpt, further, chooser) | asked
    if source.language == "en":
        for sentence, glossary in _sentences(documents, listed | further, chooser):
            yield "sentence", sentence, glossary


def _sentences(
    documents: Documents, terms: Terms, chooser: random.Random
) -> Iterator[tuple[Documents, Terms]]:
    """Stretches as long as a sentence, each with a glossary. Some hold a misspelt term of it."""
    misspelt = {text: _misspelt_places(documents, text, places) for text, places in terms.items()}
    rare = [text for text in terms if rarity(text) > _LEAST_GLOSSARY_RARITY]
    names = list(documents)
    for size in _GLOSSARY_SIZES:
        glossary = {text: terms[text] for text in chooser.sample(rare, min(size, len(rare)))}
        middles = [chooser.choice(misspelt[text]) for text in glossary if misspelt[text]]
        for name in chooser.choices(names, k=round(_RANDOM_SENTENCES * len(middles))):
            middles.append((name, chooser.randrange(len(documents[name]))))
        for name, middle in middles:
            first = max(middle - chooser.randint(2, 10), 0)
            sentence = {name: documents[name][first : middle + chooser.randint(4, 12)]}
            yield sentence, _within(sentence, glossary)


def _misspelt_places(
    documents: Documents, text: str, places: Sequence[Occurrence]
) -> list[tuple[str, int]]:
    """The document and row of each place of a term where the recogniser wrote other letters."""
    found = []
    for place in places[:_MOST_PLACES]:
        words = documents.get(place.doc, [])
        first, stop = (
            bisect_left(words, time, key=lambda word: (word.start + word.end) / 2)
            for time in (place.start, place.end)
        )
        if stop > first and key(text) not in map(key, _runs_in(words[first:stop])):
            found.append((place.doc, first))
    return found


def _runs_in(words: Sequence[TimedWord]) -> list[str]:
    """The words as one text, and without an ending."""
    text = " ".join(word.text for word in words).rstrip(".,?!")
    return [text, text.removesuffix("s")]


def _related_phrases(part: Documents, terms: Terms, chooser: random.Random) -> Terms:
    """Phrases that are not spoken in a part, though one of their rarer words is."""
    heard = {key(word.text) for words in part.values() for word in words}
    related = [
        text
        for text, places in _within(part, terms).items()
        if " " in text
        and not places
        and any(key(word) in heard and rarity(word) > _EVERYDAY_RARITY for word in text.split())
    ]
    return {text: [] for text in chooser.sample(related, min(len(related), _RELATED_PHRASES))}


def _parts(
    documents: Documents, chooser: random.Random, count: int, sizes: tuple[int, int] | None
) -> Iterator[Documents]:
    """Whole recordings, or excerpts whose numbers of words are spread between two `sizes`."""
    names = list(documents)
    for _ in range(count):
        first = chooser.randrange(len(names))
        words = documents[names[first]]
        if sizes:
            size = round(sizes[0] * (sizes[1] / sizes[0]) ** chooser.random())
            start = chooser.randrange(max(len(words) - size, 1))
            yield {names[first]: words[start : start + size]}
        else:  # Where each document is an utterance, it takes many to make a recording.
            yield {name: documents[name] for name in names[first:][: 1500 // len(words) + 1]}


def _asked_of(part: Documents, terms: Terms, chooser: random.Random, unspoken: int) -> Terms:
    """The terms that are spoken in a part, and for each of them so many that are not."""
    here = _within(part, terms)
    spoken = [text for text, places in here.items() if places]
    others = [text for text, places in here.items() if not places]
    others = chooser.sample(others, min(len(others), unspoken * (len(spoken) + 1)))
    return {text: here[text] for text in spoken + others}


def _within(part: Documents, terms: Terms) -> Terms:
    """The terms, with only those of their places that lie in a part."""
    spans = {name: (words[0].start, words[-1].end) for name, words in part.items()}
    return {
        text: [p for p in places if p.doc in spans and spans[p.doc][0] <= p.start < spans[p.doc][1]]
        for text, places in terms.items()
    }


def _judged(
    kind: str, timed: TimedText, judge: SpellingJudge, query: Query, spoken: list
) -> Iterator[Examples]:
    written = query.forms.find(timed.text.corpus)
    demand = Demand()
    if kind == "sentence":
        words = words_for_a_glossary(timed.text.corpus.size, len(query))
        demand = Demand(_SENTENCE_BREADTH, words=words)
    if (judged := judge.describe(query, written, demand)) is None:
        return
    spellings, features = judged.spellings, judged.features
    is_hopeless = features["rough log odds"] < _HOPELESS
    places, place_features = judge.places_of(judged, ~is_hopeless, _MOST_PLACES)

    # Where spellings overlap, the closest counts. Written places claim their occurrences first.
    terms = spellings.terms[places.spellings]
    gains = (spellings.gains + 100 * spellings.in_pieces)[places.spellings]
    rows = np.flatnonzero(_core.unbeaten_runs(terms, places.firsts, places.lasts, gains))
    turns = rows[np.argsort(-gains[rows], kind="stable")]
    exact = written.take(~written.in_pieces)
    claimants = np.concatenate([exact[:3], [terms[turns], *places.take(turns)[1:]]], axis=1)
    is_right = np.zeros(len(terms), bool)
    is_right[turns] = timed.claims(*claimants, spoken)[len(exact.terms) :]

    seen = np.bincount(places.spellings[rows], minlength=len(spellings))
    right = np.bincount(places.spellings, is_right, len(spellings)) / np.maximum(seen, 1)
    is_faint = (features["rough log odds"] < _FAINT) & (judged.counts < 20)
    weights = np.select([right > 0, is_hopeless, is_faint], [1, _HOPELESS_WEIGHT, _FAINT_WEIGHT], 1)
    is_kept = (seen > 0) & (np.random.default_rng(0).random(len(seen)) * weights < 1)
    rows = rows[(is_kept & ~is_hopeless)[places.spellings[rows]]]
    counts = judged.counts * seen / np.maximum(np.bincount(places.spellings), 1)
    examples = zip(
        spellings.firsts[is_kept].tolist(), spellings.lasts[is_kept].tolist(), strict=True
    )
    yield Examples(
        kind,
        {name: values[is_kept].astype(np.float32) for name, values in features.items()},
        np.array([term.text for term in query.terms], object)[spellings.terms[is_kept]],
        np.array([timed.heard(*example) for example in examples], object),
        right[is_kept],
        np.maximum(counts[is_kept], 1),
        weights[is_kept],
        {name: values[rows].astype(np.float32) for name, values in place_features.items()},
        (is_kept.cumsum() - 1)[places.spellings[rows]],
        timed.text.documents_of(places.firsts[rows]),
        is_right[rows],
    )
