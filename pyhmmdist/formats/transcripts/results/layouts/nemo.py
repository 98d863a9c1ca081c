"""NeMo's manifests, a line for each recording or stretch of one, and its hypotheses in memory."""

import numpy as np

from pyhmmdist.formats.transcripts.results.alternatives import blanked
from pyhmmdist.formats.transcripts.results.layout import Copy, Layout, Level
from pyhmmdist.formats.transcripts.results.pieces import RANK, Pieces
from pyhmmdist.formats.transcripts.results.values import has

_WORDS = Level("word|timestamps_word|timestamp.word", "word", "start", "end", relative=True)
_SEGMENTS = Level(text="segment", start="start", end="end", relative=True)


def _add_other_texts(pieces: Pieces) -> None:
    """`pred_text` is read, or else `text`. A line's other texts add the words that it lacks."""
    firsts, added, ranks = [], [], []
    for rows in pieces.runs(0):
        result = pieces.results[pieces.places[rows.start, 0]]
        keys = ["pred_text", "text", *(key for key in result if key.startswith("pred_text_"))]
        texts = [own for key in keys if isinstance(own := result.get(key), str) and own]
        for rank in range(bool(result.get("pred_text") or result.get("text")), len(texts)):
            (text,) = blanked([texts[rank]], [own.split() for own in texts[:rank]])
            if text.strip():
                firsts.append(rows.start)
                added.append((text, pieces.ends[rows.stop - 1]))
                ranks.append(rank)
    if added:
        size = len(pieces.texts)
        pieces.keep(np.concatenate([np.arange(size), firsts]))
        pieces.texts[size:], pieces.ends[size:] = zip(*added, strict=True)
        pieces.depths[size:] = 0
        pieces.retrack(RANK, [0] * size + ranks)


MANIFEST = Layout(
    "NeMo",
    "audio_filepath pred_text|text",
    (
        Level(
            text="pred_text|text",
            start="offset",
            duration="duration",
            speaker="speaker|speaker_id",
            recording="audio_filepath",
        ),
        _WORDS,
    ),
    whole=False,
    also=lambda result: not has(result, "segments.0.start|chunks.0|words.0.start"),
    copies=(Copy("segment.*", _SEGMENTS),),
    mend=_add_other_texts,
)
HYPOTHESIS = Layout(
    "NeMo",
    "text y_sequence|timestamp.word",
    (Level(text="text"), _WORDS),
    copies=(Copy("timestamp.segment.*", _SEGMENTS),),
)
