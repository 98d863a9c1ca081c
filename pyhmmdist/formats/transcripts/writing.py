"""A transcript as SRT, WebVTT, or JSON laid out like Whisper's."""

import html
import json
import math
from collections.abc import Callable, Iterator
from itertools import pairwise

from pyhmmdist.graphs.hypotheses import Track

_CUE_LETTERS = 84  # two lines of a subtitle
_LINE_LETTERS = 42
_CUE_SECONDS = 7.0
_PAUSE_SECONDS = 0.8
_SENTENCE_ENDS = (".", "?", "!", "。", "？", "！")
_SHORTEST_SENTENCE = 20  # letters; a full stop any sooner may well be that of "Mr."


def as_srt(words: Track) -> str:
    return "".join(
        f"{number}\n{_times(words, cue, ',')}\n{_lines(words, cue).replace('-->', '->')}\n\n"
        for number, cue in enumerate(_cues(words), 1)
    )


def as_webvtt(words: Track) -> str:
    def escaped(text: str) -> str:
        return html.escape(text, quote=False)

    blocks = ["WEBVTT\n"]
    for cue in _cues(words):
        speaker = _speaker(words, cue.start)
        voice = f"<v {escaped(' '.join(speaker.split()))}>" if speaker else ""
        blocks.append(f"{_times(words, cue, '.')}\n{voice}{escaped(_lines(words, cue))}\n")
    return "\n".join(blocks)


def as_json(words: Track) -> str:
    def span(cue: range) -> dict[str, float]:
        return dict(zip(("start", "end"), (round(t, 3) for t in _span(words, cue)), strict=True))

    def word(row: int) -> dict[str, object]:
        chance = math.nan if words.confidences is None else float(words.confidences[row])
        scored = {} if math.isnan(chance) else {"probability": round(chance, 3)}
        return {"word": f" {words.tokens[row]}", **span(range(row, row + 1)), **scored}

    def segment(cue: range) -> dict[str, object]:
        speaker = _speaker(words, cue.start)
        spoken = {"text": f" {_text(words, cue)}", **({"speaker": speaker} if speaker else {})}
        return {**span(cue), **spoken, "words": list(map(word, cue))}

    content: dict[str, object] = {"text": " ".join(words.tokens)}
    if words.timed:
        content["segments"] = [{"id": n, **segment(cue)} for n, cue in enumerate(_cues(words))]
    return json.dumps(content, ensure_ascii=False) + "\n"


WRITERS: dict[str, Callable[[Track], str]] = {"srt": as_srt, "vtt": as_webvtt, "json": as_json}


def _cues(words: Track) -> Iterator[range]:
    """Break at a sentence's end, a pause or a change of speaker, or else when a cue is full."""
    firsts, letters = [0], 0
    for row, token in enumerate(words.tokens):
        if letters and (
            letters + len(token) > _CUE_LETTERS
            or words.ends[row] - words.starts[firsts[-1]] > _CUE_SECONDS
            or abs(words.starts[row] - words.ends[row - 1]) > _PAUSE_SECONDS
            or _speaker(words, row) != _speaker(words, row - 1)
            or (letters > _SHORTEST_SENTENCE and words.tokens[row - 1].endswith(_SENTENCE_ENDS))
        ):
            firsts.append(row)
            letters = 0
        letters += len(token) + 1
    return (range(*ends) for ends in pairwise([*firsts, len(words.tokens)]) if words.tokens)


def _speaker(words: Track, row: int) -> str | None:
    return words.speakers[row] if words.speakers else None


def _text(words: Track, cue: range) -> str:
    return " ".join(" ".join(words.tokens[cue.start : cue.stop]).split())


def _lines(words: Track, cue: range) -> str:
    """A cue's text, broken at the space nearest its middle if it is long."""
    text = _text(words, cue)
    spaces = [place for place, letter in enumerate(text) if letter == " "]
    if len(text) <= _LINE_LETTERS or not spaces:
        return text
    middle = min(spaces, key=lambda place: abs(place - len(text) / 2))
    return f"{text[:middle]}\n{text[middle + 1 :]}"


def _span(words: Track, cue: range) -> tuple[float, float]:
    rows = slice(cue.start, cue.stop)
    return float(words.starts[rows].min()), float(words.ends[rows].max())


def _times(words: Track, cue: range, point: str) -> str:
    def clock(milliseconds: int) -> str:
        minutes, seconds = divmod(milliseconds // 1000, 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}{point}{milliseconds % 1000:03}"

    start, end = (round(1000 * time) for time in _span(words, cue))
    return f"{clock(start)} --> {clock(max(end, start + 1))}"
