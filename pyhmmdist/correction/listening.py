"""Checking a transcript's doubtful candidates against the recording beside it."""

from collections.abc import Sequence

import numpy as np

from pyhmmdist._runtime.threads import one_blas_thread
from pyhmmdist.correction.change import OpenTranscript
from pyhmmdist.errors import InputError, warn
from pyhmmdist.graphs.document import Document
from pyhmmdist.indexing.segments.archive import Archive
from pyhmmdist.indexing.segments.builder import SegmentBuilder
from pyhmmdist.indexing.segments.concordance import SLOT_BITS, IndexedText
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.retrieval.evidence.verification import Verifier
from pyhmmdist.retrieval.rescoring.by_listening import listen_again
from pyhmmdist.retrieval.table import NOT_STATED, Candidates
from pyhmmdist.retrieval.term import Term


def listened(
    model: AcousticModel,
    terms: Sequence[Term],
    text: IndexedText,
    found: Candidates,
    documents: range,
    opened: OpenTranscript,
) -> Candidates:
    """The candidates in one transcript, which is some documents of a text, with new log odds."""
    log_odds, numbers = found.log_odds.copy(), text.documents_of(found.firsts)
    is_doubtful = ~found.written & (found.stated == NOT_STATED)
    warned: dict[str, str] = {}
    for document, track, doc in zip(documents, opened.transcript.tracks, opened.docs, strict=True):
        rows = np.flatnonzero(is_doubtful & (numbers == document))
        if doc not in opened.media or not len(rows) or text.languages[document] != b"en":
            continue
        builder = SegmentBuilder(model)
        try:
            builder.add(Document(doc, track, media=opened.media[doc]))
        except InputError:  # Its times are beyond any recording.
            continue
        archive, shift = Archive([builder.finish()]), text.document_rows[document] << SLOT_BITS
        starts, ends = archive.ticks_of(found.firsts[rows] - shift, found.lasts[rows] - shift)
        here = found.take(rows).with_columns(starts=starts, ends=ends)
        verifier = Verifier(model, archive, warned.__setitem__)
        with one_blas_thread():
            for number in np.unique(here.terms).tolist():
                if terms[number].pronunciations:
                    some = here.terms == number
                    second = listen_again(archive, verifier, terms[number], here.take(some), "en")
                    log_odds[rows[some]] = second.rescored().log_odds
    for message in warned.values():
        warn(message)
    return found.with_columns(log_odds=log_odds)
