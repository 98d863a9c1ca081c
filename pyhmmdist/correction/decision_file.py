"""The file in which the review page saves which changes are wanted."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from pyhmmdist.correction.change import OpenTranscript, PlacedChange, Proposals
from pyhmmdist.correction.editable import EditableFile
from pyhmmdist.correction.proposals import Proposal
from pyhmmdist.errors import FileError, warn
from pyhmmdist.formats.text import versioned_json
from pyhmmdist.formats.transcripts.edits import (
    Edit,
    TrackText,
    apply_edits,
    edit_between,
    is_unspaced,
    token_starts,
)
from pyhmmdist.formats.transcripts.prose import PUNCTUATION
from pyhmmdist.graphs.hypotheses import Track
from pyhmmdist.language.splitting import shared_start

FORMAT = "pyhmmdist decisions"
VERSION = 1

# Release 0.2 took all of this for sounds, so its decisions do not count the words in it.
_ONCE_UNREAD = re.compile(
    r"\[[^\[\]]{0,100}\]:?|\([A-Z][A-Z ,'-]{5,60}\)|\((?i:[a-z ]{0,30}(?:music|laugh|applau|cheer"
    r"|inaudible|crosstalk|cough|sigh|silence))[a-zA-Z ]{0,30}\)"
)
_MAY_BE_READ_ANEW = re.compile(r"[\[(*<]|^\S*\d")  # in formats that are otherwise read as then


class Decision(NamedTuple):
    file: str
    track: int
    word: int
    heard: str
    replacement: str
    term: str
    score: float
    distance: float
    accepted: bool


def decision_of(placed: PlacedChange) -> Decision:
    change = placed.change
    scores = round(change.score, 4), round(change.distance, 4)
    tokens = placed.tokens, apply_edits(placed.tokens, [placed.edit])
    return Decision(*placed[1:4], *tokens, change.term, *scores, change.detected)


class Decisions:
    """The decisions in a file. They stand in for a glossary."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._by_file: dict[str, list[Decision]] = defaultdict(list)
        for decision in _read(path):
            self._by_file[decision.file].append(decision)
        for file, decisions in list(self._by_file.items()):
            if not any(decision.accepted for decision in decisions):
                del self._by_file[file]

    def check_names(self, names: Sequence[str]) -> None:
        """Say if it names files that the sources lack. A file is known by its path below those."""
        if missing := sorted(self._by_file.keys() - set(names)):
            more = f" and {len(missing) - 1:,} more" if len(missing) > 1 else ""
            cause = (
                f"it changes {missing[0]}{more}, which the sources lack; give those of the review"
            )
            if len(missing) == len(self._by_file):
                raise FileError(self._path, cause)
            warn(f"{self._path}: {cause}")

    def proposals(self, opened: OpenTranscript, path: Path) -> Proposals:
        """The accepted changes to one file."""
        decisions = sorted(self._by_file.get(opened.file, ()))
        found: list[list[Proposal]] = [[] for _ in opened.docs]
        for decision in _placed(decisions, opened, path):
            _, track, first, heard, replacement, term, score, distance, _ = decision
            edit, stop = _edit_of(heard, replacement), first + len(heard.split())
            found[track].append(
                Proposal(term, first, stop, edit, score, distance, is_reviewed=True)
            )
        for words, proposals in zip(opened.transcript.tracks, found, strict=True):
            starts = token_starts(words.tokens if proposals else ())
            proposals.sort(key=lambda proposal: (proposal.first, proposal.edit))
            edits = sorted(proposal.edit.moved(starts[proposal.first]) for proposal in proposals)
            for earlier, later in pairwise(edits):
                if later.start < earlier.stop:
                    cause = f"two of its changes to {opened.file} overlap at {later.text!r}"
                    raise FileError(self._path, cause)
        return found


def _edit_of(heard: str, replacement: str) -> Edit:
    """In text without spaces a token is a clause, in which several changes may lie."""
    start, stop, new = edit_between(heard, replacement)
    old = heard[start:stop]
    opening = shared_start(old[:-1], new[:-1])
    closing = shared_start(old[:opening:-1], new[:opening:-1])
    if not any(map(is_unspaced, old[:opening] + old[len(old) - closing :])):
        return Edit(start, stop, new)
    return Edit(start + opening, stop - closing, new[opening : len(new) - closing])


def _placed(decisions: list[Decision], opened: OpenTranscript, path: Path) -> list[Decision]:
    """The accepted decisions, with their words counted as they are now."""
    assert isinstance(opened.transcript, EditableFile)
    tracks, kind = opened.transcript.tracks, opened.transcript.kind.name
    accepted = [decision for decision in decisions if decision.accepted]
    misplaced = [decision for decision in accepted if not _fits(decision, tracks)]
    if not misplaced:
        return accepted
    attempts = [list(_counted_with_brackets(accepted, tracks))]
    is_read_anew = any(_MAY_BE_READ_ANEW.search(" ".join(track.tokens)) for track in tracks)
    if is_read_anew or kind not in ("subtitles", "plain text"):
        attempts.append([decision for decision in _in_turn(decisions, tracks) if decision.accepted])
    for moved in attempts:
        if len(moved) == len(accepted) and all(_fits(decision, tracks) for decision in moved):
            return moved
    cause = f"has changed since the review: {misplaced[0].heard!r} is not where it was"
    raise FileError(path, cause)


def _fits(decision: Decision, tracks: Sequence[Track]) -> bool:
    heard, word = decision.heard.split(), decision.word
    return (
        decision.track < len(tracks)
        and tracks[decision.track].tokens[word : word + len(heard)] == heard
    )


def _counted_with_brackets(
    decisions: list[Decision], tracks: Sequence[Track]
) -> Iterator[Decision]:
    """Move each decision past the words in brackets that come before it."""
    for number, track in enumerate(tracks):
        text = TrackText(track)
        blanked = _ONCE_UNREAD.sub(lambda match: " " * len(match[0]), text.text)
        spans = enumerate(pairwise(text.starts))
        counted = [
            n
            for n, (start, stop) in spans
            for word in blanked[start:stop].split()
            if word.strip(PUNCTUATION)
        ]
        for decision in decisions:
            if decision.track == number and decision.word < len(counted):
                yield decision._replace(word=counted[decision.word])


def _in_turn(decisions: list[Decision], tracks: Sequence[Track]) -> Iterator[Decision]:
    """Place the decisions on each spelling in turn, if there is just one for each of its places."""
    by_spelling = defaultdict(list)
    for decision in decisions:
        by_spelling[decision.heard].append(decision)
    firsts = defaultdict(list)
    for number, track in enumerate(tracks):
        for word, token in enumerate(track.tokens):
            firsts[token].append((number, word))
    for heard, alike in by_spelling.items():
        starts = firsts[heard.split()[0]]
        moved = (alike[0]._replace(track=number, word=word) for number, word in starts)
        places = [decision for decision in moved if _fits(decision, tracks)]
        if len(places) == len(alike):
            for decision, place in zip(alike, places, strict=True):
                yield decision._replace(track=place.track, word=place.word)


def _read(path: Path) -> list[Decision]:
    with versioned_json(path, FORMAT, VERSION, "the decisions that a review page saves") as stored:
        return [_checked(row, number) for number, row in enumerate(stored["changes"], 1)]


def _checked(row: dict[str, Any], number: int) -> Decision:
    for name, kind in Decision.__annotations__.items():
        value = row[name]
        is_right = type(value) is kind or (kind is float and type(value) is int)
        if not is_right or not (value.strip() if kind is str else 0 <= value < 1e18):
            raise ValueError(f"the {name} of change {number} is {value!r}")
    return Decision(*(row[name] for name in Decision._fields))
