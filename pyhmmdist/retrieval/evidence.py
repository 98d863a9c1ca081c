"""Everything that an index can say of one term, before any of it is weighed."""

from collections.abc import Sequence
from dataclasses import dataclass

from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.models.pronouncer import Pronunciation
from pyhmmdist.retrieval.matching.candidates import TABLES, Candidates, examine
from pyhmmdist.retrieval.matching.cascade import Crew, exhaustive_matches, filtered_matches
from pyhmmdist.retrieval.matching.matches import join_matches
from pyhmmdist.retrieval.matching.metric import Metric, divergence_metric, edit_metric, liu_metric
from pyhmmdist.retrieval.matching.query import Query, make_query
from pyhmmdist.retrieval.options import Options
from pyhmmdist.retrieval.segments.shelf import Shelf

# The baselines read only the streams that their papers read.
_TABLES = {"liu": ("words",), "edit": ("words",), "posterior": ("words", "lattice")}


@dataclass(frozen=True, eq=False)
class Term:
    spelling: str
    pronunciations: Sequence[Pronunciation]
    query: Query


@dataclass(frozen=True, eq=False)
class Evidence:
    term: Term
    candidates: Candidates
    seconds: float  # of the whole archive


def metric_for(model: AcousticModel, options: Options) -> Metric:
    if options.method == "liu":
        return liu_metric(model)
    if options.method == "edit":
        return edit_metric(model)
    return divergence_metric(model, options.distance)


def prepare_term(model: AcousticModel, text: str, options: Options) -> Term:
    pronunciations = model.pronounce(text)
    query = make_query(model, metric_for(model, options), pronunciations, options.whole_words)
    return Term(model.pronouncer.spelling(text), pronunciations, query)


def gather_evidence(shelf: Shelf, term: Term, options: Options, limit: int, crew: Crew) -> Evidence:
    """Find the `limit` best places in each stream, and examine the best of them all."""
    tables = [table for table in _TABLES.get(options.method, TABLES) if shelf.holding(table)]
    if not tables:
        tables = shelf.holding("phones") and ["phones"]
    locate = exhaustive_matches if options.exhaustive else filtered_matches
    places = join_matches([locate(shelf, table, term.query, limit, crew) for table in tables])
    candidates = examine(shelf, term.query, term.spelling, places, tables, limit * len(tables))
    return Evidence(term, candidates, shelf.seconds)
