"""The recordings that some paths hold, before any is read."""

import os
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

from pyhmmdist.errors import FileError
from pyhmmdist.formats.sources import Recording, Source, find_sources
from pyhmmdist.retrieval.storage.origins import Origin, Stamp

_SAMPLE_BYTES = 1 << 14


class Job(NamedTuple):
    """Files that are read together, and the recordings that are wanted from them, by name."""

    source: Source
    origins: dict[str, Origin]


@dataclass(frozen=True)
class Survey:
    paths: Sequence[Path]
    jobs: list[Job]
    skipped: int
    errors: list[FileError]

    def origins(self) -> Iterator[Origin]:
        return (origin for job in self.jobs for origin in job.origins.values())


def survey(paths: Sequence[Path]) -> Survey:
    for path in paths:
        if not path.exists():
            raise FileError(path, "no such file or folder")
    found = find_sources(paths)
    ranks = {path: rank for rank, path in reversed(list(enumerate(paths)))}

    @cache
    def stamp(path: Path) -> Stamp:
        named = [own for own in (path, *path.parents) if own in ranks]
        root = str(min(named, key=ranks.__getitem__).absolute()) if named else ""
        return Stamp(os.path.realpath(path), *_state(path), root)

    jobs = [Job(source, _origins(source, stamp)) for source in found.groups]
    return Survey(paths, jobs, found.skipped, found.errors)


def _state(path: Path) -> tuple[int, int, int]:
    try:
        with path.open("rb") as file:
            status = os.fstat(file.fileno())
            file.seek(max(status.st_size - _SAMPLE_BYTES, 0) // 2)
            return status.st_size, status.st_mtime_ns, zlib.crc32(file.read(_SAMPLE_BYTES))
    except OSError:  # Reading it will say why.
        return -1, 0, 0


def _origins(source: Source, stamp: Callable[[Path], Stamp]) -> dict[str, Origin]:
    if isinstance(source, Recording):
        return {source.name: Origin(source.name, (), stamp(source.media))}
    texts: dict[str, tuple[Stamp, ...]] = defaultdict(tuple)
    media: dict[str, Stamp] = {}
    for member in source.members:
        own = (stamp(member.path),)
        for name, path in member.media.items():
            texts[name] += own
            if path:
                media.setdefault(name, stamp(path))
    return {name: Origin(name, files, media.get(name)) for name, files in texts.items()}
