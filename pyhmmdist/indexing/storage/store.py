"""Any mix of indexes and other files, as one store."""

import contextlib
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from pyhmmdist.errors import Error, FileError, noting_warnings, warn
from pyhmmdist.indexing.segments.archive import Archive, reading
from pyhmmdist.indexing.segments.segment import Segment
from pyhmmdist.indexing.storage.identity import check_model, chosen_model, remembered
from pyhmmdist.indexing.storage.manifest import is_index
from pyhmmdist.indexing.storage.snapshot import Snapshot, open_snapshot
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.sources.arguments import IntakeOptions, SourceArgument, sort_sources

_MOST_CHANNELS = 1000


class Store:
    """Segments, on disk or in memory, with the model that they were made for."""

    def __init__(
        self,
        model: AcousticModel,
        in_memory: Iterable[Segment] = (),
        snapshots: Sequence[Snapshot] = (),
        language_model: str | None = None,
    ) -> None:
        self.model, self.snapshots = model, snapshots
        self.language_model = language_model  # for recognising spoken examples
        self.archive = Archive(
            [*(segment for each in snapshots for segment in each.segments), *in_memory]
        )

    def has_several_names(self) -> bool:
        """Whether there is more than one recording. The channels of one share a name."""
        names: set[str] = set()
        for segment in self.archive.segments:
            with reading(segment):
                names.update(segment.names(np.arange(min(len(segment), _MOST_CHANNELS))))
        return len(names) > 1

    @contextlib.contextmanager
    def blaming_damage(self) -> Iterator[None]:
        """If a search fails oddly, verify the checksums, and report any damage in its place."""
        try:
            yield
        except (ValueError, LookupError, AttributeError, ArithmeticError) as error:
            for snapshot in () if isinstance(error, Error) else self.snapshots:
                snapshot.require_intact()
            raise


def open_store(
    sources: SourceArgument, options: IntakeOptions, opened: Iterable[Snapshot] = ()
) -> Store:
    """Open the indexes that are not `opened`, and read the rest with the first index's model."""
    named, in_memory = sort_sources(sources)
    others = [path for path in named if not is_index(path)]
    folders = {os.path.realpath(path): path for path in named if is_index(path)}
    known = {os.path.realpath(snapshot.folder): snapshot for snapshot in opened}
    snapshots = [known.get(real) or open_snapshot(path) for real, path in folders.items()]
    loaded, record = chosen_model(next(iter(folders.values()), None), options)
    for snapshot in snapshots[1:]:
        check_model(snapshot.folder, snapshot.manifest.model, loaded)
    options, read = remembered(options, record), list[Segment]()
    has_words = any(snapshot.segments for snapshot in snapshots)
    if in_memory:
        # Imported here so that searching an index does not pay for the readers.
        from pyhmmdist.indexing.storage.admission import read_memory

        read += read_memory(in_memory, loaded, options)
    if others:
        read += _read_files(others, loaded, options, has_words or bool(read))
    if not (has_words or read or in_memory):
        raise FileError(named[0], "the index is empty")
    return Store(loaded, read, snapshots, record.language_model)


def _read_files(
    paths: Sequence[Path], model: AcousticModel, options: IntakeOptions, beside_others: bool
) -> list[Segment]:
    from pyhmmdist.indexing.storage.read_cache import CachedReading, ReadCache

    cache = ReadCache(paths, model, options)
    if kept := cache.fetch():
        for message in kept.warnings:
            warn(message)
        return kept.segments
    from pyhmmdist.indexing.storage.admission import read_files

    with noting_warnings() as warnings:
        segments, failed = read_files(paths, model, options, beside_others)
    if segments and not failed:
        cache.store(CachedReading(segments, warnings))
    return segments
