"""What a caller passes: the sources, and the options by which they are read or recognised."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from pyhmmdist.errors import FileError, InputError
from pyhmmdist.formats.text import StrPath
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.pronunciation.pronouncer import display_text, is_only_sound

if TYPE_CHECKING:
    from concurrent.futures import Executor

# Paths, indexes, transcripts and recognisers' results, which may be of any type; or a list of them
SourceArgument: TypeAlias = Any

_JSON = re.compile(r'\s*(\[\s*)?\{\s*"')
_PATHS = (str, os.PathLike)


class Listed(list[Any]):
    """Sources that have been told apart already."""


class Given(NamedTuple):
    paths: list[Path]
    in_memory: dict[int, Any]  # by place among the sources, from 1


def listed(sources: SourceArgument) -> Listed:
    """Tell the sources apart: a list may be several, or one result. A generator is used up."""
    return sources if isinstance(sources, Listed) else Listed(_items(sources))


def _items(sources: SourceArgument) -> list[Any]:
    is_record = isinstance(sources, Mapping) or hasattr(sources, "_fields")
    if isinstance(sources, Mapping) and sources and all(v is None for v in sources.values()):
        return list(sources)  # paths, from `dict.fromkeys`
    if is_record or isinstance(sources, (*_PATHS, bytes)) or not isinstance(sources, Iterable):
        return [sources]
    items = list(sources)
    if not items or any(isinstance(item, _PATHS) for item in items) or _has_ours(items):
        return items
    return [items if isinstance(sources, Iterator) else sources]


def _has_ours(items: list[Any]) -> bool:
    """Whether any is a `Transcript` or `Posteriors`. Like paths, these are never in a result."""
    from pyhmmdist.graphs.posteriors import Posteriors
    from pyhmmdist.sources.user_transcript import Transcript

    return any(isinstance(item, Transcript | Posteriors) for item in items)


def sort_sources(sources: SourceArgument) -> Given:
    given, items = Given([], {}), listed(sources)
    for place, item in enumerate(items, 1):
        if not isinstance(item, _PATHS) or _is_json(item):
            given.in_memory[place] = item
        elif os.fspath(item):
            given.paths.append(Path(item))
        else:
            raise InputError("a source's path is empty")
    if not items:
        raise InputError("no source was given")
    return given


def _is_json(item: object) -> bool:
    """Whether a string is a result. Vosk and others return theirs as text."""
    return isinstance(item, str) and bool(_JSON.match(item)) and not os.path.lexists(item)


class IntakeOptions(NamedTuple):
    """How sources are to be read or recognised."""

    model: AcousticModel | StrPath | None = None
    lexicon: StrPath | None = None
    language_model: StrPath | None = None
    lattices: bool = True
    workers: int | None = None
    executor: "Executor | None" = None
    on_error: Callable[[FileError], object] | None = None
    recogniser: StrPath | Sequence[StrPath] | None = None
    left_out: tuple[Path, ...] = ()  # files that are no sources, such as the list of terms
    temporary: bool = False  # the files will not be there again, so what is read is not cached
    language: str | None = None  # of the speech, such as "de"; None leaves it to the recogniser
    hotwords: tuple[str, ...] = ()  # terms that Whisper is told to expect

    def with_language(self, language: str | None) -> "IntakeOptions":
        from pyhmmdist.language.choice import checked_language

        return self._replace(language=language and checked_language(language))

    def with_hotwords(self, hotwords: StrPath | Iterable[str] | None) -> "IntakeOptions":
        """Add the hotwords of a glossary file, which is then no source, or of a list of terms."""
        if hotwords is None:
            return self
        from pyhmmdist.formats.evaluation.term_lists import read_terms

        left_out = self.left_out
        if isinstance(hotwords, str | os.PathLike):
            left_out += (Path(hotwords),)
            hotwords = read_terms(hotwords)
        spellings = [display_text(term) for term in map(str, hotwords) if not is_only_sound(term)]
        return self._replace(hotwords=tuple(filter(None, spellings)), left_out=left_out)
