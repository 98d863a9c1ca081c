"""Searching any sources in one call."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyhmmdist.errors import InputError, warn
from pyhmmdist.formats.text import StrPath
from pyhmmdist.indexing.storage.store import open_store
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.retrieval.hit import Hit
from pyhmmdist.retrieval.index import Index, read_context, snapshot_of
from pyhmmdist.retrieval.many_terms import OnError
from pyhmmdist.retrieval.options import Options
from pyhmmdist.retrieval.searcher import Searcher, Terms
from pyhmmdist.sources.arguments import IntakeOptions, SourceArgument, listed

if TYPE_CHECKING:
    from pyhmmdist.retrieval.names.name import Name


def search(
    terms: "Terms | None",
    sources: SourceArgument,
    *,
    model: AcousticModel | StrPath | None = None,
    lexicon: StrPath | None = None,
    language_model: StrPath | None = None,
    recogniser: StrPath | Sequence[StrPath] | None = None,
    hotwords: StrPath | Iterable[str] | None = None,
    lattices: bool = True,
    **options: Any,
) -> list[Hit]:
    """Find where a term, or each of several, is spoken. Hits come term by term, likeliest first.

    `sources` is a path, an `Index`, a `Transcript` or a recogniser's result, or a list of them.
    The `options` are those of `Index.search`, and the other keywords those of `Index.build`.
    `on_error` gets bad files as well as bad terms.

    >>> result = {"segments": [{"start": 0.0, "end": 2.0, "text": " The emperor just Indian"}]}
    >>> [(hit.doc, hit.heard) for hit in search("Justinian", result, top=1)]
    [('#1', 'just Indian')]
    """
    asked, texts = Options.from_keywords("search", **options), _texts(terms)
    intake = IntakeOptions(model, lexicon, language_model, lattices, recogniser=recogniser)
    searcher = _searcher(sources, intake.with_hotwords(hotwords), asked)
    return searcher.search(texts, asked) if searcher else []


def names(
    sources: SourceArgument,
    terms: "Terms | None" = None,
    *,
    context: StrPath | Iterable[StrPath] | None = None,
    language: str | None = None,
    model: AcousticModel | StrPath | None = None,
    lexicon: StrPath | None = None,
    language_model: StrPath | None = None,
    recogniser: StrPath | Sequence[StrPath] | None = None,
    workers: int | None = None,
    on_error: OnError | None = None,
) -> list["Name"]:
    """List the names that some sources spell in several ways, the most often misspelt first.

    `context` is a text file or several, such as show notes, that spell the names rightly.
    Given `terms`, it lists the near spellings of each of those, the unlikely ones too.
    The other arguments are those of `search`.

    >>> result = {"segments": [{"start": 0.0, "end": 2.0, "text": " We run Cooper Netties."}]}
    >>> names(result, terms="Kubernetes")[0].spellings[0].text
    'Cooper Netties'
    """
    asked, texts = Options(language=language, workers=workers, on_error=on_error), _texts(terms)
    notes = read_context(context)
    lists = (*notes, Path(texts)) if isinstance(texts, os.PathLike) else tuple(notes)
    intake = IntakeOptions(model, lexicon, language_model, recogniser=recogniser, left_out=lists)
    searcher = _searcher(sources, intake, asked)
    return searcher.names(texts, asked, list(notes.values())) if searcher else []


def _searcher(sources: SourceArgument, intake: IntakeOptions, asked: Options) -> Searcher | None:
    if not (items := listed(sources)):  # A recogniser may give no segments for a silence.
        warn("the list of sources is empty, so nothing was searched")
        return None
    indexes = [item for item in items if isinstance(item, Index)]
    if indexes and intake.model is None and intake.lexicon is None:
        intake = intake._replace(model=indexes[0].model)
    intake = intake._replace(
        workers=asked.workers, executor=asked.executor, on_error=asked.on_error
    )
    opened = list(map(snapshot_of, indexes))
    return Searcher(open_store(items, intake.with_language(asked.language), opened))


def _texts(terms: object) -> "Terms | None":
    """Refuse before the slow part. The sources may have been given first."""
    if terms is None or isinstance(terms, os.PathLike):
        return terms
    texts = list(terms) if isinstance(terms, Iterable) and not isinstance(terms, str) else [terms]
    for text in texts:
        if not isinstance(text, str):
            raise InputError(f"a term must be a string, not {type(text).__name__}; terms go first")
    return [str(text) for text in texts]
