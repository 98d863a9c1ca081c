"""Named arrays as one file, which is written once and then only mapped.

The arrays come first, little-endian and aligned. Then come their directory in JSON, its length
and its CRC-32.
"""

import json
import math
import struct
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate
from mmap import ACCESS_READ, mmap
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

NamedArrays = Iterable[tuple[str, NDArray[Any]]]

_ALIGNMENT = 64  # of the widest vector
_TRAILER = struct.Struct("<II")
Arrays = Mapping[str, NDArray[Any]]


def encode_arrays(arrays: NamedArrays, header: bytes = b"") -> Iterator[bytes | memoryview]:
    """Yield the file in pieces, holding one array at a time."""
    yield header
    directory, size = {}, len(header)
    for name, array in arrays:
        if array.dtype.kind in "VO":
            raise TypeError(f"the array {name!r} of {array.dtype} could not be read back")
        yield (padding := bytes(-size % _ALIGNMENT))
        array = np.asarray(array, array.dtype.newbyteorder("<"), order="C")
        directory[name] = array.dtype.str, array.shape, size + len(padding)
        yield array.reshape(-1).view(np.uint8).data
        size += len(padding) + array.nbytes
    text = json.dumps(directory).encode()
    yield text + _TRAILER.pack(len(text), zlib.crc32(text))


def map_arrays(data: mmap | memoryview) -> dict[str, NDArray[Any]]:
    """View the arrays without copying. A damaged directory raises a ValueError."""
    try:
        length, checksum = _TRAILER.unpack(data[-_TRAILER.size :])
        text = bytes(data[-_TRAILER.size - length : -_TRAILER.size])
        if zlib.crc32(text) != checksum:
            raise ValueError("wrong checksum")
        return {name: _array(data, *place) for name, place in json.loads(text).items()}
    except (TypeError, AttributeError, OverflowError, struct.error) as error:
        raise ValueError(str(error)) from None


def read_array_file(path: Path) -> dict[str, NDArray[Any]]:
    with path.open("rb") as file:
        return map_arrays(mmap(file.fileno(), 0, access=ACCESS_READ))


def json_array(value: object) -> NDArray[np.uint8]:
    """Encode a value as an array, to store it beside the others."""
    return np.frombuffer(json.dumps(value).encode(), np.uint8)


def json_value(array: NDArray[Any]) -> Any:
    return json.loads(array.tobytes())


def _array(data: mmap | memoryview, kind: str, shape: list[int], offset: int) -> NDArray[Any]:
    array = np.frombuffer(data, kind, math.prod(shape), offset).reshape(shape)
    return array.astype(array.dtype.newbyteorder("="), copy=False)


def pack_strings(name: str, strings: Iterable[str]) -> dict[str, NDArray[Any]]:
    """Store many strings as two arrays, so that reading one does not cost reading all."""
    encoded = [string.encode(errors="surrogatepass") for string in strings]
    return {
        name: np.frombuffer(b"".join(encoded), np.uint8),
        f"{name}_offsets": byte_offsets(encoded),
    }


def byte_offsets(pieces: Sequence[bytes]) -> NDArray[np.uint32]:
    return np.fromiter(accumulate(map(len, pieces), initial=0), np.uint32, len(pieces) + 1)


def unpack_strings(arrays: Arrays, name: str, numbers: Sequence[int] | NDArray[Any]) -> list[str]:
    data, offsets = arrays[name].data, arrays[f"{name}_offsets"]
    rows = np.asarray(numbers, np.int64)
    return [
        str(data[first:stop], "utf-8", "surrogatepass")
        for first, stop in zip(offsets[rows].tolist(), offsets[rows + 1].tolist(), strict=True)
    ]
