"""What the methods that use the graph DP share: from a term, through its evidence, to its hits."""

from collections.abc import Iterator, Sequence
from functools import partial

from pyhmmdist._runtime.arrays import Floats
from pyhmmdist._runtime.threads import Workers, stop_if_cancelled
from pyhmmdist.errors import InputError, warn
from pyhmmdist.graphs.arcs import TERM_BITS, Runs
from pyhmmdist.graphs.dp.matches import Matches, join_matches
from pyhmmdist.graphs.dp.metric import Metric, divergence_metric
from pyhmmdist.indexing.storage.identity import identity
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.retrieval.calibration import Calibration, chosen_calibration
from pyhmmdist.retrieval.candidates.cascade import exhaustive_matches, filtered_matches
from pyhmmdist.retrieval.candidates.examination import examine
from pyhmmdist.retrieval.collecting import Listing, choose_by_score, detections
from pyhmmdist.retrieval.evidence.gathering import Evidence, gather_evidence
from pyhmmdist.retrieval.examples import Example
from pyhmmdist.retrieval.methods import Collection, SearchMethod, attempt
from pyhmmdist.retrieval.options import CALIBRATED_METHODS, MOST_HITS, Options
from pyhmmdist.retrieval.scoring import STAGES, Scorer
from pyhmmdist.retrieval.table import Candidates
from pyhmmdist.retrieval.term import Term, prepare_term

LISTENS = 30
BATCH_SIZE = 64  # Terms in lattices are slow, and the progress bar must still move.

Weighed = tuple[Evidence, Floats]  # a term's places, and their log odds

_LEAST_CANDIDATES = 60
_CANDIDATES_AT_ONCE = 500  # of the terms that go through the DP together
_GROWTH = 5


class GraphSearch(SearchMethod):
    """Matches a term's graph of states with the archive's, and weighs what is found."""

    wanted_tables: Sequence[str] = ("words",)
    uses_language = False
    batch_size = BATCH_SIZE
    _choose = staticmethod(choose_by_score)

    def __init__(self, collection: Collection, options: Options) -> None:
        self._model, self._archive, self._options = collection.model, collection.archive, options
        self._expanded = collection.expanded_pieces
        self._warn = partial(_warn_once, {})
        self._calibration = _checked_calibration(self._model, options)
        self._scorer = Scorer(self._calibration, options.method, self._warn)
        self._metric = self._make_metric()  # A whole table is made here, under a progress bar.
        self.prepare = partial(
            prepare_term, self._model, self._metric, whole_words=options.whole_words
        )

    def listing(
        self, text: str | None, workers: Workers, examples: Sequence[Example] = ()
    ) -> Listing:
        if text is None or examples:
            from pyhmmdist.retrieval.methods.example_terms import ExampleTerms

            terms = ExampleTerms(
                self._model, self._archive, self._options, self.prepare, self._scored
            )
            return terms.listing(text, workers, examples)
        if isinstance(outcome := self.listings([text], workers)[0], InputError):
            raise outcome
        return outcome

    def listings(self, texts: Sequence[str], workers: Workers) -> list[Listing | InputError]:
        prepared = [attempt(self.prepare_typed, text) for text in texts]
        terms = [term for term in prepared if isinstance(term, Term)]
        chosen = {
            term: attempt(self._choose, self._archive, term.text, found, self._options)
            for term, found in zip(terms, self.candidates(terms, workers), strict=True)
        }
        return [chosen[term] if isinstance(term, Term) else term for term in prepared]

    def prepare_typed(self, text: str) -> Term:
        """Prepare a term that a user gave, as opposed to the reading of an example."""
        return self.prepare(text)

    def candidates(
        self, terms: Sequence[Term], workers: Workers, listens: int = LISTENS
    ) -> Iterator[Candidates]:
        """Each term's table in turn. `listens` of its best places may be listened to again."""
        return (evidence.table(log_odds) for evidence, log_odds in self.weigh(terms, workers))

    def weigh(self, terms: Sequence[Term], workers: Workers) -> Iterator[Weighed]:
        """The evidence for each term in turn, and the log odds of its places."""
        return self._enough_evidence(terms, [], workers)

    def _scored(self, term: Term, workers: Workers, listens: int = LISTENS) -> Candidates:
        return next(self.candidates([term], workers, listens))

    def _make_metric(self) -> Metric:
        return divergence_metric(self._model, self._options.distance)

    def _tables(self) -> list[str]:
        tables = [table for table in self.wanted_tables if self._archive.holding(table)]
        if not tables and self._archive.holding("phones"):
            return ["phones"]
        return tables

    def _log_odds(self, evidence: Evidence) -> Floats:
        """From the match alone."""
        return self._scorer.log_odds(evidence, STAGES[:1])

    def _matches(self, terms: Sequence[Term], table: str, limit: int, workers: Workers) -> Matches:
        archive, options = self._archive, self._options
        if not options.exhaustive:
            return filtered_matches(archive, table, terms, limit, workers, not options.top)
        parts = []
        for number, term in enumerate(terms):
            costs, starts, ends = exhaustive_matches(
                archive, table, term.pattern, limit, workers, self._expanded
            )
            parts.append(Matches(costs, *Runs(starts, ends).shifted(number << TERM_BITS)))
        return join_matches(parts)

    def _enough_evidence(
        self, terms: Sequence[Term], transcripts: Sequence[Candidates], workers: Workers
    ) -> Iterator[Weighed]:
        """Weigh each term's places, and those that `transcripts` has for it, if that has any.

        A term's search is widened until most of its candidates are neither detected nor written.
        """
        usual_limit = max(_LEAST_CANDIDATES, self._options.top or 0)
        size = max(_CANDIDATES_AT_ONCE // usual_limit, 1)
        for first in range(0, len(terms), size):
            batch = slice(first, first + size)
            found = self._evidence(terms[batch], transcripts[batch], usual_limit, workers)
            for number, weighed in enumerate(found, first):
                alone, limit, widest = slice(number, number + 1), usual_limit, weighed
                while self._is_crowded(*widest, limit):
                    limit = min(limit * _GROWTH, MOST_HITS + MOST_HITS // 4)
                    (widest,) = self._evidence(terms[alone], transcripts[alone], limit, workers)
                yield widest

    def _evidence(
        self, terms: Sequence[Term], transcripts: Sequence[Candidates], limit: int, workers: Workers
    ) -> list[Weighed]:
        archive, tables = self._archive, self._tables()
        found = join_matches([self._matches(terms, table, limit, workers) for table in tables])
        stop_if_cancelled()
        places = examine(archive, terms, found, transcripts, tables, limit)
        gathered = gather_evidence(self._model, archive, terms, places, self.uses_language)
        return [(evidence, self._log_odds(evidence)) for evidence in gathered]

    def _is_crowded(self, evidence: Evidence, log_odds: Floats, limit: int) -> bool:
        """Whether so many of a term's candidates are good that more may lie beyond the `limit`."""
        if self._options.top or len(log_odds) < limit or limit > MOST_HITS:
            return False
        detected = detections(self._archive, evidence.table(log_odds), self._options)
        written = evidence.places.spelt["words"] > 0
        return bool(2 * max(detected.sum(), written.sum()) >= limit)


def _checked_calibration(model: AcousticModel, options: Options) -> Calibration:
    given = chosen_calibration(options.calibration)
    strangers = []
    if given.model != identity(model):
        strangers.append(f"the model {model.name}")
    if given.distance != options.distance:
        strangers.append(f"the distance {options.distance}")
    if strangers and options.method in CALIBRATED_METHODS:
        warn(
            f"scores were not calibrated for {' or '.join(strangers)}, so they are only rough "
            "probabilities; `pyhmmdist calibrate` fits your own"
        )
    return given


def _warn_once(topics: dict[str, object], topic: str, message: str) -> None:
    if topics.setdefault(topic, claim := object()) is claim:  # Only one thread can be first.
        warn(message)
