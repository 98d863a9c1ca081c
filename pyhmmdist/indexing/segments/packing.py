"""Storing the columns of plain transcripts in a few bits a word.

A search of such a segment reads only the rows of its hits, so it need not unpack the rest. On disk
the column `words.start` becomes `packed.words.start.blocks`, `.bits` and an empty `.type`.
"""

from collections.abc import Collection, Iterator
from typing import Any, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pyhmmdist import _core
from pyhmmdist._runtime.array_file import Arrays
from pyhmmdist._runtime.lazy import lazy

_PREFIX = "packed."
_PACKED = frozenset(
    [f"words.{name}" for name in ("start", "length", "posterior", "line", "speaker")]
    + [f"moved.{name}" for name in ("start", "length", "true_start", "true_length", "delay")]
)
_RICH_TABLES = ("phones", "lattice", "utterances")


class PackedColumn:
    """Stands in for a one-dimensional array that is only read."""

    def __init__(self, values: _core.Packed, dtype: np.dtype[Any]) -> None:
        self._values, self.dtype, self.shape = values, dtype, (len(values),)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: Any) -> Any:
        if isinstance(rows, slice):
            first, stop, _ = rows.indices(len(self))
            return self._typed(self._values.stretch(first, max(first, stop)))
        numbers = np.asarray(rows, np.int64)
        return self._typed(self._values.take(numbers.ravel())).reshape(numbers.shape)[()]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self._whole, dtype)

    take = __getitem__

    def searchsorted(self, values: NDArray[Any]) -> NDArray[np.int64]:
        return self._values.count_below(values.astype(np.int64))

    @lazy
    def _whole(self) -> NDArray[Any]:
        return cast(NDArray[Any], self[:])

    def _typed(self, values: NDArray[np.uint32]) -> NDArray[Any]:
        return values.astype(f"u{self.dtype.itemsize}", copy=False).view(self.dtype)


def is_plain(names: Collection[str]) -> bool:
    """Whether a segment with these arrays has nothing that the graph DP searches by default."""
    return not any(f"{table}.start" in names for table in _RICH_TABLES)


def packed(name: str, array: NDArray[Any]) -> Iterator[tuple[str, NDArray[Any]]]:
    """The arrays in which one array of a plain segment is stored."""
    if name not in _PACKED:
        yield name, array
        return
    values = np.asarray(array).view(f"u{array.dtype.itemsize}").astype(np.uint32, copy=False)
    blocks, bits = _core.pack_values(values)
    yield f"{_PREFIX}{name}.blocks", blocks
    yield f"{_PREFIX}{name}.bits", bits
    yield f"{_PREFIX}{name}.type", np.empty(0, array.dtype)


def with_columns_unpacked(stored: Arrays) -> Arrays:
    """The arrays of a segment, with a `PackedColumn` for each that is stored packed."""
    arrays = {name: array for name, array in stored.items() if not name.startswith(_PREFIX)}
    for name in _PACKED:
        if (example := stored.get(f"{_PREFIX}{name}.type")) is not None:
            blocks, bits = stored[f"{_PREFIX}{name}.blocks"], stored[f"{_PREFIX}{name}.bits"]
            values = _core.Packed(blocks, bits)
            arrays[name] = cast(NDArray[Any], PackedColumn(values, example.dtype))
    return arrays
