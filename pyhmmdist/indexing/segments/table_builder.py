"""A table of a segment while it is being built."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyhmmdist.graphs.arcs import TICKS_PER_SECOND
from pyhmmdist.indexing.segments.vocabulary import BREAK

Columns = dict[str, NDArray[Any]]

_TYPES = {
    "offsets": np.uint32,
    "entry": np.uint32,
    "start": np.uint32,
    "length": np.uint16,
    "posterior": np.float16,
    "onward": np.float16,
    "step": np.uint16,
    "hop": np.uint16,
    "line": np.uint32,
    "speaker": np.uint16,
    "first": np.uint32,
    "size": np.uint16,
    "cepstral_mean": np.float32,
    "unigrams": np.uint8,
    "unigram_shares": np.uint8,
    "bigrams": np.uint16,
    "bigram_shares": np.uint8,
}
_BLANKS = {"entry": BREAK, "posterior": np.nan, "line": 0, "speaker": 0}


class Table:
    """Each document's rows, with `start` and `end` in its own seconds."""

    def __init__(self) -> None:
        self._parts: dict[int, Columns] = {}

    def append(self, document: int, rows: Columns) -> None:
        self._parts[document] = rows

    def columns(self, document_ticks: NDArray[np.uint32], closed: bool) -> Columns:
        """Join the documents' rows, with `start` and `end` as ticks on the axis.

        If `closed`, a BREAK follows the rows of each.
        """
        parts = self._parts.values()
        sizes = np.array([len(part["start"]) for part in parts])
        columns: Columns = {}
        for name in sorted({name for part in parts for name in part}):
            columns[name] = np.concatenate([_column(part, name) for part in parts])
        if closed:
            stops = np.cumsum(sizes)
            lasts = np.maximum.reduceat(columns["end"], stops - sizes)
            closing: dict[str, Any] = {**_BLANKS, "start": lasts, "end": lasts}
            columns.setdefault("posterior", np.full(stops[-1], np.nan))
            for name, column in columns.items():
                columns[name] = np.insert(column, stops, closing[name])
        counts = np.zeros(len(document_ticks), np.int64)
        counts[np.array(list(self._parts)) + 1] = sizes + closed
        origins = np.repeat(document_ticks[:-1], counts[1:])
        ends = np.fmax(columns["end"], 0)
        starts = np.fmin(np.fmax(columns["start"], 0), ends)
        # Rounding comes first, so that no time depends on where on the axis its document lies.
        return columns | {
            "start": origins + np.rint(starts * TICKS_PER_SECOND).astype(np.int64),
            "end": origins + np.rint(ends * TICKS_PER_SECOND).astype(np.int64),
            "offsets": np.cumsum(counts),
        }


def _column(rows: Columns, name: str) -> NDArray[Any]:
    return rows[name] if name in rows else np.full(len(rows["start"]), _BLANKS[name])


def share_spans(columns: Columns, weights: NDArray[Any]) -> None:
    """Share a span that several tokens of one speaker have among them, by their `weights`."""
    starts, ends = columns["start"], columns["end"]
    opens = np.append(True, (starts[1:] != starts[:-1]) | (ends[1:] != ends[:-1]))
    if (speakers := columns.get("speaker")) is not None:
        opens[1:] |= speakers[1:] != speakers[:-1]
    groups, firsts = np.cumsum(opens) - 1, np.flatnonzero(opens)
    earlier = np.cumsum(weights) - weights
    earlier -= earlier[firsts][groups]
    ticks_a_weight = (ends - starts) / np.add.reduceat(weights, firsts)[groups]
    columns["start"], columns["end"] = (
        starts + np.rint(share * ticks_a_weight).astype(np.int64)
        for share in (earlier, earlier + weights)
    )


def keep_in_order(columns: Columns) -> None:
    columns["start"] = np.maximum.accumulate(columns["start"])
    columns["end"] = np.maximum(columns["end"], columns["start"])


def stored(table: str, columns: Columns) -> Columns:
    """Name the columns, and give them the narrow types that they have on disk."""
    lengths = np.minimum(columns["end"] - columns["start"], np.iinfo(np.uint16).max)
    columns = columns | {"length": lengths}
    if "posterior" in columns:
        columns["posterior"] = np.clip(columns["posterior"], 0, 1)
    return {
        f"{table}.{name}": columns[name].astype(kind)
        for name, kind in _TYPES.items()
        if name in columns
    }
