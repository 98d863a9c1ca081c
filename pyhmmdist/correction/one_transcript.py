"""Correcting one transcript, of any kind, in one call."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pyhmmdist.correction.change import Change, accepted_edits, change_of
from pyhmmdist.correction.corrector import Corrector
from pyhmmdist.correction.glossary import Glossary, GlossaryArgument, glossary_rows
from pyhmmdist.correction.proposed_changes import Proposals
from pyhmmdist.correction.read_file import ReadFile
from pyhmmdist.correction.threshold import DEFAULT_THRESHOLD
from pyhmmdist.correction.transcript_files import save, transcript_files
from pyhmmdist.correction.writers.editable_result import HeldTranscript
from pyhmmdist.correction.writers.encoding import text_of
from pyhmmdist.errors import FileError, InputError
from pyhmmdist.formats.text import StrPath
from pyhmmdist.indexing.storage.identity import chosen_model
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.sources.intake_options import IntakeOptions

_PATH_LIKE = re.compile(
    r"(?i)\S*[/\\]\S*\.\w{2,8}|[^.,?!]{1,100}(\.[\w-]+)*\.(srt|vtt|jsonl?|txt|ctm|[ct]sv|gz)"
)


@dataclass(frozen=True)
class Correction:
    transcript: Any  # of the kind that was given; for a path, the file's new text
    changes: list[Change]
    doubtful: list[Change]  # proposed, and not made
    _data: bytes | None = field(default=None, repr=False, compare=False)

    def save(self, path: StrPath) -> None:
        """Write a corrected file or text. A file keeps its encoding and line ends."""
        if self._data is None and not isinstance(self.transcript, str):
            raise InputError("only a file or a text can be saved; write `transcript` yourself")
        save(self.transcript.encode() if self._data is None else self._data, Path(path))


def correct(
    transcript: Any,
    terms: GlossaryArgument,
    *,
    threshold: float = DEFAULT_THRESHOLD,
    listen: bool = True,
    model: AcousticModel | StrPath | None = None,
    lexicon: StrPath | None = None,
    workers: int | None = None,
) -> Correction:
    """Mend the spelling of some terms. What was given stays as it is.

    `transcript` is a path, a text, a `Transcript` or a recogniser's result. `terms` is a term or a
    list of them, a mapping of wrong spellings to right ones, or the path of a glossary. A change is
    made if its score reaches the `threshold`. `listen` uses the audio beside a file.

    >>> correct("We moved it all to Cooper Netties.", ["Kubernetes"]).transcript
    'We moved it all to Kubernetes.'
    """
    loaded, _ = chosen_model(None, IntakeOptions(model, lexicon))
    corrector = Corrector(Glossary(glossary_rows(terms), loaded), threshold, listen, workers)
    source = _read_file(Path(transcript)) if _is_path(transcript) else HeldTranscript(transcript)
    proposals: Proposals = corrector.proposals(source.tracks)
    if isinstance(source, HeldTranscript):
        data, corrected = None, source.edited(accepted_edits(source.tracks, proposals))
    else:
        data, proposals = source.rewritten(proposals)
        corrected = text_of(data)
    found = [
        change_of(loaded, doc, track, proposal)
        for doc, track, own in zip(source.docs, source.tracks, proposals, strict=True)
        for proposal in own
    ]
    doubtful = [own for own in found if not own.detected]
    return Correction(corrected, [own for own in found if own.detected], doubtful, data)


def _is_path(given: object) -> bool:
    """A misspelt path must not pass for a text."""
    if not isinstance(given, str):
        return isinstance(given, os.PathLike)
    return "\n" not in given and (bool(_PATH_LIKE.fullmatch(given)) or os.path.lexists(given))


def _read_file(path: Path) -> ReadFile:
    def refuse(error: FileError) -> None:
        raise error

    if path.is_dir():
        raise FileError(path, "is a folder; correct each of its files, or use `pyhmmdist correct`")
    return ReadFile(transcript_files([path], (), None, refuse)[0])
