"""The default method: what is written and what sounds like it, with all the evidence there is.

Every best transcript is searched by its spellings. A document's lattice, phones and audio then add
candidates, by Liu's graph DP, and features. A recording or CTC posteriors beside a transcript
adjust its scores.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from pyhmmdist import _core
from pyhmmdist._runtime.arrays import Flags, Floats, Longs
from pyhmmdist._runtime.lazy import lazy
from pyhmmdist._runtime.threads import Workers
from pyhmmdist.errors import warn
from pyhmmdist.graphs.dp.matches import Matches
from pyhmmdist.indexing.segments.segment import Streams
from pyhmmdist.indexing.segments.vocabulary import spelling_hash
from pyhmmdist.language.english import English
from pyhmmdist.language.splitting import fold
from pyhmmdist.pronunciation.normalisation import ABBREVIATED_WORDS
from pyhmmdist.retrieval.calibration import TRANSCRIPTS, built_in_calibration
from pyhmmdist.retrieval.candidates.examination import TABLES
from pyhmmdist.retrieval.collecting import choose, least_log_odds
from pyhmmdist.retrieval.evidence.gathering import Evidence
from pyhmmdist.retrieval.evidence.snippets import snippets_at
from pyhmmdist.retrieval.evidence.verification import Verifier
from pyhmmdist.retrieval.methods import Collection
from pyhmmdist.retrieval.methods.graph_search import BATCH_SIZE, LISTENS, GraphSearch, Weighed
from pyhmmdist.retrieval.options import Options
from pyhmmdist.retrieval.rescoring import SecondPass
from pyhmmdist.retrieval.scoring import STAGES, kind_of
from pyhmmdist.retrieval.spellings.judge import USUAL_SPELLINGS, Demand, term_hashes
from pyhmmdist.retrieval.spellings.nearest import Breadth
from pyhmmdist.retrieval.spellings.text_search import TermList
from pyhmmdist.retrieval.table import LIKELY_ODDS, NOT_STATED, Candidates, below
from pyhmmdist.retrieval.term import Term, prepare_term

_RICH = (Streams.LATTICE | Streams.PHONES | Streams.AUDIO).value
_HOPELESS_LOG_ODDS = -8  # not worth listening to
_SECOND_PASS_REACH = 3.0  # Further evidence may raise log odds by about this much.
_SUREST = 100  # written places of a frequent term
_TEXT_BATCH_SIZE = 512
_SECOND_PASS_BATCH_SIZE = 16  # Slower terms go in smaller batches, so the progress bar still moves.


class Divergence(GraphSearch):
    """Finds terms by all the means that each document offers. Threads may share one."""

    wanted_tables = TABLES
    uses_language = True
    _choose = staticmethod(choose)

    def __init__(self, collection: Collection, options: Options) -> None:
        super().__init__(collection, options)
        self._collection, archive = collection, collection.archive
        weights, self._is_rich = self._calibration.weights, self._rich_streams()
        streams = archive.distinct_streams
        self.has_rich = bool(self._is_rich[streams].any())
        self._is_all_rich = bool(self._is_rich[streams].all())
        self.has_plain = bool((~self._is_rich[streams] & (streams & Streams.WORDS.value > 0)).any())
        if self.has_plain and TRANSCRIPTS not in weights:
            warn(f"the calibration was not fitted for {TRANSCRIPTS}, so the built-in one serves")
        self._stages = built_in_calibration().weights[TRANSCRIPTS] | weights.get(TRANSCRIPTS, {})

        self._all_terms = term_hashes(options.glossary or ())

        is_current = self._calibration.version > 1  # The first format knew of no second pass.
        self._can_listen = options.listen and archive.has_recordings()
        self._compares = self._can_listen and is_current
        self._has_posteriors = bool(archive.holding("posteriors"))
        self.batch_size = BATCH_SIZE if self.has_rich else _TEXT_BATCH_SIZE
        if self._compares or self._has_posteriors:
            self.batch_size = _SECOND_PASS_BATCH_SIZE
        if self.has_rich and self._can_listen:
            self.batch_size = 1  # Each term takes most of a second.

    def prepare_typed(self, text: str) -> Term:
        """Prepare a term, even if the model cannot say it."""
        whole_words = self._options.whole_words
        term = prepare_term(self._model, self._metric, text, whole_words, strict=False)
        if term.pronouncing_fault and term.text.isascii():
            warn(f"{term.pronouncing_fault}. It is searched for by its spelling alone")
        if row := (self._options.glossary or {}).get(text):
            return replace(term, wrong=row.wrong, excluded=row.excluded)
        return term

    def candidates(
        self, terms: Sequence[Term], workers: Workers, listens: int = LISTENS
    ) -> Iterator[Candidates]:
        """Each term's table in turn."""
        for term, found in zip(terms, self.first_pass(terms, workers, listens), strict=True):
            if term.pronunciations and self._compares and listens:
                found = self.listen_again(term, found).rescored()
            if term.pronunciations and self._has_posteriors:
                found = self.consult_posteriors(term, found, workers).rescored()
            yield _whole_words(found) if self._options.whole_words else found

    def first_pass(
        self, terms: Sequence[Term], workers: Workers, listens: int = LISTENS
    ) -> Iterator[Candidates]:
        """Each term's table, before a recording or posteriors adjust the transcripts' scores."""
        tables = self.in_transcripts(terms)
        if not self.has_rich:
            yield from tables
            return
        rich = {
            term: found.take(self.is_rich_at(found.starts))
            for term, found in zip(terms, tables, strict=True)
            if term.pronunciations
        }
        sought = [term for term, found in rich.items() if not self._is_written_enough(found)]
        weighed = self._weigh_beside(sought, [rich[term] for term in sought], workers, listens)
        for term, found in zip(terms, tables, strict=True):
            if term not in rich:
                yield found
                continue
            if term in sought:
                evidence, log_odds = next(weighed)
                enriched = self._enriched(term, rich[term], evidence.table(log_odds))
            else:
                enriched = rich[term].take(rich[term].written)
            yield Candidates.join([found.take(~self.is_rich_at(found.starts)), enriched])

    def in_transcripts(self, terms: Sequence[Term]) -> list[Candidates]:
        """What the best words alone say of each term."""
        options, collection = self._options, self._collection
        if not (terms and self._archive.holding("words")):
            return [Candidates.of(0)] * len(terms)
        may_rise = self.has_rich or self._compares or self._has_posteriors
        least = least_log_odds(options) - _SECOND_PASS_REACH * may_rise
        is_by_score = not options.top and options.max_distance is None
        breadth = Breadth(
            max(USUAL_SPELLINGS, options.top or 0),
            exhaustive=options.exhaustive,
            only_likely=is_by_score and least >= np.log(LIKELY_ODDS),
        )
        demand = Demand(
            breadth,
            least,
            options.top or 0,
            -1 if options.max_distance is None else options.max_distance,
            all_terms=self._all_terms,
        )
        comparisons = collection.comparisons(options.distance)
        term_list = TermList([self._with_short_forms(term) for term in terms], comparisons)
        found = collection.text_search.candidates(term_list, demand, self._stages, options.language)
        starts, ends = self._archive.ticks_of(found.firsts, found.lasts)
        return found.with_columns(starts=starts, ends=ends).by_term(len(terms))

    def is_rich_at(self, ticks: Longs) -> Flags:
        """Whether the graph DP searches the document at each tick."""
        if self._is_all_rich:
            return np.ones(len(ticks), bool)
        return self._is_rich[self._archive.streams_at(ticks)]

    def listen_again(self, term: Term, found: Candidates) -> SecondPass:
        from pyhmmdist.retrieval.rescoring.by_listening import listen_again

        language = self._options.language
        return listen_again(self._archive, self._verifier, term, found, language)

    def consult_posteriors(self, term: Term, found: Candidates, workers: Workers) -> SecondPass:
        from pyhmmdist.retrieval.rescoring.by_posteriors import consult_posteriors

        return consult_posteriors(self._archive, self._options, term, found, workers)

    def weigh(self, terms: Sequence[Term], workers: Workers) -> Iterator[Weighed]:
        tables = [found.take(self.is_rich_at(found.starts)) for found in self.in_transcripts(terms)]
        return self._weigh_beside(terms, tables, workers, LISTENS)

    def _rich_streams(self) -> Flags:
        """For each set of streams, whether the graph DP searches a document that has just those.

        A calibration from an earlier release may have weights for it in plain transcripts too.
        """
        calibration, streams = self._calibration, np.arange(256)
        is_rich: Flags = streams & _RICH > 0
        if calibration.version == 1:
            return streams > 0
        if TRANSCRIPTS not in calibration.weights:
            is_rich |= [kind_of(value) in calibration.weights for value in range(256)]
        return is_rich

    @lazy
    def _verifier(self) -> Verifier:
        return Verifier(self._model, self._archive, self._warn)

    def _with_short_forms(self, term: Term) -> Term:
        """Add the ways in which the archive shortens a term's words: "747", "Phase III", "Mr."."""
        words = term.spelling.split()
        if not English().says_a_number(words) and ABBREVIATED_WORDS.isdisjoint(words):
            return term
        spans = list(combinations(range(len(words) + 1), 2))
        hashes = [spelling_hash(" ".join(words[first:stop])) for first, stop in spans]
        forms = [
            fold(" ".join([*words[:first], token, *words[stop:]]))
            for (first, stop), tokens in zip(spans, self._archive.tokens_said(hashes), strict=True)
            for token in tokens
        ]
        return replace(term, short_forms=list(dict.fromkeys(map(tuple, forms))))

    def _ceiling(self, found: Candidates) -> float:
        """The log odds under which a term's sound-alikes must stay; infinite unless it is frequent.

        The DP scores only a few of a frequent term's written places, and which is chance. So those
        keep their scores as text, and the surest of them come before any sound-alike.
        """
        written = found.log_odds[found.written]
        if len(written) < 2 * _SUREST or self._calibration.version == 1:
            return np.inf
        return float(np.partition(written, -_SUREST)[-_SUREST])

    def _is_written_enough(self, found: Candidates) -> bool:
        """Whether the surest written places are all that is wanted."""
        if not (top := self._options.top):
            return False
        return bool(top <= np.sum(found.log_odds[found.written] >= self._ceiling(found)))

    def _enriched(self, term: Term, found: Candidates, matched: Candidates) -> Candidates:
        """Join what was `found` in the transcript with what the graph DP `matched` and scored."""
        written, ceiling = found.take(found.written), self._ceiling(found)
        scored = _with_written(matched, written)
        if term.wrong or term.excluded:
            scored = self._obeying(term, scored, found.take(found.stated != NOT_STATED))
        if ceiling == np.inf:
            return scored
        alike = scored.take(~scored.written)
        alike = alike.with_columns(log_odds=below(alike.log_odds, ceiling))
        return Candidates.join([written, alike])

    def _obeying(self, term: Term, scored: Candidates, stated: Candidates) -> Candidates:
        """Let what a glossary states overrule the graph DP, as it does the best words."""
        excluded = {tuple(fold(spelling)) for spelling in term.excluded}
        snippets = snippets_at(self._archive, scored.starts, scored.ends)
        is_excluded = np.array([tuple(fold(one["heard"])) in excluded for one in snippets], bool)
        is_kept = scored.written | ~(is_excluded | _overlap(scored, stated))
        return Candidates.join([stated, scored.take(is_kept)])

    def _weigh_beside(
        self, terms: Sequence[Term], tables: Sequence[Candidates], workers: Workers, listens: int
    ) -> Iterator[Weighed]:
        """Weigh all the evidence for each term, given its table of the transcripts' candidates."""
        for matched, log_odds in self._enough_evidence(terms, tables, workers):
            evidence = self._listened(matched, log_odds, listens)
            yield evidence, self._scorer.log_odds(evidence, STAGES[1:], log_odds)

    def _matches(self, terms: Sequence[Term], table: str, limit: int, workers: Workers) -> Matches:
        found = super()._matches(terms, table, limit, workers)
        return found.take(self.is_rich_at(found.starts))

    def _listened(self, evidence: Evidence, log_odds: Floats, count: int) -> Evidence:
        if not (count and self._can_listen):
            return evidence
        places = evidence.places
        is_audible = (places.streams & Streams.AUDIO.value > 0) & (log_odds > _HOPELESS_LOG_ODDS)
        order = np.argsort(-log_odds, kind="stable")
        rows = order[is_audible[order]][:count].tolist()
        wanted = {row: (int(places.starts[row]), evidence.snippets[row]) for row in rows}
        return replace(evidence, verdicts=self._verifier.verdicts(evidence.pronunciations, wanted))


def _with_written(scored: Candidates, written: Candidates) -> Candidates:
    """Mark the DP's best match at each written place, and add the places that have none."""
    scored = scored.take(np.argsort(-scored.log_odds, kind="stable"))
    written = written.take(np.argsort(written.starts, kind="stable"))
    rows, places, shared = _core.overlapping_pairs(
        scored.starts, scored.ends, written.starts, written.ends
    )
    is_within = 2 * shared > (scored.ends - scored.starts)[rows]
    taken, best = np.unique(places[is_within], return_index=True)
    marked = rows[is_within][best]
    scored.written[marked], scored.whole[marked] = True, written.whole[taken]
    is_missed = np.ones(len(written), bool)
    is_missed[taken] = False
    return Candidates.join([scored, written.take(is_missed)])


def _whole_words(found: Candidates) -> Candidates:
    """Leave out plurals, possessives and compounds, and what other evidence found within them."""
    if found.whole.all():
        return found
    is_within = _overlap(found, found.take(~found.whole))
    return found.take(found.whole & (found.written | ~is_within))


def _overlap(found: Candidates, others: Candidates) -> Flags:
    """Which candidates share some time with one of the others."""
    others = others.take(np.argsort(others.starts, kind="stable"))
    rows, _, _ = _core.overlapping_pairs(found.starts, found.ends, others.starts, others.ends)
    return np.bincount(rows, minlength=len(found)) > 0
