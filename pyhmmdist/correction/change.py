"""Making the proposed changes in a transcript, and telling the user of each."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from pyhmmdist.correction.editable import EditableTranscript, Rewritten
from pyhmmdist.correction.proposals import Proposal
from pyhmmdist.formats.transcripts.edits import Edit, apply_edits, token_starts
from pyhmmdist.graphs.hypotheses import Track
from pyhmmdist.language.splitting import CONTINUES, fold, split_words
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.retrieval.hit import Hit

_CONTEXT_TOKENS = 6
_CONTEXT_CHARACTERS = 20  # in text without spaces
_LONGEST_SHOWN = 100  # characters; of longer tokens, a change shows only its own

Proposals = Sequence[Sequence[Proposal]]  # of each track, in order


@dataclass(frozen=True)
class Change(Hit):
    """`replacement` takes the place of `heard`. One that is not `detected` was only proposed.

    `span` is the start and stop of the characters that change in the text that was given, or in a
    file's decoded text, and `new_text` is what they become. Both leave out the punctuation and
    endings that `heard` shows around them. A recogniser's result is no text, so it has no spans.
    """

    replacement: str = ""
    span: tuple[int, int] | None = None
    new_text: str = ""


class PlacedChange(NamedTuple):
    """A change, with what a review needs to find its place again."""

    change: Change
    file: str  # as it is called among the outputs
    track: int
    word: int  # the first token
    tokens: str  # whole, with a space between each two
    edit: Edit  # of those tokens


class OpenTranscript(NamedTuple):
    """A transcript, with the name of each track's recording and the audio of some of those."""

    transcript: EditableTranscript
    docs: Sequence[str]
    media: Mapping[str, Path]
    file: str = ""


def corrected(
    model: AcousticModel, opened: OpenTranscript, proposals: Proposals
) -> tuple[Rewritten, list[PlacedChange]]:
    """The new transcript and its changes, the doubtful ones too."""
    transcript = opened.transcript
    allowed = [list(_allowed(transcript, *track)) for track in enumerate(proposals)]
    rewritten = transcript.rewrite(
        [[edit for proposal, edit in pairs if proposal.accepted] for pairs in allowed]
    )
    changes = []
    for track, pairs in enumerate(allowed):
        clock = _Clock(model, transcript.tracks[track])
        for proposal, edit in pairs:
            if (track, edit) in rewritten.refused:
                proposal = proposal._replace(accepted=False)
            changes.append(_placed(opened, track, proposal, edit, clock))
    return rewritten, changes


def _allowed(
    transcript: EditableTranscript, track: int, proposals: Sequence[Proposal]
) -> Iterator[tuple[Proposal, Edit]]:
    """The proposals that the format allows, each with its edit of the track's whole text."""
    starts = token_starts(transcript.tracks[track].tokens if proposals else ())
    for proposal in proposals:
        edit = proposal.edit.moved(starts[proposal.first])
        if proposal.is_reviewed or transcript.allows(track, edit):
            yield proposal, edit


class _Clock:
    """Times the tokens of a track. Those of a cue share its time by their numbers of phones."""

    def __init__(self, model: AcousticModel, track: Track) -> None:
        self._model, self._track = model, track
        self._cue, self._cuts = range(0), [0.0]

    def span(self, token: int) -> tuple[float, float]:
        if token not in self._cue:
            self._enter_cue(token)
        place = token - self._cue.start
        return self._cuts[place], self._cuts[place + 1]

    def _enter_cue(self, token: int) -> None:
        starts, ends, tokens = self._track.starts, self._track.ends, self._track.tokens
        start, end, first, stop = float(starts[token]), float(ends[token]), token, token + 1
        while first and (starts[first - 1], ends[first - 1]) == (start, end):
            first -= 1
        while stop < len(tokens) and (starts[stop], ends[stop]) == (start, end):
            stop += 1
        self._cue, self._cuts = range(first, stop), [start, end]
        if stop - first > 1:
            say = self._model.pronouncer.token
            sizes = [sum(map(len, say(text))) or 2 * len(text) for text in tokens[first:stop]]
            pace = (end - start) / sum(sizes)
            self._cuts = [round(start + pace * size, 3) for size in accumulate(sizes, initial=0)]


def _placed(
    opened: OpenTranscript, number: int, proposal: Proposal, edit: Edit, clock: _Clock
) -> PlacedChange:
    track, doc = opened.transcript.tracks[number], opened.docs[number]
    first, stop, media = proposal.first, proposal.stop, opened.media.get(doc)
    old = " ".join(track.tokens[first:stop])
    before = " ".join(track.tokens[max(first - _CONTEXT_TOKENS, 0) : first])
    after = " ".join(track.tokens[stop : stop + _CONTEXT_TOKENS])
    start = end = None
    if track.timed:
        start = clock.span(first)[0]
        end = max(start, clock.span(stop - 1)[1])
    opening, closing = _rest_of_clause(old, proposal.edit)
    if opening or closing:
        left = old[max(opening - _CONTEXT_CHARACTERS, 0) : opening]
        right = old[len(old) - closing : len(old) - closing + _CONTEXT_CHARACTERS]
        before = f"{before} {left}".strip()[-_CONTEXT_CHARACTERS:]
        after = f"{right} {after}".strip()[:_CONTEXT_CHARACTERS]
        if start is not None and end is not None:
            pace = (end - start) / len(old)
            start, end = round(start + pace * opening, 3), round(end - pace * closing, 3)
    heard = old[opening : len(old) - closing]
    replacement = apply_edits(heard, [proposal.edit.moved(-opening)])
    change = Change(
        proposal.term,
        doc,
        start,
        end,
        proposal.score,
        proposal.distance,
        heard,
        proposal.accepted,
        before,
        after,
        line=None if track.timed else int(track.starts[first]),
        media=media.absolute() if media else None,
        speaker=track.speakers[first] if track.speakers else None,
        written=fold(heard) == fold(replacement),
        replacement=replacement,
        span=opened.transcript.span(number, edit),
        new_text=edit.text,
    )
    return PlacedChange(change, opened.file, number, first, old, proposal.edit)


def _rest_of_clause(tokens: str, edit: Edit) -> tuple[int, int]:
    """In text without spaces, count the characters of the tokens before an edit and after it."""
    if len(tokens) > _LONGEST_SHOWN:
        return edit.start, len(tokens) - edit.stop
    if tokens.isascii():
        return 0, 0
    before, after = tokens[: edit.start + 1], tokens[edit.stop - 1 :]
    words_before, words_after = split_words(before.split(" ")[-1]), split_words(after.split(" ")[0])
    opens_inside = len(words_before) > 1 and not words_before[-1].marks & CONTINUES
    closes_inside = len(words_after) > 1 and not words_after[1].marks & CONTINUES
    return edit.start if opens_inside else 0, len(tokens) - edit.stop if closes_inside else 0
