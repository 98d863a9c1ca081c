"""The spoken words of cues, with their times and speakers."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import compress, filterfalse, pairwise
from operator import attrgetter

import numpy as np

from pyhmmdist.formats.transcripts.cues.cue import Cue, CueTrack
from pyhmmdist.formats.transcripts.cues.repeats import (
    absorb,
    blank_rolled_lines,
    without_highlighting,
)
from pyhmmdist.formats.transcripts.cues.speakers import name_speakers
from pyhmmdist.formats.transcripts.edits import WORD
from pyhmmdist.formats.transcripts.labels import parse_label
from pyhmmdist.formats.transcripts.prose import PUNCTUATION, blank_unspoken
from pyhmmdist.formats.transcripts.repetitions import looped
from pyhmmdist.graphs.hypotheses import MAX_SECONDS, Track

# Seconds a word, for a cue whose end is not given.
_QUICKEST, _USUAL, _SLOWEST = 0.15, 0.4, 1.0


def spoken_cues(track: CueTrack, source: str) -> list[Cue]:
    """The cues in order of time and without repeats, with only speech left in their plain text."""
    cues = sorted(track.cues, key=attrgetter("start"))
    _decode(cues)
    _guess_ends(cues)
    cues = [cue for cue in cues if cue.plain.strip()]
    if not track.annotated:
        if track.timed:
            cues = without_highlighting(cues)
            blank_rolled_lines(cues)
        name_speakers(cues)
    for cue in cues:
        cue.plain = blank_unspoken(cue.plain)
    cues = [cue for cue in cues if not cue.plain.isspace()]
    if track.annotated or len(cues) < 2:
        return cues
    _shorten_lingering(cues)
    return _without_loops(cues, source, track.timed)


def _decode(cues: list[Cue]) -> None:
    for cue in cues:
        if not cue.pieces:
            cue.plain = cue.markup.plain(cue.text).rstrip()
            continue
        texts, times, voices, offset = [], [], [], 0
        for text, _, start, end, speaker in cue.pieces:
            if start is not None:
                times.append((offset, start, end))
            if speaker is not None:
                voices.append((offset, speaker))
            texts.append(plain := cue.markup.plain(text))
            offset += len(plain)
        cue.plain, cue.times, cue.voices = "".join(texts).rstrip(), times, voices
        if voices and voices[0][0] <= len(cue.plain) - len(cue.plain.lstrip()):
            cue.speaker = voices.pop(0)[1]


def _guess_ends(cues: list[Cue]) -> None:
    """Let a cue without an end last until the next, if its words could fill that time."""
    for place, cue in enumerate(cues):
        if cue.end is None:
            offset, start, end = cue.times[-1] if cue.times else (0, cue.start, None)
            size = len(cue.plain[offset:].split())
            room = cues[place + 1].start - start if place + 1 < len(cues) else np.inf
            length = _USUAL * size if room > _SLOWEST * size else max(room, _QUICKEST * size)
            cue.end = start + length if end is None else end


def _shorten_lingering(cues: list[Cue]) -> None:
    """End each caption at the next, if most stay up longer. If few do, two people talk at once."""
    lingering = [
        (cue, following)
        for cue, following in pairwise(cues)
        if cue.start < following.start < (cue.end or 0) and cue.speaker == following.speaker
    ]
    if len(lingering) >= max(2, len(cues) / 2):
        for cue, following in lingering:
            if (cue.end or 0) <= (following.end or 0):
                cue.end = max(following.start, cue.times[-1][1] if cue.times else 0)


def _without_loops(cues: list[Cue], source: str, timed: bool) -> list[Cue]:
    texts = [f"{cue.speaker}: {cue.plain}" if cue.speaker else cue.plain for cue in cues]
    starts, ends = [cue.start for cue in cues], [cue.end or 0 for cue in cues]
    repeats = looped(texts, starts, ends, source, timed)
    originals: dict[int, list[Cue]] = {}
    for place, original in repeats.items():
        originals.setdefault(original, []).append(cues[place])
    for original, others in originals.items():
        absorb(cues[original], *others)
    return [cue for place, cue in enumerate(cues) if place not in repeats] if repeats else cues


def token_of(word: str, track: CueTrack) -> str:
    """The word as a transcript has it, or "" if it is left out."""
    if not word.strip(PUNCTUATION):
        return ""
    return parse_label(word, track.timed)[0] if track.annotated else word


def transcript(cues: list[Cue], track: CueTrack, language: str | None = None) -> Track:
    """The tokens of spoken cues. Those of a cue stay together, even where cues overlap."""
    words: list[str] = []
    runs: list[tuple[int, float, float, str]] = []  # of words that share a time and a speaker
    for cue in cues:
        cue_words = cue.plain.split()
        words += cue_words
        if cue.times or cue.voices:
            runs += _word_runs(cue)
        else:
            runs.append((len(cue_words), cue.start, cue.end or 0, cue.speaker))
    sizes, run_starts, run_ends, names = zip(*runs, strict=True) if runs else ((), (), (), ())
    run_of = np.arange(len(runs)).repeat(np.array(sizes, np.intp))
    doubtful = set(words) if track.annotated else filterfalse(str.isalnum, set(words))
    if unspoken := {word for word in doubtful if not token_of(word, track)}:
        kept = [word not in unspoken for word in words]
        words, run_of = list(compress(words, kept)), run_of[kept]
    variants = None
    if track.annotated:
        labels = [parse_label(word, track.timed) for word in words]
        words = [word for word, _ in labels]
        if any(variant for _, variant in labels):
            variants = np.array([variant for _, variant in labels], np.int32)
    starts = np.minimum(np.maximum(run_starts, 0.0), MAX_SECONDS)
    ends = np.minimum(np.maximum(run_ends, starts), MAX_SECONDS)
    speakers = None
    if any(names):
        speakers = np.array([name or None for name in names], object)[run_of].tolist()
    starts, ends = starts[run_of], ends[run_of]
    return Track(words, starts, ends, None, variants, track.timed, speakers, language)


def _word_runs(cue: Cue) -> Iterator[tuple[int, float, float, str]]:
    """Yield each word as a run of one, timed by the pieces that its letters are in."""
    start, limit = cue.start, max(cue.start, cue.end or 0)
    offsets, starts, ends, is_open = [0], [start], [limit], True
    for offset, time, end in cue.times:
        if time > start:
            start = time if time < limit else limit
        if is_open:
            ends[-1] = start
        is_open = end is None
        offsets.append(offset)
        starts.append(start)
        ends.append(limit if end is None or end > limit else end)
    speaker, changes = cue.speaker, [offset for offset, _ in cue.voices]
    for word in WORD.finditer(cue.plain):
        first, stop = word.span()
        text = word[0]
        if text[0] in PUNCTUATION or text[-1] in PUNCTUATION:
            stop = first + (len(text.rstrip(PUNCTUATION)) or len(text))
            first += len(text) - len(text.lstrip(PUNCTUATION) or text)
        if changes and (changed := bisect_right(changes, first)):
            speaker = cue.voices[changed - 1][1]
        last = bisect_right(offsets, stop - 1) - 1
        piece = last if offsets[last] <= first else bisect_right(offsets, first) - 1
        yield 1, starts[piece], ends[last], speaker
