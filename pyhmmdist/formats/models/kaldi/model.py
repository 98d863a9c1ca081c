"""A Kaldi GMM model: `final.mdl`, its tree and its phone names, joined into HMMs in context."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pyhmmdist._runtime.arrays import Floats, Indices
from pyhmmdist.errors import FileError, warn
from pyhmmdist.formats.lattices.kaldi_archive import read_symbol_table
from pyhmmdist.formats.models.kaldi.mdl import Mdl, read_mdl
from pyhmmdist.formats.models.kaldi.tree import Tree
from pyhmmdist.formats.text import read_text
from pyhmmdist.models import contexts
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.models.units import Position, Units, check_size
from pyhmmdist.pronunciation.lexicon import Lexicon

_START = re.compile(rb"(?:\0B|\s*)<(?:TransitionModel|Nnet3?)>")
_SUFFIXES = ("_I", "_B", "_E", "_S")  # in the order of `Position`
_TABLES = ("phones.txt", "graph/phones.txt", "lang/phones.txt", "../graph/phones.txt")


@dataclass(frozen=True)
class PhoneSet:
    ids: dict[str, tuple[int, ...]]  # Kaldi's number for each phone at each `Position`
    silence: str | None
    fillers: frozenset[str]

    @property
    def has_positions(self) -> bool:
        return any(len(set(ids)) > 1 for ids in self.ids.values())

    def at(self, position: Position) -> list[int]:
        return [ids[position] for ids in self.ids.values()]


def read_phones(folder: Path, ids: Sequence[int]) -> PhoneSet:
    """Name the phones from a symbol table, or from the list of a Montreal Forced Aligner model."""
    for path in (folder / name for name in (*_TABLES, "meta.json", "meta.yaml")):
        if path.is_file():
            if path.suffix == ".txt":
                names = read_symbol_table(path, "a phone and its number")
            else:
                names = _from_list(path, len(ids))
            if unnamed := [number for number in ids if number not in names]:
                raise FileError(path, f"has no name for the model's phone {unnamed[0]}")
            numbers = {names[number]: number for number in ids}
            if len(numbers) < len(ids):
                raise FileError(path, "gives two phones the same name")
            return _fold(numbers)
    warn(f"{folder}: there is no phones.txt, so the phones are named by their numbers")
    return _fold({str(number): number for number in ids})


def _fold(numbers: Mapping[str, int]) -> PhoneSet:
    """Make one phone of "AA_B", "AA_I", "AA_E" and "AA_S"."""
    ids: dict[str, tuple[int, ...]] = {}
    for name, number in numbers.items():
        phone = name[:-2] if name.endswith(_SUFFIXES) else name
        if all(phone + suffix in numbers for suffix in _SUFFIXES):
            ids[phone] = tuple(numbers[phone + suffix] for suffix in _SUFFIXES)
        else:
            ids[name] = (number,) * len(Position)
    # Only Kaldi's silence phones have a form without a position as well, for use between words.
    bare = {phone for phone in ids if phone in numbers and numbers[phone] not in ids[phone]}
    fillers = contexts.find_fillers(list(ids)) | bare
    silence = contexts.find_silence(list(ids))
    if silence is not None and silence in numbers:
        ids[silence] = (numbers[silence],) * len(Position)
    return PhoneSet(ids, silence, fillers)


def _from_list(path: Path, count: int) -> dict[int, str]:
    """Number the phones as the aligner does. Its version 1 has "sp" and later ones do not."""
    phones = sorted(_listed_phones(path))
    suffixes = sorted(_SUFFIXES)
    for silences in ("sil", "sp", "spn"), ("sil", "spn"):
        positional = [phone + suffix for phone in silences for suffix in ("", *suffixes)]
        positional += [phone + suffix for phone in phones for suffix in suffixes]
        for names in positional, [*silences, *phones]:
            if len(names) == count:
                return dict(enumerate(names, 1))
    raise FileError(path, f"its {len(phones)} phones do not account for the model's {count}")


def _listed_phones(path: Path) -> list[str]:
    import yaml

    text = read_text(path)
    try:
        # The base loader builds no objects, and leaves phones such as "no" as strings.
        meta = json.loads(text) if path.suffix == ".json" else yaml.load(text, yaml.BaseLoader)
    except (ValueError, OverflowError, RecursionError, yaml.YAMLError) as error:
        raise FileError(path, f"cannot be parsed: {' '.join(str(error).split())}") from None
    phones = meta.get("phones") if isinstance(meta, dict) else None
    if not isinstance(phones, list | dict) or not all(isinstance(p, str) for p in phones):
        raise FileError(path, "has no list of phones")
    return list(phones)


def is_mdl(head: bytes) -> bool:
    return bool(_START.match(head))


def read_kaldi(path: Path) -> AcousticModel:
    """Read a `.mdl` file and the files beside it."""
    mdl = read_mdl(path)
    phones = read_phones(path.parent, sorted(mdl.topologies))
    return AcousticModel(
        name=path.parent.name,
        phones=tuple(phones.ids),
        silence=phones.silence,
        fillers=phones.fillers,
        states=mdl.pdfs,
        units=_units(mdl, phones, path.with_name("tree")),
        lexicon=Lexicon(),
    )


def _units(mdl: Mdl, phones: PhoneSet, tree_path: Path) -> Units:
    tree, size = Tree(tree_path), len(phones.ids)
    positions = list(Position) if phones.has_positions else [Position.INSIDE]
    contexts_a_side = [size + 1 if is_asked else 1 for is_asked in (tree.has_left, tree.has_right)]
    shape = len(positions), size, *contexts_a_side
    check_size("the table of triphones", shape)
    table = np.full(shape, -1, np.int32)
    centres = contexts.state_centres(mdl.pdfs)
    longest = max(map(len, mdl.topologies.values()))
    states, matrices, total = [], [], 0
    for position in positions:
        # A neighbour's own position is not known: take it to be in a word of several phones.
        lefts = phones.at(Position.LAST if position & Position.FIRST else Position.INSIDE)
        rights = phones.at(Position.FIRST if position & Position.LAST else Position.INSIDE)
        lefts, rights = lefts if tree.has_left else [0], rights if tree.has_right else [0]
        for grid, phone in zip(table[position], phones.at(position), strict=True):
            check_size("a phone's states", (len(lefts), len(rights), longest))
            pdfs = [tree.pdfs(phone, s.pdf_class, lefts, rights) for s in mdl.topologies[phone]]
            hmms, choices = _distinct(pdfs)
            grid[: len(lefts), : len(rights)] = total + choices
            check_size("the transition matrices", (total + len(hmms), longest + 1, longest + 1))
            matrices.append(_matrices(mdl, phone, hmms, tree_path))
            states.append(hmms)
            uses = np.bincount(choices.ravel())
            contexts.back_off(grid, total + contexts.most_representative(hmms, uses, centres))
            total += len(hmms)
    return Units.padded(table, states, np.arange(total, dtype=np.int32), matrices)


def _distinct(pdfs: list[Indices]) -> tuple[Indices, Indices]:
    """From each state's pdf in each context, get the different HMMs and each context's choice."""
    choices = np.zeros(pdfs[0].size, np.int64)
    for grid in pdfs:
        keys = (choices << 32) + grid.ravel()
        _, firsts, choices = np.unique(keys, return_index=True, return_inverse=True)
    hmms = np.column_stack([grid.ravel()[firsts] for grid in pdfs])
    return hmms, choices.astype(np.int32).reshape(pdfs[0].shape)


def _matrices(mdl: Mdl, phone: int, hmms: Indices, tree_path: Path) -> Floats:
    """The HMMs' transition matrices. Kaldi trains a state's transitions apart for each pdf."""
    size = hmms.shape[1]
    matrices = np.zeros((len(hmms), size + 1, size + 1))
    matrices[:, 0, 0] = 1
    for state, (_, targets) in enumerate(mdl.topologies[phone]):
        pdfs, inverse = np.unique(hmms[:, state], return_inverse=True)
        try:
            rows = np.array([mdl.transitions[phone, state, pdf] for pdf in pdfs.tolist()])
        except KeyError:
            cause = f"does not belong to this model: they differ in state {state} of phone {phone}"
            raise FileError(tree_path, cause) from None
        matrices[:, 1 + state, targets] = rows[inverse]
    return matrices
