"""From scored matches, of one query or of several, to one list of hits."""

from collections.abc import Mapping, Sequence
from itertools import islice
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Flags, Floats, Longs
from pyhmmdist.errors import InputError
from pyhmmdist.indexing.segments.archive import Archive
from pyhmmdist.pronunciation.folding import fold
from pyhmmdist.retrieval.evidence.gathering import Evidence
from pyhmmdist.retrieval.evidence.snippets import Snippet, snippets_at
from pyhmmdist.retrieval.hit import Hit
from pyhmmdist.retrieval.options import MOST_HITS, Options
from pyhmmdist.retrieval.scoring.decisions import detections, lists_written

Times = Mapping[int, tuple[float, float]]  # by first tick: seconds that listening has corrected

_NO_STREAMS = np.empty(0, np.uint8)


class ScoredMatches(NamedTuple):
    starts: Longs  # ticks in the archive
    ends: Longs
    distances: Floats
    merits: Floats  # probabilities or log odds

    def take(self, which: Longs | Flags | slice) -> "ScoredMatches":
        starts, ends, distances, merits = self
        return ScoredMatches(starts[which], ends[which], distances[which], merits[which])


class TermMatches(NamedTuple):
    """All the candidates of one term. Their merits are log odds."""

    scored: ScoredMatches
    written: Flags
    times: Times = MappingProxyType({})

    def take(self, which: Longs | Flags | slice) -> "TermMatches":
        return TermMatches(self.scored.take(which), self.written[which], self.times)

    @classmethod
    def join(cls, parts: Sequence["TermMatches"]) -> "TermMatches":
        nothing = np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), np.empty(0)
        columns = zip(nothing, *(part.scored for part in parts), strict=True)
        written = np.concatenate([np.empty(0, bool), *(part.written for part in parts)])
        times = {tick: own for part in parts for tick, own in part.times.items()}
        return cls(ScoredMatches._make(map(np.concatenate, columns)), written, times)


class Ranking(NamedTuple):
    """The matches of one term that are to be its hits, best first."""

    name: str
    scored: ScoredMatches
    detected: Flags
    written: Flags | None
    times: Times


def combine(
    parts: Sequence[ScoredMatches], how: str, weights: Sequence[float] | None = None
) -> ScoredMatches:
    """Give each place the weighted average or the maximum of its merits, and its least distance.

    A part that lacks a place gives it the lowest merit that it gave any, and never more than 0.
    """
    if len(parts) == 1:
        return parts[0]
    everything = ScoredMatches._make(map(np.concatenate, zip(*parts, strict=True)))
    owners = np.repeat(np.arange(len(parts)), [len(part.merits) for part in parts])
    by_time = np.argsort(everything.starts, kind="stable")
    everything, owners = everything.take(by_time), owners[by_time]
    starts, ends = everything.starts, everything.ends
    order = np.argsort(-everything.merits, kind="stable").astype(np.int32)
    leaders = everything.take(_core.distinct_spans(starts, ends, order).astype(np.int64))

    places, members, shared = _core.overlapping_pairs(leaders.starts, leaders.ends, starts, ends)
    close = 3 * shared > np.minimum(
        (leaders.ends - leaders.starts)[places], (ends - starts)[members]
    )
    places, members = places[close], members[close]
    merits = np.repeat([[part.merits.min(initial=0)] for part in parts], len(leaders.merits), 1)
    np.maximum.at(merits, (owners[members], places), everything.merits[members])
    np.minimum.at(leaders.distances, places, everything.distances[members])
    if how == "maximum":
        return leaders._replace(merits=merits.max(axis=0))
    shares = np.ones(len(parts)) if weights is None else np.array(weights)
    return leaders._replace(merits=shares @ merits / shares.sum())


def ranked_hits(archive: Archive, name: str, scored: ScoredMatches, options: Options) -> list[Hit]:
    """The best `top` hits, or else all that are detected. The merits are probabilities."""
    return hits_of(archive, [ranked(archive, name, scored, options)])[0]


def ranked(
    archive: Archive,
    name: str,
    scored: ScoredMatches,
    options: Options,
    written: Flags | None = None,
    times: Times = MappingProxyType({}),
) -> Ranking:
    streams = archive.streams_at(scored.starts) if options.decide == "twv" else _NO_STREAMS
    detected = detections(scored.merits, scored.distances, streams, archive.seconds, options)
    if written is not None and lists_written(options):
        detected |= written
    chosen = _chosen_rows(scored.merits, detected, options)
    spelt = None if written is None else written[chosen]
    if len(chosen) - (0 if spelt is None else spelt.sum()) > MOST_HITS:
        raise too_many_hits(name)
    return Ranking(name, scored.take(chosen), detected[chosen], spelt, times)


def hits_of(archive: Archive, rankings: Sequence[Ranking]) -> list[list[Hit]]:
    """The archive is read once for them all."""
    if not rankings:
        return []
    starts = np.concatenate([own.scored.starts for own in rankings])
    ends = np.concatenate([own.scored.ends for own in rankings])
    snippets, hits = iter(snippets_at(archive, starts, ends)), []
    for name, scored, detected, written, times in rankings:
        own = list(islice(snippets, len(detected)))
        for snippet, tick in zip(own, scored.starts.tolist(), strict=True):
            if tick in times:
                snippet["start"], snippet["end"] = times[tick]
        hits.append(_hits(name, scored, detected, own, written))
    return hits


def to_hits(evidence: Evidence, scores: Floats, options: Options) -> list[Hit]:
    """The same, from evidence that has its snippets."""
    detected = detected_in(evidence, scores, options)
    chosen = _chosen_rows(scores, detected, options)
    snippets = [evidence.snippets[row] for row in chosen.tolist()]
    scored = scored_matches(evidence, scores).take(chosen)
    return _hits(evidence.text, scored, detected[chosen], snippets)


def detected_in(evidence: Evidence, scores: Floats, options: Options) -> Flags:
    found = evidence.candidates
    return detections(scores, found.least_distances, found.streams, evidence.seconds, options)


def scored_matches(evidence: Evidence, scores: Floats) -> ScoredMatches:
    found = evidence.candidates
    return ScoredMatches(found.starts, found.ends, found.least_distances, scores)


def too_many_hits(name: str) -> InputError:
    return InputError(f"{name!r} has more than {MOST_HITS:,} hits; ask for the best few with top")


def _chosen_rows(scores: Floats, detected: Flags, options: Options) -> Longs:
    top = options.top or None
    wanted = scores > 0 if top else detected
    if top and top < len(scores):  # A common word may be written millions of times.
        wanted &= scores >= np.partition(scores, -top)[-top]
    rows = np.flatnonzero(wanted)
    return rows[np.argsort(-scores[rows], kind="stable")[:top]]


def _hits(
    name: str,
    scored: ScoredMatches,
    detected: Flags,
    snippets: list[Snippet],
    written: Flags | None = None,
) -> list[Hit]:
    if written is None:
        parts = fold(name).split()
        written = np.array([fold(own["heard"]).split() == parts for own in snippets])
    columns = np.minimum(scored.merits, 1.0), scored.distances, detected, written
    return [
        Hit(name, score=score, distance=distance, detected=passed, written=spelt, **snippet)
        for score, distance, passed, spelt, snippet in zip(
            *(own.tolist() for own in columns), snippets, strict=True
        )
    ]
