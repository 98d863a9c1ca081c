"""Distances between hidden Markov models, and search for words in speech by how they sound.

The names here and in the packages `graphs`, `grammar` and `evaluation` are public, as far as the
manual's API page lists them. Every other module and attribute is private, and may change.
"""

from importlib import import_module

# Each name is imported when first used, so that a command pays only for what it needs.
_HOMES = {
    "AcousticModel": "models.acoustic",
    "Calibration": "retrieval.calibration",
    "Categorical": "models.emissions",
    "Change": "correction.change",
    "Correction": "correction.corrector",
    "Corrector": "correction.corrector",
    "Error": "errors",
    "FileError": "errors",
    "GMM": "models.gmm",
    "HMM": "models.hmm",
    "Hit": "retrieval.hit",
    "Index": "retrieval.index",
    "InputError": "errors",
    "InputWarning": "errors",
    "Name": "retrieval.names.name",
    "Posteriors": "graphs.posteriors",
    "RankedDocument": "retrieval.hit",
    "Spelling": "retrieval.names.name",
    "Transcript": "sources.user_transcript",
    "align": "divergence.chains",
    "bhattacharyya": "divergence.measures",
    "correct": "correction.corrector",
    "jensen_shannon": "divergence.measures",
    "kl": "divergence.measures",
    "load_model": "formats.models.loading",
    "names": "retrieval.index",
    "pairwise": "divergence.pairwise",
    "search": "retrieval.index",
    "show_progress": "_runtime.terminal",
    "wasserstein": "divergence.measures",
}

__all__ = list(_HOMES)
__version__ = "0.3.0"


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
