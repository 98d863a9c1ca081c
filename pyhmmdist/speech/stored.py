"""Recognition results in the disk cache, as plain arrays."""

import contextlib
import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from pyhmmdist._runtime.cache import cache_folder, fetch_zip, store
from pyhmmdist.graphs.document import Document, Utterances
from pyhmmdist.graphs.hypotheses import Lattice, Track
from pyhmmdist.graphs.pruned_posteriors import PrunedPosteriors

_RECORDS: dict[str, Any] = {
    "words": Track,
    "lattice": Lattice,
    "phones": Track,
    "phone_lattice": Lattice,
    "utterances": Utterances,
    "posteriors": PrunedPosteriors,
}


class Recognised(NamedTuple):
    """A recogniser's result for some audio. It has no name or path, so copies can share it."""

    document: Document
    warnings: tuple[str, ...] = ()


def save(key: str, result: Recognised) -> None:
    arrays: dict[str, Any] = {
        "duration": result.document.duration,
        "warnings": np.array(result.warnings, str),
        "language": result.document.language or "",
    }
    for stream in _RECORDS:
        record = getattr(result.document, stream)
        for name, value in (vars(record) if record else {}).items():
            if name == "tokens":
                numbers = {token: number for number, token in enumerate(dict.fromkeys(value))}
                arrays[f"{stream}.vocabulary"] = np.array(list(numbers), str)
                value = np.fromiter(map(numbers.get, value), np.int32, len(value))
            if isinstance(value, np.ndarray) or stream == "posteriors":
                arrays[f"{stream}.{name}"] = value
    store(_name(key), lambda file: np.savez_compressed(file, **arrays))


def load(key: str) -> Recognised | None:
    """Read a result back, or return None if it is absent or damaged."""
    if (file := fetch_zip(_name(key))) is None:
        return None
    try:
        with np.load(file) as arrays:
            streams = {stream: _record(arrays, stream) for stream in _RECORDS}
            language = str(arrays.get("language", "")) or None
            document = Document(
                "", duration=float(arrays["duration"]), language=language, **streams
            )
            return Recognised(document, tuple(arrays["warnings"].tolist()))
    except (KeyError, TypeError):
        return None


def supersede(keys: Iterable[str], by: str) -> None:
    """Delete some entries, unless the one that replaces them could not be written."""
    if (cache_folder() / _name(by)).exists():
        for key in keys:
            with contextlib.suppress(OSError):
                (cache_folder() / _name(key)).unlink()


def _record(arrays: Mapping[str, Any], stream: str) -> Any:
    names = (field.name for field in dataclasses.fields(_RECORDS[stream]))
    values = {name: arrays[f"{stream}.{name}"] for name in names if f"{stream}.{name}" in arrays}
    if "tokens" in values:
        values["tokens"] = arrays[f"{stream}.vocabulary"].astype(object)[values["tokens"]].tolist()
    if "vocabulary" in values:
        values |= {"vocabulary": values["vocabulary"].tolist(), "phones": bool(values["phones"])}
    return _RECORDS[stream](**values) if values else None


def _name(key: str) -> str:
    return f"recognised/{key[:2]}/{key}.npz"
