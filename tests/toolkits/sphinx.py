"""Write a Sphinx model of four phones, with two states each."""

import struct
from types import SimpleNamespace

import numpy as np

PHONES = ["+NSN+", "AA", "B", "SIL"]
# Phone, left, right and position. HMM n has the states 2n and 2n + 1; monophones come first.
TRIPHONES = [
    ("AA", "B", "B", "i"),
    ("AA", "B", "B", "e"),
    ("AA", "B", "SIL", "e"),
    ("B", "SIL", "AA", "b"),
]
OWNERS = [*range(len(PHONES)), *(PHONES.index(triphone[0]) for triphone in TRIPHONES)]
N_STATES = 2 * len(OWNERS)
WIDTHS = (2, 3)
N_GAUSSIANS = 3


def write(folder, kind="tied", mdef="binary", weights="sendump", order="<"):
    """Write the model, and return the numbers that a reader should find in it."""
    folder.mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(0)
    codebooks = {
        "continuous": np.arange(N_STATES),
        "tied": np.repeat(OWNERS, 2),
        "semi-continuous": np.zeros(N_STATES, int),
    }[kind]
    shapes = [(codebooks.max() + 1, N_GAUSSIANS, width) for width in WIDTHS]
    means = [random.normal(size=shape) for shape in shapes]
    variances = [random.uniform(0.5, 2, shape) for shape in shapes]
    variances[0][0, 0, 0] = 0
    for name, streams in ("means", means), ("variances", variances):
        values = np.hstack([stream.reshape(len(stream), -1) for stream in streams])
        write_array(folder / name, [len(values), len(WIDTHS), N_GAUSSIANS, *WIDTHS], values, order)
    counts = np.array([[[6 + phone, 3, 1], [0, 5, 5]] for phone in range(len(PHONES))], float)
    write_array(folder / "transition_matrices", counts.shape, counts, order)
    codes = random.integers(0, 16, (len(WIDTHS), N_GAUSSIANS, N_STATES), np.uint8)
    shares = (1.0001 ** (-1024.0 * 3 * codes)).transpose(2, 0, 1)
    if weights == "mixture_weights":
        write_array(folder / weights, shares.shape, 1000 * shares, order)
    else:
        (folder / "sendump").write_bytes(_sendump(codes, weights == "clustered", order))
    (folder / "mdef").write_bytes(_binary_mdef(order) if mdef == "binary" else _text_mdef())
    return SimpleNamespace(
        means=[stream[codebooks] for stream in means],
        variances=[np.maximum(stream[codebooks], 1e-4) for stream in variances],
        weights=shares / shares.sum(axis=2, keepdims=True),
    )


def write_array(path, sizes, values, order="<"):
    body = struct.pack(f"{order}{len(sizes) + 1}i", *sizes, values.size)
    body += values.astype(order + "f4").tobytes()
    total = 0
    for (word,) in struct.iter_unpack(order + "I", body):
        bits = f"{total:032b}"
        total = (int(bits[20:] + bits[:20], 2) + word) % 2**32
    header = b"s3\nversion 1.0\nchksum0 yes\nendhdr\n" + struct.pack(order + "I", 0x11223344)
    path.write_bytes(header + body + struct.pack(order + "I", total))


def _sendump(codes, clustered, order):
    lines = ["title", "header", f"feature_count {len(WIDTHS)}"]
    if clustered:
        lines += [f"mixture_count {N_GAUSSIANS}", f"model_count {N_STATES}"]
        lines += ["cluster_count 15", "cluster_bits 4"]
        body = bytes(range(0, 48, 3)) + (codes[..., ::2] + 16 * codes[..., 1::2]).tobytes()
    else:
        padded = np.pad(3 * codes, ((0, 0), (0, 0), (0, 4)))
        body = struct.pack(order + "2i", *padded.shape[1:]) + padded.tobytes()
    header = b"".join(struct.pack(order + "i", len(s) + 1) + s.encode() + b"\0" for s in lines)
    return header + bytes(4) + body


def _text_mdef():
    lines = ["# made for a test", "0.3", f"{len(PHONES)} n_base", f"{len(TRIPHONES)} n_tri"]
    lines += [f"{3 * len(OWNERS)} n_state_map", f"{N_STATES} n_tied_state"]
    lines += [f"{2 * len(PHONES)} n_tied_ci_state", f"{len(PHONES)} n_tied_tmat"]
    for n, context in enumerate([(phone, "-", "-", "-") for phone in PHONES] + TRIPHONES):
        kind = "filler" if context[0] in ("SIL", "+NSN+") else "n/a"
        lines.append(f"{' '.join(context)} {kind} {OWNERS[n]} {2 * n} {2 * n + 1} N")
    return "\n".join(lines).encode()


def _binary_mdef(order):
    size, units = len(PHONES), len(OWNERS)
    data = struct.pack(order + "3i4s", 0x46444D42, 1, 4, b"doc")
    data += struct.pack(order + "10i", size, units, 2, 2 * size, N_STATES, size, units, 3, 1, 3)
    data += "\0".join(PHONES).encode() + b"\0"
    data += bytes(-len(data) % 4 + 8)  # padding, and a tree of one node
    contexts = [(phone in ("SIL", "+NSN+"), 0, 0, 0) for phone in PHONES]
    contexts += [("ibes".index(t[3]), *map(PHONES.index, t[:3])) for t in TRIPHONES]
    for n, context in enumerate(contexts):
        data += struct.pack(order + "2i4B", n, OWNERS[n], *context)
    return data + struct.pack(f"{order}i{N_STATES}H", N_STATES, *range(N_STATES))
