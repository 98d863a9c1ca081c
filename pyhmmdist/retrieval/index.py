"""The public front of search: an index on disk, and functions that search any sources at once."""

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyhmmdist.divergence.names import DEFAULT_DISTANCE
from pyhmmdist.errors import FileError, InputError, warn
from pyhmmdist.formats.text import StrPath, read_text
from pyhmmdist.indexing.storage.identity import chosen_model
from pyhmmdist.indexing.storage.snapshot import Info, Snapshot, find_faults, open_snapshot
from pyhmmdist.indexing.storage.store import Store, open_store
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.retrieval.calibration import Calibration
from pyhmmdist.retrieval.explain import align_phones
from pyhmmdist.retrieval.hit import Hit, PhonePair, RankedDocument
from pyhmmdist.retrieval.methods import OnError
from pyhmmdist.retrieval.options import COMBINATIONS, DEFAULT_METHOD, Examples, Options
from pyhmmdist.retrieval.searcher import Searcher, Terms
from pyhmmdist.sources.arguments import IntakeOptions, SourceArgument, listed

if TYPE_CHECKING:
    from pyhmmdist.indexing.storage.update import Changes
    from pyhmmdist.retrieval.calibrating import Judge
    from pyhmmdist.retrieval.names.name import Name

# Each method that writes imports what it needs, so that searching does not pay for it.


class Index:
    """A folder of recognised speech, ready to search. Get one from `build` or `open`.

    It shows the index as it was when it was opened, or when this object last changed it.
    """

    def __init__(self, model: AcousticModel, snapshot: Snapshot) -> None:
        self.model, self.path = model, snapshot.folder.absolute()
        self._show(snapshot)

    def __repr__(self) -> str:
        return f"<Index {self.path}>"

    def __fspath__(self) -> str:
        return str(self.path)

    @classmethod
    def build(
        cls,
        sources: SourceArgument,
        path: StrPath,
        *,
        model: AcousticModel | StrPath | None = None,
        lexicon: StrPath | None = None,
        language_model: StrPath | None = None,
        recogniser: StrPath | Sequence[StrPath] | None = None,
        hotwords: StrPath | Iterable[str] | None = None,
        language: str | None = None,
        lattices: bool = True,
        workers: int | None = None,
        executor: Executor | None = None,
        on_error: Callable[[FileError], object] | None = None,
    ) -> "Index":
        """Create an index at `path`, or bring the one that is there up to date.

        `sources` are audio, video, transcripts, lattices and folders of them, or what `search`
        takes in memory. `recogniser` is "sphinx", "whisper", a size such as "small", a name on
        Hugging Face or a folder, or a list that adds a CTC model. The index remembers it, and its
        `model`, `lexicon` and `language_model`. `hotwords` is a glossary file or a list of terms
        for Whisper to expect in this call. `language` overrules what the files say and what would
        be told from them. Without `lattices`, only the best words are kept.
        Audio is recognised on `workers` cores, unless `executor` is given to do it.
        A bad file goes to `on_error`, or else is a warning, and the others are still indexed.
        """
        from pyhmmdist.indexing.storage.update import update_index

        options = IntakeOptions(
            model, lexicon, language_model, lattices, workers, executor, on_error, recogniser
        )
        loaded, _ = update_index(
            sources, Path(path), options.with_hotwords(hotwords).with_language(language)
        )
        return cls(loaded, open_snapshot(Path(path)))

    @classmethod
    def open(cls, path: StrPath, *, model: AcousticModel | StrPath | None = None) -> "Index":
        """Open an index. `model` is needed only if it is no longer where it was."""
        snapshot = open_snapshot(Path(path))
        loaded, _ = chosen_model(Path(path), IntakeOptions(model))
        return cls(loaded, snapshot)

    def search(
        self,
        terms: "Terms | None" = None,
        *,
        examples: "Examples | None" = None,
        combine: str = COMBINATIONS[0],
        top: int | None = None,
        sensitivity: float = 1.0,
        whole_words: bool = False,
        listen: bool = True,
        exhaustive: bool = False,
        language: str | None = None,
        all_match: bool = False,
        near: float | None = None,
        speaker: str | Sequence[str] | None = None,
        include: str | Sequence[str] | None = None,
        method: str = DEFAULT_METHOD,
        distance: str = DEFAULT_DISTANCE,
        max_distance: float | None = None,
        calibration: Calibration | StrPath | None = None,
        transcribed: StrPath | None = None,
        decide: str | None = None,
        workers: int | None = None,
        executor: Executor | None = None,
        on_error: OnError | None = None,
    ) -> list[Hit]:
        """Find a term, or several. Hits come term by term, the likeliest first.

        Without `top` these are the hits that are likely; with it, the best so many of each
        term. `decide` is "likely", or "twv" for NIST's term-weighted value.
        `sensitivity` above 1 accepts more hits, and `max_distance` accepts all that are
        that close. `listen` checks the best candidates against the audio, where a document has
        its recording. `exhaustive` skips the filter. A term that cannot be searched for raises an
        InputError, or is handed to `on_error` while the others go on.

        A term may be a pair ("Joyant -> Joyent") or an exclusion ("Tokyo != Tokio"), and `terms`
        may be the `Path` of a glossary. `language` overrules that of each document.

        Conditions apply before `top`. `all_match` keeps the documents that have every term, and
        `near` the hits that begin, with one of every term, within so many seconds. `speaker` and
        `include`, a glob pattern for the names of documents, may each be a list of alternatives.

        `examples` are clips, spans such as "talk.mp3@12.3-13.1", or hits that are known to be
        right. They and at most one term make one query, and `combine` by "average" or "maximum".
        `transcribed` is a folder of recordings and transcripts, for a method with confidences.
        """
        given = {name: value for name, value in locals().items() if name not in ("self", "terms")}
        return self._searcher.search(terms, Options(**given))

    def rank(
        self, terms: "Terms | None" = None, *, top: int | None = None, **options: Any
    ) -> list[RankedDocument]:
        """Find the documents that are most about some terms, best first, or the `top` so many.

        The score is BM25, in which each likely hit counts by its probability. A document's first
        hit is its best passage. The `options` are those of `search`.
        """
        return self._searcher.rank(terms, Options.from_keywords("rank", top=top, **options))

    def names(
        self,
        terms: "Terms | None" = None,
        *,
        context: StrPath | Iterable[StrPath] | None = None,
        language: str | None = None,
        workers: int | None = None,
        on_error: OnError | None = None,
    ) -> list["Name"]:
        """List the names that are spelt in several ways, or the spellings of some terms.

        It is `pyhmmdist.names` for this index.
        """
        options = Options(language=language, workers=workers, on_error=on_error)
        return self._searcher.names(terms, options, list(read_context(context).values()))

    def explain(self, hit: Hit) -> list[PhonePair]:
        """Align the phones of a hit's term with those of what was heard."""
        return align_phones(self.model, hit.term, hit.heard)

    def calibrate(
        self,
        reference: "Judge",
        *,
        method: str = DEFAULT_METHOD,
        distance: str = DEFAULT_DISTANCE,
        workers: int | None = None,
        on_error: OnError | None = None,
    ) -> Calibration:
        """Fit scores to this model and these sources, given where some terms are really spoken."""
        options = Options(method=method, distance=distance, workers=workers, on_error=on_error)
        return self._searcher.calibrate(reference, options)

    def add(
        self,
        sources: SourceArgument,
        *,
        hotwords: StrPath | Iterable[str] | None = None,
        language: str | None = None,
        lattices: bool = True,
        workers: int | None = None,
        executor: Executor | None = None,
        on_error: Callable[[FileError], object] | None = None,
    ) -> "Changes":
        """Add what is new and replace what has changed, as `build` does."""
        from pyhmmdist.indexing.storage.update import update_index

        options = IntakeOptions(self.model, None, None, lattices, workers, executor, on_error)
        with self._changing():
            return update_index(
                sources, self.path, options.with_hotwords(hotwords).with_language(language)
            )[1]

    def remove(self, documents: StrPath | Iterable[StrPath]) -> int:
        """Remove documents, by name or by the file or folder that they came from. Count them."""
        from pyhmmdist.indexing.storage.upkeep import remove_documents

        with self._changing():
            return remove_documents(self.path, documents)

    def merge(self) -> None:
        """Join the segments into as few as possible, which makes searching a little faster."""
        from pyhmmdist.indexing.storage.upkeep import merge_segments

        with self._changing():
            merge_segments(self.path)

    def info(self) -> Info:
        """Count what the index holds."""
        return self._store.snapshots[0].info()

    def verify(self) -> None:
        """Check every byte on disk, and raise a FileError for the first damaged file."""
        for fault in find_faults(self.path):
            raise fault

    def _show(self, snapshot: Snapshot) -> None:
        self._store = Store(self.model, (), [snapshot], snapshot.manifest.model.language_model)
        self._searcher = Searcher(self._store)

    @contextlib.contextmanager
    def _changing(self) -> Iterator[None]:
        from pyhmmdist.indexing.storage.writer import tidy

        try:
            yield
        finally:  # Even an interrupted change may have committed something.
            self._show(open_snapshot(self.path))
        tidy(self.path)  # Until now, this object kept the retired segments alive.


def snapshot_of(index: Index) -> Snapshot:
    return replace(index._store.snapshots[0], folder=index.path)


def read_context(files: StrPath | Iterable[StrPath] | None) -> dict[Path, str]:
    """The text of each file from which `names` is to draw right spellings."""
    if files is None:
        return {}
    paths = [files] if isinstance(files, str | os.PathLike) else files
    return {Path(path): read_text(path) for path in paths}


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
