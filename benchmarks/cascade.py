"""How many of an exhaustive search's detections the cascade makes too."""

from collections import Counter, defaultdict

from benchmarks.common import print_table
from benchmarks.synthetic import synthetic_index
from pyhmmdist import load_model
from pyhmmdist.indexing.storage.store import Store, open_store
from pyhmmdist.retrieval.candidates import cascade
from pyhmmdist.retrieval.options import Options
from pyhmmdist.retrieval.searcher import Searcher
from pyhmmdist.sources.arguments import IntakeOptions
from training.read_speech import documents, searcher_of, terms


def _kept(archive: Searcher, wanted: list[str], top: int | None) -> list[str]:
    """The share found at the same place, and the share found as the same words anywhere."""
    found, expected = (
        [hit for hit in archive.search(wanted, Options(top=top, exhaustive=every)) if hit.detected]
        for every in (False, True)
    )
    by_document = defaultdict(list)
    for hit in found:
        by_document[hit.term, hit.doc].append(hit)
    same = sum(
        any(
            near.start < hit.end and hit.start < near.end for near in by_document[hit.term, hit.doc]
        )
        for hit in expected
    )
    heard, expected_heard = (Counter((h.term, h.heard) for h in hits) for hits in (found, expected))
    alike = (heard & expected_heard).total()
    return [f"{same / len(expected):.1%} of {len(expected):,}", f"{alike / len(expected):.1%}"]


def _row(label: str, archive: Searcher, wanted: list[str]) -> list[object]:
    return [label, len(wanted), _kept(archive, wanted, None)[0], *_kept(archive, wanted, 10)]


def _rows():
    words = searcher_of(documents("words+confidences"))
    yield _row("best path, 2 h", words, terms())
    everything = searcher_of(documents("words+confidences+lattice+phones"))
    yield _row("best path, lattices and phones, 2 h", everything, terms()[::3])
    large = open_store(synthetic_index(1000), IntakeOptions())
    inside = Searcher(Store(load_model(), [*large.archive.segments, *words.archive.segments]))
    cascade._PIECES_KEPT = 1000  # 2 GB, which spares the exhaustive search most of its time
    yield _row("best path, inside 1,000 synthetic hours", inside, terms()[5::17])


if __name__ == "__main__":
    print_table(["archive", "terms", "detections kept", "top 10: places", "top 10: words"], _rows())
