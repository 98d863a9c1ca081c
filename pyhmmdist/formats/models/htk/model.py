"""An HTK model set: its macro files, its list of tied HMMs, and the contexts in their names."""

import contextlib
import dataclasses
import re
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyhmmdist._runtime.arrays import Indices
from pyhmmdist._runtime.cache import digest
from pyhmmdist.errors import FileError, warn
from pyhmmdist.formats.models.htk.macros import Gaussian, MacroSet, StreamMixture
from pyhmmdist.formats.models.model_cache import Parsed, cached_model
from pyhmmdist.formats.models.neighbours import files_in, head_of
from pyhmmdist.formats.text import htk_name, read_bytes, read_lines
from pyhmmdist.models import contexts
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.models.tied_states import Stream, TiedStates
from pyhmmdist.models.units import Position, Units, check_size
from pyhmmdist.pronunciation.lexicon import Lexicon

_CACHED_FROM = 1 << 20  # bytes; less is parsed in a tenth of a second
_VERSION = "1"  # Raise it when the same files would give another model, to retire the cache.

_START = re.compile(rb"\s*(?:~o\s*[<:]|~[a-zFLMNV]\s*(?:\"|\S+\s+[<:])|<BEGINHMM>)", re.IGNORECASE)
_HMM = re.compile(rb'~h "[ -~]{1,255}"|(?i:<BEGINHMM>)')
_LIST_NAME = re.compile(r"list|logical|tied", re.IGNORECASE)
_NAME = re.compile(r"(?:([^-+]+)-)?([^-+]+)(?:\+([^-+]+))?")


def is_macro_file(head: bytes) -> bool:
    return bool(_START.match(head))


def read_htk(path: Path) -> AcousticModel:
    """Read a folder of macro files, or one file and the macros beside it."""
    folder = path if path.is_dir() else path.parent
    files = [file for file in files_in(folder) if file == path or is_macro_file(head_of(file))]
    parse = partial(_parse, path, folder, files)
    large = sum(file.stat().st_size for file in files) >= _CACHED_FROM
    model, warnings = cached_model(_key(path, folder, files), parse) if large else parse()
    for cause in warnings:
        warn(f"{path}: {cause}")
    return model


def _key(path: Path, folder: Path, files: Sequence[Path]) -> str:
    """Name a model in the cache by its content, since an archive is unpacked anew each time."""
    contents = [digest(file.name, read_bytes(file)) for file in files]
    for file in _lists(folder):
        with contextlib.suppress(FileError):
            contents.append(digest(str(file.parent == folder), file.name, read_bytes(file)))
    return digest(_VERSION, folder.name, path.name, *contents)


def _parse(path: Path, folder: Path, files: Sequence[Path]) -> Parsed:
    macros = MacroSet()
    for file in _in_order(path, folder, files):
        macros.read(file)
    if not macros.hmms:
        raise FileError(path, "defines no HMM: it is cut short, or the HMMs are elsewhere")
    physical = {name: unit for unit, name in enumerate(macros.hmms)}
    logical = physical | _find_ties(folder, physical)
    labels = dict(zip(parse_names(logical), logical.values(), strict=True))
    phones = tuple(dict.fromkeys(label.phone for label in labels))
    states = TiedStates(tuple(map(_stream, zip(*macros.states, strict=True))))
    used = {matrix: row for row, matrix in enumerate({h.matrix for h in macros.hmms.values()})}
    units = Units.padded(
        np.zeros((1, 1, 1, 1), np.int32),  # The real table is chosen from the padded states.
        [np.array([hmm.states], np.int32) for hmm in macros.hmms.values()],
        np.array([used[hmm.matrix] for hmm in macros.hmms.values()], np.int32),
        [macros.matrices[matrix][None] for matrix in used],
    )
    model = AcousticModel(
        name=folder.name,
        phones=phones,
        silence=contexts.find_silence(phones),
        fillers=contexts.find_fillers(phones),
        states=states,
        units=dataclasses.replace(units, table=context_table(phones, labels, units.states, states)),
        lexicon=Lexicon(),
    )
    ignored = "stream weights are ignored, and each stream counts once"
    return Parsed(model, [ignored] if macros.weights_streams else [])


def _in_order(path: Path, folder: Path, files: Sequence[Path]) -> list[Path]:
    """List the files to read, each after those whose macros it may use."""
    shared, with_hmms = [], []
    for file in files:
        data = read_bytes(file).replace(b"\0", b"")  # The file may be in UTF-16.
        if _HMM.search(data):
            with_hmms.append(file)
        else:
            shared.append(((b"~s " in data, b"~m " in data, b"~o" not in data), file))
    for chosen in path, folder / "hmmdefs":
        if chosen in with_hmms:
            with_hmms = [chosen]
    return [file for _, file in sorted(shared)] + with_hmms


def _find_ties(folder: Path, physical: Mapping[str, int]) -> dict[str, int]:
    """Read `tiedlist`, or else the first list in or above the folder that ties these HMMs."""
    if (folder / "tiedlist").is_file():
        return _read_ties(folder / "tiedlist", physical)
    for file in _lists(folder):
        try:
            ties = _read_ties(file, physical)
        except FileError:
            continue  # a list of something else
        if ties.keys() - physical.keys():
            return ties
    return {}


def _lists(folder: Path) -> list[Path]:
    nearby = files_in(folder) + files_in(folder.parent)
    return [file for file in nearby if _LIST_NAME.search(file.name)]


def _read_ties(path: Path, physical: Mapping[str, int]) -> dict[str, int]:
    ties = {}
    for number, line in read_lines(path):
        names = [htk_name(word.encode()) for word in line.split()]
        if len(names) > 2:
            raise FileError(path, "expected an HMM's name, or a logical and a physical one", number)
        if names[-1] not in physical:
            raise FileError(path, f"the HMM {names[-1][:40]!r} is not defined", number)
        ties[names[0]] = physical[names[-1]]
    if not ties:
        raise FileError(path, "is empty")
    return ties


def _stream(mixtures: Sequence[StreamMixture]) -> Stream:
    """Pack the mixtures, with one codebook for all that draw on the same Gaussians."""
    books: dict[tuple[Gaussian, ...], int] = {}
    codebooks = [books.setdefault(mixture.gaussians, len(books)) for mixture in mixtures]
    return Stream.padded(
        [[gaussian.mean for gaussian in book] for book in books],
        [[gaussian.variance for gaussian in book] for book in books],
        codebooks,
        [mixture.weights for mixture in mixtures],
    )


class PhoneInContext(NamedTuple):
    """What the name of an HMM, such as "s-t+ih", says."""

    phone: str
    left: str | None = None
    right: str | None = None


def parse_names(names: Collection[str]) -> list[PhoneInContext]:
    """Split off the contexts, unless the set's hyphens and plus signs mean something else."""
    labels = [
        PhoneInContext(parts[2], parts[1], parts[3])
        if (parts := _NAME.fullmatch(name))
        else PhoneInContext(name)
        for name in names
    ]
    known = {None, *(label.phone for label in labels)}
    sides = [(bool(left), bool(right)) for _, left, right in labels if {left, right} <= known]
    lefts, rights = sides.count((True, False)), sides.count((False, True))
    # Without triphones, a set of both kinds of biphone is one of demi-phones.
    biphones = not (lefts and rights) and 3 * (lefts + rights) >= len(labels)
    return labels if (True, True) in sides or biphones else [PhoneInContext(name) for name in names]


def context_table(
    phones: Sequence[str], units: Mapping[PhoneInContext, int], hmms: Indices, states: TiedStates
) -> Indices:
    """Choose each phone's HMM in every context: a triphone, else a biphone, else the monophone.

    A set counts as cross-word if silence occurs as a neighbour, or if it has no biphones.
    """
    monophones = _monophones(phones, units, hmms, states)
    if not any(label.left or label.right for label in units):
        return monophones[None]
    fillers = contexts.find_fillers(phones)
    # Sets trained across words have silence as a neighbour, or no biphones for the ends of words.
    cross_word = any({label.left, label.right} & fillers for label in units) or all(
        bool(label.left) == bool(label.right) for label in units
    )
    size = len(phones)
    shape = 1 if cross_word else len(Position), size, size + 1, size + 1
    check_size("the table of triphones", shape)
    table = np.full(shape, -1, np.int32)
    inside = table[Position.INSIDE]
    ids = {name: number for number, name in enumerate([*phones, None])}
    for (phone, left, right), unit in units.items():
        if (left or right) and left in ids and right in ids:
            inside[ids[phone], ids[left], ids[right]] = unit
    contexts.hear_fillers_as_silence(inside, phones, fillers)
    without_right, without_left = inside[:, :, -1:].copy(), inside[:, -1:, :].copy()
    for substitutes in without_right, without_left, monophones:
        contexts.back_off(inside, substitutes)
    if not cross_word:
        table[Position.FIRST] = inside[:, -1:, :]
        table[Position.LAST] = inside[:, :, -1:]
        table[Position.ALONE] = monophones
    return table


def _monophones(
    phones: Sequence[str], units: Mapping[PhoneInContext, int], hmms: Indices, states: TiedStates
) -> Indices:
    chosen = {phone: units.get(PhoneInContext(phone), -1) for phone in phones}
    candidates: dict[str, list[int]] = {phone: [] for phone in phones if chosen[phone] < 0}
    if candidates:
        centres = contexts.state_centres(states)
        for label, unit in units.items():
            candidates.get(label.phone, []).append(unit)
        for phone, listed in candidates.items():
            distinct, uses = np.unique(listed, return_counts=True)
            chosen[phone] = distinct[contexts.most_representative(hmms[distinct], uses, centres)]
    return np.array(list(chosen.values()), np.int32).reshape(-1, 1, 1)
