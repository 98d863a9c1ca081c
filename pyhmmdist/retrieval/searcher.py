"""Searching a store, by whichever method the options name."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

from pyhmmdist._runtime.lazy import lazy
from pyhmmdist._runtime.threads import Workers, one_blas_thread
from pyhmmdist.errors import InputError, silencing_warnings
from pyhmmdist.indexing.storage.store import Store
from pyhmmdist.language.choice import checked_language
from pyhmmdist.retrieval.calibration import Calibration, chosen_calibration
from pyhmmdist.retrieval.collecting import Listing, hits_of
from pyhmmdist.retrieval.hit import Hit, RankedDocument
from pyhmmdist.retrieval.methods import Collection, each_batch, open_method
from pyhmmdist.retrieval.options import MOST_HITS, Options
from pyhmmdist.retrieval.term import query_of

if TYPE_CHECKING:
    from pyhmmdist.formats.evaluation.term_lists import GlossaryRow
    from pyhmmdist.retrieval.calibrating import Judge
    from pyhmmdist.retrieval.catalogue import Catalogue
    from pyhmmdist.retrieval.conditions import Conditions
    from pyhmmdist.retrieval.names.name import Name
    from pyhmmdist.retrieval.ranking import Ranking

Terms: TypeAlias = "str | os.PathLike[str] | Iterable[str | GlossaryRow]"
_Glossary: TypeAlias = dict[str, "GlossaryRow | None"]

_SPARE_PLACES = 500  # unlikely ones of a term, among which `top` looks for those of a speaker
_STATEMENT = re.compile("[-–—=]>|[→⇒⟶➔➜≠]|!=")  # the sign of a pair, or of an exclusion


class Searcher:
    """Searches one store, and owns what that caches. Threads may share one."""

    def __init__(self, store: Store, batch_size: int | None = None) -> None:
        """A search can be stopped between batches of terms. By default, its method sizes them."""
        self._batch_size = batch_size
        self.store, self.model, self.archive = store, store.model, store.archive
        self.collection = Collection(store.model, store.archive)

    def search(self, terms: "Terms | None", options: Options) -> list[Hit]:
        with self.store.blaming_damage():
            return self.hits(self.listings(terms, options))

    def rank(self, terms: "Terms | None", options: Options) -> list[RankedDocument]:
        """The documents with likely hits, best first. `top` counts documents."""
        with self.store.blaming_damage():
            return self.ranking(terms, options).documents(slice(options.top))

    def names(
        self, terms: "Terms | None", options: Options, context: Sequence[str] = ()
    ) -> list["Name"]:
        """Each term's spellings, or with no terms the names that are spelt in several ways."""
        from pyhmmdist.retrieval.names.listing import TERMS_A_BATCH, SpellingLister

        if terms is not None and context:
            raise InputError("give terms or a context to draw them from, not both")
        glossary = terms_and_statements(terms)
        language = options.language and checked_language(options.language)
        options = replace(options, glossary=glossary, language=language)
        with self.store.blaming_damage():
            if terms is None:
                from pyhmmdist.retrieval.names.grouping import find_groups

                return find_groups(self.collection, options, context)
            lister = SpellingLister(self.collection, options)
            return list(each_batch(lister.near_spellings, list(glossary), options, TERMS_A_BATCH))

    def listings(self, terms: "Terms | None", options: Options) -> list[Listing]:
        """Each term's candidates that meet the conditions, before they are made into hits."""
        glossary = _sought(terms, options)
        if not options.has_conditions:
            return self._found(glossary, options)
        if isinstance(options.examples, Iterator):  # They may be needed twice.
            options = replace(options, examples=list(options.examples))
        conditions = self._conditions(glossary, options)
        likely = self._found(glossary, replace(options, top=None))
        kept = conditions.applied(likely)
        if not (top := options.top):
            return kept
        # An unlikely place is no sign that its term is spoken, so it brings no terms together.
        if not options.needs_all_terms and any(len(rows) < top for _, rows in kept):
            wider = max(len(rows) for _, rows in likely) + max(top, _SPARE_PLACES)
            if wider <= MOST_HITS:
                kept = conditions.applied(self._found_again(glossary, replace(options, top=wider)))
        return [Listing(term, rows.take(slice(top))) for term, rows in kept]

    def ranking(self, terms: "Terms | None", options: Options) -> "Ranking":
        from pyhmmdist.retrieval.ranking import Ranking

        glossary = _sought(terms, options)
        conditions = self._conditions(glossary, options)
        likely = self._found(glossary, replace(options, top=None))
        return Ranking(self.archive, self.catalogue, conditions.applied(likely), likely)

    @lazy
    def catalogue(self) -> "Catalogue":
        from pyhmmdist.retrieval.catalogue import Catalogue

        return Catalogue(self.store)

    def hits(self, listings: Sequence[Listing]) -> list[Hit]:
        names, tables = [term for term, _ in listings], [rows for _, rows in listings]
        return [hit for hits in hits_of(self.archive, names, tables) for hit in hits]

    def _conditions(self, glossary: _Glossary, options: Options) -> "Conditions":
        from pyhmmdist.retrieval.conditions import Conditions

        return Conditions(self.archive, self.catalogue, options, len(glossary))

    def _found_again(self, glossary: _Glossary, options: Options) -> list[Listing]:
        """Search a second time, without repeating what was said of the terms."""
        with silencing_warnings():
            return self._found(glossary, replace(options, on_error=lambda error: None))

    def _found(self, glossary: _Glossary, options: Options) -> list[Listing]:
        texts = list(glossary)
        language = options.language and checked_language(options.language)
        options = replace(options, glossary=glossary, language=language)
        if options.examples is not None and len(texts) > 1:
            raise InputError(f"examples go with one term at most, not {len(texts)}")
        if options.calibration is not None:
            calibration = chosen_calibration(options.calibration)
            decide = options.decide or ("twv" if calibration.version == 1 else None)
            options = replace(options, calibration=calibration, decide=decide)
        method = open_method(self.collection, options)
        if options.examples is None:
            with self._blas_held(options):
                size = self._batch_size or method.batch_size
                return list(each_batch(method.listings, texts, options, size))
        from pyhmmdist.retrieval.examples.loading import load_examples

        examples = load_examples(self.store, options.examples)
        with self._blas_held(options):
            workers = Workers(options.workers, options.executor)
            return [method.listing(texts[0] if texts else None, workers, examples)]

    def calibrate(self, reference: "Judge", options: Options) -> Calibration:
        from pyhmmdist.retrieval.calibrating import calibrate

        with self.store.blaming_damage(), self._blas_held(options):
            return calibrate(self.collection, reference, options)

    def _blas_held(self, options: Options) -> AbstractContextManager[object]:
        """Listening makes small matrix products, which more threads would only slow."""
        listens = options.listen and self.archive.has_recordings()
        return one_blas_thread() if listens else nullcontext()


def _sought(terms: "Terms | None", options: Options) -> _Glossary:
    if terms is None and options.examples is None:
        raise InputError("give terms or examples to search for")
    return terms_and_statements(terms)


def terms_and_statements(terms: "Terms | None") -> _Glossary:
    """The distinct terms to search for, and what a glossary's pairs and exclusions say of some."""
    given = (
        [terms] if isinstance(terms, str | os.PathLike) else list(() if terms is None else terms)
    )
    if all(isinstance(term, str) and not _STATEMENT.search(term) for term in given):
        return dict.fromkeys(map(str, given))
    from pyhmmdist.formats.evaluation.term_lists import search_rows

    return {query_of(row): row for row in search_rows(given)}
