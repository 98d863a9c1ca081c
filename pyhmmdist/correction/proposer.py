"""A glossary, prepared once: it searches a text for its terms, and proposes the changes."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pyhmmdist._runtime.arrays import Longs
from pyhmmdist._runtime.threads import thread_map, worker_count
from pyhmmdist.correction.change import OpenTranscript, Proposals
from pyhmmdist.correction.proposals import ChangeRules, Proposal, proposals_for
from pyhmmdist.correction.safeguards import SAME_SOUND
from pyhmmdist.correction.threshold import DEFAULT_THRESHOLD, checked_threshold, least_doubtful
from pyhmmdist.divergence.names import DEFAULT_DISTANCE
from pyhmmdist.errors import InputError, warn
from pyhmmdist.formats.evaluation.term_lists import GlossaryRow
from pyhmmdist.formats.text import StrPath
from pyhmmdist.indexing.segments.concordance import IndexedText, TextPartBuilder
from pyhmmdist.indexing.segments.vocabulary import Vocabulary, token_reader
from pyhmmdist.indexing.storage.identity import chosen_model
from pyhmmdist.language.choice import checked_language, language_for
from pyhmmdist.language.language import Language
from pyhmmdist.language.splitting import fold, key_of, split_words
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.pronunciation.pronouncer import display_text, is_only_sound
from pyhmmdist.retrieval.calibration import TRANSCRIPTS, built_in_calibration
from pyhmmdist.retrieval.spellings.judge import (
    USUAL_SPELLINGS,
    Demand,
    term_hashes,
    words_for_a_glossary,
)
from pyhmmdist.retrieval.spellings.nearest import Breadth
from pyhmmdist.retrieval.spellings.rivals import rivals
from pyhmmdist.retrieval.spellings.text_search import Comparisons, TermList, TextSearch
from pyhmmdist.retrieval.table import Candidates
from pyhmmdist.retrieval.term import Term, prepare_term, query_of
from pyhmmdist.sources.arguments import IntakeOptions

LEAST_SHARE = 0.3  # of a perfect match's gain. What gains less is never likely enough to change.
_LISTENING_REACH = 2.0
_GUESS_REACH = 4.3  # by which a score may exceed a rough guess. Most sentences end at that guess.
_REMEMBERED_TOKENS = 30_000
_TERMS_A_BATCH = 256
_WORDS_WORTH_THREADS = 50_000


class CorrectionOptions(NamedTuple):
    """The keywords of a `Corrector`."""

    threshold: float = DEFAULT_THRESHOLD
    exact: bool = False
    language: str | None = None
    listen: bool = True
    model: AcousticModel | StrPath | None = None
    lexicon: StrPath | None = None
    workers: int | None = None


class Proposer:
    """Proposes changes in one transcript, or in a folder read as one text. Threads may share it."""

    def __init__(self, rows: Sequence[GlossaryRow], options: CorrectionOptions) -> None:
        self.rows, self.options = rows, options
        threshold, exact = checked_threshold(options.threshold), options.exact
        self.model, _ = chosen_model(None, IntakeOptions(options.model, options.lexicon))
        self._language = None if options.language is None else checked_language(options.language)
        self._listens, self._workers = options.listen and not exact, worker_count(options.workers)
        comparisons = Comparisons(self.model, DEFAULT_DISTANCE)
        terms = _prepared_terms(rows, comparisons)
        words = {key_of(word) for term in terms for word in term.text.split()}
        self._rules = ChangeRules(terms, words, threshold, least_doubtful(threshold), exact)
        self._terms = TermList(terms, comparisons)
        self._all_terms = term_hashes(term.text for term in terms)
        self._stages = built_in_calibration().weights[TRANSCRIPTS]
        self._read_token = token_reader(self.model, _REMEMBERED_TOKENS)
        self._split_token = lru_cache(_REMEMBERED_TOKENS)(split_words)
        self._language_for: Callable[[str], Language] = lru_cache(None)(language_for)

    def __reduce__(self) -> tuple[object, ...]:
        return Proposer, (self.rows, self.options)

    def proposals_in(self, opened: OpenTranscript) -> Proposals:
        """The proposals for one transcript by itself."""
        text = IndexedText([self.new_part().add(opened.transcript.tracks).build()])
        found = self.candidates(text, bool(opened.media))
        return self.proposals(text, found, range(len(opened.docs)), opened)

    def new_part(self) -> TextPartBuilder:
        return TextPartBuilder(Vocabulary(self._read_token), self._split_token, self._language)

    def candidates(self, text: IndexedText, has_audio: bool) -> Candidates:
        """Search a text for all the terms. The rows come in order of position."""
        rules, size = self._rules, text.corpus.size
        if not (rules.terms and size):
            return Candidates.of(0)
        least = math.log(rules.least_score / max(1 - rules.least_score, 1e-9))
        listens = has_audio and self._listens
        demand = Demand(
            Breadth(0 if rules.exact else USUAL_SPELLINGS, LEAST_SHARE),
            least - SAME_SOUND - (_LISTENING_REACH if listens else 0),
            least_guess=-math.inf if listens else least - _GUESS_REACH,
            words=words_for_a_glossary(size, len(rules.terms)),
            all_terms=self._all_terms,
        )
        search = TextSearch(text)

        def search_for(numbers: Longs) -> Candidates:
            terms = TermList([rules.terms[n] for n in numbers], self._terms.comparisons)
            found = search.candidates(terms, demand, self._stages, self._language)
            return found.with_columns(terms=numbers[found.terms], features={})

        if size < _WORDS_WORTH_THREADS:
            found = search.candidates(self._terms, demand, self._stages, self._language)
        else:
            count = max(self._workers, len(rules.terms) // _TERMS_A_BATCH)
            batches = filter(len, np.array_split(np.arange(len(rules.terms)), count))
            found = Candidates.join(list(thread_map(search_for, batches, self._workers)))
        if not len(found):
            return found
        is_wanted = found.written | (found.log_odds > demand.least_log_odds)
        rows = np.flatnonzero(is_wanted)
        found = found.with_columns(features={}).take(
            rows[found.firsts[rows].argsort(kind="stable")]
        )
        return found.with_columns(features={"rival": rivals(text, found)})

    def proposals(
        self, text: IndexedText, found: Candidates, documents: range, opened: OpenTranscript | None
    ) -> Proposals:
        """The proposals for some documents of a text. Their transcript is needed only to listen."""
        proposals: list[list[Proposal]] = [[] for _ in documents]
        if len(found) and len(documents) < len(text.languages):
            found = found.take(slice(*found.firsts.searchsorted(text.positions_of(documents))))
        if not len(found):
            return proposals
        if opened and opened.media and self._listens:
            from pyhmmdist.correction.listening import listened

            found = listened(self.model, self._rules.terms, text, found, documents, opened)

        def language_of(document: int) -> Language:
            return self._language_for(self._language or text.languages[document].decode())

        for document, proposal in proposals_for(text, found, self._rules, language_of):
            proposals[document - documents.start].append(proposal)
        return proposals


def _prepared_terms(rows: Iterable[GlossaryRow], comparisons: Comparisons) -> list[Term]:
    terms = []
    for row in rows:
        if is_only_sound(row.text) or not key_of(display_text(row.text)):
            raise InputError(f"the term {row.text!r} has no spelling to put in a transcript")
        term = prepare_term(comparisons.model, comparisons.metric, query_of(row), strict=False)
        if term.pronouncing_fault and term.text.isascii():
            warn(f"{term.pronouncing_fault}. It is compared by its spelling alone")
        terms.append(replace(term, wrong=row.wrong, excluded=row.excluded))
    _refuse_chains(terms)
    return terms


def _refuse_chains(terms: Sequence[Term]) -> None:
    """Each run would move the text one link on."""
    texts = {tuple(fold(term.text)): term.text for term in terms}
    for term in terms:
        for wrong in term.wrong:
            if key_of(other := texts.get(tuple(fold(wrong)), term.text)) != key_of(term.text):
                raise InputError(f"{other!r} is both a term and a wrong spelling of {term.text!r}")
