"""How many of an exhaustive search's detections the cascade makes too."""

from collections import defaultdict

from benchmarks.common import print_table
from benchmarks.conditions import archive_of, documents, terms
from benchmarks.synthetic import synthetic_index
from pyhmmdist import Index, load_model
from pyhmmdist.retrieval.archive import Archive
from pyhmmdist.retrieval.matching import exhaustive


def _kept(archive: Archive, wanted: list[str], top: int | None) -> str:
    found = defaultdict(list)
    for hit in archive.search(wanted, top=top):
        found[hit.term, hit.doc] += [hit] * hit.detected
    expected = [hit for hit in archive.search(wanted, top=top, exhaustive=True) if hit.detected]
    kept = sum(
        any(own.start < hit.end and hit.start < own.end for own in found[hit.term, hit.doc])
        for hit in expected
    )
    return f"{kept / len(expected):.2%} of {len(expected):,}"


def _row(label: str, archive: Archive, wanted: list[str]) -> list[object]:
    return [label, len(wanted), _kept(archive, wanted, None), _kept(archive, wanted, 10)]


def _rows():
    words = archive_of(documents("words+confidences"))
    yield _row("best path, 2 h", words, terms())
    everything = archive_of(documents("words+confidences+lattice+phones"))
    yield _row("best path, lattices and phones, 2 h", everything, terms()[::3])
    large = Index.open(synthetic_index(1000))
    inside = Archive(load_model(), [*large._shelf.segments, *words._shelf.segments])
    exhaustive._PIECES_KEPT = 1000  # 2 GB, which spares the exhaustive search most of its time
    yield _row("best path, inside 1,000 synthetic hours", inside, terms()[5::17])


if __name__ == "__main__":
    print_table(["archive", "terms", "detections kept", "with top=10"], _rows())
