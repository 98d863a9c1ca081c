"""From the ways in which a user may name an example to the example."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from pyhmmdist.errors import FileError, InputError
from pyhmmdist.formats.evaluation.detections import HitLike
from pyhmmdist.formats.text import StrPath
from pyhmmdist.indexing.storage.store import Store
from pyhmmdist.retrieval.examples.example import Example
from pyhmmdist.retrieval.examples.excerpts import ExcerptReader
from pyhmmdist.retrieval.options import Examples

_TIME = r"((?:\d{1,9}:){0,2}(?:\d{1,9}\.?\d*|\.\d+))"
_SPAN = re.compile(rf"(.+)@{_TIME}-{_TIME}", re.DOTALL)


def parse_example(given: StrPath) -> tuple[str, tuple[float, float] | None]:
    """Split off the span, unless a file has the whole name.

    >>> parse_example("talk.mp3@1:02.5-63.25")
    ('talk.mp3', (62.5, 63.25))
    """
    text = os.fspath(given)
    if os.path.lexists(text):
        return text, None
    if not (match := _SPAN.fullmatch(text)):
        hint = "; a span is written as in talk.mp3@12.3-13.1" * ("@" in text)
        raise FileError(text, f"no such file{hint}")
    start, end = map(_seconds, match.groups()[1:])
    if end <= start:
        raise InputError(f"the example {text} must end after it starts")
    return match[1], (start, end)


def load_examples(store: Store, given: Examples) -> list[Example]:
    """Each is a recording, a span of a recording or of a document of the archive, or a hit."""
    excerpts, clips, examples = ExcerptReader(store.model, store.archive), None, []
    for one in [given] if isinstance(given, str) or not isinstance(given, Iterable) else given:
        if not isinstance(one, str | os.PathLike):
            examples.append(_from_hit(excerpts, one))
            continue
        source, span = parse_example(one)
        if span and not os.path.isfile(source):  # noqa: PTH113 (a name may be too long for Path)
            if not excerpts.has(source):
                raise FileError(
                    source, "no such file, and no document of the sources has this name"
                )
            examples.append(excerpts.read(source, *span))
            continue
        from pyhmmdist.retrieval.examples.recorded import ClipReader

        clips = clips or ClipReader(store.model, store.archive, store.language_model)
        examples.append(clips.read(Path(one).name, Path(source), span))
    if not examples:
        raise InputError("there are no examples; give a clip, a span of a recording or a hit")
    return examples


def _from_hit(excerpts: ExcerptReader, hit: HitLike) -> Example:
    if not hasattr(hit, "doc"):
        raise InputError(f"an example must be a path or a hit, not {type(hit).__name__}")
    heard = getattr(hit, "heard", None)
    if hit.start is None or hit.end is None:
        return excerpts.quote(hit.doc, heard or "")
    return excerpts.read(hit.doc, hit.start, hit.end, heard)


def _seconds(text: str) -> float:
    return sum(float(part) * 60.0**place for place, part in enumerate(reversed(text.split(":"))))
