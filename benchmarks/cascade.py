"""How many of an exhaustive search's detections the cascade makes too."""

from collections import defaultdict

from benchmarks.common import print_table
from benchmarks.conditions import answers, archive_of, documents, terms
from benchmarks.synthetic import synthetic_index
from pyhmmdist import Index, load_model
from pyhmmdist.retrieval.archive import Archive


def _row(label: str, archive: Archive, wanted: list[str]) -> list[object]:
    found = defaultdict(list)
    for hit in archive.search(wanted):
        found[hit.term, hit.doc].append(hit)
    expected = archive.search(wanted, exhaustive=True)
    kept = sum(
        any(own.start < hit.end and hit.start < own.end for own in found[hit.term, hit.doc])
        for hit in expected
    )
    return [label, len(wanted), len(expected), f"{kept / len(expected):.2%}"]


def _rows():
    words = archive_of(documents("words+confidences"))
    yield _row("best path, 2 h", words, terms())
    everything = archive_of(documents("words+confidences+lattice+phones"))
    yield _row("best path, lattices and phones, 2 h", everything, terms()[::3])
    large = Index.open(synthetic_index(1000))
    inside = Archive(load_model(), [*large._shelf.segments, *words._shelf.segments])
    unknown = [term for term in terms() if answers().groups[term] in ("removed", "unlisted")]
    yield _row("best path, inside 1,000 synthetic hours", inside, unknown[15::30])


if __name__ == "__main__":
    print_table(["archive", "terms", "exhaustive detections", "kept by the cascade"], _rows())
