"""Which acoustic model an index belongs to."""

import hashlib
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from pyhmmdist._runtime.arrays import Bytes
from pyhmmdist.errors import FileError, warn
from pyhmmdist.formats.models.dictionaries import read_lexicon
from pyhmmdist.formats.models.loading import built_in_folder, load_model
from pyhmmdist.formats.text import StrPath
from pyhmmdist.indexing.storage.manifest import ModelRecord, read_manifest
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.sources.arguments import IntakeOptions

ModelChoice = AcousticModel | StrPath | None


@lru_cache(4)
def identity(model: AcousticModel) -> str:
    """Hash the phones in order, and the set of values in the Gaussians' means.

    An index stores phones by number, and cepstra and classes of phones that suit the Gaussians.
    It stores no state, so the context tree, the transitions and the weights do not matter to it.
    Indexes and calibrations keep this value for ever. So it leaves out all that a later reader
    might do otherwise: order, share or pad the Gaussians, or put a floor under the variances.
    """

    def compute() -> Bytes:
        means = np.concatenate([stream.means.ravel() for stream in model.states.streams])
        means = np.sort(means[means != 0].astype("<f4"))
        distinct = means[np.diff(means, prepend=-np.inf) > 0]
        phones = " ".join(model.phones).encode(errors="surrogatepass")
        return np.frombuffer(hashlib.sha256(phones + b"\n" + distinct.tobytes()).digest(), np.uint8)

    return model.derived("identity", compute).tobytes().hex()[:32]


def chosen_model(index: Path | None, options: IntakeOptions) -> tuple[AcousticModel, ModelRecord]:
    model, lexicon = options.model, options.lexicon
    if index is None:
        (loaded, record), recognisers = _first_model(model, lexicon), tuple[str, ...]()
    else:
        known = read_manifest(index).model
        loaded, record = _model_of_index(index, known, model, lexicon)
        recognisers = known.recognisers
    if options.recogniser not in (None, (), []):
        from pyhmmdist.speech.recognisers.choice import full_names

        recognisers = full_names(options.recogniser or "")
    language_model = absolute(options.language_model) or record.language_model
    return loaded, replace(record, language_model=language_model, recognisers=recognisers)


def remembered(options: IntakeOptions, record: ModelRecord) -> IntakeOptions:
    """The options, filled in with what an index remembers."""
    return options._replace(language_model=record.language_model, recogniser=record.recognisers)


def _first_model(model: ModelChoice, lexicon: StrPath | None) -> tuple[AcousticModel, ModelRecord]:
    """Load the model that the caller chose, and note how to find it again."""
    if not isinstance(model, AcousticModel):
        loaded = load_model(model, lexicon=lexicon)
        record = ModelRecord(loaded.name, identity(loaded), absolute(model), absolute(lexicon))
        return loaded, record
    folder = None if model.sphinx_folder == built_in_folder() / "en-us" else model.sphinx_folder
    record = ModelRecord(model.name, identity(model), absolute(folder), absolute(lexicon))
    if lexicon is None:
        return model, replace(record, lexicon_digest=model.lexicon.digest)
    return replace(model, lexicon=read_lexicon(lexicon, model.phones)), record


def _model_of_index(
    folder: Path, known: ModelRecord, model: ModelChoice, lexicon: StrPath | None
) -> tuple[AcousticModel, ModelRecord]:
    """Load an index's model, from where it was unless the caller says otherwise."""
    if isinstance(model, AcousticModel) and lexicon is None:
        check_model(folder, known, model)
        return model, known
    for kind, given, path in (("model", model, known.path), ("lexicon", lexicon, known.lexicon)):
        if given is None and path is not None and not Path(path).exists():
            raise FileError(
                folder, f"its {kind} is no longer at {path}; give it with --{kind} or model="
            )
    loaded, record = _first_model(model or known.path, lexicon or known.lexicon)
    check_model(folder, known, loaded)
    if lexicon is None and known.lexicon_digest and known.lexicon_digest != loaded.lexicon.digest:
        warn(f"{folder} was built with another lexicon; give it with --lexicon or model=")
    return loaded, replace(
        record,
        path=record.path or known.path,
        lexicon_digest=None if lexicon else known.lexicon_digest,
        language_model=known.language_model,
    )


def check_model(folder: Path, known: ModelRecord, model: AcousticModel) -> None:
    if (given := identity(model)) != known.identity:
        raise FileError(
            folder,
            f"the index was built with the model {known.name} ({known.identity[:8]}), not "
            f"{model.name} ({given[:8]}); give that one with --model or model=",
        )


def absolute(path: StrPath | None) -> str | None:
    return None if path is None else str(Path(path).resolve())
