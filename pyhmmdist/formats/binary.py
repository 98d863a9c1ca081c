"""Reading binary files without trusting the sizes that they claim."""

import math
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pyhmmdist._runtime.arrays import Floats32
from pyhmmdist.errors import FileError


class Cursor:
    """A place in a file's bytes. Each read is checked against what is left before it allocates."""

    def __init__(self, path: Path, data: bytes) -> None:
        self.path = path
        self.data = data
        self.offset = 0
        self.order: Literal["<", ">"] = "<"

    @property
    def left(self) -> int:
        return len(self.data) - self.offset

    def error(self, cause: str) -> FileError:
        return FileError(self.path, f"at byte {self.offset}: {cause}")

    def peek(self, size: int) -> bytes:
        return self.data[self.offset : self.offset + size]

    def take(self, size: int, what: str) -> bytes:
        start = self._advance(size, what)
        return self.data[start : self.offset]

    def until(self, end: bytes, what: str) -> bytes:
        """Read up to a terminator, and pass over it."""
        stop = self.data.find(end, self.offset)
        if stop < 0:
            raise self.error(f"the file ends inside {what}")
        return self.take(stop + len(end) - self.offset, what)[: -len(end)]

    def array(self, dtype: DTypeLike, shape: tuple[int, ...], what: str) -> NDArray[Any]:
        """View the next bytes as an array in the file's byte order."""
        if any(not 0 <= size <= len(self.data) for size in shape):
            claimed = " × ".join(map(str, shape))
            raise self.error(f"{what} cannot have size {claimed}: the file is cut short or corrupt")
        item, count = np.dtype(dtype).newbyteorder(self.order), math.prod(shape)
        start = self._advance(count * item.itemsize, what)
        return np.frombuffer(self.data, item, count, start).reshape(shape)

    def floats(self, shape: tuple[int, ...], what: str, size: int = 4) -> Floats32:
        """Read finite numbers of `size` bytes each."""
        values = self.array(f"f{size}", shape, what).astype(np.float32)
        if not (finite := np.isfinite(values)).all():
            self.offset -= size * (values.size - int(finite.argmin()))
            raise self.error(f"NaN or infinity in {what}")
        return values

    def integer(self, what: str, size: int = 4) -> int:
        order: Literal["little", "big"] = "little" if self.order == "<" else "big"
        return int.from_bytes(self.take(size, what), order, signed=True)

    def count(self, what: str, least: int = 0) -> int:
        value = self.integer(what)
        if value < least:
            raise self.error(f"{what} cannot be {value}")
        return value

    def _advance(self, size: int, what: str) -> int:
        if not 0 <= size <= self.left:
            raise self.error(
                f"{size} bytes are needed for {what} and {self.left} are left: "
                "the file is cut short or corrupt"
            )
        self.offset += size
        return self.offset - size
