"""Runs of words that sound like a term, or are spelt like it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Floats, Indices, Longs
from pyhmmdist._runtime.ragged import Ragged, offsets_of
from pyhmmdist._runtime.workers import Workers
from pyhmmdist.graphs.runs import Runs
from pyhmmdist.indexing.segments.archive import AXIS_BITS, Archive, reading
from pyhmmdist.indexing.segments.segment import Segment
from pyhmmdist.indexing.segments.vocabulary import BREAK, spelling_hash
from pyhmmdist.retrieval.candidates.spellings import spellings_of
from pyhmmdist.retrieval.candidates.word_runs import WordRuns
from pyhmmdist.retrieval.scoring.archive_size import USUAL_WORDS
from pyhmmdist.retrieval.transcripts.census import census_of
from pyhmmdist.retrieval.transcripts.confusions import NAT, EditCosts
from pyhmmdist.retrieval.transcripts.terms import TermBatch

# A common word matches by chance more often than its symbols would, so each word pays a toll.
_TOLL, _TOLL_A_NAT = 1.0, 0.5  # nats; and more for each nat of its commonness
# A run must gain this share of what the term itself would. It rises with the chance of doing so.
_USUAL_SHARE, _SHARE_A_NAT = 0.12, 0.05
_FEW_WORDS = 2000  # In so few, the best runs are taken however poor they are.
_MANY_WORDS = 30_000  # In so many, a run must beat chance: the kernel's bounds rule out no others.
_SAME_WAY = 0.7  # A way to say a term that gains this share against its first adds nothing.
_MOST_WAYS = 3
_LONGEST = 128  # symbols


class _Wanted(NamedTuple):
    """The strings of one kind that stand for the terms."""

    spoken: bool
    costs: EditCosts
    terms: Longs
    strings: Ragged
    ceilings: Indices


@dataclass(frozen=True, eq=False)
class Proposer:
    archive: Archive
    rows: dict[int, Runs]  # to search, by segment
    phone_costs: EditCosts
    letter_costs: EditCosts
    exhaustive: bool

    def propose(
        self, batch: TermBatch, count: int, written: WordRuns, workers: Workers
    ) -> WordRuns:
        """The best `count` runs for each string of each term, in order. They may overlap."""
        parts, holes = [], _holes(written, len(batch.terms))
        for wanted in self._wanted(batch):
            own_holes = holes.take(wanted.terms)
            tasks = (
                partial(
                    _cheapest_runs,
                    self.archive.segments[number],
                    number,
                    rows,
                    self._tolls[number],
                    wanted,
                    _within(own_holes, number),
                    count,
                    self.exhaustive,
                )
                for number, rows in self.rows.items()
            )
            best = np.empty((len(wanted.terms), 0, 3), np.int64)
            for found in workers.run(tasks):
                best = np.concatenate([best, found], axis=1)
                if best.shape[1] > count:
                    order = np.lexsort((best[..., 1], best[..., 0]))[:, :count]
                    best = np.take_along_axis(best, order[..., None], 1)
            strings, places = np.nonzero(best[..., 2] >= 0)
            _, lasts, firsts = best[strings, places].T
            parts.append(WordRuns(wanted.terms[strings], firsts, lasts + 1))
        runs = WordRuns.join(parts)
        return runs.take(runs.order())

    def _wanted(self, batch: TermBatch) -> Iterator[_Wanted]:
        census, ways = census_of(self.archive), self._distinct_ways(batch)
        words = Ragged.of(
            [list(map(spelling_hash, term.spelling.split())) for term in batch.terms], np.uint64
        )
        own_tolls = np.maximum(words.sums(self._tolls_of(words.values)), NAT * _TOLL)
        share = _USUAL_SHARE + _SHARE_A_NAT * math.log(max(census.words, 1) / USUAL_WORDS)
        spelt = np.flatnonzero(batch.letters.sizes)
        for spoken, costs, terms, strings in (
            (True, self.phone_costs, batch.ways.owners[ways], batch.phones.take(ways)),
            (False, self.letter_costs, spelt, batch.letters.take(spelt)),
        ):
            strings = strings.shortened(_LONGEST)
            ceilings = share * _perfect(strings, costs) + own_tolls[terms]
            if self.exhaustive or census.words < _FEW_WORDS:
                ceilings[:] = np.iinfo(np.int32).max
            elif census.words > _MANY_WORDS:
                ceilings = np.minimum(ceilings, -NAT)
            yield _Wanted(spoken, costs, terms, strings, ceilings.astype(np.int32))

    def _distinct_ways(self, batch: TermBatch) -> Longs:
        ways, strings = batch.ways, batch.phone_strings
        firsts = np.repeat(ways.offsets[:-1], ways.sizes)
        pairs = firsts.astype(np.int32), ways.values.astype(np.int32)
        costs = _core.align_strings(strings, strings, *pairs, *self.phone_costs)[0]
        other = costs > _SAME_WAY * _perfect(batch.phones, self.phone_costs)
        other[ways.offsets[:-1]] = True
        counts = other.cumsum()
        return np.flatnonzero(other & (counts - counts[firsts] < _MOST_WAYS))

    @cached_property
    def _tolls(self) -> dict[int, NDArray[np.int16]]:
        segments = self.archive.segments
        return {n: self._tolls_of(segments[n].arrays["vocabulary.spelling"]) for n in self.rows}

    def _tolls_of(self, spellings: NDArray[np.uint64]) -> NDArray[np.int16]:
        commonness = census_of(self.archive).commonness(spellings)
        return (NAT * (_TOLL + _TOLL_A_NAT * commonness)).astype(np.int16)


def _cheapest_runs(
    segment: Segment,
    number: int,
    rows: Runs,
    tolls: NDArray[np.int16],
    wanted: _Wanted,
    holes: Ragged,
    count: int,
    everywhere: bool,
) -> Longs:
    """(strings, count) of cost, last row and first row, which is -1 if there is no run."""
    with reading(segment):
        spellings = spellings_of(segment)
        words = spellings.by_phones if wanted.spoken else spellings.by_letters
        found = _core.cheapest_runs(
            segment.arrays["words.entry"],
            *rows,
            _core.WordCosts(*words, tolls, BREAK, *wanted.costs),
            _core.Strings(*wanted.strings, len(wanted.costs.pairs)),
            wanted.ceilings,
            holes.values,
            holes.offsets.astype(np.int32),
            count,
            everywhere,
        ).astype(np.int64)
    found[found[..., 2] >= 0, 1:] += number << AXIS_BITS
    return found


def _perfect(strings: Ragged, costs: EditCosts) -> Floats:
    return strings.sums(costs.pairs.diagonal()[strings.values])


def _holes(written: WordRuns, terms: int) -> Ragged:
    """The rows where each term is written. Runs that overlap each other are cut short."""
    firsts = written.firsts.copy()
    follows = np.flatnonzero(written.terms[1:] == written.terms[:-1]) + 1
    firsts[follows] = np.clip(written.stops[follows - 1], firsts[follows], written.stops[follows])
    rows = Ragged.ranges(firsts, written.stops)
    return Ragged(rows.values, rows.offsets[written.terms.searchsorted(np.arange(terms + 1))])


def _within(rows: Ragged, segment: int) -> Ragged:
    own = rows.values >> AXIS_BITS == segment
    return Ragged(rows.values[own] - (segment << AXIS_BITS), offsets_of(own)[rows.offsets])
