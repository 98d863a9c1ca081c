"""The recordings that some paths hold, before any is read."""

import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

from pyhmmdist.errors import FileError
from pyhmmdist.formats.sources import Recording, Source, find_sources
from pyhmmdist.retrieval.storage.origins import Origin, Stamp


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
        try:
            status = path.stat()
        except OSError:  # Reading it will say why.
            return Stamp(os.path.realpath(path), -1, 0, root)
        return Stamp(os.path.realpath(path), status.st_size, status.st_mtime_ns, root)

    jobs = [Job(source, _origins(source, stamp)) for source in found.groups]
    return Survey(paths, jobs, found.skipped, found.errors)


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
