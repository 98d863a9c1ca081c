"""What `layouts.yaml` cannot say as data: tests of a result, and repairs of a tool's quirks."""

import re
from collections import Counter
from itertools import zip_longest
from typing import Any

import numpy as np

from pyhmmdist.errors import warn
from pyhmmdist.formats.transcripts.edits import is_unspaced
from pyhmmdist.formats.transcripts.repetitions import new_words
from pyhmmdist.formats.transcripts.results.pieces import CHANNEL, RANK, Objects, Pieces, slices
from pyhmmdist.formats.transcripts.results.times import seconds
from pyhmmdist.formats.transcripts.results.values import column, has, scores

STANDS_FOR = "stands for"  # In an item that a listing makes up: its string's holder, and its key

_WINDOW_SECONDS = 30  # Whisper's
_STEP_BACK_SECONDS = 5  # Words at the seam of two chunks go back by less.
_SLACK_SECONDS = 0.1
_SHORTEST_MILLISECONDS = 100
_NEARLY_ALL = 0.9
_HESITATION = "%HESITATION"
_WORD = re.compile(r"\w+")
_LETTERS = re.compile(r"[^\W\d_]+")
_BESIDE_TEXT = {"text", "task", "language", "languages", "duration", "usage", "logprobs", "x_groq"}
_TURN_KEYS = ("turn_order", "turn_index", "request_id", "segment")  # AssemblyAI, Flux and sherpa
_VOSK_KEYS = {"text", "result", "alternatives", "partial", "partial_result", "spk", "spk_frames"}

Result = dict[str, Any]


def has_contents_or_silence(result: Result) -> bool:
    return not result["results"] or has(result, "results.*.alternatives.0.content")


def has_elements_or_silence(result: Result) -> bool:
    return not result["monologues"] or has(result, "monologues.*.elements")


def has_chunks_or_silence(result: Result) -> bool:
    return not result["chunks"] or has(result, "chunks.*.timestamp.0")


def has_no_results(result: Result) -> bool:
    is_bare = result.keys() <= {"results", "requestId", "request_id"}
    return is_bare and result.get("results") in (None, [], [{}])


def is_vosks(result: Result) -> bool:
    return result.keys() <= _VOSK_KEYS or has(result, "result.0.conf")


def is_timed_or_a_word(result: Result) -> bool:
    return "start" in result or result.keys() <= {"word", "score", "speaker"}


def has_any_text(line: Result) -> bool:
    return any(line.get(key) is not None for key in _text_keys(line))


def are_one_stream(results: list[Result]) -> bool:
    """Whether the results count on, or revise one another."""
    is_revised = False in column(results, "results.0.final|is_final")
    return is_revised or any(column(results, "result_index|segment"))


def is_turn_or_opening(message: Result) -> bool:
    """AssemblyAI's `Begin` is read too, since it stands between the turns of two sessions."""
    return has(message, "turn_order") or message.get("type") == "Begin"


def is_same_turn(message: Result, following: Result) -> bool:
    """Whether a live service's next message gives the words of this one again.

    Every session counts its turns from zero, so an equal number does not prove it.
    """
    if any(message.get(key) != following.get(key) for key in _TURN_KEYS):
        return False
    if _has_ended(message):  # AssemblyAI may send an ended turn once more, with punctuation.
        gains_format = following.get("turn_is_formatted") and not message.get("turn_is_formatted")
        return _has_ended(following) and bool(gains_format or message == following)
    # A session that was cut off leaves its turn open, but the next starts the clock again.
    return not _time_reached(following) < _time_reached(message) / 2


def _has_ended(turn: Result) -> bool:
    return bool(turn.get("end_of_turn") or turn.get("is_final") or turn.get("event") == "EndOfTurn")


def _time_reached(turn: Result) -> float:
    """The last time in a message, in its own unit, or NaN if it has none."""
    word_ends = column(turn.get("words") or [], "end")
    times = [*word_ends, *(turn.get("timestamps") or []), turn.get("audio_window_end")]
    return float(np.fmax.reduce(seconds(times, 1)))


def has_timed_segments_or_silence(result: Result) -> bool:
    timed = has(result, "segments.*.start|segments.*.words.*.start")
    texts = "segments.*.text|segments.*.words.*.word|segments.*.words.*.text"
    return (timed and has(result, texts)) or not has(result, "segments.0")


def has_transcripts_or_silence(result: Result) -> bool:
    (results,) = column([result], "results|response.results")
    (best,) = column([results], "0.alternatives.0")
    is_silent = not best or (isinstance(best, dict) and best.keys() <= {"confidence", "words"})
    return is_silent or has(results, "*.alternatives.0.transcript|*.alternatives.0.words.0.word")


def is_only_text(result: Result) -> bool:
    given = {key for key, value in result.items() if value is not None}
    return isinstance(result["text"], str) and given <= _BESIDE_TEXT


def is_in_milliseconds(result: Result) -> bool:
    """Whether a result counts as AssemblyAI does. Others have the same keys, but use seconds."""
    (end,) = column([result], "words.0.end|utterances.0.end|sentences.0.end|paragraphs.0.end")
    if end is None:  # silence, or a job that failed
        return "status" in result and "words" in result
    return isinstance(end, int | float) and end == int(end) and (end >= 30 or "audio_url" in result)


def is_ffmpegs(result: Result) -> bool:
    has_whole_times = type(result["start"]) is type(result["end"]) is int
    return has_whole_times and list(result) == ["start", "end", "text"]


def last_milliseconds(results: list[Result]) -> bool:
    """Whether the times are FFmpeg's milliseconds, and not seconds under the same keys."""
    spans = sorted(result["end"] - result["start"] for result in results)
    return bool(spans[len(spans) // 2] >= _SHORTEST_MILLISECONDS)


def words_of_the_text(segment: Any, words: Any) -> Any:
    """A segment's words, unless someone has corrected its text and left them as they were."""
    text = segment.get("text")
    try:  # the usual case, quickly
        if ("" if text[0] == " " else " ").join([word["word"] for word in words]) == text:
            return words
    except (LookupError, TypeError):
        pass
    listed = [word for word in column(words, "word|text|2") if isinstance(word, str)]
    if not listed:
        return None
    if not isinstance(text, str) or "".join(listed) == text or " ".join(listed) == text.strip():
        return words
    letters = "".join(_LETTERS.findall("".join(listed).casefold()))
    found = [word in letters for word in _LETTERS.findall(text.casefold())]
    return words if all(found) or 2 * sum(found) < len(found) else None


def spoken_tokens(segment: Result, tokens: list[Result]) -> Any:
    """The tokens of speech, if they spell their segment. Those that cut a character do not."""
    spoken, spelt = [], ""
    for token in tokens:
        piece = token["text"]
        if "[_" not in piece and "<|" not in piece:  # Special tokens look like [_BEG_] or <|en|>.
            spoken.append(token)
            spelt += piece
    text = segment.get("text")
    return spoken if not text or spelt == text or spelt.split() == text.split() else None


def timed_tokens(result: Result, tokens: list[str]) -> list[Result]:
    """Make an item of each token. If the tokens do not spell the text, that has all their time."""
    if not isinstance(tokens[0], str):  # They are ids.
        tokens = []
    starts, texts = result["timestamps"], [token.replace("▁", " ") for token in tokens]
    spelt = "".join(texts).split()
    is_spaced = spelt == result["text"].split() or not "".join(spelt).isascii()
    spells_text = "".join(spelt) == "".join(result["text"].split())
    if len(starts) != len(tokens) or not (spells_text and is_spaced):
        return [{"token": result["text"], "start": starts[0], STANDS_FOR: (result, "text")}]
    rows = zip_longest(texts, starts, (result.get("durations") or ())[: len(texts)])
    return [
        {"token": text, "start": start, "duration": duration, STANDS_FOR: (tokens, place)}
        for place, (text, start, duration) in enumerate(rows)
    ]


def part_characters(pieces: Pieces) -> None:
    """Keep Chinese characters apart, so that each keeps its own time."""
    is_character = np.array(list(map(is_unspaced, pieces.texts)), bool)
    pieces.joined &= ~(is_character | np.roll(is_character, 1))


def undo_vad(pieces: Pieces) -> None:
    """Stretch tokens over their segment. Under --vad, their clock leaves out the silences."""
    pieces.keep(pieces.texts.astype(bool))
    segments, places = pieces.items[1], pieces.places[:, 1]
    firsts = seconds(column(segments, "offsets.from|timestamps.from"), 1000)
    moved = set(places[pieces.starts < firsts[places] - _SLACK_SECONDS].tolist())
    if not moved:
        return
    for rows in pieces.runs(1):
        if (place := places[rows.start]) in moved:
            first = firsts[place]
            last = seconds(column([segments[place]], "offsets.to|timestamps.to"), 1000)[0]
            start, end = pieces.starts[rows].min(), pieces.ends[rows].max()
            for times, otherwise in (pieces.starts, first), (pieces.ends, last):
                stretched = np.interp(times[rows], [start, end], [first, last])
                times[rows] = stretched if end > start else otherwise


def count_on(pieces: Pieces) -> None:
    """Add up the times, where a release of transformers starts them again in each window."""
    for rows in slices(pieces.tracks):
        starts, ends = pieces.starts[rows], pieces.ends[rows]
        reached = np.fmax(starts, ends)[:-1]
        restarts = starts[1:] < reached - _STEP_BACK_SECONDS
        if restarts.any() and not (reached > _WINDOW_SECONDS + 0.5).any():
            passed = np.cumsum(np.where(restarts, reached, 0))
            starts[1:] += passed
            ends[1:] += passed
            warn(
                f"{pieces.source}: its times start again every 30 s, a fault of some releases of "
                "transformers; they were added up, so later ones may be too early"
            )


def note_restarts(pieces: Pieces) -> None:
    same_track = np.diff(pieces.tracks) == 0
    new_segment = np.diff(pieces.places[:, 0]) != 0
    back = np.diff(pieces.starts) < -_WINDOW_SECONDS
    again = (pieces.starts[1:] == 0) & (pieces.ends[:-1] > 0)
    if count := np.count_nonzero(same_track & new_segment & (back | again)):
        warn(
            f"{pieces.source}: its times start again at {count} of its segments, but all are taken "
            "to be of one recording; if they are not, give each a 'recording_id'"
        )


def add_ibms_confidences(pieces: Pieces) -> None:
    """Add the confidences, and blank out hesitations."""
    scored = column(pieces.items[-2], "word_confidence")
    for rows in pieces.runs(-2):
        pairs = scored[pieces.places[rows.start, -2]] or ()
        if len(pairs) == rows.stop - rows.start:
            pieces.confidences[rows] = scores(column(pairs, "1"))
    pieces.texts[:] = [text.replace(_HESITATION, " " * len(_HESITATION)) for text in pieces.texts]


def drop_googles_repeats(pieces: Pieces) -> None:
    """Drop the results that Google's last one repeats with speakers, perhaps for all channels."""
    kept = np.ones(len(pieces.texts), bool)
    recordings = np.unique([key[0] for key in pieces.track_keys], return_inverse=True)[1]
    results = pieces.places[:, -3]
    for rows in slices(pieces.tracks):
        track, number = pieces.tracks[rows.start], results[rows].max()
        last = results == number
        if pieces.track_keys[track][CHANNEL] in ("", "0"):
            earlier = (recordings[pieces.tracks] == recordings[track]) & (results < number)
        else:
            earlier = (pieces.tracks == track) & (results < number)
        goes_on = earlier.any() and pieces.starts[last][0] >= pieces.ends[earlier].max()
        repeats = not goes_on and _repeats(pieces.texts[last], pieces.texts[earlier])
        if repeats and any(pieces.speakers[last]):
            kept &= ~earlier
    pieces.keep(kept)


def _repeats(last: Objects, earlier: Objects) -> bool:
    """Whether the last texts have the earlier ones' words. Those may have no times to go by."""
    now, before = (Counter(_WORD.findall(" ".join(texts).casefold())) for texts in (last, earlier))
    return (now & before).total() >= _NEARLY_ALL * before.total()


def drop_audio_events(pieces: Pieces) -> None:
    pieces.keep(np.array([kind != "audio_event" for kind in column(pieces.lowest_items(), "type")]))


def keep_new_words(pieces: Pieces) -> None:
    """Make each later alternative a track of its own, with the words that it adds."""
    if len(pieces.items[1]) == len(pieces.results):  # None has a second.
        return
    ranks = np.zeros(len(pieces.texts), np.int64)
    earlier: list[list[str]] = []
    for rows in pieces.runs(1):
        if rows.start and pieces.places[rows.start, 0] != pieces.places[rows.start - 1, 0]:
            earlier = []
        words = " ".join(pieces.texts[rows]).split()
        if earlier:
            pieces.texts[rows] = new_words(pieces.texts[rows].tolist(), earlier)
        ranks[rows] = len(earlier)
        earlier.append(words)
    pieces.retrack(RANK, ranks.tolist())
    pieces.keep(np.argsort(pieces.tracks, kind="stable"))


def end_at_the_next_line(pieces: Pieces) -> None:
    """End each automatic caption where the next begins, though it stays on the screen."""
    rolling = np.array([window is not None for window in column(pieces.items[1], "wWinId")])
    later = np.append(pieces.starts[1:], np.inf)
    cut = rolling[pieces.places[:, 1]] & (later > pieces.starts)
    pieces.ends[cut] = np.minimum(pieces.ends, later)[cut]


def _text_keys(line: Result) -> list[str]:
    return ["pred_text", "text", *(key for key in line if str(key).startswith("pred_text_"))]


def add_other_texts(pieces: Pieces) -> None:
    """Add to a line of a manifest, as tracks of their own, the new words of its other texts."""
    firsts, added, ranks = [], [], []
    for rows in pieces.runs(0):
        line = pieces.results[pieces.places[rows.start, 0]]
        texts = [text for text in map(line.get, _text_keys(line)) if isinstance(text, str) and text]
        for rank in range(bool(line.get("pred_text") or line.get("text")), len(texts)):
            (text,) = new_words([texts[rank]], [earlier.split() for earlier in texts[:rank]])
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
