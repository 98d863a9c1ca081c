"""A transcript that has been read, and its bytes once it is corrected."""

import contextlib
from functools import cached_property

from pyhmmdist.correction.change import accepted_edits
from pyhmmdist.correction.proposed_changes import Proposal, Proposals
from pyhmmdist.correction.term_places import Speech
from pyhmmdist.correction.transcript_files import TranscriptFile
from pyhmmdist.correction.writers.checking import MisreadError
from pyhmmdist.correction.writers.editable_file import NamedTracks, read_tracks, rewritten
from pyhmmdist.errors import FileError, warn
from pyhmmdist.sources.origin import file_state

_Placed = list[tuple[int, Proposal]]  # each with its track


class ReadFile:
    def __init__(self, file: TranscriptFile) -> None:
        self.file, self._state = file, file_state(file.path)
        self._tracks: NamedTracks = read_tracks(file.path, file.kind)

    @cached_property
    def docs(self) -> list[str]:
        """The recording of each track, as a search would call it."""
        member = self.file.member
        return [
            name if name and name in member.names else member.own_name for name, _ in self._tracks
        ]

    @cached_property
    def tracks(self) -> list[Speech]:
        media = map(self.file.member.media.get, self.docs)
        return [Speech(words, own) for (_, words), own in zip(self._tracks, media, strict=True)]

    def rewritten(self, proposals: Proposals) -> tuple[bytes, Proposals]:
        """The new bytes, and the proposals. Any that the format cannot hold is not accepted."""
        if file_state(self.file.path) != self._state:
            raise FileError(self.file.path, "has changed since it was read; run the command again")
        with contextlib.suppress(MisreadError):
            return self._with(proposals), proposals
        wanted = [(n, own) for n, track in enumerate(proposals) for own in track if own.accepted]
        kept = self._fitting([], wanted)
        if not kept:
            self._with(proposals)  # for its error
        left = [own for n, own in wanted if (n, own) not in kept]
        warn(
            f"{self.file.path}: its format has no place for {len(left)} of its changes, which are "
            f"left out; the first is to {' '.join(left[0].tokens)!r}"
        )
        proposals = [
            [own._replace(accepted=(n, own) in kept) for own in track]
            for n, track in enumerate(proposals)
        ]
        return self._with(proposals), proposals

    def _with(self, proposals: Proposals) -> bytes:
        edits = accepted_edits(self.tracks, proposals)
        return rewritten(self.file.path, self.file.kind, self._tracks, edits)

    def _fitting(self, kept: _Placed, tried: _Placed) -> _Placed:
        """Add those that can be written, which are found by halving."""
        proposals: list[list[Proposal]] = [[] for _ in self.tracks]
        for number, own in kept + tried:
            proposals[number].append(own)
        try:
            self._with(proposals)
        except MisreadError:
            half = len(tried) // 2
            return self._fitting(self._fitting(kept, tried[:half]), tried[half:]) if half else kept
        return kept + tried
