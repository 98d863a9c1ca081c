"""Write hits to a stream."""

import csv
import json
from collections.abc import Iterable
from typing import TextIO

from pyhmmdist.errors import InputError, warn
from pyhmmdist.reports import FORMATS
from pyhmmdist.reports.columns import writable
from pyhmmdist.reports.table import mark_of, write_table
from pyhmmdist.retrieval.hit import Hit

COLUMNS = (
    *("term", "doc", "start", "end", "score", "distance", "heard", "detected"),
    *("before", "after", "line", "media", "speaker", "written"),
)
_DECIMALS = {"start": 3, "end": 3, "distance": 4}
_FORMULA_STARTS = ("=", "+", "-", "@")


def write_hits(hits: Iterable[Hit], format: str, stream: TextIO) -> None:
    """Write in one of `FORMATS`."""
    if format not in FORMATS:
        raise InputError(f"the format must be one of {', '.join(FORMATS)}, not {format!r}")
    if format == "table":
        write_table(hits, stream)
    elif format == "audacity":
        _write_audacity(hits, stream)
    else:
        write_records(map(record_of, hits), COLUMNS, format, stream)


def record_of(hit: Hit) -> dict[str, object]:
    record = {column: getattr(hit, column) for column in COLUMNS}
    for column, decimals in _DECIMALS.items():
        if record[column] is not None:
            record[column] = round(float(record[column]), decimals)
    return record | {
        "score": float(f"{hit.score:.6g}"),  # Small scores keep their order.
        "detected": bool(hit.detected),
        "media": None if hit.media is None else str(hit.media),
    }


def write_records(
    records: Iterable[dict[str, object]], columns: Iterable[str], format: str, stream: TextIO
) -> None:
    """As JSON Lines, JSON or CSV."""
    if format == "jsonl":
        stream.writelines(json.dumps(record) + "\n" for record in records)
    elif format == "json":
        lines = ",\n".join(map(json.dumps, records))
        stream.write(f"[\n{lines}\n]\n" if lines else "[]\n")
    else:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(
            [spreadsheet_cell(cell, stream) for cell in record.values()] for record in records
        )


def spreadsheet_cell(value: object, stream: TextIO) -> object:
    """A spreadsheet takes a cell that starts with an apostrophe as text, not as a formula."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        text = writable(value, stream)
        return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
    return value


def _write_audacity(hits: Iterable[Hit], stream: TextIO) -> None:
    docs, untimed = set(), 0
    for hit in hits:
        if hit.start is None or hit.end is None:
            untimed += 1
            continue
        docs.add(hit.doc)
        notes = ", ".join(filter(None, [f"{hit.score:.2f}", hit.doc, hit.speaker]))
        label = writable(f"{hit.term}: {mark_of(hit)}{hit.heard} ({notes})", stream)
        stream.write(f"{hit.start:.6f}\t{hit.end:.6f}\t{label}\n")
    if untimed:
        warn(f"hits in transcripts without times cannot be labels; {untimed} left out")
    if len(docs) > 1:
        warn(f"the labels are of {len(docs)} recordings, but a label track belongs to one")
