"""Fitting the ensembles that judge spellings and places, on all the data or on all but a show."""

import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from statistics import mode
from unittest.mock import patch

import numpy as np

from pyhmmdist.retrieval.spellings.features import rival_place_features
from pyhmmdist.retrieval.spellings.judge import SMALLNESS_WEIGHT, smallness
from pyhmmdist.retrieval.spellings.weights import Ensemble, LearntWeights, weights_file
from pyhmmdist.retrieval.table import Features
from training.confusions import confusions_of
from training.corpora import Source, english_sources, further_terms, listed_terms, other_sources
from training.ensembles import Lessons, Recipe, fit_ensemble
from training.examples import Examples, examples_of
from training.storage import kept

# People chose the listed terms, and their answers are the cleanest.
KIND_WEIGHTS = {"listed": 6, "neighbours": 3, "sentence": 4}
OTHER_WEIGHT = 1.5
COUNT_POWER = 0.75  # A spelling weighs as this power of its number of places.
MOST_COUNTED = 1000
# Either half of these corpora may be held out, as a show is.
HALVES = {"calls": ("calls/0", "calls/1"), "speech": ("speech/0", "speech/1")}

# The made-up copies say nothing of how often each kind is true, so these factors set that. They
# apply to spellings that no list knows, and teach that what is asked for is presumably there.
_UNKNOWN_SPELLING_FACTORS = {"altered": 2, "neighbours": 0.27}
_KNOWN_RARITY, _UNKNOWN_RARITY = 18.5, 19
_FREQUENT = 20  # places

_RISING = (
    *("gain", "phones gain", "letters gain", "rough log odds", "lead", "in pieces"),
    *("gain lead", "closeness", "closeness lead"),
    *("mean topic as the term's", "mean previous as the term's", "mean following as the term's"),
    *("topic as the term's", "previous as the term's", "following as the term's"),
    *("written here", "written excess", "mean written excess", "best other here"),
    *("strange rarity most", "strange rarity least", "joined rarity"),
)
_FALLING = ("written gap", "mean written gap", "strange ordinary", "strange known name")
_INHERITED = (
    *("count", "written count", "strange rarity most", "strange ordinary", "term words"),
    *("term capital", "term inner capital", "extra words", "in pieces", "mean capitals"),
    *("mean inner pause", "mean topic as the term's", "mean written excess", "mean heard left fit"),
    *("mean heard right fit", "mean likelihood as a name", "mean confidence"),
    *("closeness", "closeness lead", "gain lead", "phones size", "strange words", "text size"),
)
# A few frequent spellings carry much of the weight, so the leaves are shrunk hard.
_ENGLISH_RECIPE = Recipe({"lambda_l2": 1000}, 127, 8000)
_GENERAL_RECIPE = Recipe({"num_iterations": 150, "lambda_l2": 200}, 63, 5000)
_PLACE_RECIPE = Recipe(
    {"num_iterations": 60, "num_leaves": 12, "max_depth": 4, "feature_fraction": 0.5}, 31, 4000
)
# The other languages' sets are single sentences. These show long talk, in which names recur.
_ENGLISH_BY_LETTERS = (
    Source("clinic", "whisper-large-v3"),
    Source("calls", "microsoft"),
    Source("talks/python-1", "heard"),
)
_ENGLISH_WEIGHT = 0.4
_GENERAL_OVERCONFIDENCE = 0.2  # log odds, by which the scorer is too sure in an unseen language
_NOT_GENERAL = (
    *("strange ordinary", "strange known name", "strange pronounced"),  # of English dictionaries
    *("term ordinary", "term known name", "term guessed"),
    *("written gap", "written excess"),  # They count tokens, which may be characters or clauses.
    "text size",
)
_HOPELESS_PLACE = -6.0


def renew() -> None:
    for scorer in ("english", "general"):
        weights_without(scorer, None).save(weights_file(scorer))


@contextmanager
def held_out(show: str, *left_out: str) -> Iterator[None]:
    """Have the searchers and correctors that are made meanwhile use weights without one show."""
    target = "pyhmmdist.retrieval.spellings.weights.shipped_weights"
    tested = "general" if show.startswith("languages/") else "english"

    def weights(scorer: str) -> LearntWeights:
        if scorer == tested:
            return weights_without(scorer, show, *left_out)
        return LearntWeights.load(weights_file(scorer))

    with patch(target, weights):
        yield


@cache
@kept("weights")
def weights_without(scorer: str, show: str | None, *left_out: str) -> LearntWeights:
    """Weights that saw nothing of one show or language, nor any of the features `left_out`."""
    counted = counted_sources(show)
    if scorer == "english":
        sources = [source for source in english_sources() if source.show != show]
        examples = [
            _without_half(part, source.corpus, show)
            for source in sources
            for part in examples_of(source, counted)
        ]
        spellings, places = fitted(examples, left_out, _ENGLISH_RECIPE)
    else:
        spellings, places = fitted(_general_examples(show, counted), left_out, _GENERAL_RECIPE)
        spellings.trees.leaves[0] -= _GENERAL_OVERCONFIDENCE
    return LearntWeights(*confusions_of(counted), spellings, places)


def counted_sources(show: str | None) -> tuple[Source, ...]:
    """The sources whose confusions are counted. Few sets of them serve all the tests.

    Those of English letters fit the other languages as well as their own do.
    """
    is_of_calls = show in ("calls", *HALVES["calls"])
    corpora = ("talks/bitcoin", "talks/python-1") if is_of_calls else ("calls",)
    return tuple(source for source in english_sources() if source.corpus in corpora)


@cache
def half_of(corpus: str, term: str) -> str:
    """The half that has the call or reader that says a term most. Unspoken terms go by chance."""
    places = listed_terms(corpus).get(term) or further_terms(corpus).get(term) or ()
    name = mode(place.doc.partition("-")[0] for place in places) if places else term
    return HALVES[corpus][zlib.crc32(name.encode()) % 2]


def _without_half(part: Examples, corpus: str, show: str | None) -> Examples:
    if show not in HALVES.get(corpus, ()):
        return part
    is_kept = [half_of(corpus, term) != show for term in part.terms]
    return part._replace(weights=part.weights * is_kept)


def _general_examples(show: str | None, counted: tuple[Source, ...]) -> list[Examples]:
    """Those of the other languages, and some of English that is compared by its letters alone."""

    def general(features: Features) -> Features:
        return {
            name: values
            for name, values in features.items()
            if name.removeprefix("mean ") not in _NOT_GENERAL
        }

    return [
        part._replace(
            features=general(part.features),
            place_features=general(part.place_features),
            weights=part.weights * (_ENGLISH_WEIGHT if source.language == "en" else 1),
        )
        for source in (*other_sources(), *_ENGLISH_BY_LETTERS)
        if source.show != show
        for part in examples_of(source, counted, False)
    ]


def fitted(
    examples: Sequence[Examples], left_out: Sequence[str], recipe: Recipe
) -> tuple[Ensemble, Ensemble]:
    """The ensemble for spellings, and that for places."""
    features = _stacked([part.features for part in examples], left_out)
    right = np.concatenate([_answers(part) for part in examples])
    weights = np.concatenate([_weights(part) for part in examples])
    sizes, same = np.unique(features["archive size"], return_inverse=True)
    before = SMALLNESS_WEIGHT * np.array([smallness(np.exp(size)) for size in sizes])[same]

    # Places learn from what is said of spellings that were not seen.
    terms = np.concatenate([part.terms for part in examples])
    halves = np.array([zlib.crc32(term.encode()) % 2 for term in terms])
    first, second = (
        _fit(features, right, weights * (halves != half), before, recipe).log_odds(features)
        for half in (0, 1)
    )
    unseen = np.where(halves == 0, first, second)
    places = _fit_places(examples, features, unseen, before, weights)
    return _fit(features, right, weights, before, recipe), places


def _fit(
    features: Features, right: np.ndarray, weights: np.ndarray, before: np.ndarray, recipe: Recipe
) -> Ensemble:
    rows = np.array([values[weights > 0] for values in features.values()], np.float32).T.copy()
    lessons = Lessons(rows, right[weights > 0], weights[weights > 0], before[weights > 0])
    return fit_ensemble(list(features), lessons, _directions(features), recipe)


def _weights(part: Examples) -> np.ndarray:
    is_unknown = part.features["strange rarity most"] > _UNKNOWN_RARITY
    factors = np.where(is_unknown, _UNKNOWN_SPELLING_FACTORS.get(part.kind, 1), 1)
    sizes = np.minimum(part.counts, MOST_COUNTED) ** COUNT_POWER
    return KIND_WEIGHTS.get(part.kind, OTHER_WEIGHT) * factors * part.weights * sizes


def _answers(part: Examples) -> np.ndarray:
    """The share of each spelling's places that the scorer is to take for its term.

    A known word that fills an altered copy looks just like one that was meant, as "Brian" does to
    someone who asks for Bryan. Only a person can tell the two apart, and the second is commoner.
    """
    if part.kind != "altered":
        return part.right
    features = part.features
    is_known = (features["strange rarity most"] < _KNOWN_RARITY) & (features["strange words"] > 0)
    is_word_for_word = (features["in pieces"] == 0) & (features["extra words"] == 0)
    return np.where(is_known & is_word_for_word & (part.counts > _FREQUENT), 0, part.right)


def _fit_places(
    examples: Sequence[Examples],
    features: Features,
    log_odds: np.ndarray,
    before: np.ndarray,
    weights: np.ndarray,
) -> Ensemble:
    parts, spellings, first = [], [], 0
    for part in examples:
        rows, terms = part.place_spellings, np.unique(part.terms, return_inverse=True)[1]
        rivals = rival_place_features(terms[rows], rows, part.place_documents, log_odds[first:])
        parts.append(part.place_features | rivals)
        spellings.append(rows + first)
        first += len(part.right)
    rows = np.concatenate(spellings)
    columns = _stacked(parts) | {
        name: features[name][rows] for name in _INHERITED if name in features
    }
    columns["spelling"] = log_odds[rows]
    right = np.concatenate([part.place_right for part in examples])
    weights = weights[rows] / np.bincount(rows)[rows]
    is_kept = log_odds[rows] + before[rows] > _HOPELESS_PLACE
    is_kept &= np.concatenate([_answers(part) == part.right for part in examples])[rows]
    return _fit(columns, right, weights * is_kept, (log_odds + before)[rows], _PLACE_RECIPE)


def _stacked(parts: Sequence[Features], left_out: Sequence[str] = ()) -> Features:
    names = [name for name in parts[0] if name not in left_out]
    return {name: np.concatenate([part[name] for part in parts]) for name in names}


def _directions(features: Features) -> dict[str, int]:
    """Whether the log odds may only rise with each feature, or only fall."""
    falling = [name for name in features if name.endswith(("loss", "distance"))]
    falling += [name for name in features if name.startswith("repeated")]
    return dict.fromkeys(_RISING, 1) | dict.fromkeys([*_FALLING, *falling], -1)
