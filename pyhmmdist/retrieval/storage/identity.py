"""Which acoustic model an index belongs to."""

from dataclasses import replace
from pathlib import Path

from pyhmmdist._runtime.cache import digest
from pyhmmdist.errors import FileError, warn
from pyhmmdist.formats.lexicon import read_lexicon
from pyhmmdist.formats.models import built_in_folder, load_model
from pyhmmdist.formats.text import StrPath
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.retrieval.storage.manifest import ModelRecord

ModelChoice = AcousticModel | StrPath | None


def identity(model: AcousticModel) -> str:
    """Hash what every platform reads alike.

    Mixture weights are left out: they come from powers and sums, whose last bits vary.
    """
    arrays = (own for s in model.states.streams for own in (s.means, s.variances))
    return digest(" ".join(model.phones), *(own.astype("<f4", copy=False) for own in arrays))


def first_model(model: ModelChoice, lexicon: StrPath | None) -> tuple[AcousticModel, ModelRecord]:
    """Load the model that the caller chose, and note how to find it again."""
    if not isinstance(model, AcousticModel):
        loaded = load_model(model, lexicon=lexicon)
        return loaded, ModelRecord(
            loaded.name, identity(loaded), absolute(model), absolute(lexicon)
        )
    folder = None if model.sphinx_folder == built_in_folder() / "en-us" else model.sphinx_folder
    record = ModelRecord(model.name, identity(model), absolute(folder), absolute(lexicon))
    if lexicon is None:
        return model, replace(record, lexicon_digest=model.lexicon.digest)
    return replace(model, lexicon=read_lexicon(lexicon, model.phones)), record


def model_of_index(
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
    loaded, record = first_model(model or known.path, lexicon or known.lexicon)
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
    if (own := identity(model)) != known.identity:
        raise FileError(
            folder,
            f"the index was built with the model {known.name} ({known.identity[:8]}), not "
            f"{model.name} ({own[:8]}); give that one with --model or model=",
        )


def absolute(path: StrPath | None) -> str | None:
    return None if path is None else str(Path(path).resolve())
