"""The sound of each hit, with a little of what surrounds it."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from pyhmmdist._runtime.terminal import progress
from pyhmmdist.errors import FileError, warn
from pyhmmdist.formats.text import StrPath
from pyhmmdist.retrieval.hit import Hit
from pyhmmdist.sources.outputs import Outputs
from pyhmmdist.speech.audio import wave_clip

_MARGIN_SECONDS = 1.0
_NAME_PART_BYTES = 80

_Clip = TypeVar("_Clip")


def write_clips(hits: Sequence[Hit], folder: StrPath, overwrite: bool = False) -> list[Path]:
    """Save a WAV file for each hit whose recording is known, named by term, document and time."""
    folder = Path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(folder, f"cannot be made a folder ({error.strerror})") from None
    outputs = Outputs(overwrite=overwrite)

    def save(hit: Hit, media: Path, start: float, end: float) -> Path:
        stem = f"{_name_part(hit.term)}_{_name_part(hit.doc)}_{hit.start:.2f}s"
        path = folder / f"{outputs.free_stem(stem)}.wav"
        outputs.save(wave_clip(media, start, end), path, media)
        return path

    if silent := sum(not has_sound(hit) for hit in hits):
        warn(f"no clip for {silent} of {len(hits)} hits, which have no recording or no times")
    return [path for _, path in cut_clips(hits, save)]


def has_sound(hit: Hit) -> bool:
    return hit.media is not None and hit.start is not None


def cut_clips(
    hits: Sequence[Hit], cut: Callable[[Hit, Path, float, float], _Clip]
) -> Iterator[tuple[Hit, _Clip]]:
    """Call `cut` on the span of each hit. A recording that fails gets one warning."""
    failed: set[Path] = set()
    spans = [
        (hit, hit.media, max(hit.start - _MARGIN_SECONDS, 0.0), hit.end + _MARGIN_SECONDS)
        for hit in hits
        if hit.media is not None and hit.start is not None and hit.end is not None
    ]
    if not spans:
        return
    with progress("Cutting clips", len(spans), "clip") as advance:
        for hit, media, start, end in spans:
            try:
                yield hit, cut(hit, media, start, end)
            except FileError as error:
                if Path(error.path) != media:  # The clip could not be written.
                    raise
                if media not in failed:
                    warn(f"a clip is missing: {error}")
                failed.add(media)
            advance(1)


def _name_part(text: str) -> str:
    """Letters, digits and hyphens, which no system reads as a path, a device or an option."""
    safe = re.sub(r"[\W_]+", "-", unicodedata.normalize("NFC", text))
    return safe.encode()[:_NAME_PART_BYTES].decode(errors="ignore").strip("-") or "untitled"
