"""Adjusting a transcript's candidates by their recording, where Sphinx did not write it.

The recording may be noisy, cut differently, or the wrong one. So it is never held against a term
that the transcript spells, and it counts for nothing where the transcript's own words fit as badly.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from pyhmmdist._runtime.arrays import Floats, Longs
from pyhmmdist.indexing.segments.archive import Archive
from pyhmmdist.retrieval.candidates.term import Term
from pyhmmdist.retrieval.evidence.snippets import snippets_at
from pyhmmdist.retrieval.evidence.verification import Comparison, Verifier
from pyhmmdist.retrieval.rescoring.second_pass import SecondPass
from pyhmmdist.retrieval.scoring.features import Features
from pyhmmdist.retrieval.scoring.ranking import TermMatches

if TYPE_CHECKING:
    from pyhmmdist.speech.listening import Verdict

LISTENING = "listening"  # a set of weights

_LISTENS = 10
_HOPELESS_LOGIT = -4  # Listening could not make it a hit.
_GREATEST_LEAD = 200  # nats
# Nats a frame over the phone loop. What is spoken gains about 2, and other speech loses about 3.
_NO_FIT, _GOOD_FIT, _CLEAR_FIT = -0.5, 0.5, 1.5
_USUAL_SHIFT = 0.6  # seconds


def listen_again(
    archive: Archive, verifier: Verifier, term: Term, found: TermMatches
) -> SecondPass:
    """Judge the most doubtful sound-alikes, and time the hits that have only a share of a cue."""
    starts, ends, _, logits = found.scored

    def compare(rows: Longs) -> dict[int, Comparison]:
        snippets = snippets_at(archive, starts[rows], ends[rows])
        places = zip(rows.tolist(), starts[rows].tolist(), snippets, strict=True)
        return verifier.comparisons(term.pronunciations, {n: (at, own) for n, at, own in places})

    order = np.argsort(-logits, kind="stable")
    order = order[(logits[order] > _HOPELESS_LOGIT) & verifier.can_compare(starts[order])]
    alike = order[~found.written[order]]
    doubtful = alike[np.argsort(np.abs(logits[alike]), kind="stable")[:_LISTENS]]
    sure = order[(found.written | (logits > 0))[order] & ~np.isin(order, doubtful)][:_LISTENS]
    loose = sure[[verifier.is_loose(tick) for tick in starts[sure].tolist()]]
    compared = compare(doubtful) | compare(loose)
    compared = _telling({row: compared[row] for row in order.tolist() if row in compared})

    times = {
        int(starts[row]): (round(own.term.start, 2), round(own.term.end, 2))
        for row, own in compared.items()
        if own.is_loose and _is_placed(own)
    }
    found = found._replace(times=times)
    if not (rows := [row for row in doubtful.tolist() if row in compared]):
        return SecondPass(found, {})
    features = _features([compared[row] for row in rows], logits[rows])
    return SecondPass(found, {LISTENING: (np.array(rows), features)})


def _features(comparisons: Sequence[Comparison], logits: Floats) -> Features:
    """Only the term's lead counts, since noise and accent lower both likelihoods alike.

    Its root is taken because frames are far from independent.
    """
    leads = np.array([own.term.ratio - own.heard.ratio for own in comparisons])
    roots = np.sign(leads) * np.sqrt(np.minimum(np.abs(leads), _GREATEST_LEAD))
    return {"transcript": logits, "lead over the heard words": roots}


def _telling(comparisons: dict[int, Comparison]) -> dict[int, Comparison]:
    """Leave out those in which nothing fits, or which found what a likelier candidate did."""
    kept: dict[int, Comparison] = {}
    for row, own in comparisons.items():
        fits = max(_fit(own.term), _fit(own.heard)) > _NO_FIT
        if fits and not any(_is_same_sound(own, other) for other in kept.values()):
            kept[row] = own
    return kept


def _is_placed(own: Comparison) -> bool:
    """A cue's share is seldom far out, so a neighbouring word must not pass for the term."""
    shift = abs(own.term.start + own.term.end - own.snippet["start"] - own.snippet["end"]) / 2
    return _fit(own.term) > (_GOOD_FIT if shift < _USUAL_SHIFT else _CLEAR_FIT)


def _fit(verdict: "Verdict") -> float:
    return verdict.ratio / verdict.frames


def _is_same_sound(one: Comparison, other: Comparison) -> bool:
    middle = (one.term.start + one.term.end) / 2
    return one.snippet["doc"] == other.snippet["doc"] and other.term.start < middle < other.term.end
