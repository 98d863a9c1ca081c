"""Liu, Soong and Zhou's graph DP as published, and the baselines that it is compared with."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from pyhmmdist._runtime.arrays import Floats, Floats32, Indices
from pyhmmdist.divergence.chains import pair_costs
from pyhmmdist.divergence.tables import directed_kl_table
from pyhmmdist.errors import InputError
from pyhmmdist.graphs.dp.metric import NEVER, UNIT, Metric, Rules, self_loops
from pyhmmdist.indexing.segments.segment import Streams
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.models.hmm import durations
from pyhmmdist.models.units import Units
from pyhmmdist.retrieval.evidence.gathering import Evidence
from pyhmmdist.retrieval.methods.graph_search import GraphSearch
from pyhmmdist.retrieval.table import log_odds_of


class Liu(GraphSearch):
    def _make_metric(self) -> Metric:
        return liu_metric(self._model)


@lru_cache(2)
def liu_metric(model: AcousticModel) -> Metric:
    """Eq. 4 for a pair of states and Eq. 5's φ for a gap, between word boundaries only."""
    divergences, loops = directed_kl_table(model), self_loops(model)

    def deltas(states: Indices) -> Floats32:
        directions = divergences[states], divergences[:, states].T
        return pair_costs(directions, loops[states], loops).T.astype(np.float32)

    metric = Metric(Rules(model.units, model.pause, gap=0, inside=NEVER), deltas)
    frames = durations(loops).astype(np.float32)
    metric.rules = replace(metric.rules, phi_scale=metric.scale, durations=frames)
    return metric


class EditDistance(GraphSearch):
    def _make_metric(self) -> Metric:
        return edit_metric(self._model)


class Posterior(GraphSearch):
    """The recogniser's own belief in the very words of the term."""

    wanted_tables = ("words", "lattice")

    def _tables(self) -> list[str]:
        if (tables := super()._tables()) == ["phones"]:
            raise InputError("the method posterior needs words, and the sources have only phones")
        return tables

    def _log_odds(self, evidence: Evidence) -> Floats:
        found = evidence.places
        has_lattice = found.streams & Streams.LATTICE.value > 0
        posteriors = np.where(has_lattice, found.spelt["lattice"], found.spelt["words"])
        return log_odds_of(posteriors)


@lru_cache(2)
def edit_metric(model: AcousticModel) -> Metric:
    """Levenshtein distance: each phone is one state, and every edit costs the same."""
    phones = np.arange(len(model.phones), dtype=np.int32)
    units = Units(
        np.broadcast_to(phones[:, None, None], model.units.table.shape),
        phones[:, None],
        np.zeros_like(phones),
        np.eye(2)[None],
    )
    rules = Rules(units, model.pause, gap=UNIT, inside=UNIT // 2, gaps_pay=False)
    return Metric(rules, lambda states: (states[:, None] != phones).astype(np.float32))
