"""From what a user calls a recogniser to the recogniser, and which one serves by default."""

import os
from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from pathlib import Path

from pyhmmdist._runtime.terminal import note
from pyhmmdist.errors import FileError, InputError
from pyhmmdist.formats.text import StrPath
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.speech.recognisers import checkpoints
from pyhmmdist.speech.recognisers.ctc import CTC
from pyhmmdist.speech.recognisers.protocol import Recogniser
from pyhmmdist.speech.recognisers.whisper import Whisper

SPHINX = "sphinx"
WHISPER = "openai/whisper-base"

# faster-whisper's names for sizes, and the models that its own copies were converted from
_OPENAI_SIZES = "tiny tiny.en base base.en small small.en medium medium.en large-v2 large-v3"
_DISTILLED_SIZES = "small.en medium.en large-v2 large-v3 large-v3.5"
SHORT_NAMES = {
    SPHINX: SPHINX,
    "whisper": WHISPER,
    **{size: f"openai/whisper-{size}" for size in _OPENAI_SIZES.split()},
    **{f"distil-{size}": f"distil-whisper/distil-{size}" for size in _DISTILLED_SIZES.split()},
    "large": "openai/whisper-large-v3",
    "large-v1": "openai/whisper-large",
    "large-v3-turbo": "openai/whisper-large-v3-turbo",
    "turbo": "openai/whisper-large-v3-turbo",
}


def full_names(given: StrPath | Iterable[StrPath]) -> tuple[str, ...]:
    """Name the recognisers so that they can be found again from any folder."""
    names = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return tuple(dict.fromkeys(map(_full_name, names)))


def _full_name(given: StrPath) -> str:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"a recogniser is a name or a folder, not {type(given).__name__}")
    # A folder called "small" may hold recordings, so it comes first only if it holds a model.
    is_size = given in SHORT_NAMES and not Path(given, "config.json").exists()
    if is_size or given in (SPHINX, "whisper"):
        return SHORT_NAMES[str(given)]
    if os.path.isdir(given):  # noqa: PTH112 (a name may be too long for Path)
        return str(Path(given).resolve())
    if isinstance(given, str) and checkpoints.HUB_NAME.fullmatch(given):
        return given
    raise InputError(
        f"there is no recogniser {os.fspath(given)!r}; give a folder, a name on Hugging Face such "
        f"as openai/whisper-small, or one of {', '.join(SHORT_NAMES)}"
    )


def default_names() -> tuple[str, ...]:
    """Choose for a user who has named neither a recogniser nor any file of Sphinx's."""
    if named := os.environ.get("PYHMMDIST_RECOGNISER"):
        return full_names(named)
    if find_spec("faster_whisper"):
        return (WHISPER,)
    note("Using PocketSphinx; with the [whisper] extra, real recordings yield far more hits.")
    return (SPHINX,)


def load_neural(
    name: str, model: AcousticModel, language: str | None = None, hotwords: Sequence[str] = ()
) -> Recogniser:
    folder = checkpoints.find_checkpoint(name)
    if checkpoints.is_whisper(folder):
        return Whisper(name, folder, model, language, hotwords)
    if checkpoints.is_ctc(folder):
        return CTC(name, folder, language)
    raise FileError(name, "this is neither Whisper nor a CTC model; a Sphinx model goes in --model")
