"""Correcting many files, past any that is bad: which they are, and where each is written."""

import contextlib
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import SpooledTemporaryFile, gettempdir
from typing import IO, NamedTuple

from pyhmmdist._runtime.terminal import progress
from pyhmmdist.correction.change import OpenTranscript, PlacedChange, Proposals, corrected
from pyhmmdist.correction.decision_file import Decisions
from pyhmmdist.correction.editable import EditableFile, open_bytes, open_file
from pyhmmdist.correction.proposer import Proposer
from pyhmmdist.errors import FileError, InputError, silencing_warnings, warn
from pyhmmdist.indexing.segments.concordance import IndexedText, TextPart
from pyhmmdist.indexing.storage.manifest import is_index
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.sources.merging import Member, Texts
from pyhmmdist.sources.outputs import Outputs, holds
from pyhmmdist.sources.survey import OnError, survey
from pyhmmdist.sources.walk import decodable

_WORDS_KEPT_OPEN = 300_000  # The files after these are parsed again, if they change.
_WORDS_A_PART = 2_500_000  # Each part pronounces its vocabulary anew.

_Proposed = tuple[bytes, OpenTranscript | None, Proposals]


@dataclass(frozen=True, eq=False)
class TranscriptFile:
    member: Member
    relative: Path  # tells it from the others, and is its place among the outputs

    @property
    def path(self) -> Path:
        return self.member.path

    @property
    def name(self) -> str:
        return decodable(self.relative.as_posix())

    def open(self, data: bytes | None = None) -> OpenTranscript:
        """Read it, or parse the `data` that were read from it before."""
        member = self.member
        if data is None:
            transcript = open_file(self.path, member.format)
        else:
            transcript = open_bytes(data, str(self.path), member.format)
        docs = [
            name if name and name in member.names else member.default_name
            for name in transcript.recordings
        ]
        return OpenTranscript(transcript, docs, member.media, self.name)


class _ReadFile(NamedTuple):
    """A file that has been read. A large folder's are put aside as bytes, on disk."""

    file: TranscriptFile
    documents: range  # its tracks, in the text of the whole folder
    opened: OpenTranscript | None
    put_aside: slice | None


def transcript_files(
    paths: Sequence[Path], left_out: Sequence[Path], output: Path | None, on_error: OnError
) -> list[TranscriptFile]:
    """List the transcripts, each recording's best first. An `output` folder is passed over."""
    if (
        output
        and output.is_dir()
        and not any(path.resolve().is_relative_to(output.resolve()) for path in paths)
    ):
        left_out = [*left_out, output]
    for path in filter(is_index, paths):
        raise FileError(path, "is an index; correct the transcripts, or `pyhmmdist export` them")
    found = survey(paths, left_out)
    sources, errors = [job.source for job in found.jobs], list(found.errors)
    members = [
        member for source in sources if isinstance(source, Texts) for member in source.members
    ]
    for member in members:
        if member.format is None and member.path in paths:
            errors.append(FileError(member.path, "cannot be corrected: it is a lattice"))
    advice = "no transcript to correct; make one with `pyhmmdist index` and `pyhmmdist export`"
    untranscribed = [source.media for source in sources if not isinstance(source, Texts)]
    errors += [FileError(media, f"has {advice}") for media in untranscribed if media in paths]
    if others := [media for media in untranscribed if media not in paths]:
        more = f" and {len(others) - 1:,} more" if len(others) > 1 else ""
        warn(f"{others[0]}{more}: {advice}")
    for error in errors:
        on_error(error)
    members = [member for member in members if member.format]
    if not (members or errors):
        raise InputError(f"{', '.join(map(str, paths[:3]))}: no transcript was found")
    return list(map(TranscriptFile, members, _places([member.path for member in members], paths)))


def _places(files: list[Path], roots: Sequence[Path]) -> list[Path]:
    """Each file's path below the folder that was named; or, if two would clash, below them all."""
    named, places = set(roots), []
    for file in files:
        folders = (folder for folder in reversed(file.parents) if folder in named)
        places.append(file.relative_to(next(folders, file.parent)))
    if len({str(place).casefold() for place in places}) == len(places):
        return places
    whole = [Path(os.path.normpath(file.absolute())) for file in files]
    common = os.path.commonpath(whole)
    return [file.relative_to(common) for file in whole]


def targets(files: Sequence[TranscriptFile], output: Path) -> dict[TranscriptFile, Path]:
    """Where each file goes. A lone one may be given its new name."""
    if len(files) == 1 and output.suffix == files[0].path.suffix != "" and not output.is_dir():
        return {files[0]: output}
    if output.exists() and not output.is_dir():
        raise FileError(output, "is not a folder")
    return {file: output / file.relative for file in files}


def correct_files(
    files: Sequence[TranscriptFile],
    targets: Mapping[TranscriptFile, Path],
    source: Proposer | Decisions,
    model: AcousticModel,
    outputs: Outputs,
    on_error: OnError,
    done: list[PlacedChange],
) -> None:
    """Correct the files, and save those that have a target. A dry run checks what it would write.

    Each file's changes, the doubtful ones too, are added to `done` as soon as it is saved, so that
    the caller has them after an error or Ctrl-C.
    """

    def finish(file: TranscriptFile, propose: Callable[[], _Proposed]) -> None:
        target, data, placed = targets.get(file), None, list[PlacedChange]()
        try:
            original, opened, proposals = propose()
            data = original
            if opened:
                (_, data, _), placed = corrected(model, opened, proposals)
            if target and data is not None:
                outputs.save_copy(data, target, file.path, original)
        except InputError as error:
            on_error(error if isinstance(error, FileError) else FileError(file.path, str(error)))
        except KeyboardInterrupt:
            done.extend(placed if target and data and holds(target, data) else [])
            raise
        else:
            done.extend(placed)

    with contextlib.ExitStack() as stack:
        if isinstance(source, Decisions):
            tasks = [(file, partial(_reviewed, source, file)) for file in files]
        else:
            folder = _Folder(source, files, stack.enter_context(SpooledTemporaryFile(1)), on_error)
            tasks = [(read.file, partial(folder.proposed, read)) for read in folder.files]
        with progress("Writing" if targets else "Checking", len(tasks), "file") as advance:
            for task in tasks:
                finish(*task)
                advance(1)


def _reviewed(decisions: Decisions, file: TranscriptFile) -> _Proposed:
    opened = file.open()
    return _data_of(opened), opened, decisions.proposals(opened, file.path)


class _Folder:
    """Files that are read once and searched as one archive, in memory that stays small."""

    def __init__(
        self,
        proposer: Proposer,
        files: Sequence[TranscriptFile],
        aside: IO[bytes],
        on_error: OnError,
    ) -> None:
        self._proposer, self._aside, self.files = proposer, aside, list[_ReadFile]()
        parts, part = list[TextPart](), proposer.new_part()
        documents = words = 0
        with progress("Reading", len(files), "file") as advance:
            for file in files:
                try:
                    opened = file.open()
                except FileError as error:
                    on_error(error)
                else:
                    tracks = opened.transcript.tracks
                    words += sum(len(track.tokens) for track in tracks)
                    self._keep(file, range(documents, documents + len(tracks)), opened, words)
                    documents += len(tracks)
                    part.add(tracks)
                if len(part) > _WORDS_A_PART or file is files[-1]:
                    parts.append(part.build())
                    part = proposer.new_part()
                advance(1)
        self._text = IndexedText(parts)
        with progress("Searching"):
            self._found = proposer.candidates(self._text, any(file.member.media for file in files))

    def proposed(self, read: _ReadFile) -> _Proposed:
        """A file's bytes, its transcript unless nothing in it may change, and its proposals."""
        opened, propose = read.opened, partial(self._proposer.proposals, self._text, self._found)
        if opened:
            return _data_of(opened), opened, propose(read.documents, opened)
        assert read.put_aside
        self._aside.seek(read.put_aside.start)
        data = self._aside.read(read.put_aside.stop - read.put_aside.start)
        proposals = [] if read.file.member.media else propose(read.documents, None)
        if read.file.member.media or any(proposals):
            with silencing_warnings():  # They were given when it was first read.
                opened = read.file.open(data)
            proposals = proposals or propose(read.documents, opened)
        return data, opened, proposals

    def _keep(
        self, file: TranscriptFile, documents: range, opened: OpenTranscript, words: int
    ) -> None:
        if words <= _WORDS_KEPT_OPEN or not self.files:
            self.files.append(_ReadFile(file, documents, opened, None))
            return
        start = self._aside.tell()
        try:
            self._aside.write(_data_of(opened))
        except OSError as error:
            cause = f"cannot hold the transcripts while they are corrected ({error.strerror})"
            raise FileError(gettempdir(), cause) from None
        self.files.append(_ReadFile(file, documents, None, slice(start, self._aside.tell())))


def _data_of(opened: OpenTranscript) -> bytes:
    assert isinstance(opened.transcript, EditableFile)
    return opened.transcript.data
