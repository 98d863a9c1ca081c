"""CTC posteriors in NumPy's `.npz`, as docs/formats.md describes them."""

import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyhmmdist.errors import FileError, InputError
from pyhmmdist.formats.transcripts.detect import Format
from pyhmmdist.graphs.document import RecordingStreams
from pyhmmdist.graphs.posteriors import Posteriors
from pyhmmdist.graphs.pruned_posteriors import prune

_NEEDED = ("log_probabilities", "vocabulary", "blank", "frame_seconds")
_DAMAGE = (
    *(OSError, ValueError, EOFError, KeyError, TypeError, RuntimeError, OverflowError, MemoryError),
    *(SyntaxError, TokenError, zipfile.BadZipFile, zlib.error),  # The first two are from a header.
)


def is_posteriors(path: Path, named: bool) -> bool:
    """Whether a file is for `read_posteriors`. A damaged one is, so that its fault is reported."""
    if path.suffix.lower() != ".npz":
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return named or any(f"{name}.npy" in archive.namelist() for name in _NEEDED)
    except _DAMAGE:
        return True


def read_posteriors(path: Path) -> Posteriors:
    try:
        if not zipfile.is_zipfile(path):
            raise InputError("this is no .npz file, or it is cut short")
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            if missing := [name for name in _NEEDED if name not in arrays]:
                raise InputError(f"CTC posteriors need the arrays {', '.join(missing)} too")
            return Posteriors(
                _array(arrays, "log_probabilities"),
                _strings(_array(arrays, "vocabulary")),
                blank=_value(arrays, "blank"),
                frame_seconds=_value(arrays, "frame_seconds"),
                phones=_value(arrays, "phones") if "phones" in arrays else None,
            )
    except InputError as error:
        raise FileError(path, str(error)) from None
    except _DAMAGE as error:
        raise FileError(path, f"cannot read these posteriors ({error})") from None


def _array(arrays: Mapping[str, NDArray[Any]], name: str) -> NDArray[Any]:
    try:
        return np.asarray(arrays[name])
    except ValueError as error:
        if "pickle" not in str(error):
            raise
        raise InputError(
            f"`{name}` is pickled, and pickles are never loaded; save numbers, or a list of strings"
        ) from None


def _strings(array: NDArray[Any]) -> list[str]:
    if array.ndim != 1 or array.dtype.kind not in "US" or not array.itemsize:
        raise InputError("`vocabulary` must be a list of strings")
    return [symbol.decode() if isinstance(symbol, bytes) else symbol for symbol in array.tolist()]


def _value(arrays: Mapping[str, NDArray[Any]], name: str) -> Any:
    array = _array(arrays, name)
    if array.size != 1 or array.dtype.kind not in "biuf":
        raise InputError(f"`{name}` must be one number")
    return array.item()


def _recordings(path: Path) -> Iterator[RecordingStreams]:
    yield RecordingStreams(None, posteriors=[prune(read_posteriors(path))])


FORMAT = Format("CTC posteriors", 100, None, stream=_recordings)
