"""The graphs of `pyhmmdist.graphs` that need a file: a lattice's, or an acoustic model's."""

from collections.abc import Hashable, Iterable

from pyhmmdist.errors import FileError
from pyhmmdist.formats.lattices.detect import lattice_named, lattice_names
from pyhmmdist.formats.models.loading import as_model
from pyhmmdist.formats.text import StrPath
from pyhmmdist.graphs.user_graphs import (
    PatternGraph,
    TargetGraph,
    pattern_of_paths,
    pattern_of_term,
    target_of_lattice,
)
from pyhmmdist.models.acoustic import AcousticModel

_NAMES_SHOWN = 3


def read_lattice(path: StrPath, name: str | None = None) -> TargetGraph:
    """Read an SLF lattice, a Kaldi lattice or a confusion network. `name` picks one of several."""
    names = lattice_names(path)
    if not names:
        raise FileError(path, "holds no lattice")
    if len(names) > 1 if name is None else name not in names:
        fault = f"holds {len(names)} lattices" if name is None else f"has no lattice {name!r}"
        shown = ", ".join(map(repr, names[:_NAMES_SHOWN]))
        more = ", ..." if len(names) > _NAMES_SHOWN else ""
        raise FileError(path, f"{fault}; name must be one of {shown}{more}")
    return target_of_lattice(lattice_named(path, names[0] if name is None else name))


def make_pattern(
    term: str | Iterable[Iterable[Hashable]], *, model: AcousticModel | StrPath | None = None
) -> PatternGraph:
    """Merge the pronunciations of a term, or your own paths of states, into a pattern graph.

    A term's states are the tied states of `model`, by default the built-in one. Your own may be
    anything hashable; with a `model`, they are the numbers of its tied states.

    >>> make_pattern("tomato"), make_pattern([[1, 2, 4], [1, 3, 4]])
    (<PatternGraph: 25 states>, <PatternGraph: 4 states>)
    """
    if isinstance(term, str):
        return pattern_of_term(term, as_model(model))
    return pattern_of_paths(term, None if model is None else as_model(model))
