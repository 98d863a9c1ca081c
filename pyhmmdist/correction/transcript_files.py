"""The transcripts that some paths hold, and where each is written again."""

import os
import shutil
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from pyhmmdist._runtime.cache import replacing
from pyhmmdist.errors import FileError, InputError, warn
from pyhmmdist.formats.transcripts.detect import Format
from pyhmmdist.indexing.storage.manifest import is_index
from pyhmmdist.sources.merging import Member, Texts
from pyhmmdist.sources.survey import survey
from pyhmmdist.sources.walk import decodable

OnError = Callable[[FileError], object]


@dataclass(frozen=True, eq=False)
class TranscriptFile:
    member: Member
    kind: Format
    relative: Path  # tells it from the others, and is its place among the outputs

    @property
    def path(self) -> Path:
        return self.member.path

    @property
    def name(self) -> str:
        return decodable(self.relative.as_posix())


def transcript_files(
    paths: Sequence[Path], left_out: Sequence[Path], output: Path | None, on_error: OnError
) -> list[TranscriptFile]:
    """A recording's best transcript comes first. An `output` folder among them is passed over."""
    if (
        output
        and output.is_dir()
        and not any(own.resolve().is_relative_to(output.resolve()) for own in paths)
    ):
        left_out = [*left_out, output]
    for path in filter(is_index, paths):
        raise FileError(path, "is an index; correct the transcripts, or `pyhmmdist export` them")
    found, members, untranscribed, errors = survey(paths, left_out), list[Member](), [], []
    for source in (job.source for job in found.jobs):
        if isinstance(source, Texts):
            members += source.members
        else:
            untranscribed.append(source.media)
    for member in members:
        if member.format is None and member.path in paths:
            errors.append(FileError(member.path, "cannot be corrected: it is a lattice"))
    advice = "make one with `pyhmmdist index` and `pyhmmdist export`"
    errors += [
        FileError(own, f"has no transcript to correct; {advice}")
        for own in untranscribed
        if own in paths
    ]
    if others := [own for own in untranscribed if own not in paths]:
        more = f" and {len(others) - 1:,} more" * (len(others) > 1)
        warn(f"{others[0]}{more}: no transcript to correct; {advice}")
    for error in (errors := found.errors + errors):
        on_error(error)
    texts = [(member, member.format) for member in members if member.format]
    if not (texts or errors):
        raise InputError(f"{', '.join(map(str, paths[:3]))}: no transcript was found")
    places = _places([member.path for member, _ in texts], paths)
    return [TranscriptFile(*own, place) for own, place in zip(texts, places, strict=True)]


def _places(files: list[Path], roots: Sequence[Path]) -> list[Path]:
    """Each file's path below the folder that was named; or, if two would clash, below them all."""
    named = set(roots)

    def place(file: Path) -> Path:
        return file.relative_to(
            next((own for own in reversed(file.parents) if own in named), file.parent)
        )

    places = list(map(place, files))
    if len({str(own).casefold() for own in places}) == len(places):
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


def refuse_inputs(
    outputs: Iterable[Path], files: Sequence[TranscriptFile], others: Iterable[Path]
) -> None:
    """No output may be an input, under any name."""
    media = (path for file in files for path in file.member.media.values())
    inputs = set(map(_identity, [*others, *media, *(file.path for file in files)])) - {None}
    for path in outputs:
        if _identity(path) in inputs:
            raise FileError(path, "is an input; only --in-place writes over a transcript")


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def save(data: bytes, path: Path) -> None:
    """The file appears whole or not at all. One that was there keeps its permissions and links."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path.resolve()) as file:
            if path.exists():
                shutil.copymode(path, file.name)
            file.write(data)
    except OSError as error:
        raise FileError(path, f"cannot be written ({error.strerror})") from None
