"""The folder that faster-whisper loads: a checkpoint converted, or a ready folder repaired.

A ready folder is one that is already in CTranslate2's format. CTranslate2's converter leaves out
the tokeniser unless asked, and gives a distilled model the alignment heads of its teacher.
"""

import atexit
import contextlib
import json
import os
import re
import shutil
import struct
import tempfile
from pathlib import Path
from typing import Any, BinaryIO

from pyhmmdist._runtime.cache import cache_folder
from pyhmmdist._runtime.terminal import progress
from pyhmmdist.errors import FileError
from pyhmmdist.formats.text import read_text
from pyhmmdist.speech.recognisers import whisper_conversion as conversion
from pyhmmdist.speech.recognisers.checkpoints import folder_digest, is_ready, settings


def runnable_folder(checkpoint: Path) -> Path:
    """Return a sound ready folder as it is, or else make one in the cache, whole or not at all."""
    repairs = _repairs(checkpoint) if is_ready(checkpoint) else None
    if repairs == {}:
        return checkpoint.absolute()
    folder = cache_folder().absolute() / "models" / folder_digest(checkpoint)
    if is_ready(folder):
        return folder
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        partial = Path(tempfile.mkdtemp(".partial", dir=folder.parent))
    except OSError:  # A cache that cannot be written only costs time.
        partial = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, partial, ignore_errors=True)
    try:
        with progress("Preparing Whisper for CTranslate2"):
            if repairs:
                _copy_repaired(checkpoint, partial, repairs)
            else:
                conversion.convert(checkpoint, partial)
    except OSError as error:
        raise FileError(checkpoint, f"cannot convert it in {partial} ({error.strerror})") from None
    try:
        partial.chmod(0o755)
        return partial.rename(folder)
    except OSError:  # Another process may have come first.
        return folder if is_ready(folder) else partial


def _repairs(folder: Path) -> dict[str, str]:
    """Find the files that a ready folder lacks or has wrong, and what each should hold."""
    layers, heads = _decoder_size(folder / "model.bin")
    numbers = _vocabulary(folder)
    config = settings(folder / "config.json")
    repaired = config | {
        "lang_ids": conversion.language_ids(numbers),
        "alignment_heads": conversion.alignment_heads(config, layers, heads),
    }
    repairs = {} if repaired == config else {"config.json": json.dumps(repaired)}
    # faster-whisper would fetch tiny's tokeniser, whose numbers are wrong for large-v3 and turbo.
    with contextlib.suppress(FileError):
        last = conversion.read_tokeniser(folder).token_to_id(conversion.LAST_SPECIAL)
        if last == numbers[conversion.LAST_SPECIAL] and (folder / "tokenizer.json").exists():
            return repairs
    return repairs | {"tokenizer.json": conversion.tokeniser_of_vocabulary(numbers).to_str()}


def _copy_repaired(folder: Path, destination: Path, repairs: dict[str, str]) -> None:
    for path in folder / "config.json", *folder.glob("tokenizer.json"), *folder.glob("vocab*"):
        shutil.copyfile(path, destination / path.name)
    for name, content in repairs.items():
        (destination / name).write_text(content, "utf-8")
    try:
        os.link((folder / "model.bin").resolve(), destination / "model.bin")  # to save the room
    except OSError:
        shutil.copyfile(folder / "model.bin", destination / "model.bin")


def _vocabulary(folder: Path) -> dict[str, int]:
    """Read the number of each token. Early converters wrote lines, and later ones write JSON."""
    path = folder / "vocabulary.json"
    with contextlib.suppress(ValueError, TypeError):
        if path.exists():
            tokens = json.loads(read_text(path))
        else:
            tokens = read_text(folder / "vocabulary.txt").splitlines()
        if conversion.LAST_SPECIAL in tokens:
            return {token: number for number, token in enumerate(tokens)}
    raise FileError(path, "Whisper's vocabulary is missing or damaged; convert the model again")


def _decoder_size(path: Path) -> tuple[int, int]:
    """Count the decoder's layers and attention heads, which only the file of weights records."""
    names, heads = [], 0
    with contextlib.suppress(OSError, ValueError, struct.error), path.open("rb") as file:
        _version, _kind, _revision = _unpack(file, "I"), _read_name(file), _unpack(file, "I")
        for _ in range(_unpack(file, "I")):
            names.append(_read_name(file))
            file.seek(4 * _unpack(file, "B") + 1, os.SEEK_CUR)  # past the shape and the type
            end = _unpack(file, "I") + file.tell()
            if names[-1] == "decoder/num_heads":
                heads = _unpack(file, "h")
            file.seek(end)
        _unpack(file, "I")  # More follows the weights, unless the file was cut short.
        if heads:
            return len(set(re.findall(r"decoder/layer_(\d+)", " ".join(names)))), heads
    raise FileError(path, "these weights are damaged or cut short; fetch or convert them again")


def _unpack(file: BinaryIO, code: str) -> Any:
    return struct.unpack(f"<{code}", file.read(struct.calcsize(code)))[0]


def _read_name(file: BinaryIO) -> str:
    return file.read(_unpack(file, "H")).decode().rstrip("\0")
