"""Finding a neural model's files, in a folder or on the Hugging Face Hub, and loading them once."""

import json
import os
import re
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pyhmmdist._runtime.cache import (
    cached_array,
    digest,
    fetch,
    file_digest,
    installed_state,
    store,
)
from pyhmmdist._runtime.terminal import note
from pyhmmdist._runtime.threads import total_memory
from pyhmmdist.errors import FileError, InputError, require_extra
from pyhmmdist.graphs.document import Document
from pyhmmdist.speech.audio import Samples
from pyhmmdist.speech.recognisers.protocol import Decode

HUB_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*", re.ASCII)

SAFETENSORS = ["model.safetensors", "model-*.safetensors"]  # whole, or in shards
_PICKLES = ["pytorch_model*.bin"]
_WEIGHTS = ["model.bin", *SAFETENSORS, *_PICKLES]
_DESCRIPTIONS = ["*.json", "*.txt", "*.model"]
_PROCESS_BYTES = 400_000_000  # beside the weights
_MOST_WAITS = 5
_LONGEST_WAIT = 600  # seconds
_LOG_IN = "log in with `hf auth login`, or set HF_TOKEN"
_REFUSALS = {  # by the Hub's error code, or else by the status
    "GatedRepo": f"it is gated; accept its terms on its page at huggingface.co, and {_LOG_IN}",
    401: f"check the name and your token; for a private model, {_LOG_IN}",
    429: f"Hugging Face has had too many requests; try later, or {_LOG_IN}, for a higher limit",
}
_loaded = threading.local()


@dataclass(frozen=True)
class NeuralSetup:
    """Decodes pieces in a worker, which calls `load` with the folder and the settings just once.

    A worker on another machine, where the folder is absent, fetches the model by its name.
    """

    load: Callable[..., Decode]
    name: str
    folder: Path
    settings: tuple[object, ...]

    def __call__(self, pieces: Sequence[Samples]) -> list[Document]:
        kind = self.load.__name__  # A worker keeps one model of each kind.
        setup, decode = getattr(_loaded, kind, (None, None))
        if decode is None or setup != self:
            folder = self.folder if self.folder.is_dir() else find_checkpoint(self.name)
            decode = self.load(folder, *self.settings)
            setattr(_loaded, kind, (self, decode))
        return decode(pieces)


def find_checkpoint(name: str) -> Path:
    """Return the folder of that name, or else the Hub's model, downloaded the first time."""
    if Path(name).is_dir():
        return Path(name)
    if not HUB_NAME.fullmatch(name):
        raise FileError(name, "the recogniser is no longer there; give it with --recogniser")
    # Once it is whole, a model is neither looked up again nor changed under an index.
    entry = f"models/{digest(name)}.txt"
    if remembered := fetch(entry):
        folder = Path(os.fsdecode(bytes(remembered)))
        if files_like(folder, _WEIGHTS):
            return folder
    note(f"Fetching {name} from Hugging Face ...")
    folder = _download(name, [*_DESCRIPTIONS, "model.bin", *SAFETENSORS])
    if is_ctc(folder) and not files_like(folder, _WEIGHTS):
        folder = _download(name, _PICKLES)
    if files_like(folder, _WEIGHTS):
        store(entry, lambda file: file.write(os.fsencode(folder)))
    return folder


def _download(name: str, patterns: list[str]) -> Path:
    """Fetch some of a model's files, and wait whenever the Hub says that it has had too many."""
    require_extra("huggingface_hub", "whisper")
    from huggingface_hub import model_info, snapshot_download

    waits = 0
    while True:
        try:
            if waits:  # If refused again, snapshot_download may pass off a part as the whole.
                model_info(name)
            return Path(snapshot_download(name, allow_patterns=patterns, ignore_patterns=["*/*"]))
        except Exception as error:  # What the Hub's client raises varies with its version.
            response = getattr(error, "response", None)
            if response is None:  # The client often wraps the refusal in an error of its cache.
                response = getattr(error.__cause__, "response", None)
            status, headers = getattr(response, "status_code", 0), getattr(response, "headers", {})
            seconds = _seconds_asked(headers) or 10 * 2**waits
            if status != 429 or waits == _MOST_WAITS or seconds > _LONGEST_WAIT:
                cause = _REFUSALS.get(headers.get("X-Error-Code")) or _REFUSALS.get(status)
                cause = cause or f"{first_line(error)}; check the name and the connection"
                raise InputError(
                    f"{name} is no folder, and cannot be downloaded: {cause}. Or give --recogniser "
                    "a folder that holds the model; --recogniser sphinx needs no download"
                ) from None
        note(f"Hugging Face has had too many requests; trying again in {seconds} s ...")
        time.sleep(seconds)
        waits += 1


def _seconds_asked(headers: Mapping[str, str]) -> int:
    """Read how long to wait from Retry-After, or from the Hub's RateLimit: "api";r=0;t=55."""
    asked = re.fullmatch(r"(\d+)", headers.get("Retry-After", ""))
    asked = asked or re.search(r"\br=0; *t=(\d+)", headers.get("RateLimit", ""))
    return int(asked[1]) + 1 if asked else 0


def first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0] or type(error).__name__


def is_ready(folder: Path) -> bool:
    """Tell whether a model is already in CTranslate2's format."""
    return (folder / "model.bin").is_file()


def is_whisper(folder: Path) -> bool:
    config = settings(folder / "config.json")
    return (is_ready(folder) and "suppress_ids" in config) or config.get("model_type") == "whisper"


def is_ctc(folder: Path) -> bool:
    architectures = settings(folder / "config.json").get("architectures") or ()
    return any(str(name).endswith("ForCTC") for name in architectures)


def settings(path: Path) -> dict[str, Any]:
    """Read a checkpoint's JSON file. A missing one has no settings."""
    try:
        return dict(json.loads(path.read_bytes())) if path.exists() else {}
    except (OSError, ValueError, TypeError) as error:
        raise FileError(path, f"cannot read these settings ({error})") from None


def folder_digest(folder: Path) -> str:
    """Hash a model's content. Weights are large, so they are read again only if they change."""
    files = files_like(folder, _WEIGHTS + _DESCRIPTIONS)
    stamps = installed_state(*(path.resolve() for path in files))
    content = cached_array(
        f"models/{digest(*stamps)}.arrays", lambda: np.array([digest(*map(file_digest, files))])
    )
    return str(content[0])


def copies_that_fit(folder: Path) -> int:
    """Count the processes that can each load the model, in half of the memory."""
    weight_bytes = sum(path.stat().st_size for path in files_like(folder, _WEIGHTS))
    return max(total_memory() // 2 // (_PROCESS_BYTES + 2 * weight_bytes), 1)


def files_like(folder: Path, patterns: list[str]) -> list[Path]:
    return sorted(path for pattern in patterns for path in folder.glob(pattern) if path.is_file())
