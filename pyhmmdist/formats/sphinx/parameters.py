"""The files of numbers in a Sphinx model: Gaussians, mixture weights and transitions."""

import math
from pathlib import Path

import numpy as np

from pyhmmdist._runtime.arrays import Floats32
from pyhmmdist.formats.binary import Cursor, read_bytes

_BYTE_ORDER_MARK = 0x11223344
# A `sendump` byte v stands for the weight 1.0001 ** (-1024 v).
_WEIGHT_OF_BYTE = (1.0001 ** (-1024.0 * np.arange(256))).astype(np.float32)


def read_gaussians(path: Path) -> list[Floats32]:
    """Read `means` or `variances` as one (codebooks, Gaussians, dimensions) array a stream."""
    cursor = _open(path)
    books, streams, size = (cursor.count("a size in the header", 1) for _ in range(3))
    widths = [cursor.count("a stream's width", 1) for _ in range(streams)]
    values = _values(cursor, (books, size * sum(widths)))
    blocks = np.split(values, size * np.cumsum(widths[:-1], dtype=int), axis=1)
    return [np.ascontiguousarray(block).reshape(books, size, -1) for block in blocks]


def read_counts(path: Path) -> Floats32:
    """Read `mixture_weights` (states, streams, Gaussians) or `transition_matrices`."""
    cursor = _open(path)
    return _values(cursor, tuple(cursor.count("a size in the header", 1) for _ in range(3)))


def read_sendump(path: Path, n_streams: int) -> list[Floats32]:
    """Read quantised mixture weights as one (states, Gaussians) array a stream."""
    cursor = Cursor(path, read_bytes(path))
    while size := cursor.count("the length of a header line"):
        cursor.take(size, "a header line")
    shape = n_streams, cursor.count("the number of Gaussians"), cursor.count("the number of states")
    return [_WEIGHT_OF_BYTE.take(codes.T) for codes in cursor.array("u1", shape, "the weights")]


def _open(path: Path) -> Cursor:
    cursor = Cursor(path, read_bytes(path))
    if cursor.peek(2) != b"s3":
        raise cursor.error("this is not a Sphinx parameter file, which starts with 's3'")
    cursor.until(b"endhdr\n", "the header")
    cursor.order = ">" if cursor.peek(1) == b"\x11" else "<"
    if cursor.integer("the byte order mark") != _BYTE_ORDER_MARK:
        raise cursor.error("the header is not followed by a byte order mark")
    return cursor


def _values(cursor: Cursor, shape: tuple[int, ...]) -> Floats32:
    if (total := cursor.integer("the number of values")) != math.prod(shape):
        raise cursor.error(f"the header gives both {total} and {math.prod(shape)} values")
    return cursor.array("f4", shape, "the values").astype(np.float32)
