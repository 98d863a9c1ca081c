"""The `mdef` file: which tied states and transition matrix each triphone has."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pyhmmdist._runtime.arrays import Indices
from pyhmmdist.formats.binary import Cursor, read_bytes

_PHONE = np.dtype([("sequence", "i4"), ("matrix", "i4"), ("context", "u1", 4)])
_TREE_NODE_BYTES = 8


@dataclass(frozen=True)
class Definition:
    """The U HMMs of a model. The first P are the monophones and the rest are triphones."""

    phones: tuple[str, ...]
    fillers: frozenset[str]
    triphones: Indices  # (U - P, 4) position, phone, left, right
    states: Indices  # (U, N)
    matrices: Indices  # (U,)


def read_definition(path: Path) -> Definition:
    return _read_binary(Cursor(path, read_bytes(path)))


def _read_binary(cursor: Cursor) -> Definition:
    cursor.order = "<" if cursor.take(4, "the signature") == b"BMDF" else ">"
    cursor.integer("the version")
    cursor.take(cursor.count("the description's length"), "the description")
    n_phones, n_units, length, _, _, _, n_sequences, _, n_nodes, _ = (
        cursor.count("a size in the header") for _ in range(10)
    )
    start = cursor.offset
    phones = tuple(
        cursor.until(b"\0", "the phone names").decode(errors="replace") for _ in range(n_phones)
    )
    cursor.take((start - cursor.offset) % 4 + n_nodes * _TREE_NODE_BYTES, "the context tree")
    units = cursor.array(_PHONE, (n_units,), "the triphones")
    cursor.integer("the size of the state sequences")
    sequences = cursor.array("u2", (n_sequences, length), "the state sequences")
    return Definition(
        phones,
        frozenset(p for p, flag in zip(phones, units["context"][:, 0], strict=False) if flag),
        units["context"][n_phones:].astype(np.int32),
        sequences.astype(np.int32).take(units["sequence"], axis=0),
        units["matrix"].astype(np.int32),
    )
