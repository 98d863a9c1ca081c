"""The file in which the review page saves which changes are wanted."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pyhmmdist.correction.change import PlacedChange
from pyhmmdist.correction.proposed_changes import Proposal
from pyhmmdist.correction.read_file import ReadFile
from pyhmmdist.correction.transcript_files import OnError, TranscriptFile
from pyhmmdist.errors import FileError, warn
from pyhmmdist.formats.own_json import own_json

FORMAT = "pyhmmdist decisions"
VERSION = 1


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
    own = placed.change
    scores = round(own.score, 4), round(own.distance, 4)
    return Decision(*placed[1:], own.heard, own.replacement, own.term, *scores, own.detected)


class Decisions:
    def __init__(self, path: Path, on_error: OnError) -> None:
        self._path, self._on_error = path, on_error
        self._by_file: dict[str, list[Decision]] = defaultdict(list)
        for decision in _read(path):
            if decision.accepted:
                self._by_file[decision.file].append(decision)

    def check_names(self, files: Sequence[TranscriptFile]) -> None:
        """Files are known by their paths below the sources."""
        if missing := sorted(self._by_file.keys() - {file.name for file in files}):
            more = f" and {len(missing) - 1:,} more" * (len(missing) > 1)
            cause = (
                f"it changes {missing[0]}{more}, which the sources lack; give those of the review"
            )
            if len(missing) == len(self._by_file):
                raise FileError(self._path, cause)
            warn(f"{self._path}: {cause}")

    def for_files(self, files: Sequence[ReadFile]) -> dict[ReadFile, list[list[Proposal]]]:
        proposals = {}
        for read in files:
            try:
                proposals[read] = self._proposals(read)
            except FileError as error:
                self._on_error(error)
        return proposals

    def _proposals(self, read: ReadFile) -> list[list[Proposal]]:
        found: list[list[Proposal]] = [[] for _ in read.tracks]
        for own in sorted(self._by_file.get(read.file.name, ())):
            tokens = read.tracks[own.track].words.tokens if own.track < len(found) else []
            stop = own.word + len(own.heard.split())
            if tokens[own.word : stop] != own.heard.split():
                cause = f"has changed since the review: {own.heard!r} is not where it was"
                raise FileError(read.file.path, cause)
            if found[own.track] and found[own.track][-1].stop > own.word:
                raise FileError(
                    self._path, f"two of its changes to {own.file} overlap at {own.heard!r}"
                )
            new = own.replacement.split()
            found[own.track].append(
                Proposal(own.term, own.word, stop, new, own.score, own.distance)
            )
        return found


def _read(path: Path) -> list[Decision]:
    with own_json(path, FORMAT, VERSION, "the decisions that a review page saves") as stored:
        return [_checked(row, number) for number, row in enumerate(stored["changes"], 1)]


def _checked(row: dict[str, Any], number: int) -> Decision:
    for name, kind in Decision.__annotations__.items():
        value = row[name]
        is_right = type(value) is kind or (kind is float and type(value) is int)
        if not is_right or not (value.strip() if kind is str else 0 <= value < 1e18):
            raise ValueError(f"the {name} of change {number} is {value!r}")
    return Decision(*(row[name] for name in Decision._fields))
