"""Timed words, written out as each tool would write them."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

CUE_WORDS = 10  # Cues take no notice of pauses, which is the harder case.


class Word(NamedTuple):
    text: str
    start: float
    end: float


class Writer(NamedTuple):
    suffix: str
    times: str  # which survive: those of each "word", of each "cue", or "none"
    render: Callable[[str, list[Word]], str]
    archive_header: str | None = None  # set if one file holds all the recordings


def write_archive(writer: Writer, recordings: dict[str, list[Word]], folder: Path) -> None:
    texts = {name: writer.render(name, words) for name, words in recordings.items()}
    if writer.archive_header is not None:
        texts = {"all": writer.archive_header + "".join(texts.values())}
    folder.mkdir()
    for name, text in texts.items():
        (folder / f"{name}{writer.suffix}").write_text(text, encoding="utf-8")


def _cues(words: list[Word]) -> list[list[Word]]:
    return [words[first : first + CUE_WORDS] for first in range(0, len(words), CUE_WORDS)]


def _text(words: list[Word]) -> str:
    return " ".join(word.text for word in words)


def _clock(seconds: float) -> str:
    minutes, milliseconds = divmod(round(seconds * 1000), 60_000)
    return f"{minutes // 60:02}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"


def _timing(cue: list[Word]) -> str:
    return f"{_clock(cue[0].start)} --> {_clock(cue[-1].end)}"


def _ctm(name: str, words: list[Word]) -> str:
    return "".join(f"{name} 1 {w.start:.2f} {w.end - w.start:.2f} {w.text}\n" for w in words)


def _mlf(name: str, words: list[Word]) -> str:
    lines = "".join(f"{round(w.start * 1e7)} {round(w.end * 1e7)} {w.text}\n" for w in words)
    return f'"*/{name}.rec"\n{lines}.\n'


def _textgrid(_: str, words: list[Word]) -> str:
    span = f"0\n{words[-1].end}\n"
    intervals = "".join(f'{w.start}\n{w.end}\n"{w.text}"\n' for w in words)
    return (
        f'File type = "ooTextFile"\nObject class = "TextGrid"\n\n{span}<exists>\n1\n'
        f'"IntervalTier"\n"words"\n{span}{len(words)}\n{intervals}'
    )


def _srt(_: str, words: list[Word]) -> str:
    return "".join(
        f"{number}\n{_timing(cue).replace('.', ',')}\n{_text(cue)}\n\n"
        for number, cue in enumerate(_cues(words), 1)
    )


def _webvtt(_: str, words: list[Word]) -> str:
    return "WEBVTT\n\n" + "".join(f"{_timing(cue)}\n{_text(cue)}\n\n" for cue in _cues(words))


def _youtube(_: str, words: list[Word]) -> str:
    blocks, above = ["WEBVTT\nKind: captions"], " "
    for cue in _cues(words):
        timed = "".join(f"<{_clock(word.start)}><c> {word.text}</c>" for word in cue[1:])
        blocks.append(f"{_timing(cue)} align:start position:0%\n{above}\n{cue[0].text}{timed}")
        above = _text(cue)
        blocks.append(f"{_clock(cue[-1].end)} --> {_clock(cue[-1].end + 0.01)}\n{above}\n ")
    return "\n\n".join(blocks)


def _listed(words: list[Word], space: str = "") -> list[dict[str, object]]:
    return [{"word": space + word.text, "start": word.start, "end": word.end} for word in words]


def _whisper(space: str | None) -> Callable[[str, list[Word]], str]:
    """`space` goes before each word; None leaves the words out."""

    def render(_: str, words: list[Word]) -> str:
        segments = [
            {"start": cue[0].start, "end": cue[-1].end, "text": f" {_text(cue)}"}
            | ({} if space is None else {"words": _listed(cue, space)})
            for cue in _cues(words)
        ]
        return json.dumps({"text": f" {_text(words)}", "segments": segments})

    return render


def _whisper_cpp(_: str, words: list[Word]) -> str:
    def item(part: list[Word]) -> dict[str, object]:
        offsets = {"from": round(part[0].start * 1000), "to": round(part[-1].end * 1000)}
        return {"offsets": offsets, "text": f" {_text(part)}"}

    segments = [item(cue) | {"tokens": [item([word]) for word in cue]} for cue in _cues(words)]
    return json.dumps({"systeminfo": "", "transcription": segments})


def _vosk(_: str, words: list[Word]) -> str:
    results = ({"result": _listed(cue), "text": _text(cue)} for cue in _cues(words))
    return "\n".join(map(json.dumps, results))


WRITERS = {
    "CTM": Writer(".ctm", "word", _ctm, archive_header=""),
    "MLF": Writer(".mlf", "word", _mlf, archive_header="#!MLF!#\n"),
    "TextGrid": Writer(".TextGrid", "word", _textgrid),
    "Whisper, with words": Writer(".json", "word", _whisper(" ")),
    "WhisperX": Writer(".json", "word", _whisper("")),
    "whisper.cpp": Writer(".json", "word", _whisper_cpp),
    "Vosk": Writer(".json", "word", _vosk),
    "YouTube WebVTT": Writer(".vtt", "word", _youtube),
    "Whisper": Writer(".json", "cue", _whisper(None)),
    "SRT": Writer(".srt", "cue", _srt),
    "WebVTT": Writer(".vtt", "cue", _webvtt),
    "Kaldi text": Writer(".txt", "none", lambda name, words: f"{name} {_text(words)}\n", ""),
    "Plain text": Writer(".txt", "none", lambda _, words: "\n".join(map(_text, _cues(words)))),
}
