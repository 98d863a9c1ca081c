"""The default: what is written, and what sounds like it, each document by the best means it has."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Floats
from pyhmmdist._runtime.workers import Workers
from pyhmmdist.errors import InputError, UnpronounceableError, warn
from pyhmmdist.graphs.dp.matches import Matches
from pyhmmdist.indexing.segments.archive import Archive
from pyhmmdist.indexing.segments.segment import Streams
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.pronunciation.folding import fold
from pyhmmdist.pronunciation.pronouncer import display_text
from pyhmmdist.retrieval.calibration import built_in_calibration
from pyhmmdist.retrieval.candidates.examination import TABLES
from pyhmmdist.retrieval.candidates.term import Term
from pyhmmdist.retrieval.candidates.word_runs import documents_of
from pyhmmdist.retrieval.candidates.written import Written, find_written, spelling_of
from pyhmmdist.retrieval.evidence.gathering import Evidence
from pyhmmdist.retrieval.evidence.verification import Verifier
from pyhmmdist.retrieval.examples.example import Example
from pyhmmdist.retrieval.hit import Hit
from pyhmmdist.retrieval.methods import attempt
from pyhmmdist.retrieval.methods.graph_search import LISTENS, GraphSearch
from pyhmmdist.retrieval.options import Options
from pyhmmdist.retrieval.scoring.features import probabilities
from pyhmmdist.retrieval.scoring.ranking import (
    Ranking,
    ScoredMatches,
    TermMatches,
    hits_of,
    ranked,
    scored_matches,
)
from pyhmmdist.retrieval.scoring.scorer import STAGES
from pyhmmdist.retrieval.transcripts.by_spelling import near_spellings
from pyhmmdist.retrieval.transcripts.ceilings import below
from pyhmmdist.retrieval.transcripts.document_kinds import DocumentKinds
from pyhmmdist.retrieval.transcripts.transcript_search import KIND, TranscriptSearch, by_term

if TYPE_CHECKING:
    from pyhmmdist.retrieval.rescoring.second_pass import SecondPass

_HOPELESS_LOGIT = -8  # not worth listening to
_SUREST = 100  # written places of a frequent term
_BATCH_SIZE = 512
# Slower terms go in smaller batches, so that the progress bar still moves.
_RICH_BATCH_SIZE, _SECOND_PASS_BATCH_SIZE = 64, 16


class Divergence(GraphSearch):
    """Plain transcripts go to `TranscriptSearch`, and rich documents through Liu's DP."""

    wanted_tables = TABLES
    uses_language = True

    def __init__(self, model: AcousticModel, archive: Archive, options: Options) -> None:
        super().__init__(model, archive, options)
        self.kinds = DocumentKinds(archive, all_rich=self._calibration.version == 1)
        if self.kinds.any_plain and KIND not in self._calibration.weights:
            warn(f"the calibration was not fitted for {KIND}, so the built-in one serves")
        weights = built_in_calibration().weights[KIND] | self._calibration.weights.get(KIND, {})
        self.transcripts = TranscriptSearch(model, archive, options, weights, self.kinds)
        self._verifier = Verifier(model, archive, self._warn)
        is_current = self._calibration.version > 1  # The first format knew of no second pass.
        self._compares = options.listen and is_current and archive.has_recordings()
        self._has_posteriors = bool(archive.holding("posteriors"))
        self.batch_size = _RICH_BATCH_SIZE if self.kinds.any_rich else _BATCH_SIZE
        if self._compares or self._has_posteriors:
            self.batch_size = _SECOND_PASS_BATCH_SIZE
        if self.kinds.any_rich and options.listen and archive.has_recordings():
            self.batch_size = 1  # Each term takes most of a second.

    def hits(
        self, text: str | None, workers: Workers, examples: Sequence[Example] = ()
    ) -> list[Hit]:
        if text is None or examples:
            return super().hits(text, workers, examples)
        if isinstance(outcome := self.batch_hits([text], workers)[0], InputError):
            raise outcome
        return outcome

    def batch_hits(self, texts: Sequence[str], workers: Workers) -> list[list[Hit] | InputError]:
        prepared = [attempt(self.prepare, text) for text in texts]
        found = iter(self.matches([own for own in prepared if isinstance(own, Term)], workers))

        def ranking(text: str, term: Term | InputError) -> Ranking:
            own = next(found) if isinstance(term, Term) else self._spelt(text, term)
            scored = own.scored._replace(merits=probabilities(own.scored.merits))
            return ranked(
                self._archive, display_text(text), scored, self._options, own.written, own.times
            )

        outcomes = [attempt(ranking, *pair) for pair in zip(texts, prepared, strict=True)]
        hits = iter(hits_of(self._archive, [own for own in outcomes if isinstance(own, Ranking)]))
        return [next(hits) if isinstance(own, Ranking) else own for own in outcomes]

    def matches(
        self, terms: Sequence[Term], workers: Workers, listens: int = LISTENS
    ) -> Iterator[TermMatches]:
        """Each term's candidates in turn. An error in one loses no other."""

        def finished(term: Term, found: TermMatches) -> TermMatches:
            if self._compares and listens:
                found = self.listen_again(term, found).rescored()
            if self._has_posteriors:
                found = self.consult_posteriors(term, found, workers).rescored()
                if self._options.whole_words:
                    found = self._without_inflected(term, found)
            return found

        return map(finished, terms, self.first_pass(terms, workers, listens))

    def listen_again(self, term: Term, found: TermMatches) -> "SecondPass":
        from pyhmmdist.retrieval.rescoring.by_listening import listen_again

        return listen_again(self._archive, self._verifier, term, found)

    def consult_posteriors(self, term: Term, found: TermMatches, workers: Workers) -> "SecondPass":
        from pyhmmdist.retrieval.rescoring.by_posteriors import consult_posteriors

        return consult_posteriors(self._archive, self._options, term, found, workers)

    def first_pass(
        self, terms: Sequence[Term], workers: Workers, listens: int = LISTENS
    ) -> Iterator[TermMatches]:
        if not terms:
            return iter(())
        archive, count = self._archive, len(terms)
        written = find_written(archive, [spelling_of(own.text, own.spelling) for own in terms])
        spelt = self.transcripts.written(terms, written)
        counted = written.whole | (not self._options.whole_words)
        plain = self.kinds.plain(documents_of(archive, written.runs.firsts))
        alike = None
        if self.kinds.any_plain:
            alike = self.transcripts.sound_alikes(terms, written.runs, workers)
        in_plain = by_term(archive, count, spelt.take(plain & counted), alike)
        if not self.kinds.any_rich:
            return iter(in_plain)

        def finished(
            term: Term, found: TermMatches, wanted: TermMatches, unwanted: TermMatches
        ) -> TermMatches:
            return TermMatches.join([found, self._rich(term, wanted, unwanted, workers, listens)])

        in_rich = (by_term(archive, count, spelt.take(~plain & own)) for own in (counted, ~counted))
        return map(finished, terms, in_plain, *in_rich)

    def _rich(
        self,
        term: Term,
        written: TermMatches,
        unwanted: TermMatches,
        workers: Workers,
        listens: int,
    ) -> TermMatches:
        """The DP scores only a few of a frequent term's written places, and which is chance.

        So these are all scored as text, and the surest of them come before any sound-alike.
        """
        merits = written.scored.merits
        is_frequent = len(merits) >= 2 * _SUREST and self._calibration.version > 1
        ceiling = np.partition(merits, -_SUREST)[-_SUREST] if is_frequent else np.inf
        if 0 < (self._options.top or 0) <= np.count_nonzero(merits >= ceiling):
            return written
        scored = scored_matches(*self._logits(term, workers, listens))
        found = _with_written(scored, written, unwanted)
        if not is_frequent:
            return found
        alike = found.take(~found.written)
        limited = alike.scored._replace(merits=below(alike.scored.merits, ceiling))
        return TermMatches.join([written, alike._replace(scored=limited)])

    def weigh(
        self, term: Term, workers: Workers, listens: int = LISTENS
    ) -> tuple[Evidence, Floats]:
        evidence, logits = self._logits(term, workers, listens)
        return evidence, probabilities(logits)

    def _scored(self, term: Term, workers: Workers, listens: int = LISTENS) -> ScoredMatches:
        scored = next(self.matches([term], workers, listens)).scored
        return scored._replace(merits=probabilities(scored.merits))

    def _without_inflected(self, term: Term, found: TermMatches) -> TermMatches:
        """Posteriors find again the plurals that the first pass left out."""
        runs, whole = find_written(self._archive, [spelling_of(term.text, term.spelling)])
        places = runs.take(~whole).ticks(self._archive)
        inflected, _, _ = _core.overlapping_pairs(*found.scored[:2], *places)
        return found.take(found.written | ~np.isin(np.arange(len(found.written)), inflected))

    def _spelt(self, text: str, error: InputError) -> TermMatches:
        """What a text search can do for a term that cannot be said."""
        text = display_text(text)
        if not (isinstance(error, UnpronounceableError) and fold(text).strip()):
            raise error
        warn(f"{error}. It is searched for by its spelling alone")
        runs, whole = find_written(self._archive, [spelling_of(text, "")])
        spelt = self.transcripts.written((), Written(runs, whole)).take(
            whole | (not self._options.whole_words)
        )
        return by_term(self._archive, 1, spelt, near_spellings(self._archive, text, runs))[0]

    def _matches(self, term: Term, table: str, limit: int, workers: Workers) -> Matches:
        found = super()._matches(term, table, limit, workers)
        return found.take(np.flatnonzero(~self.kinds.plain_at(found.starts)))

    def _logits(self, term: Term, workers: Workers, listens: int) -> tuple[Evidence, Floats]:
        evidence, _, logits = self._enough_evidence(term, workers)
        if listens and self._options.listen:
            evidence = self._listened(evidence, logits, listens)
        return evidence, self._scorer.logits(evidence, STAGES[1:], logits)

    def _listened(self, evidence: Evidence, logits: Floats, count: int) -> Evidence:
        found = evidence.candidates
        audible = (found.streams & Streams.AUDIO.value > 0) & (logits > _HOPELESS_LOGIT)
        order = np.argsort(-logits, kind="stable")
        rows = order[audible[order]][:count].tolist()
        places = {row: (int(found.starts[row]), evidence.snippets[row]) for row in rows}
        return replace(evidence, verdicts=self._verifier.verdicts(evidence.pronunciations, places))


def _with_written(
    scored: ScoredMatches, written: TermMatches, unwanted: TermMatches
) -> TermMatches:
    """Mark the best match at each written place, and add the places that have none."""

    def pairs(places: TermMatches) -> np.ndarray:
        found, other, shared = _core.overlapping_pairs(
            scored.starts, scored.ends, *places.scored[:2]
        )
        return np.array([found, other])[:, 2 * shared > (scored.ends - scored.starts)[found]]

    scored = scored.take(np.argsort(-scored.merits, kind="stable"))
    found, other = pairs(written)
    taken, best = np.unique(other, return_index=True)
    marked, kept = np.zeros(len(scored.starts), bool), np.ones(len(scored.starts), bool)
    marked[found[best]], kept[pairs(unwanted)[0]] = True, False
    missed = np.ones(len(written.written), bool)
    missed[taken] = False
    return TermMatches.join([TermMatches(scored, marked).take(kept | marked), written.take(missed)])
