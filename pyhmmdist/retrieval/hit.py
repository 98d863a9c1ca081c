"""What a search returns, and how the phones of a hit align with those of its term."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pyhmmdist.divergence.names import DEFAULT_DISTANCE
from pyhmmdist.graphs.dp.metric import UNIT, divergence_metric
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.pronunciation.lexicon import Phones

_GAP = 0.6


@dataclass(frozen=True)
class Hit:
    """A place in a document where a term may be spoken, with the probability as its `score`."""

    term: str
    doc: str
    start: float | None  # seconds; None if the transcript has no times
    end: float | None
    score: float  # the probability that the term is spoken here
    distance: float  # the cost of the match for each state of the term
    heard: str  # what the transcript says here, in its own spelling
    detected: bool  # the score passes the term's threshold
    before: str = ""  # the words around `heard`
    after: str = ""
    line: int | None = None  # where a transcript without times says it
    media: Path | None = None  # the recording, if known
    speaker: str | None = None  # as the transcript names them
    written: bool = False  # the transcript spells the term here; if not, it only sounds alike


@dataclass(frozen=True)
class RankedDocument:
    """A document in which some terms are spoken, and how much it is about them."""

    doc: str
    score: float  # BM25; it compares only with the scores of the same search
    hits: list[Hit]  # the first is its best passage


@dataclass(frozen=True)
class PhonePair:
    """One step of the alignment that explains a hit. A phone with no partner faces ""."""

    wanted: str
    heard: str
    distance: float


def align_phones(model: AcousticModel, term: str, heard: str) -> list[PhonePair]:
    """Align the pronunciation of the term that fits best. Distances are about 1 at worst."""
    tokens = heard.split()
    if len(tokens) > 1 and set(tokens) <= set(model.phones):
        spoken = tuple(tokens)
    else:
        words = (word for token in tokens for word in model.pronouncer.token(token))
        spoken = tuple(phone for word in words for phone in word)
    alignments = (
        _align(model, pronunciation.phones, spoken) for pronunciation in model.pronounce(term)
    )
    return min(alignments, key=lambda pairs: sum(pair.distance for pair in pairs))


def _align(model: AcousticModel, wanted: Phones, heard: Phones) -> list[PhonePair]:
    rows, columns = ([model.phone_id(phone) for phone in phones] for phones in (wanted, heard))
    costs = divergence_metric(model, DEFAULT_DISTANCE).phone_costs[np.ix_(rows, columns)] / UNIT
    best: dict[tuple[int, int], tuple[float, tuple[PhonePair, ...]]] = {(0, 0): (0.0, ())}
    for i, j in list(np.ndindex(len(wanted) + 1, len(heard) + 1))[1:]:
        steps = []
        if i and j:
            pair = PhonePair(wanted[i - 1], heard[j - 1], float(costs[i - 1, j - 1]))
            steps.append((best[i - 1, j - 1], pair))
        if i:
            steps.append((best[i - 1, j], PhonePair(wanted[i - 1], "", _GAP)))
        if j:
            steps.append((best[i, j - 1], PhonePair("", heard[j - 1], _GAP)))
        (total, pairs), pair = min(steps, key=lambda step: step[0][0] + step[1].distance)
        best[i, j] = total + pair.distance, (*pairs, pair)
    return list(best[len(wanted), len(heard)][1])
