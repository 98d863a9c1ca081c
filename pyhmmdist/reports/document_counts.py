"""Which documents have hits, and how many, as grep prints them."""

from collections import Counter
from collections.abc import Sequence
from typing import TextIO

from pyhmmdist.reports.columns import writable
from pyhmmdist.retrieval.hit import Hit


def write_names(hits: Sequence[Hit], stream: TextIO) -> None:
    for doc in sorted({hit.doc for hit in hits}):
        stream.write(f"{writable(doc, stream)}\n")


def write_counts(hits: Sequence[Hit], stream: TextIO, by_document: bool) -> None:
    """Documents without hits are left out, since an index may have millions."""
    if not by_document or not hits:
        stream.write(f"{len(hits)}\n")
        return
    for doc, count in sorted(Counter(hit.doc for hit in hits).items()):
        stream.write(f"{writable(doc, stream)}:{count}\n")
