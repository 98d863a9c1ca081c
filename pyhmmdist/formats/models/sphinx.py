"""A Sphinx model folder: its definition, Gaussians, mixture weights and transitions."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pyhmmdist._runtime.arrays import Floats, Floats32, Indices
from pyhmmdist.errors import FileError
from pyhmmdist.formats.binary import Cursor
from pyhmmdist.formats.text import read_bytes, read_lines
from pyhmmdist.models.acoustic import AcousticModel
from pyhmmdist.models.contexts import back_off, find_silence, hear_fillers_as_silence
from pyhmmdist.models.tied_states import Stream, TiedStates
from pyhmmdist.models.units import Position, Units, check_size
from pyhmmdist.pronunciation.lexicon import Lexicon

_SUMMED_FILES = ("means", "variances", "transition_matrices", "mixture_weights")
SPHINX_FILES = ("mdef", "sendump", *_SUMMED_FILES)
_VARIANCE_FLOOR = np.float32(1e-4)  # The decoder's; training leaves some variances at zero.
_BYTE_ORDER_MARK = 0x11223344
_SETTING = re.compile(rb"(\w+) (\d{1,9})\b")
# A `sendump` byte v stands for the weight 1.0001 ** (-1024 v).
_WEIGHT_OF_BYTE = (1.0001 ** (-1024.0 * np.arange(256))).astype(np.float32)
_PHONE = np.dtype([("sequence", "i4"), ("matrix", "i4"), ("context", "u1", 4)])
_TREE_NODE_BYTES = 8
_MAX_STATES = 32  # Sphinx's decoders stop at 5.
_POSITIONS = {"i": Position.INSIDE, "b": Position.FIRST, "e": Position.LAST, "s": Position.ALONE}
_SIZES = ("n_base", "n_tri", "n_state_map", "n_tied_state", "n_tied_ci_state", "n_tied_tmat")


@dataclass(frozen=True)
class ModelDefinition:
    """The U HMMs of a model. The first P are the monophones and the rest are triphones."""

    phones: tuple[str, ...]
    fillers: frozenset[str]
    triphones: Indices  # (U - P, 4) position, phone, left, right
    states: Indices  # (U, N)
    matrices: Indices  # (U,)
    n_states: int


def read_sphinx(folder: Path, verify: bool = True) -> AcousticModel:
    """Read a model without its lexicon. Verifying checksums takes longer than all the rest."""
    definition = read_definition(folder / "mdef")
    states = _tied_states(folder, definition)
    transitions = _transitions(folder / "transition_matrices", definition)
    for path in (folder / name for name in _SUMMED_FILES):
        if verify and path.exists():
            verify_checksum(path)
    return AcousticModel(
        name=folder.name,
        phones=definition.phones,
        silence=find_silence(definition.phones),
        fillers=definition.fillers,
        states=states,
        units=Units(
            _context_table(definition), definition.states, definition.matrices, transitions
        ),
        lexicon=Lexicon(),
        sphinx_folder=folder.absolute(),
    )


def _tied_states(folder: Path, definition: ModelDefinition) -> TiedStates:
    means = read_gaussians(folder / "means", signed=True)
    variances = read_gaussians(folder / "variances", signed=False)
    if [stream.shape for stream in means] != [stream.shape for stream in variances]:
        raise FileError(folder / "variances", "its sizes are not those of the means")
    n_codebooks, n_gaussians, _ = means[0].shape
    weights = _weights(folder, len(means), n_gaussians, definition.n_states)
    codebooks = _codebooks(folder / "means", n_codebooks, definition)
    return TiedStates(
        tuple(
            Stream(mean, np.maximum(variance, _VARIANCE_FLOOR, out=variance), codebooks, weight)
            for mean, variance, weight in zip(means, variances, weights, strict=True)
        )
    )


def _weights(folder: Path, n_streams: int, n_gaussians: int, n_states: int) -> list[Floats32]:
    exact = folder / "mixture_weights"
    if exact.exists():
        counts = read_counts(exact)
        if counts.shape != (wanted := (n_states, n_streams, n_gaussians)):
            raise FileError(exact, f"its sizes are {counts.shape}, but the model's are {wanted}")
        counts[counts.sum(axis=2) == 0] = 1  # a state that training never saw
        streams = [counts[:, stream].copy() for stream in range(n_streams)]
    elif (folder / "sendump").exists():
        streams = read_sendump(folder / "sendump", n_streams, n_gaussians, n_states)
    else:
        raise FileError(folder, "the model has neither mixture_weights nor sendump")
    for weights in streams:
        weights /= weights.sum(axis=1, keepdims=True)
    return streams


def _codebooks(path: Path, n_codebooks: int, definition: ModelDefinition) -> Indices:
    """Tell a continuous, phonetically tied or semi-continuous model by its number of codebooks."""
    n_phones = len(definition.phones)
    if n_codebooks == definition.n_states:
        return np.arange(n_codebooks, dtype=np.int32)
    codebooks = np.zeros(definition.n_states, np.int32)
    if n_codebooks == n_phones:
        owners = np.append(np.arange(n_phones, dtype=np.int32), definition.triphones[:, 1])
        for states in definition.states.T:
            codebooks[states] = owners
    elif n_codebooks != 1:
        raise FileError(
            path,
            f"{n_codebooks} codebooks suit neither {n_phones} phones nor {len(codebooks)} states",
        )
    return codebooks


def _transitions(path: Path, definition: ModelDefinition) -> Floats:
    counts, size = read_counts(path).astype(np.float64), definition.states.shape[1]
    if counts.shape[1:] != (size, size + 1):
        raise FileError(path, f"the matrices do not suit phones of {size} states")
    totals = counts.sum(axis=2, keepdims=True)
    if not totals.all():
        raise FileError(path, f"matrix {totals.argmin() // size} has a row of zeros")
    matrices = np.pad(counts / totals, ((0, 0), (1, 0), (0, 0)))
    matrices[:, 0, 0] = 1
    return matrices


def _context_table(definition: ModelDefinition) -> Indices:
    """Back off to another place in the word, then to silence for a filler, then the monophone."""
    size = len(definition.phones)
    monophones = np.arange(size, dtype=np.int32).reshape(1, size, 1, 1)
    if not len(definition.triphones):
        return monophones
    shape = len(Position), size, size + 1, size + 1
    check_size("the table of triphones", shape)
    table = np.full(shape, -1, np.int32)
    table[tuple(definition.triphones.T)] = np.arange(size, len(definition.states), dtype=np.int32)
    # Two passes reach all three other positions, those that differ at one end of the word first.
    for end in Position.FIRST, Position.LAST:
        back_off(table, table[np.arange(len(Position)) ^ end])
    hear_fillers_as_silence(table, definition.phones, definition.fillers)
    back_off(table, monophones)
    return table


def read_gaussians(path: Path, signed: bool) -> list[Floats32]:
    """Read `means` or `variances` as one (codebooks, Gaussians, dimensions) array a stream."""
    cursor = _open(path)
    books, streams, size = (cursor.count("a size in the header", 1) for _ in range(3))
    widths = [cursor.count("a stream's width", 1) for _ in range(streams)]
    values = _values(cursor, (books, size * sum(widths)), signed)
    blocks = np.split(values, size * np.cumsum(widths[:-1], dtype=int), axis=1)
    return [np.ascontiguousarray(block).reshape(books, size, -1) for block in blocks]


def read_counts(path: Path) -> Floats32:
    """Read `mixture_weights` (states, streams, Gaussians) or `transition_matrices`."""
    cursor = _open(path)
    shape = tuple(cursor.count("a size in the header", 1) for _ in range(3))
    return _values(cursor, shape, signed=False)


def read_sendump(path: Path, n_streams: int, n_gaussians: int, n_states: int) -> list[Floats32]:
    """Read quantised mixture weights as one (states, Gaussians) array a stream."""
    cursor = Cursor(path, read_bytes(path))
    cursor.order = ">" if cursor.peek(2) == b"\0\0" else "<"  # The title is always short.
    settings: dict[bytes, int] = {}
    while size := cursor.count("the length of a header line"):
        if setting := _SETTING.match(cursor.take(size, "a header line")):
            settings[setting[1]] = int(setting[2])
    clusters, bits = settings.get(b"cluster_count", 0), settings.get(b"cluster_bits", 8)
    if (clusters, bits) not in ((0, 8), (15, 4), (16, 4)):
        raise cursor.error(f"{clusters} clusters in {bits} bits are not a known packing")
    if clusters:
        weights = _WEIGHT_OF_BYTE[cursor.array("u1", (16,), "the clusters")]
        rows = settings.get(b"mixture_count", n_gaussians)
        columns = settings.get(b"model_count", n_states)
    else:
        weights = _WEIGHT_OF_BYTE
        rows, columns = cursor.count("the number of rows"), cursor.count("the number of columns")
    streams = settings.get(b"feature_count", n_streams)
    if (streams, rows) != (n_streams, n_gaussians) or columns < n_states:  # Rows may be padded.
        raise cursor.error(
            f"{streams} streams, {rows} Gaussians and {columns} states do not match the "
            f"model's {n_streams}, {n_gaussians} and {n_states}"
        )
    codes = cursor.array("u1", (streams, rows, math.ceil(columns * bits / 8)), "the weights")
    if clusters:
        codes = np.stack([codes & 15, codes >> 4], axis=-1).reshape(streams, rows, -1)
    # No code is out of range; "wrap" only spares the check, which takes half the time.
    return [weights.take(stream[:, :n_states].T.copy(), mode="wrap") for stream in codes]


def verify_checksum(path: Path) -> None:
    """Check the sum that ends a parameter file, if its header promises one."""
    cursor = _open(path)
    if b"chksum0" not in cursor.data[: cursor.offset]:
        return
    words = cursor.array("u4", (cursor.left // 4 - 1,), "the values").astype(np.uint32)
    total = 0
    for word in words.data:
        total = ((total << 20 | total >> 12) + word) & 0xFFFFFFFF
    if total != cursor.array("u4", (1,), "the checksum")[0]:
        raise cursor.error("the checksum is wrong: the file is cut short or corrupt")


def _open(path: Path) -> Cursor:
    cursor = Cursor(path, read_bytes(path))
    if cursor.peek(2) != b"s3":
        raise cursor.error("this is not a Sphinx parameter file, which starts with 's3'")
    cursor.until(b"endhdr\n", "the header")
    cursor.order = ">" if cursor.peek(1) == b"\x11" else "<"
    if cursor.integer("the byte order mark") != _BYTE_ORDER_MARK:
        raise cursor.error("the header is not followed by a byte order mark")
    return cursor


def _values(cursor: Cursor, shape: tuple[int, ...], signed: bool) -> Floats32:
    if (total := cursor.integer("the number of values")) != math.prod(shape):
        raise cursor.error(f"the header gives both {total} and {math.prod(shape)} values")
    start, values = cursor.offset, cursor.floats(shape, "the values")
    if not signed and values.min() < 0:
        cursor.offset = start + values.itemsize * int(values.argmin())
        raise cursor.error(f"a value is negative: {values.min():.6g}")
    return values


def read_definition(path: Path) -> ModelDefinition:
    """Read `mdef`, which says which tied states and transition matrix each triphone has."""
    data = read_bytes(path)
    return _read_binary(Cursor(path, data)) if data[:4] in (b"BMDF", b"FDMB") else _read_text(path)


def _read_binary(cursor: Cursor) -> ModelDefinition:
    cursor.order = "<" if cursor.take(4, "the signature") == b"BMDF" else ">"
    if (version := cursor.integer("the version")) > 1:
        raise cursor.error(f"version {version} of the format is not known")
    cursor.take(cursor.count("the description's length"), "the description")
    n_phones = cursor.count("the number of phones", 1)
    n_units = cursor.count("the number of HMMs", n_phones)
    if not 0 < (length := cursor.integer("the number of states")) <= _MAX_STATES:
        raise cursor.error(f"all phones must have the same number of states, 1 to {_MAX_STATES}")
    _, n_states, _, n_sequences, _, n_nodes = (cursor.count("a size") for _ in range(6))
    cursor.integer("the silence phone")
    start = cursor.offset
    phones = tuple(
        cursor.until(b"\0", "the phone names").decode(errors="replace") for _ in range(n_phones)
    )
    cursor.take((start - cursor.offset) % 4 + n_nodes * _TREE_NODE_BYTES, "the context tree")
    start = cursor.offset
    units = cursor.array(_PHONE, (n_units,), "the triphones")
    cursor.integer("the size of the state sequences")
    sequences = cursor.array("u2", (n_sequences, length), "the state sequences")
    if sequences.max(initial=0) >= n_states:
        raise cursor.error(f"a state sequence goes beyond the {n_states} tied states")
    chosen, triphones = units["sequence"], units["context"][n_phones:].astype(np.int32)
    wrong = (chosen < 0) | (chosen >= n_sequences)
    for column, limit in zip(triphones.T, (len(Position), *[n_phones] * 3), strict=True):
        wrong[n_phones:] |= column >= limit
    if wrong.any():
        cursor.offset = start + int(wrong.argmax()) * _PHONE.itemsize
        raise cursor.error("an HMM refers to a phone or state sequence that does not exist")
    is_filler = units["context"][:n_phones, 0]
    return ModelDefinition(
        phones,
        frozenset(phone for phone, flag in zip(phones, is_filler, strict=True) if flag),
        triphones,
        sequences.astype(np.int32).take(chosen, axis=0),
        units["matrix"].astype(np.int32),
        n_states,
    )


def _read_text(path: Path) -> ModelDefinition:
    rows = ((number, line.split()) for number, line in read_lines(path) if line[0] != "#")
    sizes = _text_sizes(path, rows)
    phones: dict[str, int] = {}
    fillers: set[str] = set()
    triphones: list[tuple[int, int, int, int]] = []
    hmms: list[list[int]] = []
    line = None
    for line, row in rows:
        hmms.append(_text_hmm(path, line, row, sizes))
        if len(hmms[-1]) != len(hmms[0]):
            raise FileError(path, "all phones must have the same number of states", line)
        phone, left, right, position, kind = row[:5]
        if len(hmms) <= sizes["n_base"]:
            if phone in phones or position != "-":
                raise FileError(path, f"expected {sizes['n_base']} different monophones", line)
            phones[phone] = len(phones)
            if kind == "filler":
                fillers.add(phone)
            continue
        try:
            triphones.append((_POSITIONS[position], phones[phone], phones[left], phones[right]))
        except KeyError as error:
            raise FileError(path, f"unknown phone or position {error}", line) from None
    if not phones or len(hmms) != sizes["n_base"] + sizes["n_tri"]:
        listed = sizes["n_base"] + sizes["n_tri"]
        raise FileError(path, f"the header lists {listed} HMMs, but {len(hmms)} follow", line)
    numbers = np.array(hmms, np.int32)
    return ModelDefinition(
        tuple(phones),
        frozenset(fillers),
        np.array(triphones, np.int32).reshape(-1, 4),
        numbers[:, 1:].copy(),
        numbers[:, 0].copy(),
        sizes["n_tied_state"],
    )


def _text_sizes(path: Path, rows: Iterator[tuple[int, list[str]]]) -> dict[str, int]:
    line, row = next(rows, (1, []))
    if row != ["0.3"]:
        raise FileError(path, "this is not a Sphinx model definition of version 0.3", line)
    sizes: dict[str, int] = {}
    while missing := [name for name in _SIZES if name not in sizes]:
        line, row = next(rows, (line, []))
        if len(row) != 2 or row[1] not in missing or not _is_index(row[0]):
            raise FileError(path, f"expected a number and {missing[0]}", line)
        sizes[row[1]] = int(row[0])
    return sizes


def _text_hmm(path: Path, line: int, row: list[str], sizes: dict[str, int]) -> list[int]:
    """Read a row's transition matrix, then its states."""
    if len(row) < 8 or row[-1] != "N" or not all(map(_is_index, row[5:-1])):
        raise FileError(path, "expected a phone, its context, a matrix, states and 'N'", line)
    numbers = list(map(int, row[5:-1]))
    if numbers[0] >= sizes["n_tied_tmat"] or max(numbers[1:]) >= sizes["n_tied_state"]:
        raise FileError(path, "a matrix or state is beyond those that the header lists", line)
    return numbers


def _is_index(word: str) -> bool:
    return word.isdecimal() and len(word) < 10
