"""NeMo's manifests, a line for each recording or stretch of one, and its hypotheses in memory."""

from typing import Any

import numpy as np

from pyhmmdist.formats.transcripts.results.alternatives import blanked
from pyhmmdist.formats.transcripts.results.layout import Copy, Layout, Level
from pyhmmdist.formats.transcripts.results.pieces import RANK, Pieces
from pyhmmdist.formats.transcripts.results.values import has

_WORDS = Level("word|timestamps_word|timestamp.word", "word", "start", "end", relative=True)
_SEGMENTS = Level(text="segment", start="start", end="end", relative=True)


def _text_keys(line: dict[str, Any]) -> list[str]:
    return ["pred_text", "text", *(key for key in line if str(key).startswith("pred_text_"))]


def _is_manifest_line(line: dict[str, Any]) -> bool:
    has_text = any(line.get(key) is not None for key in _text_keys(line))
    return has_text and not has(line, "segments.0.start|chunks.0|words.0.start")


def _add_other_texts(pieces: Pieces) -> None:
    """`pred_text` is read, or else `text`. A line's other texts add the words that it lacks."""
    firsts, added, ranks = [], [], []
    for rows in pieces.runs(0):
        result = pieces.results[pieces.places[rows.start, 0]]
        texts = [own for own in map(result.get, _text_keys(result)) if isinstance(own, str) and own]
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
    "audio_filepath",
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
    also=_is_manifest_line,
    copies=(Copy("segment.*", _SEGMENTS),),
    mend=_add_other_texts,
    mends_textless=True,
)
HYPOTHESIS = Layout(
    "NeMo",
    "text y_sequence|timestamp.word",
    (Level(text="text"), _WORDS),
    copies=(Copy("timestamp.segment.*", _SEGMENTS),),
)
