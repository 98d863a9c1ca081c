"""An archive's transcripts, as a file for each document."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pyhmmdist.errors import FileError, warn
from pyhmmdist.formats.transcripts.writing import WRITERS
from pyhmmdist.graphs.hypotheses import Track
from pyhmmdist.indexing.segments.archive import Archive, reading
from pyhmmdist.indexing.segments.stored_words import stored_words
from pyhmmdist.sources.outputs import Outputs

_UNSAFE = re.compile(
    r'[\x00-\x1f\x7f<>:"\\|?*]|^\.+$|^$|^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$))', re.I
)
_NAME_BYTES = 230


def write_transcripts(
    archive: Archive, folder: Path, format: str, overwrite: bool
) -> Iterator[Path | FileError]:
    """Yield each file that is written, or why it is not."""
    outputs, left_out = Outputs(overwrite=overwrite), 0
    for name, words in _documents(archive):
        if words is None or not (words.timed or format == "json"):
            left_out += 1
            continue
        path = folder / f"{outputs.free_stem(_safe_stem(name))}.{format}"
        try:
            outputs.save(WRITERS[format](words).encode(errors="replace"), path)
            yield path
        except FileError as error:
            yield error
    if left_out:
        wanted = "words" if format == "json" else "timed words"
        warn(f"documents without {wanted} were left out: {left_out:,}")


def _documents(archive: Archive) -> Iterator[tuple[str, Track | None]]:
    for segment in archive.segments:
        with reading(segment):
            for number, name in enumerate(segment.names(np.arange(len(segment)))):
                yield name, stored_words(segment, number)


def _safe_stem(name: str) -> str:
    """Keep a name's folders, but stay inside the output. Any file can give a name."""
    parts = (_UNSAFE.sub("_", part).encode(errors="replace") for part in name.split("/"))
    return "/".join(part[:_NAME_BYTES].decode(errors="ignore") for part in parts)
