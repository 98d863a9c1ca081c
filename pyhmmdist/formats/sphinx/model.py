"""A Sphinx model folder."""

from pathlib import Path

import numpy as np

from pyhmmdist._runtime.arrays import Floats, Indices
from pyhmmdist.formats.sphinx.definition import Definition, read_definition
from pyhmmdist.formats.sphinx.parameters import read_counts, read_gaussians, read_sendump
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.models.lexicon import Lexicon
from pyhmmdist.models.tied_states import Stream, TiedStates
from pyhmmdist.models.units import Position, Units

_VARIANCE_FLOOR = np.float32(1e-4)  # The decoder's; training leaves some variances at zero.
_SILENCE = "SIL"


def read_sphinx(folder: Path, lexicon: Lexicon) -> AcousticModel:
    definition = read_definition(folder / "mdef")
    units = Units(
        _context_table(definition),
        definition.states,
        definition.matrices,
        _transitions(folder / "transition_matrices"),
    )
    return AcousticModel(
        name=folder.name,
        phones=definition.phones,
        silence=_SILENCE if _SILENCE in definition.phones else None,
        fillers=definition.fillers,
        states=_tied_states(folder, definition),
        units=units,
        lexicon=lexicon,
        sphinx_folder=folder,
    )


def _tied_states(folder: Path, definition: Definition) -> TiedStates:
    means, variances = read_gaussians(folder / "means"), read_gaussians(folder / "variances")
    weights = read_sendump(folder / "sendump", len(means))
    codebooks = np.zeros(len(weights[0]), np.int32)
    owners = np.append(np.arange(len(definition.phones)), definition.triphones[:, 1])
    codebooks[definition.states] = owners[:, None]
    return TiedStates(
        tuple(
            Stream(m, np.maximum(v, _VARIANCE_FLOOR), codebooks, w / w.sum(axis=1, keepdims=True))
            for m, v, w in zip(means, variances, weights, strict=True)
        )
    )


def _transitions(path: Path) -> Floats:
    counts = read_counts(path).astype(np.float64)
    matrices = np.pad(counts / counts.sum(axis=2, keepdims=True), ((0, 0), (1, 0), (0, 0)))
    matrices[:, 0, 0] = 1
    return matrices


def _context_table(definition: Definition) -> Indices:
    """Back off to another place in the word, then to silence for a filler, then the monophone."""
    phones = definition.phones
    size = len(phones)
    listed = np.full((len(Position), size, size + 1, size + 1), -1, np.int32)
    listed[tuple(definition.triphones.T)] = np.arange(size, len(definition.states))
    table = listed.copy()
    for flipped in (Position.FIRST, Position.LAST, Position.ALONE):
        np.copyto(table, listed[np.arange(len(Position)) ^ flipped], where=table < 0)
    if _SILENCE in phones:
        heard = [phones.index(_SILENCE if p in definition.fillers else p) for p in phones] + [size]
        np.copyto(table, table[:, :, heard][..., heard], where=table < 0)
    np.copyto(table, np.arange(size, dtype=np.int32)[:, None, None], where=table < 0)
    return table
