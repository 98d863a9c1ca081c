"""The files that each recording was read from.

A segment keeps them beside its documents, so that they are committed together: `ledger` is a
line of JSON for each document, gzipped, and `documents.origin` is a hash of that line. The line is
an `Origin` as nested lists.
"""

import gzip
import hashlib
import io
import json
import zlib
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyhmmdist._runtime.arrays import Bytes
from pyhmmdist.retrieval.segments.segment import Segment
from pyhmmdist.retrieval.storage.segment_file import damaged

LEDGER = "ledger"
ORIGIN_KEYS = "documents.origin"

_DECODER = json.JSONDecoder()


class Stamp(NamedTuple):
    """A file as it was when it was read."""

    path: str
    size: int  # -1 if reading it failed
    modified: int  # nanoseconds
    sample: int  # a checksum of its middle, by which it is known when it has moved
    root: str  # the path that the user named to reach it, if any

    @property
    def state(self) -> tuple[int, int, int]:
        return self.size, self.modified, self.sample


class Origin(NamedTuple):
    """One recording. It may make several documents, such as one for each channel."""

    name: str
    texts: tuple[Stamp, ...]  # transcripts and lattices; none if it is recognised
    media: Stamp | None

    @property
    def files(self) -> tuple[Stamp, ...]:
        return (*self.texts, self.media) if self.media else self.texts

    @property
    def contents(self) -> tuple[Stamp, ...]:
        """The files that its words come from."""
        return self.texts or self.files


_Files = tuple[tuple[Stamp, ...], Stamp | None]


def origin_arrays(origins: Sequence[Origin]) -> dict[str, NDArray[Any]]:
    lines = [f"[{json.dumps(own.name)}, {_encode_files(own[1:])}\n".encode() for own in origins]
    keys = b"".join([hashlib.blake2b(line, digest_size=8).digest() for line in lines])
    return {LEDGER: pack_ledger(lines), ORIGIN_KEYS: np.frombuffer(keys, "<u8")}


def pack_ledger(lines: Iterable[bytes]) -> Bytes:
    packer = zlib.compressobj(3, wbits=zlib.MAX_WBITS + 16)
    pieces = [*filter(None, map(packer.compress, lines)), packer.flush()]
    return np.frombuffer(b"".join(pieces), np.uint8)


def ledger_lines(segment: Segment) -> Iterator[bytes]:
    return iter(io.BufferedReader(gzip.open(io.BytesIO(segment.arrays[LEDGER].data))))


def read_origins(segment: Segment) -> Iterator[tuple[int, Origin]]:
    """Yield each document's key and origin."""
    try:
        keys = segment.arrays[ORIGIN_KEYS].tolist()
        for key, line in zip(keys, ledger_lines(segment), strict=True):
            text = line.decode()
            name, end = _DECODER.raw_decode(text, 1)
            yield key, Origin(name, *_decode_files(text[end + 1 :]))
    except (OSError, EOFError, zlib.error, ValueError, TypeError):
        raise damaged(segment.origin, "its list of sources cannot be read") from None


# The recordings of one file differ only in their names, so the rest of a line is converted once.
@lru_cache(8)
def _encode_files(files: _Files) -> str:
    return json.dumps(files).removeprefix("[")


@lru_cache(8)
def _decode_files(text: str) -> _Files:
    texts, media = json.loads("[" + text)
    return tuple(map(Stamp._make, texts)), media and Stamp._make(media)
