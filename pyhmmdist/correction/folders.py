"""Correcting many files, past any that is bad."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from pyhmmdist._runtime.progress import progress
from pyhmmdist.correction.change import PlacedChange, change_of
from pyhmmdist.correction.proposed_changes import Proposals
from pyhmmdist.correction.read_file import ReadFile
from pyhmmdist.correction.transcript_files import OnError, TranscriptFile, save
from pyhmmdist.errors import FileError
from pyhmmdist.models.acoustic import AcousticModel

# The proposals for each track of each file. It leaves out a file that it has reported.
Proposer = Callable[[Sequence[ReadFile]], Mapping[ReadFile, Proposals]]

_WORDS_AT_ONCE = 3_000_000  # about 300 hours


def correct_files(
    files: Sequence[TranscriptFile],
    targets: Mapping[TranscriptFile, Path],
    propose: Proposer,
    model: AcousticModel,
    on_error: OnError,
) -> Iterator[PlacedChange]:
    """Yield the changes of each file, and the doubtful ones. Only files with a target are saved."""
    for batch in _batches(files, on_error):
        proposed = propose(batch)
        with progress("Writing" if targets else "Checking", len(proposed), "file") as advance:
            for read, proposals in proposed.items():
                try:
                    written = _write(read, proposals, targets.get(read.file))
                except FileError as error:
                    on_error(error)
                else:
                    yield from placed_changes(model, read, written)
                advance(1)


def placed_changes(
    model: AcousticModel, read: ReadFile, proposals: Proposals
) -> Iterator[PlacedChange]:
    for number, (doc, track, own) in enumerate(zip(read.docs, read.tracks, proposals, strict=True)):
        for proposal in own:
            change = change_of(model, doc, track, proposal)
            yield PlacedChange(change, read.file.name, number, proposal.first)


def _write(read: ReadFile, proposals: Proposals, target: Path | None) -> Proposals:
    """A dry run too finds out what can be written."""
    data, proposals = read.rewritten(proposals)
    has_changed = any(own.accepted for track in proposals for own in track)
    if target is not None and (has_changed or target != read.file.path):
        save(data, target)
    return proposals


def _batches(files: Sequence[TranscriptFile], on_error: OnError) -> Iterator[list[ReadFile]]:
    remaining = list(reversed(files))
    while remaining:
        batch, words = [], 0
        with progress("Reading", len(remaining), "file") as advance:
            while remaining and words < _WORDS_AT_ONCE:
                try:
                    batch.append(read := ReadFile(remaining.pop()))
                    words += sum(len(track.words.tokens) for track in read.tracks)
                except FileError as error:
                    on_error(error)
                advance(1)
        yield batch
