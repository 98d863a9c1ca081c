"""List the files that the user names, and tell what each one is."""

import os
import re
import stat
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from pyhmmdist.errors import FileError, warn
from pyhmmdist.formats import posterior_files
from pyhmmdist.formats.lattices.detect import is_lattice
from pyhmmdist.formats.text import StrPath, is_binary, read_head
from pyhmmdist.formats.transcripts.detect import (
    FORMATS,
    Format,
    detect_format,
    is_word_file,
    unread_format,
)

_MEDIA_SUFFIXES = re.compile(
    r"\.(3gp|aac|ac3|aif[fc]?|amr|au|avi|caf|flac|flv|m4[abv]|mk[av]|mov|mp[234]|mpe?g|mpga|mts"
    r"|og[agv]|opus|sph|wav|web[am]|wm[av])",
    re.IGNORECASE,
)
_MEDIA_START = re.compile(
    rb"RIFF....(WAVE|AVI )|RF64|FORM....AIF|fLaC|OggS|ID3[\2-\4]|NIST_1A|#!AMR|\x1aE\xdf\xa3"
    rb"|....ftyp(?!hei|mif|avif)|\xff[\xe2\xe3\xf1-\xf3\xf9-\xfb]|G.{187}G.{187}G.{187}G.*\0",
    re.DOTALL,
)
_EXTENSION = re.compile(r"(?<=[^/])\.\d?[a-z][a-z\d]{0,7}$", re.IGNORECASE)
_LANGUAGE = re.compile(r"(?<=[^/])\.(eng|[a-z]{2}(-[A-Za-z\d]{2,8}){0,2})$")
_CAPTION_SUFFIXES = (
    *(".srt", ".vtt", ".sbv", ".ass", ".ssa", ".lrc", ".ttml", ".dfxp"),
    *(".srv1", ".srv2", ".srv3", ".json3"),
)
_INDEX_MANIFEST = "manifest.json"

# Hits are often saved beside the transcripts. A later search must not find them again.
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")
_SIGNATURES = (
    r"""(?:sep=.\s*)?"?term"?\W+(?:doc|file)\W+(?:start\W+end|time)\W+(?:speaker\W+)?score\b""",
    r"""(?:\[\s*)?\{\s*"term"\s*:.{0,2000}?"doc"\s*:.{0,2000}?"heard"\s*:""",
    r"""\{\s*"format"\s*:\s*"pyhmmdist decisions\b""",
    r"""(?:<\?xml[^>]*>\s*)?<kwslist\b""",
    r"""<!doctype html>.{0,1000}<title>[^<]* pyhmmdist</title>""",
    r"""[\d.]+\t[\d.]+\t[^\n]+: [^\n]* \(\d\.\d\d, [^\n]+\)\s*$""",  # Audacity's labels
)
_OUTPUT = re.compile(rf"\s*(?:{'|'.join(_SIGNATURES)})", re.DOTALL | re.MULTILINE)
_MESSAGES = re.compile(r"\A(?:(?:pyhmmdist: )?(?:warning|error): .*\n)+", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class File:
    path: Path
    relative: str  # its path below the folder that was named, or else its own name

    @property
    def name(self) -> str:
        return document_name(self.relative)


@dataclass
class FoundFiles:
    """Each file once, by kind, in the order named and then by name."""

    media: list[File] = field(default_factory=list)
    lattices: list[File] = field(default_factory=list)
    transcripts: list[tuple[File, Format]] = field(default_factory=list)
    skipped: int = 0
    errors: list[FileError] = field(default_factory=list)


def list_files(paths: Iterable[StrPath], left_out: Iterable[StrPath] = ()) -> FoundFiles:
    walker = _Walker(left_out)
    for path in map(Path, paths):
        walker.visit(path)
    return walker.listing


def holds_speech(path: Path, named: bool) -> bool:
    """Whether a file is a recording, a transcript or a lattice, or may be one."""
    try:
        head = read_head(path)
    except FileError:
        return True
    refusal = _classify(File(path, path.name), head, named, FoundFiles())
    return refusal is None or unread_format(head) is not None


def transcript_format(path: Path, head: bytes) -> Format:
    """The format of a file that was named as a transcript. One without any text is plain text."""
    listing = FoundFiles()
    refusal = _classify(File(path, path.name), head, True, listing) if head.strip() else None
    if listing.media:
        refusal = "is a recording; give its transcript"
    if listing.lattices:
        refusal = "cannot be corrected: it is a lattice"
    if refusal:
        raise FileError(path, refusal)
    return listing.transcripts[0][1] if listing.transcripts else FORMATS["plain text"]


def document_name(relative: str) -> str:
    """Remove the extensions, but no dot that belongs to the name.

    >>> [document_name(name) for name in ("a/b.slf.gz", "Dr. No.en-GB.vtt", "6.1.mp3.json")]
    ['a/b', 'Dr. No', '6.1']
    """
    unpacked = re.sub(r"(?i)(?<=[^/])\.gz$", "", relative)
    name = _EXTENSION.sub("", unpacked)
    if unpacked.lower().endswith(_CAPTION_SUFFIXES):
        name = _LANGUAGE.sub("", name)
    return _EXTENSION.sub("", name) if has_media_suffix(name) else name


def has_media_suffix(name: str) -> bool:
    return _MEDIA_SUFFIXES.fullmatch(PurePosixPath(name).suffix) is not None


def decodable(name: str) -> str:
    """A file's name as text that can be stored, even if its bytes are not valid."""
    return os.fsencode(name).decode(errors="replace")


class _Walker:
    def __init__(self, left_out: Iterable[StrPath]) -> None:
        self.listing = FoundFiles()
        self._seen = {os.path.realpath(path) for path in left_out}

    def visit(self, root: Path) -> None:
        pending: list[tuple[Path, str | None]] = [(root, None)]
        while pending:
            path, relative = pending.pop()
            try:
                pending += reversed(list(self._visit(path, relative)))
            except FileError as error:
                self.listing.errors.append(error)
            except OSError as error:
                if relative and path.is_symlink():  # It dangles or loops.
                    self.listing.skipped += 1
                else:
                    self.listing.errors.append(FileError.of(path, error))

    def _visit(self, path: Path, relative: str | None) -> Iterator[tuple[Path, str]]:
        """Classify a file, or yield what a folder holds. What was named has no `relative`."""
        status = path.stat()
        is_folder = stat.S_ISDIR(status.st_mode)
        if relative and (path.name.startswith(".") or (is_folder and _is_index(path))):
            self.listing.skipped += 1
            return
        real = os.path.realpath(path)
        if real in self._seen:
            return
        if is_folder:
            self._seen.add(real)
            prefix = f"{relative}/" if relative else ""
            yield from ((child, prefix + child.name) for child in sorted(path.iterdir()))
            return
        if not stat.S_ISREG(status.st_mode):
            refusal: str | None = "is not a regular file; save its content to one"
        else:
            refusal = self._list(File(path, decodable(relative or path.name)), not relative)
        if refusal is None:
            self._seen.add(real)
        elif relative:
            self.listing.skipped += 1
        else:
            raise FileError(path, refusal)

    def _list(self, file: File, named: bool) -> str | None:
        """List the file, or say why it is of no use."""
        try:
            head = read_head(file.path)
        except FileError:
            if named or has_media_suffix(file.path.name) or detect_format(file.path, "", False):
                raise
            return "cannot be read"
        if not named and (unread := unread_format(head)) and not head.startswith(b"\xd0"):
            warn(f"{file.path} is {unread}")
        return _classify(file, head, named, self.listing)


def _classify(file: File, head: bytes, named: bool, listing: FoundFiles) -> str | None:
    """List a file by its kind, or say why it is of no use."""
    text = head.decode(errors="replace")
    if not text.strip():
        return "is empty"
    if has_media_suffix(file.path.name) or _MEDIA_START.match(head):
        listing.media.append(file)
    elif posterior_files.is_posteriors(file.path, named):
        listing.transcripts.append((file, posterior_files.FORMAT))
    elif is_word_file(file.path, head, named):
        listing.transcripts.append((file, FORMATS["Word"]))
    elif is_lattice(head):
        listing.lattices.append(file)
    elif unread := unread_format(head):
        return f"is {unread}"
    elif is_binary(text):
        return "holds zero bytes (NUL), and is not audio, video or a lattice in a known format"
    elif _OUTPUT.match(_MESSAGES.sub("", _COLOUR_CODE.sub("", text[:5000]))):
        return "is a list of hits that pyhmmdist wrote, not a transcript"
    elif found := detect_format(file.path, text.replace("\0", ""), named):
        listing.transcripts.append((file, found))
    else:
        return "is not audio, video, a lattice or a transcript in a known format"
    return None


def _is_index(folder: Path) -> bool:
    manifest = folder / _INDEX_MANIFEST
    return manifest.is_file() and b"pyhmmdist" in read_head(manifest)
