"""Lee and others: continuous DP over the best words and phones, as strings of subword units.

Eq. 1 is divided by three times the query's length. Eq. 13's term has its mean taken off, and its
weight is relative to a typical distance: ranks do not change, and one threshold and weight serve
every distance.
"""

from functools import partial
from pathlib import Path

import numpy as np

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Indices
from pyhmmdist._runtime.threads import Workers
from pyhmmdist.divergence.names import DEFAULT_DISTANCE
from pyhmmdist.errors import InputError
from pyhmmdist.graphs.arcs import Runs, sounds_of
from pyhmmdist.graphs.dp.matches import Matches, Target
from pyhmmdist.graphs.dp.metric import UNIT, Rules, divergence_metric
from pyhmmdist.indexing.segments.archive import AXIS_BITS, AXIS_MASK
from pyhmmdist.indexing.segments.segment import Segment
from pyhmmdist.pronunciation.pronouncer import Pronunciation
from pyhmmdist.retrieval.candidates.cascade import promising_rows
from pyhmmdist.retrieval.candidates.filter_pattern import patterns_for
from pyhmmdist.retrieval.collecting import combine
from pyhmmdist.retrieval.examples import Example
from pyhmmdist.retrieval.methods import Collection
from pyhmmdist.retrieval.methods.iwata import inventory_of, subword_metric
from pyhmmdist.retrieval.methods.linear_search import LinearSearch, rated, troughs
from pyhmmdist.retrieval.options import Options
from pyhmmdist.retrieval.table import Candidates

_ODDS = (-2.7, 29.0, 2.7)  # near a logistic regression on typed and spoken words in read speech
_UNIT_WEIGHT = 3  # Every slope of Eq. 1 gives this much to each unit of the query.
_STEPS = 64  # into which a cost is divided, as a whole number
_MOST_UNFILTERED_ROWS = 150_000  # about five hours of phones, or fifteen of words
_SLOTS_A_MATCH = 10  # The filter knows neither the units nor the distance, so it passes plenty.
_RUNS_A_PIECE = 2000


class Lee(LinearSearch):
    def __init__(self, collection: Collection, options: Options) -> None:
        model, archive = collection.model, collection.archive
        super().__init__(collection, options)
        wanted = self._method.stream
        held = filter(archive.holding, ("words", "phones"))
        self._tables = [table for table in held if wanted in (None, table)]
        if wanted and not self._tables:
            raise InputError(
                f"the sources have no stream of {wanted}; index the audio without --no-lattices, "
                f"add a transcript in {wanted}, or leave out :{wanted}"
            )
        self._inventory = inventory = inventory_of(model, self._method.unit)
        distance = None if self._method.costs == "edit" else options.distance
        self._metric = subword_metric(inventory, model.pause, distance)
        self._confidence_costs = np.zeros(len(inventory.states), np.int32)
        if kind := self._method.confidence:
            from pyhmmdist.retrieval.methods.lee_confidence import state_confidences

            audio = None if options.transcribed is None else Path(options.transcribed)
            confidences = state_confidences(model, inventory, kind, audio)
            errors = 1 - confidences[inventory.states].mean(axis=1)
            # Eq. 13, less a constant, so that distances keep their meaning.
            self._confidence_costs[:] = (
                UNIT * _STEPS * self._method.weight * (errors - errors.mean())
            )

    def _typed(self, spoken: Pronunciation, limit: int, workers: Workers) -> Candidates:
        return combine(
            [self._find(table, spoken, limit, workers) for table in self._tables], "maximum"
        )

    def _spoken(self, example: Example, limit: int, workers: Workers) -> Candidates:
        found = [self._find(table, example.best(table), limit, workers) for table in self._tables]
        return combine(found, "maximum")

    def _find(self, table: str, spoken: Pronunciation, limit: int, workers: Workers) -> Candidates:
        conversion = self._inventory.conversion
        sounds = np.array(sounds_of(self._model, spoken.words), np.uint16)
        units, _, _ = _core.expand_sounds(
            sounds,
            np.array([0, len(sounds)], np.int32),
            np.full((1, 2), conversion.unknown, np.int32),
            conversion.table,
            conversion.states,
        )
        costs = self._metric.costs(units.tolist()).astype(np.int32, order="C")
        match = partial(_match, _STEPS * costs + self._confidence_costs, self._metric.rules, table)
        matches = self._scan(match, self._stretches(table, spoken, limit, workers), limit, workers)
        return rated(matches, matches.costs / (UNIT * _STEPS), len(sounds), _ODDS)

    def _stretches(
        self, table: str, spoken: Pronunciation, limit: int, workers: Workers
    ) -> list[tuple[int, Runs]]:
        """All of a small archive, and of a large one what the default method's filter passes."""
        size = sum(segment.row_count(table) for segment in self._archive.segments)
        if self._options.exhaustive or size <= _MOST_UNFILTERED_ROWS:
            return [
                (number, Runs(np.array([rows.start]), np.array([rows.stop])))
                for number, rows in self._pieces(table)
            ]
        metric = divergence_metric(self._model, DEFAULT_DISTANCE)
        patterns = patterns_for(self._model, metric, [spoken], inside=0)  # Words have no edges.
        rows = promising_rows(self._archive, table, [patterns], _SLOTS_A_MATCH * limit, workers)
        numbers, stretches = rows.firsts >> AXIS_BITS, []
        for number in np.unique(numbers).tolist():
            firsts, stops = (bounds[numbers == number] & AXIS_MASK for bounds in rows)
            for first in range(0, len(firsts), _RUNS_A_PIECE):
                piece = slice(first, first + _RUNS_A_PIECE)
                stretches.append((number, Runs(firsts[piece], stops[piece])))
        return stretches


def _match(
    profile: Indices, rules: Rules, table: str, segment: Segment, rows: Runs, count: int
) -> Matches:
    arcs = segment.arcs(table, rows)
    target = Target(arcs, "words", rules)  # As words, phones too keep their contexts.
    pieces = target.offsets[np.r_[np.unique(target.run_starts), len(arcs)]]
    totals, firsts = _core.match_continuous(profile, target.states, pieces)
    lasts = troughs(totals, count).astype(np.int32)
    firsts = firsts[lasts]
    return Matches(
        (totals[lasts] / (_UNIT_WEIGHT * len(profile))).astype(np.int32),
        target.ticks_at(firsts, target.arcs_holding(firsts)),
        target.ticks_at(lasts + 1, target.arcs_holding(lasts)),
    )
