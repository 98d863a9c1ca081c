"""What was read from files for a search, kept so that the next search need not parse them."""

import os
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import pyhmmdist
from pyhmmdist._runtime.array_file import json_array, json_value
from pyhmmdist._runtime.cache import FileStates, digest, fetch_arrays, store_arrays, trim
from pyhmmdist.indexing.segments.segment import Segment
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.sources.arguments import IntakeOptions

MOST_BYTES = 256 << 20  # of all that is kept
LEAST_SOURCE_BYTES = 1 << 16  # Less is parsed as quickly as it is looked up.

_FOLDER = "read"


class CachedReading(NamedTuple):
    segments: list[Segment]
    warnings: list[str]


class ReadCache:
    """The one entry of some paths. It serves while nothing that reading depends on has changed."""

    def __init__(self, paths: Sequence[Path], model: AcousticModel, options: IntakeOptions) -> None:
        files = FileStates()
        files.add(*paths)
        self._is_worthwhile = files.size >= LEAST_SOURCE_BYTES and not options.temporary
        if not self._is_worthwhile:
            return
        recognisers = _recognisers(options)
        self._name = f"{_FOLDER}/{digest(*_request(paths, model, options), *recognisers)}.arrays"
        _add_surroundings(files, paths)
        files.add(*filter(os.path.isabs, [*recognisers, os.fspath(options.language_model or "")]))
        files.add(*pyhmmdist.__path__)  # Another release, or a change to this, may read otherwise.
        self._state = digest("\0".join(files.states))
        self._is_worthwhile = files.are_settled

    def fetch(self) -> CachedReading | None:
        if not self._is_worthwhile or (arrays := fetch_arrays(self._name)) is None:
            return None
        state, names, warnings = json_value(arrays["about"])
        if state != self._state:
            return None
        parts = ({name: arrays[f"{n}/{name}"] for name in listed} for n, listed in enumerate(names))
        return CachedReading(list(map(Segment, parts)), warnings)

    def store(self, reading: CachedReading) -> None:
        parts = [segment.arrays for segment in reading.segments]
        arrays = {
            f"{n}/{name}": array for n, part in enumerate(parts) for name, array in part.items()
        }
        if self._is_worthwhile and sum(array.nbytes for array in arrays.values()) < MOST_BYTES:
            about = json_array([self._state, list(map(list, parts)), reading.warnings])
            store_arrays(self._name, [*arrays.items(), ("about", about)], quiet=True)
            trim(_FOLDER, MOST_BYTES)


def _request(paths: Sequence[Path], model: AcousticModel, options: IntakeOptions) -> list[str]:
    """Describe what was asked for. Paths count as they were given, since documents name them so."""
    places = [(str(path), str(path.absolute())) for path in paths]
    left_out = [str(path.absolute()) for path in options.left_out]
    settings = places, left_out, options.lattices, str(options.language_model)
    described = repr((settings, options.language, options.hotwords, model.name, model.phones))
    return [described, model.states.digest, model.lexicon.digest]


def _recognisers(options: IntakeOptions) -> list[str]:
    """The recognisers that are named, or else all that decides the default."""
    if isinstance(named := options.recogniser, str | os.PathLike):
        return [os.fspath(named)]
    default = os.environ.get("PYHMMDIST_RECOGNISER", ""), str(bool(find_spec("faster_whisper")))
    return [os.fspath(name) for name in named or default]


def _add_surroundings(files: FileStates, paths: Sequence[Path]) -> None:
    """Add the files that reading may look at: media beside a transcript, and `words.txt` above."""
    places = [Path(os.path.normpath(path.absolute())) for path in paths]
    for folder in dict.fromkeys(place.parent for place in places if not place.is_dir()):
        files.add_names(folder)
    for folder in dict.fromkeys(above for place in places for above in place.parents):
        files.add(folder / "words.txt", *sorted(folder.glob("graph*/words.txt")))
