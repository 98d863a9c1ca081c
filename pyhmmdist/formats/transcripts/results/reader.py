"""From results to tracks: choose each result's layout, and cut its pieces of text into words."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pyhmmdist._runtime.arrays import Bytes, Floats, Longs
from pyhmmdist.errors import FileError, InputError
from pyhmmdist.formats.languages import language_code
from pyhmmdist.formats.transcripts.labels import posteriors
from pyhmmdist.formats.transcripts.parsed import by_recording
from pyhmmdist.formats.transcripts.prose import PUNCTUATION, without_noise
from pyhmmdist.formats.transcripts.results.descent import read_pieces
from pyhmmdist.formats.transcripts.results.general import general_layout
from pyhmmdist.formats.transcripts.results.layout import Layout, known_layouts
from pyhmmdist.formats.transcripts.results.pieces import Pieces, slices
from pyhmmdist.formats.transcripts.results.values import as_node, as_nodes, column, printable
from pyhmmdist.graphs.document import RecordingStreams
from pyhmmdist.graphs.hypotheses import MAX_SECONDS, Track

# What people add to each result, when they gather those of several recordings.
RECORDING_KEYS = (
    "audio_filepath|recording_id|recording|audio_path|audio_file|audio|audio_id|video_id"
    "|episode_id|call_id|file_id|file_name|filename|file|path"
)

_FILE_NAME = re.compile(r"(?:.*[/\\])?(.+)\.[a-z][a-z\d]{1,3}|.*[/\\](.+)\.[A-Z][A-Z\d]{1,3}")
_LANGUAGE_KEYS = (  # at any level
    "language|language_code|languageCode|LanguageCode|lang|locale|detected_language|target_lang"
    "|languages.0|result.language|results.language_code|results.language_codes.0.language_code"
    "|PrimaryLanguage.Language|alternatives.0.language|job.lang|transcription.languages.0"
    "|result.transcription.languages.0"
)
_CLOSING = {*".,;:!?…。，、？！", "..."}  # Services give these an item of their own.
_SPACE, _MARK, _LETTER, _UNPRINTABLE = range(4)


@dataclass
class Results:
    """The results that one file or value holds."""

    source: str  # what messages call it
    values: list[dict[str, Any]]
    lines: list[int]  # given with the words of a result that has no times
    recordings: list[str | None] | None = None  # where it is plain which result is of which
    language: str | None = None  # if it came beside them
    is_file: bool = False

    def error(self, cause: str) -> InputError:
        if self.is_file:
            return FileError(self.source, cause)
        return InputError(f"{self.source} {cause}")


@dataclass(frozen=True, eq=False)
class LayoutReading:
    """The words that one layout found. A piece may be part of a word, or many words."""

    layout: Layout
    pieces: Pieces
    text: str  # of all pieces, with a line end before each that is not joined
    words: list[str]
    offsets: Longs  # of each word in `text`
    firsts: Longs  # the piece that has each word's first letter
    lasts: Longs  # and its last


class ResultTrack(NamedTuple):
    name: str | None  # of its recording
    words: Track
    rank: int  # 0 for the best hypothesis; a worse one has only the words that it adds
    reading: LayoutReading
    rows: Longs  # of its tokens, among the reading's words


def read_result(value: Any, source: str = "the result") -> list[RecordingStreams]:
    """The recordings in a result in memory, or in a list of them. A generator is used up.

    One recording has no name. Of several, those that do not name themselves are "#1", "#2" and
    so on. `source` is what errors and warnings call the value.

    >>> (recording,) = read_result({"chunks": [{"timestamp": (1.0, None), "text": " Hello"}]})
    >>> recording.words[0].tokens
    ['Hello']
    """
    return as_recordings(read_tracks(gather_results(value, source)))


def has_info(value: Any) -> bool:
    """Whether it is faster-whisper's pair: the segments, and what it found out about the audio."""
    is_pair = isinstance(value, tuple) and len(value) == 2
    return is_pair and hasattr(value[1], "language_probability")


def gather_results(value: Any, source: str) -> Results:
    """The results in a value. Where they are dictionaries, they are the caller's and no copies."""
    values = _parts(value, source)
    recordings: list[str | None] | None = None
    if not all(isinstance(part, dict) for part in values):  # a list of segments for each recording
        lists = [_parts(part, source) for part in values]
        recordings = [f"#{number}" for number, parts in enumerate(lists, 1) for _ in parts]
        values = [part for parts in lists for part in parts]
    if not all(isinstance(part, dict) for part in values):
        raise InputError(f"{source} is not a recogniser's result: its lists are nested too deeply")
    language = language_code(getattr(value[1], "language", None)) if has_info(value) else None
    return Results(source, values, list(range(1, len(values) + 1)), recordings, language)


def _parts(value: Any, source: str) -> list[Any]:
    value = value[0] if has_info(value) else value
    if isinstance(value, Iterator):
        value = list(value)  # The recogniser may run now, and its errors are not ours to reword.
    try:
        node = as_node(value)
        if not isinstance(node, dict):
            return as_nodes(list(node))
    except (TypeError, ValueError) as error:
        raise InputError(f"{source} is not a recogniser's result: {error}") from None
    # Choosing a layout looks into the lists, which would use up a generator.
    lists = {key: list(member) for key, member in node.items() if isinstance(member, Iterator)}
    return [node | lists if lists else node]


def read_tracks(results: Results) -> list[ResultTrack]:
    """All tracks, with those of one recording together."""
    grouped: dict[str, list[ResultTrack]] = defaultdict(list)
    for layout, places in _by_layout(results):
        values, names = [results.values[n] for n in places], _recordings(results, layout, places)
        try:
            pieces = read_pieces(layout, values, names, results.source)
        except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
            cause = f"is not laid out like the JSON of {layout.name}: {error}"
            raise results.error(cause) from error
        lines = np.array(results.lines)[places]
        for track in _tracks(_cut_words(layout, pieces), lines, results.language):
            grouped[track.name or ""].append(track)
    named = zip(_short_names(list(grouped)), grouped.values(), strict=True)
    return [track._replace(name=name or None) for name, tracks in named for track in tracks]


def as_recordings(tracks: list[ResultTrack]) -> list[RecordingStreams]:
    return by_recording((track.name, track.words) for track in tracks) or [RecordingStreams(None)]


def _by_layout(results: Results) -> Iterator[tuple[Layout, list[int]]]:
    """The places of each layout's results. Any others with text are read in a general way."""
    values = results.values
    left = list(range(len(values)))
    keys = set().union(*values)
    for layout in known_layouts():
        if layout.may_fit(keys) and (fitting := layout.fitting([values[n] for n in left])):
            yield layout, (places := [left[number] for number in fitting])
            left = sorted(set(left).difference(places))
    if left and (general := general_layout([values[place] for place in left], results.source)):
        yield general, left
    elif len(left) == len(values) and any(values):
        found = ", ".join(map(repr, list(values[0])[:6]))[:100] or "none"
        raise results.error(f"has no text in any layout of a transcript; its keys are {found}")


def _recordings(results: Results, layout: Layout, places: list[int]) -> list[str | None]:
    """Name each of several whole results, so that they do not run together."""
    given = results.recordings or [None] * len(results.values)
    if len(results.values) == 1:
        return given
    values = [results.values[place] for place in places]
    names = [given[place] for place in places]
    if not set().union(*values).isdisjoint(RECORDING_KEYS.split("|")):
        found = column(values, RECORDING_KEYS)
        for number, key in enumerate(found):
            if isinstance(key, str):
                names[number] = key
    if layout.whole:
        return [name or f"#{place + 1}" for name, place in zip(names, places, strict=True)]
    return names


def _short_names(recordings: list[str]) -> list[str]:
    """Call `wav/a.wav` just `a`, as a CTM would, unless another recording would be `a` too."""

    def stem(name: str) -> str:
        file = _FILE_NAME.fullmatch(name[-1000:])
        return (file[1] or file[2]) if file else name

    counts = Counter(map(stem, recordings))
    return [printable(stem(name) if counts[stem(name)] == 1 else name) for name in recordings]


def _cut_words(layout: Layout, pieces: Pieces) -> LayoutReading:
    """Cut all pieces into words at once."""
    texts = pieces.texts.tolist()
    if not _CLOSING.isdisjoint(texts):
        pieces.joined |= np.fromiter(map(_CLOSING.__contains__, texts), bool, len(texts))
    pieces.joined &= np.diff(pieces.tracks, prepend=-1) == 0
    parts = texts * 2
    parts[::2], parts[1::2] = np.array(["\n", ""], object)[pieces.joined * 1].tolist(), texts
    written = "".join(parts)
    text = without_noise(written)

    codes = np.frombuffer(text.encode("utf-32-le", "surrogatepass"), np.uint32)
    kinds = _kinds().take(codes, mode="clip")
    if (unprintable := kinds == _UNPRINTABLE).any():
        text = np.where(unprintable, np.uint32(0xFFFD), codes).tobytes().decode("utf-32-le")
    edges = np.flatnonzero(np.diff(kinds != _SPACE, prepend=False, append=False))
    starts, lasts = edges[::2], edges[1::2] - 1
    words = text.split()
    if len(marked := np.flatnonzero(kinds[lasts] == _MARK)):
        lengths = [len(words[place].rstrip(PUNCTUATION)) for place in marked.tolist()]
        lasts[marked] = starts[marked] + np.array(lengths) - 1
        if not (spoken := lasts >= starts).all():
            words = np.array(words, object)[spoken].tolist()
            starts, lasts = starts[spoken], lasts[spoken]

    limits = np.cumsum(np.fromiter(map(len, texts), np.int64, len(texts)) + ~pieces.joined)
    holders = (np.searchsorted(limits, offsets, "right") for offsets in (starts, lasts))
    return LayoutReading(layout, pieces, written, words, starts, *holders)


@cache
def _kinds() -> Bytes:
    """The kind of each code point. The last serves all that are beyond it."""
    kinds = np.full(0x10000, _LETTER, np.uint8)
    kinds[[code for code in range(0x3001) if chr(code).isspace()]] = _SPACE
    kinds[list(map(ord, PUNCTUATION))] = _MARK
    kinds[0] = kinds[0xD800:0xE000] = _UNPRINTABLE
    return kinds


def _tracks(reading: LayoutReading, lines: Longs, language: str | None) -> Iterator[ResultTrack]:
    """Sort the words into tracks. A word without times gets its result's entry in `lines`."""
    pieces, firsts = reading.pieces, reading.firsts
    timed, lines = ~np.isnan(pieces.starts)[firsts], lines[pieces.places[firsts, 0]]
    starts = np.where(timed, pieces.starts[firsts], lines).clip(0, MAX_SECONDS)
    ends = np.fmax(np.where(timed, pieces.ends[reading.lasts], lines), starts).clip(0, MAX_SECONDS)
    confidences, speakers = posteriors(pieces.confidences[firsts]), pieces.speakers[firsts]
    if confidences is not None and np.nanmin(confidences) == np.nanmax(confidences):
        confidences = None  # It is a service's default.
    words = np.array(reading.words, object)
    tracks = 2 * pieces.tracks[firsts] + ~timed
    order = np.lexsort((_passage_starts(reading, starts, tracks), tracks))
    runs = [order[run] for run in slices(tracks[order])]
    languages = _languages(pieces, firsts[[rows[0] for rows in runs]]) if runs else []
    for rows, found in zip(runs, languages, strict=True):
        recording, _, rank = pieces.track_keys[tracks[rows[0]] // 2]
        named = speakers[rows].tolist()
        transcript = Track(
            words[rows].tolist(),
            starts[rows],
            ends[rows],
            None if confidences is None else confidences[rows],
            timed=bool(timed[rows[0]]),
            speakers=named if any(named) else None,
            language=found or language,
        )
        yield ResultTrack(recording, transcript, rank, reading, rows)


def _languages(pieces: Pieces, rows: Longs) -> list[str | None]:
    """The language of each of some pieces, as the highest level that names one has it."""
    found: list[str | None] = [None] * len(rows)
    for depth, items in enumerate(pieces.items):
        holders = [items[place] for place in pieces.places[rows, depth].tolist()]
        given = column(holders, _LANGUAGE_KEYS, empty_is_missing=True)
        found = [known or language_code(code) for known, code in zip(found, given, strict=True)]
    return found


def _passage_starts(reading: LayoutReading, starts: Floats, tracks: Longs) -> Floats:
    """The start of each word's segment. Segments go by time, and their words stay together."""
    if (np.diff(starts) >= 0).all():
        return starts
    pieces, firsts = reading.pieces, reading.firsts
    alone = np.bincount(firsts)[firsts] == 1  # a word, rather than a segment's text
    levels = np.maximum(pieces.depths[firsts] - alone, 0)
    keys = pieces.places[firsts, levels], levels, tracks
    begins = np.logical_or.reduce([np.diff(key, prepend=-1) != 0 for key in keys])
    passage_starts: Floats = starts[begins][np.cumsum(begins) - 1]
    return passage_starts
