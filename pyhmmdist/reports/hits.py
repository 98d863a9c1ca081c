"""Write hits to a stream, or their documents: ranked, or named and counted as grep does it."""

import csv
import json
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TextIO

from pyhmmdist.errors import InputError, warn
from pyhmmdist.reports import FORMATS
from pyhmmdist.reports.table import mark_of, place_of, writable, write_passages, write_table
from pyhmmdist.retrieval.hit import Hit, RankedDocument

COLUMNS = (
    *("term", "doc", "start", "end", "score", "distance", "heard", "detected"),
    *("before", "after", "line", "media", "speaker", "written"),
)
_DECIMALS = {"start": 3, "end": 3, "distance": 4}
_FORMULA_STARTS = ("=", "+", "-", "@")
# A spreadsheet's row has a document's figures, and then these fields of its best passage.
_PASSAGE_COLUMNS = [column for column in COLUMNS if column not in ("doc", "score")]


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
    """Make a value safe for CSV. An apostrophe keeps a spreadsheet from reading a formula."""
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


def write_ranked(documents: Sequence[RankedDocument], format: str, stream: TextIO) -> None:
    """Write a table, JSON, JSON Lines or CSV, or else just the "names" or the "counts"."""
    if format in ("names", "counts"):
        for document in documents:
            count = f":{len(document.hits)}" if format == "counts" else ""
            stream.write(f"{writable(document.doc, stream)}{count}\n")
    elif format == "table":
        passages = [document.hits[0] for document in documents]
        header = "doc", "score", "hits", "time", "best passage"
        write_passages(passages, header, list(map(_cells, documents)), "<>>>", stream)
    elif format == "csv":
        columns = "doc", "score", "hits", *_PASSAGE_COLUMNS
        write_records(map(_flat_record, documents), columns, format, stream)
    else:
        write_records(map(document_record, documents), (), format, stream)


def document_record(document: RankedDocument) -> dict[str, object]:
    return _heading(document) | {"hits": list(map(record_of, document.hits))}


def _flat_record(document: RankedDocument) -> dict[str, object]:
    passage = record_of(document.hits[0])
    fields = {column: passage[column] for column in _PASSAGE_COLUMNS}
    return _heading(document) | {"hits": len(document.hits)} | fields


def _heading(document: RankedDocument) -> dict[str, object]:
    return {"doc": document.doc, "score": float(f"{document.score:.6g}")}


def _cells(document: RankedDocument) -> list[str]:
    hits = document.hits
    return [document.doc, f"{document.score:.2f}", str(len(hits)), place_of(hits[0])]


def write_document_names(hits: Sequence[Hit], stream: TextIO) -> None:
    for doc in sorted({hit.doc for hit in hits}):
        stream.write(f"{writable(doc, stream)}\n")


def write_counts(hits: Sequence[Hit], stream: TextIO, by_document: bool) -> None:
    """Write how many hits there are, as grep -c does, but leave out documents that have none."""
    if not by_document or not hits:
        stream.write(f"{len(hits)}\n")
        return
    for doc, count in sorted(Counter(hit.doc for hit in hits).items()):
        stream.write(f"{writable(doc, stream)}:{count}\n")
