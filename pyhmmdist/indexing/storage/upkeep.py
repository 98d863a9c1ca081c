"""Changes to an index that need no model."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import chain
from pathlib import Path

import numpy as np

from pyhmmdist._runtime.arrays import Flags
from pyhmmdist.errors import FileError
from pyhmmdist.formats.text import StrPath
from pyhmmdist.indexing.segments.archive import reading
from pyhmmdist.indexing.segments.segment import Segment
from pyhmmdist.indexing.storage.ledger import read_origins
from pyhmmdist.indexing.storage.snapshot import segment_fault
from pyhmmdist.indexing.storage.writer import writing


def remove_documents(folder: Path, targets: StrPath | Iterable[StrPath]) -> int:
    """Remove the documents of these names, or else from these files and folders. Count them."""
    listed = [targets] if isinstance(targets, str | os.PathLike) else targets
    wanted = {os.fspath(target) for target in listed}
    with writing(folder) as writer:
        names = wanted.intersection(chain.from_iterable(map(_names, writer.segments())))
        places = {os.path.realpath(target): target for target in wanted - names if target}
        unmatched = wanted - names
        if places:
            for files in (files for segment in writer.segments() for files in _places(segment)):
                unmatched -= {places[place] for place in files & places.keys()}
        if unmatched:
            raise FileError(folder, f"has no document or source {min(unmatched)!r}")

        def dropped(segment: Segment) -> Flags:
            gone = np.array([name in names for name in _names(segment)])
            if places:
                gone |= [not files.isdisjoint(places) for files in _places(segment)]
            return gone

        return writer.commit(dropped=dropped)


def merge_segments(folder: Path) -> tuple[int, int]:
    """Join as many segments as fit together. Return their number before and after."""
    with writing(folder) as writer:
        before = len(writer.manifest.segments)
        writer.merge_all()
        return before, len(writer.manifest.segments)


def drop_damaged_segments(folder: Path) -> None:
    """Drop damaged segments and their sources, so that adding those again restores them."""
    with writing(folder) as writer:
        sound = (record for record in writer.manifest.segments if not segment_fault(folder, record))
        writer.publish(replace(writer.manifest, segments=tuple(sound)))


def _names(segment: Segment) -> list[str]:
    with reading(segment):
        return segment.names(np.arange(len(segment)))


def _places(segment: Segment) -> Iterator[set[str]]:
    """For each document, its files and every folder above them."""
    for _, origin in read_origins(segment):
        yield {place for stamp in origin.files for place in _lineage(stamp.path)}


@lru_cache(256)
def _lineage(path: str) -> tuple[str, ...]:
    parent = str(Path(path).parent)
    return (path,) if parent == path else (path, *_lineage(parent))
