"""Loading an acoustic model of any toolkit."""

import os
from dataclasses import replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from pyhmmdist._runtime.cache import digest, installed_state
from pyhmmdist.errors import FileError, InputError, MissingExtraError
from pyhmmdist.formats.models.dictionaries import read_installed_lexicon, read_lexicon
from pyhmmdist.formats.models.model_cache import cached_outline
from pyhmmdist.formats.text import StrPath, read_head
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.pronunciation.lexicon import Lexicon

_VERSION = "1"  # of how the built-in model is read, for the cache


def load_model(
    path: StrPath | None = None, *, lexicon: StrPath | Lexicon | None = None
) -> AcousticModel:
    """Load an acoustic model: by default, PocketSphinx's US English.

    `path` is a Sphinx, HTK, Kaldi or Montreal Forced Aligner model: its folder, its main file or a
    zip archive. `lexicon` is a pronunciation dictionary, by default one in or beside the model.

    >>> load_model()
    <AcousticModel en-us: 42 phones, 5126 states>
    """
    if path is None and lexicon is None:
        return _built_in()
    if path is None:
        model = _built_in_sounds()
    else:
        try:
            model = _read(Path(os.path.normpath(Path(path).absolute())), lexicon is None)
        except OSError as error:
            raise FileError.of(error.filename or path, error) from None
    if lexicon is None:
        return model
    if isinstance(lexicon, Lexicon):
        return replace(model, lexicon=lexicon.fitted_to(model.phones))
    return replace(model, lexicon=read_lexicon(lexicon, model.phones))


def as_model(model: AcousticModel | StrPath | None) -> AcousticModel:
    return model if isinstance(model, AcousticModel) else load_model(model)


def built_in_folder() -> Path:
    """Find PocketSphinx's English model, dictionary and language models without importing it."""
    package = find_spec("pocketsphinx")
    if package is None or package.origin is None:
        raise MissingExtraError("the built-in model needs PocketSphinx: pip install pocketsphinx")
    return Path(package.origin).parent / "model" / "en-us"


@cache
def _built_in() -> AcousticModel:
    lexicon = read_installed_lexicon(built_in_folder() / "cmudict-en-us.dict")
    model = replace(_built_in_sounds(), lexicon=lexicon)
    vars(model)["cache_key"] = digest(_VERSION, model.states.digest, lexicon.digest)
    return model


@cache
def _built_in_sounds() -> AcousticModel:
    folder = built_in_folder() / "en-us"
    key = digest(_VERSION, *installed_state(*sorted(folder.iterdir())))
    return replace(cached_outline(key, _read_built_in), sphinx_folder=folder)


def _read_built_in() -> AcousticModel:
    from pyhmmdist.formats.models.sphinx import read_sphinx

    return read_sphinx(built_in_folder() / "en-us", verify=False)


def _read(path: Path, with_lexicon: bool) -> AcousticModel:
    # Imported here so that a command with the built-in model does not pay for the other readers.
    from pyhmmdist.formats.models.neighbours import find_lexicon
    from pyhmmdist.formats.models.toolkits import identify, refuse_neural, unpacked

    refuse_neural(path)
    if not path.is_dir() and read_head(path).startswith(b"PK\x03\x04"):
        with unpacked(path) as folder:
            model = replace(_read(folder, with_lexicon), name=path.stem, sphinx_folder=None)
        home = path
    else:
        reader, source = identify(path)
        try:
            with np.errstate(all="ignore"):  # Corrupt numbers overflow before they are refused.
                model = reader(source)
        except FileError:
            raise
        except InputError as error:
            raise FileError(source, str(error)) from None
        home = source if source.is_dir() else source.parent
    if with_lexicon and not model.lexicon:
        return replace(model, lexicon=find_lexicon(home, model.phones))
    return model
