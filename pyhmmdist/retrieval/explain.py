"""Which phone of a term stands against which phone of what was heard."""

import numpy as np

from pyhmmdist.divergence.names import DEFAULT_DISTANCE
from pyhmmdist.graphs.dp.metric import UNIT, divergence_metric
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.pronunciation.lexicon import Phones
from pyhmmdist.retrieval.hit import PhonePair

_GAP = 0.6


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
