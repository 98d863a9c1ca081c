"""Near spellings of a term that the model cannot pronounce, in text with spaces or without."""

import numpy as np

from pyhmmdist import _core
from pyhmmdist.indexing.segments.archive import AXIS_BITS, Archive, reading
from pyhmmdist.indexing.segments.vocabulary import BREAK
from pyhmmdist.pronunciation.folding import fold, is_unspaced
from pyhmmdist.retrieval.candidates.spellings import code_points, spellings_of
from pyhmmdist.retrieval.candidates.word_runs import WordRuns
from pyhmmdist.retrieval.options import MOST_HITS
from pyhmmdist.retrieval.transcripts.transcript_search import ScoredRuns

# Nothing was fitted here. A fifth of the letters wrong is as likely as not.
_EVEN_SHARE, _SLOPE = 0.22, 14
_FARTHEST = 0.5
_PIECE, _OVERLAP = 1 << 18, 500  # rows


def near_spellings(archive: Archive, text: str, written: WordRuns) -> ScoredRuns:
    """Distances are edits for each letter. The term is number 0."""
    parts = fold(text).split()
    alphabet, wanted = np.unique(code_points("".join(parts)), return_inverse=True)
    profile = (np.arange(len(alphabet) + 1)[:, None] != wanted).astype(np.int16)
    edits = profile, np.ones(len(wanted), np.int16), np.ones(len(profile), np.int16)
    anywhere, pieces = is_unspaced(parts[0]) or is_unspaced(parts[-1]), [np.empty((3, 0), np.int64)]
    for number, rows in archive.pieces("words", _PIECE, _OVERLAP):
        with reading(segment := archive.segments[number]):
            codes, offsets = spellings_of(segment).characters
            places = alphabet.searchsorted(codes) % len(alphabet)
            symbols = np.where(alphabet[places] == codes, places, len(alphabet))
            words = _core.Strings(symbols, offsets, len(profile))
            run = np.array([rows.start]), np.array([rows.stop])
            found = _core.match_words(
                segment.arrays["words.entry"], *run, words, *edits, BREAK, anywhere
            )
        found = found[:, found[2] <= _FARTHEST * len(wanted)]
        found = found[:, np.argsort(found[2], kind="stable")[: 2 * MOST_HITS]]
        found[:2] += number << AXIS_BITS
        pieces.append(found)
    lasts, firsts, costs = np.concatenate(pieces, axis=1)
    runs, shares = WordRuns(0 * lasts, firsts, lasts + 1), costs / len(wanted)
    scored = ScoredRuns(runs, shares, _SLOPE * (_EVEN_SHARE - shares), {}).take(runs.order())
    scored = scored.take(~scored.runs.touching(written))
    return scored.take(scored.runs.distinct(scored.logits))
