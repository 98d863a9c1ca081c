"""The one file of an index that changes: which segments it has, and which model made them.

A field that this release does not know is ignored, and left out when the manifest is next written.
"""

import hashlib
import json
import os
import re
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, TypeVar

from pyhmmdist.errors import FileError
from pyhmmdist.indexing.segments.segment import VERSION

MANIFEST = "manifest.json"
SEGMENT_NAME = re.compile(r"[0-9a-f]{32}\.segment")

_FORMAT = "pyhmmdist index"
_MOST_BYTES = 1 << 24


@dataclass(frozen=True)
class ModelRecord:
    name: str
    identity: str
    path: str | None = None  # None if it is built in, or was not given as a path
    lexicon: str | None = None
    lexicon_digest: str | None = None  # set if the lexicon came inside a model of the caller's
    language_model: str | None = None
    # Empty until one is named or used. A manifest without the field is from when there was one.
    recognisers: tuple[str, ...] = ("sphinx",)

    def __post_init__(self) -> None:
        object.__setattr__(self, "recognisers", tuple(map(str, self.recognisers)))


@dataclass(frozen=True)
class SegmentRecord:
    file: str
    size: int
    sha256: str


Record = TypeVar("Record", ModelRecord, SegmentRecord)


@dataclass(frozen=True)
class Manifest:
    model: ModelRecord
    segments: tuple[SegmentRecord, ...] = ()
    version: int = VERSION  # An index keeps its own until a segment is written to it.

    def encode(self) -> bytes:
        content = {"format": _FORMAT, "version": self.version, **asdict(self)}
        return _encode(content | {"sha256": _checksum(content)})


def is_index(folder: Path) -> bool:
    """Whether the folder is an index, even a damaged one."""
    try:
        return _has_marks(folder)
    except OSError:
        return False


def _has_marks(folder: Path) -> bool:
    if (folder / MANIFEST).is_file() and _FORMAT.encode() in _read(folder):
        return True
    return any(SEGMENT_NAME.fullmatch(path.name) for path in folder.glob("*.segment"))


def read_manifest(folder: Path) -> Manifest:
    try:
        if not _has_marks(folder):
            raise FileError(folder, "is not an index" if folder.exists() else "no such index")
        content = json.loads(_read(folder))
        if content["version"] > VERSION:
            raise FileError(
                folder,
                f"the index has format version {content['version']}, and this pyhmmdist reads "
                f"only up to {VERSION}; upgrade pyhmmdist",
            )
        if content.pop("sha256") != _checksum(content):
            raise ValueError
        segments = tuple(_record(SegmentRecord, entry) for entry in content["segments"])
        if not all(SEGMENT_NAME.fullmatch(record.file) and record.size > 0 for record in segments):
            raise ValueError
        return Manifest(_record(ModelRecord, content["model"]), segments, content["version"])
    except FileError:
        raise
    except OSError as error:
        raise FileError.of(folder / MANIFEST, error) from None
    except (ValueError, KeyError, TypeError, RecursionError):
        cause = "the index's manifest is damaged; restore it, or build the index again"
        raise FileError(folder / MANIFEST, cause) from None


def is_as_written(folder: Path) -> bool:
    """The checksum covers a manifest's content. This covers the space between."""
    data = _read(folder)
    return data == _encode(json.loads(data))


def _record(kind: type[Record], content: dict[str, Any]) -> Record:
    known = [field.name for field in fields(kind) if field.name in content]
    return kind(**{name: content[name] for name in known})


def _encode(content: dict[str, Any]) -> bytes:
    return json.dumps(content, indent=1).encode() + b"\n"


def _read(folder: Path) -> bytes:
    with (folder / MANIFEST).open("rb") as file:
        return file.read(min(os.fstat(file.fileno()).st_size, _MOST_BYTES))


def _checksum(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
