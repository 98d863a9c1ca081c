"""Telling which toolkit made a model, and unpacking one that comes as a zip archive."""

import contextlib
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

from pyhmmdist.errors import FileError
from pyhmmdist.formats.models.htk.model import is_macro_file, read_htk
from pyhmmdist.formats.models.kaldi.model import is_mdl, read_kaldi
from pyhmmdist.formats.models.neighbours import files_in, folders_in, head_of
from pyhmmdist.formats.models.scanner import NEURAL
from pyhmmdist.formats.models.sphinx import SPHINX_FILES, read_sphinx
from pyhmmdist.formats.text import MAX_EXPANSION, MAX_WHOLE_BYTES
from pyhmmdist.models.acoustic import AcousticModel

Reader = Callable[[Path], AcousticModel]

_NEURAL_SUFFIXES = (".ckpt", ".gguf", ".nemo", ".onnx", ".pt", ".pth", ".safetensors", ".tflite")
_JULIUS = "Julius's own binary format cannot be read; use the HTK file that mkbinhmm made it from"
_MAIN_FILES = ("mdef", "final.mdl", "hmmdefs")
_WANTED = "a Sphinx folder, an HTK macro file or a Kaldi final.mdl"
_MAX_MEMBERS = 10_000
# The other methods of compression can expand without limit in a single step.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError)


def identify(path: Path) -> tuple[Reader, Path]:
    """Choose the reader, and the file or folder to give it."""
    return _identify_folder(path) if path.is_dir() else _identify_file(path)


def refuse_neural(path: Path) -> None:
    if path.suffix.lower() in _NEURAL_SUFFIXES and path.is_file():
        raise FileError(path, NEURAL)


def _identify_file(path: Path) -> tuple[Reader, Path]:
    head = head_of(path)
    if is_mdl(head):
        return read_kaldi, path
    if is_macro_file(head):
        return read_htk, path
    _refuse_foreign(path, head)
    if path.name in (*SPHINX_FILES, "tree"):
        return _identify_folder(path.parent)
    # If the start is damaged, the reader that the name suggests can say where.
    if path.suffix == ".mdl":
        return read_kaldi, path
    if path.name == "hmmdefs" or path.suffix.lower() == ".mmf":
        return read_htk, path
    raise FileError(path, f"is not an acoustic model: expected {_WANTED}" if head else "is empty")


def _identify_folder(folder: Path) -> tuple[Reader, Path]:
    files = {file.name: file for file in files_in(folder)}
    for name in "final.mdl", "hmmdefs":
        if name in files:
            return _identify_file(files[name])
    if files.keys() & SPHINX_FILES:
        return read_sphinx, folder
    heads = {file: head_of(file) for file in files.values()}
    if any(map(is_macro_file, heads.values())):
        return read_htk, folder
    found = [file for file, head in heads.items() if is_mdl(head)]
    if not found:
        found = [inner for inner in folders_in(folder) if _holds_a_model(inner)]
    if len(found) == 1:
        return identify(found[0])
    if found:
        names = ", ".join(path.name for path in found[:8])
        raise FileError(folder, f"holds several models ({names}); name one of them")
    for file, head in heads.items():
        _refuse_foreign(file, head)
    if "tree" in files:
        raise FileError(folder, "holds a Kaldi tree, but not the final.mdl with the Gaussians")
    raise FileError(folder, f"holds no acoustic model: expected {_WANTED}")


def _holds_a_model(folder: Path) -> bool:
    return any(file.name in _MAIN_FILES for file in files_in(folder))


def _refuse_foreign(path: Path, head: bytes) -> None:
    refuse_neural(path)
    if head.startswith(b"JBINHMM"):
        raise FileError(path, _JULIUS)


@contextlib.contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """Unpack into a temporary folder. Errors about its files name them within the archive."""
    with tempfile.TemporaryDirectory(prefix="pyhmmdist-") as temporary:
        # Nested, so that looking beside the model finds none of the machine's temporary files.
        folder = Path(temporary, "unpacked", "archive", path.name)
        _extract(path, folder)
        try:
            yield folder
        except FileError as error:
            member = error.path.replace(str(folder), str(path), 1)
            raise FileError(member, error.cause, error.line) from None


def _extract(path: Path, folder: Path) -> None:
    try:
        folder.mkdir(parents=True)
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            limit = min(MAX_WHOLE_BYTES, MAX_EXPANSION * path.stat().st_size)
            if len(members) > _MAX_MEMBERS or sum(m.file_size for m in members) > limit:
                raise FileError(path, "unpacks to far more than an acoustic model would")
            if any(member.compress_type not in _METHODS for member in members):
                raise FileError(path, "is compressed in an unusual way; unpack it first")
            archive.extractall(folder, [member for member in members if member.filename])
    except FileError:
        raise
    except (*_DAMAGE, OSError) as error:
        raise FileError(path, f"cannot be unpacked: {error}") from None
