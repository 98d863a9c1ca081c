"""Loading an acoustic model of any toolkit."""

import dataclasses
import os
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from pyhmmdist.errors import MissingExtraError
from pyhmmdist.formats.lexicon import read_lexicon
from pyhmmdist.formats.sphinx.model import read_sphinx
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.models.lexicon import Lexicon


def load_model(
    path: str | os.PathLike[str] | None = None,
    *,
    lexicon: str | os.PathLike[str] | Lexicon | None = None,
) -> AcousticModel:
    """Load an acoustic model: by default, PocketSphinx's US English."""
    model = _built_in() if path is None else read_sphinx(Path(path), Lexicon())
    if lexicon is None:
        return model
    words = lexicon if isinstance(lexicon, Lexicon) else read_lexicon(Path(lexicon))
    return dataclasses.replace(model, lexicon=words)


def built_in_folder() -> Path:
    """Find PocketSphinx's English model, dictionary and language models without importing it."""
    package = find_spec("pocketsphinx")
    if package is None or package.origin is None:
        raise MissingExtraError("the built-in model needs PocketSphinx: pip install pocketsphinx")
    return Path(package.origin).parent / "model" / "en-us"


@cache
def _built_in() -> AcousticModel:
    folder = built_in_folder()
    return read_sphinx(folder / "en-us", read_lexicon(folder / "cmudict-en-us.dict"))
