import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from index_cases import sample_documents, segment_arrays

from pyhmmdist._runtime.array_file import unpack_strings
from pyhmmdist.indexing.segments.packing import with_columns_unpacked
from pyhmmdist.indexing.segments.segment import Segment
from pyhmmdist.indexing.storage.combine import KeptDocuments, combine
from pyhmmdist.indexing.storage.ledger import read_origins

PARTS = st.lists(
    st.lists(st.tuples(st.sampled_from(sample_documents()), st.booleans()), min_size=1, max_size=4),
    min_size=1,
    max_size=3,
).filter(lambda parts: any(kept for part in parts for _, kept in part))

# These follow the order of the vocabulary, which may differ from that of a fresh segment.
SLOT_ARRAYS = ("token_offsets", "slot_words", "slot_marks", "slot_sounds", "first_slots")


def slots(arrays, entries):
    """Each slot of the concordance as its token, and what it says of a word in that."""
    bounds = arrays["concordance.token_offsets"].tolist()
    return [
        (
            entry,
            slot - bounds[number],
            arrays["concordance.slot_words"][slot],
            arrays["concordance.slot_marks"][slot],
            *(
                arrays["concordance.slot_sounds"][slot]
                - arrays["vocabulary.sounds_offsets"][number]
            ),
        )
        for number, entry in enumerate(entries)
        for slot in range(bounds[number], bounds[number + 1])
    ]


def meaning(arrays):
    """Every array, whatever numbers the vocabulary's entries have."""
    offsets = arrays["vocabulary.sounds_offsets"]
    entries = [
        (
            text,
            arrays["vocabulary.spelling"][n],
            *arrays["vocabulary.sounds"][slice(*offsets[n:][:2])],
        )
        for n, text in enumerate(unpack_strings(arrays, "vocabulary.text", range(len(offsets) - 1)))
    ]
    found = {"entries": sorted(entries), "ledger": list(read_origins(Segment(arrays)))}
    if "concordance.version" in arrays:
        described = slots(arrays, entries)
        found["slots"] = sorted(described)
        found["first slots"] = [described[slot] for slot in arrays["concordance.first_slots"]]
    for name, column in arrays.items():
        if name.removeprefix("concordance.") in SLOT_ARRAYS:
            continue
        array = np.asarray(column)
        if name.endswith(".entry"):
            found[name] = [(min(entry, 2), entries[entry]) for entry in array]
        elif not name.startswith(("vocabulary", "ledger")) and (
            not name.startswith(("words.line", "words.speaker", "documents.speakers"))
            or array.any()
        ):
            found[name] = array.dtype, array.shape, array.tobytes()
    return found


@given(PARTS)
def test_combining_equals_a_fresh_build(model, parts):
    combined = combine(
        [
            KeptDocuments(Segment(segment_arrays(model, documents)), np.array(kept))
            for documents, kept in (zip(*part, strict=True) for part in parts)
        ]
    )
    fresh = segment_arrays(model, [document for part in parts for document, kept in part if kept])
    assert meaning(with_columns_unpacked(dict(combined))) == meaning(fresh)


def test_tables_and_columns_of_any_name_are_carried_along(model):
    plain = segment_arrays(model, sample_documents()[:2])
    second = int(plain["documents.start"][1])
    extended = plain | {
        "novel.offsets": np.array([0, 1, 3], np.uint32),
        "novel.start": np.array([5, second, second + 7], np.uint32),
        "novel.pair": np.array([[1, 2], [3, 4], [5, 6]], np.int8),
        "documents.mark": np.array([8, 9], np.int16),
    }
    parts = [
        KeptDocuments(Segment(arrays), np.array([False, True])) for arrays in (plain, extended)
    ]
    arrays = dict(combine(parts))
    assert arrays["novel.offsets"].tolist() == [0, 0, 2]
    assert (arrays["novel.start"] - arrays["documents.start"][1]).tolist() == [0, 7]
    assert arrays["novel.pair"].tolist() == [[3, 4], [5, 6]]
    assert arrays["documents.mark"].tolist() == [0, 9]


def test_dropping_the_only_lattice_leaves_a_packed_segment(model):
    named = {document.name: document for document in sample_documents()}
    segment = Segment(segment_arrays(model, [named["words"], named["lattice"]]))
    arrays = dict(combine([KeptDocuments(segment, np.array([True, False]))]))
    assert "packed.words.start.bits" in arrays
    assert "words.tape" not in arrays
