"""Write the changes of a correction to a stream."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TextIO

from pyhmmdist._runtime.terminal import printable
from pyhmmdist.correction.change import Change, PlacedChange
from pyhmmdist.language.splitting import bare, key_of
from pyhmmdist.reports.hits import COLUMNS, record_of, write_records
from pyhmmdist.reports.table import write_table

_COLUMNS = (*COLUMNS, "replacement", "file")
_LINE_FIELDS = ("term", "heard", "replacement", "span", "new_text", "score")
_MOST_SUMMARISED = 20


def write_changes(changes: Sequence[PlacedChange], format: str, stream: TextIO) -> None:
    """Write in one of `CHANGE_FORMATS`. A table names files, since a recording may have several."""
    if format == "table":
        hits = (
            replace(change, doc=file, heard=f"{change.heard} -> {change.replacement}", written=True)
            for change, file, *_ in changes
        )
        write_table(hits, stream, ("term", "file", "time", "score", "speaker", "change"))
    else:
        records = (
            record_of(change) | {"replacement": change.replacement, "file": file}
            for change, file, *_ in changes
        )
        write_records(records, _COLUMNS, format, stream)


def spelling_of(change: Change) -> str:
    """The words that a change takes for its term, without the endings and marks that it keeps."""
    heard, (opening, term, closing) = change.heard, change.replacement.partition(change.term)
    if term and heard.startswith(opening) and heard.endswith(closing):
        return heard[len(opening) : len(heard) - len(closing)].strip() or bare(heard)
    return bare(heard)


def summary_by_spelling(changes: Sequence[PlacedChange]) -> list[str]:
    """A line for each of the commonest changes, so that one that is wrong is seen at once.

    Those that alter a word's letters come first, since they can do most harm.
    """
    counts = Counter((spelling_of(one.change), one.change.term) for one in changes)
    ordered = sorted(counts.most_common(), key=lambda item: len(set(map(key_of, item[0]))) == 1)
    lines = [
        printable(f"{heard} -> {term}, {'once' if count == 1 else f'{count:,} times'}")
        for (heard, term), count in ordered[:_MOST_SUMMARISED]
    ]
    if len(counts) > len(lines):
        lines.append(f"and {len(counts) - len(lines):,} other spellings")
    return lines


def line_record(text: str, changes: Sequence[Change]) -> dict[str, Any]:
    """What `--lines --format jsonl` answers for one line."""

    def records(are_made: bool) -> list[dict[str, Any]]:
        return [
            {name: getattr(change, name) for name in _LINE_FIELDS}
            for change in changes
            if change.detected == are_made
        ]

    return {"transcript": text, "changes": records(True), "doubtful": records(False)}
