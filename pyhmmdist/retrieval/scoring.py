"""From the evidence of lattices, phones and audio to the log odds that a term is spoken.

A calibration weighs features in three stages. Stored calibrations name these features, so a
feature's meaning must never change.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cache
from string import digits

import numpy as np

from pyhmmdist._runtime.arrays import Flags, Floats, Longs
from pyhmmdist.indexing.segments.segment import Streams
from pyhmmdist.retrieval.calibration import Calibration, Stages, built_in_calibration, weighed
from pyhmmdist.retrieval.candidates.examination import FARTHEST, blend
from pyhmmdist.retrieval.evidence.gathering import Evidence, rarity
from pyhmmdist.retrieval.table import Features, probabilities

STAGES = ("match", "listening", "company")

_STREAMS = (Streams.WORDS, Streams.CONFIDENCES, Streams.LATTICE, Streams.PHONES, Streams.AUDIO)
_WEIGHED_STREAMS = sum(stream.value for stream in _STREAMS)

_USUAL_STATES = 21
_USUAL_DISTANCE = 0.3
_USUAL_SECONDS = 7200
_RIVALS = 40  # the best so many; a fixed number keeps scores apart from how many hits are asked for


def kinds(evidence: Evidence, method: str) -> Iterator[tuple[str, Flags]]:
    """Name each set of weights that the candidates need, and mark those that need it."""
    streams = evidence.places.streams & _WEIGHED_STREAMS
    if method in ("liu", "edit"):
        yield method, np.ones(len(streams), bool)
        return
    for value in sorted(set(streams.tolist())):
        yield kind_of(value), streams == value


@cache
def kind_of(streams: int) -> str:
    """The name of the weights for a document that has some `Streams`."""
    return "+".join(str(stream.name).lower() for stream in _STREAMS if streams & stream.value)


def stage_features(
    stage: str, kind: str, evidence: Evidence, log_odds: Floats
) -> tuple[Features, Flags] | None:
    """A stage's features and the candidates that it applies to, if there are any."""
    everywhere = np.ones(len(log_odds), bool)
    if kind in ("liu", "edit"):
        return (baseline_features(evidence), everywhere) if stage == "match" else None
    if stage == "match":
        return match_features(evidence, _streams(kind)), everywhere
    if stage == "company":
        return company_features(evidence, log_odds), everywhere
    listened = ~everywhere
    listened[list(evidence.verdicts)] = True
    if not listened.any():
        return None
    return listening_features(evidence, _streams(kind)), listened


class Scorer:
    """Gives places their log odds, each by the weights for the streams that its document has."""

    def __init__(
        self, calibration: Calibration, method: str, warn: Callable[[str, str], None]
    ) -> None:
        self._calibration = calibration
        self._method = method
        self._warn = warn

    def log_odds(
        self, evidence: Evidence, stages: tuple[str, ...], before: Floats | None = None
    ) -> Floats:
        """Run some stages, from the log odds that the earlier ones gave."""
        log_odds = np.zeros(len(evidence.snippets)) if before is None else before
        for stage in stages if len(log_odds) else ():
            after = log_odds.copy()
            for wanted, rows in kinds(evidence, self._method):
                kind, weights = self._weights(wanted)
                if stage in weights and (made := stage_features(stage, kind, evidence, log_odds)):
                    values, applies = made
                    np.copyto(after, weighed(weights[stage], values), where=rows & applies)
            log_odds = after
        return log_odds

    def _weights(self, kind: str) -> tuple[str, Stages]:
        if kind in self._calibration.weights:
            return kind, self._calibration.weights[kind]
        known = built_in_calibration().weights
        subsets = (name for name in known if set(name.split("+")) <= set(kind.split("+")))
        nearest = max(
            subsets,
            key=lambda name: (name.count("+"), "audio" in name, "lattice" in name),
            default="phones" if "words" not in kind else "words+phones",
        )
        self._warn(
            kind,
            f"the calibration was not fitted for {kind}, so the built-in one for {nearest} "
            "serves; `pyhmmdist calibrate` fits your own",
        )
        return nearest, known[nearest]


@cache
def _streams(kind: str) -> Streams:
    return Streams(sum(Streams[name.upper()].value for name in kind.split("+")))


def baseline_features(evidence: Evidence) -> Features:
    """The distance alone, so that a published method ranks exactly as published."""
    distances = evidence.places.least_distances
    return {"bias": np.ones(len(distances)), "distance": distances}


def match_features(evidence: Evidence, streams: Streams) -> Features:
    """What the index says of each place, as far as a document with these streams can."""
    found = evidence.places
    ones = np.ones(len(found))
    distance = blend(found.distances, found.streams)
    length = _length(evidence)
    written = (found.spelt["words"] > 0).astype(float)
    other = 1 - written
    size = np.clip(np.log(max(evidence.seconds, 1) / _USUAL_SECONDS), -6.5, 2)
    share, rank = _standing(
        distance * np.exp(length / 2), [p["heard"].lower() for p in evidence.snippets]
    )
    features = {
        "bias": ones,
        "length": length * other,
        "distance by length": (distance - _USUAL_DISTANCE) * length * other,
        "chance": min(evidence.chance, FARTHEST) * other,
        "rarity": min(rarity(evidence.text), 20) * other,
        "in language model": (rarity(evidence.text) < np.inf) * other,
        "phrase": (" " in evidence.text) * other,
        "archive size": size * other,
        "share": share * other,
        "share by size": share * size * other,
        "rank": rank * other,
    }
    if Streams.PHONES in streams:
        features["phones distance"] = np.minimum(found.distances["phones"], FARTHEST)
    if Streams.WORDS in streams:
        recognised = max(written.max(), found.spelt["lattice"].max() > 0.05)
        features |= {
            "words distance": np.minimum(found.distances["words"], FARTHEST) * other,
            "transcript": found.transcript * other,
            "written": written,
            "written by length": written * length,
            "written elsewhere": recognised * other,
            "distance if written elsewhere": (distance - _USUAL_DISTANCE) * recognised * other,
            "overhang": found.overhang,
            "word count": np.log(np.maximum(found.word_count, 0.3) / len(evidence.text.split())),
            "context": np.clip(evidence.context_fits, -10, 10) * other,
            "surprisal": np.minimum(evidence.surprisals / evidence.states, 2) * other,
        }
    if Streams.CONFIDENCES in streams:
        # Only a source with confidences is sure to have timed each word.
        pace = np.clip(np.log((found.ends - found.starts) / evidence.frames), -1.2, 1.2)
        features |= {
            "confidence if written": found.confidence * written,
            "confidence": found.confidence * other,
            "log confidence": np.log(found.confidence) * other,
            "pace squared": pace**2 * other,
        }
    if Streams.LATTICE in streams:
        posterior = found.spelt["lattice"]
        features |= {
            "lattice distance": np.minimum(found.distances["lattice"], FARTHEST),
            "posterior": posterior,
            "log posterior": np.log(np.maximum(posterior, 1e-4) / 1e-4),
        }
    return features


def listening_features(evidence: Evidence, streams: Streams) -> Features:
    """What the audio says, weighed afresh with the rest. Rows not listened to mean nothing."""
    ratio, worst_phone, likelihood = np.zeros((3, len(evidence.snippets)))
    for row, verdict in evidence.verdicts.items():
        ratio[row], worst_phone[row] = max(verdict.ratio, -150), max(verdict.worst_phone, -15)
        likelihood[row] = verdict.pronunciation.probability
    behind = ratio - ratio[list(evidence.verdicts)].max()
    return match_features(evidence, streams) | {
        "ratio": ratio,
        "ratio behind the best": behind * (evidence.places.spelt["words"] == 0),
        "worst phone": worst_phone,
        "log pronunciation": np.log(np.maximum(likelihood, 0.01)),
    }


def company_features(evidence: Evidence, log_odds: Floats) -> Features:
    """A word that is said once tends to be said again, in the same recording or its next part.

    Most candidates are wrong, so they also show how much of the archive each series makes up.
    """
    series = _numbered([place["doc"].rstrip(digits) for place in evidence.snippets])
    counted = np.zeros(len(log_odds))
    counted[np.argsort(-log_odds, kind="stable")[:_RIVALS]] = 1
    chances = counted * probabilities(log_odds)
    nearby = np.bincount(series, chances)[series] - chances
    portion = (np.bincount(series, counted)[series] + 1 - counted) / (counted.sum() + 1 - counted)
    expected = (chances.sum() - chances) * portion
    return {
        "bias": np.ones(len(log_odds)),
        "before": log_odds,
        "company": np.log((nearby + 0.3) / (expected + 0.3)),
    }


def _length(evidence: Evidence) -> float:
    return float(np.log(np.clip(evidence.states / _USUAL_STATES, 0.25, 3)))


def _standing(distances: Floats, hearings: Sequence[str]) -> tuple[Floats, Floats]:
    """Each place's log share of the term's likelihood, and its log rank.

    A name that is misheard the same way a hundred times is one rival, not a hundred.
    """
    kinds = _numbered(hearings)
    rivals = np.full(kinds.max() + 1, np.inf)
    np.minimum.at(rivals, kinds, distances)
    rivals = np.sort(rivals)[:_RIVALS]
    softness = 0.025
    total = np.log(np.exp((rivals[0] - rivals) / softness).sum())
    ranks = np.minimum(rivals.searchsorted(distances), _RIVALS)
    return np.maximum((rivals[0] - distances) / softness - total, -10), np.log1p(ranks)


def _numbered(keys: Sequence[Hashable]) -> Longs:
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)
