"""The origins of a segment's documents, kept beside them so that they are committed together.

`ledger` is a line of JSON for each document, gzipped, and `documents.origin` is a hash of that
line. The line is an `Origin` as nested lists.
"""

import gzip
import hashlib
import io
import json
import zlib
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyhmmdist._runtime.arrays import Bytes
from pyhmmdist.indexing.segments.archive import damaged
from pyhmmdist.indexing.segments.segment import Segment
from pyhmmdist.sources.origin import Origin, Stamp

LEDGER = "ledger"
ORIGIN_KEYS = "documents.origin"

_DECODER = json.JSONDecoder()


_Files = tuple[tuple[Stamp, ...], Stamp | None]


def origin_arrays(origins: Sequence[Origin]) -> dict[str, NDArray[Any]]:
    lines = [
        f"[{json.dumps(origin.name)}, {_encode_files(origin[1:])}\n".encode() for origin in origins
    ]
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
