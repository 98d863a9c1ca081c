"""Write a Kaldi triphone model of "sil", "a" and "b", which has forms for each place in a word.

The mean of pdf n is (n, -n), and its state repeats with probability `self_loop(n)`.
"""

import struct

import numpy as np

SUFFIXES = ["_B", "_E", "_I", "_S"]
NAMES = ["<eps>", "sil", *(phone + suffix for phone in ("sil", "a", "b") for suffix in SUFFIXES)]
SIL, A, B = [1, 2, 3, 4, 5], [6, 7, 8, 9], [10, 11, 12, 13]
# The targets of each emitting state. Silence has one; in speech the first may skip the second.
TOPOLOGIES = [(SIL, [[0, 1]]), (A + B, [[0, 1, 2], [1, 2]])]
N_PDFS = 8
PDFS = {SIL[0]: [[0]], A[0]: [[1, 2, 3], [4, 5]], B[0]: [[6], [7]]}


def split(key, values, yes, no):
    return ["SE", key, np.array(values, np.int32), "{", *yes, *no, "}"]


def leaf(pdf):
    return ["CE", pdf]


# The first state of "a" is pdf 1 if it starts a word, 2 after "b" and otherwise 3.
# Its second is pdf 4 before silence and otherwise 5.
_A = split(
    -1,
    [0],
    split(1, [6], leaf(1), split(0, B, leaf(2), leaf(3))),
    split(2, SIL, leaf(4), leaf(5)),
)
_B = ["TE", -1, 3, "(", *leaf(6), *leaf(7), "NULL", ")"]
NODES = split(1, SIL, leaf(0), split(1, A, _A, _B))


def self_loop(pdf):
    return 0.3 + pdf / 20


def tree(nodes=NODES, width=3, centre=1):
    return ["ContextDependency", width, centre, "ToPdf", *nodes, "EndContextDependency"]


def transition_model(binary):
    triples, probabilities = [], [1.0]
    for phones in SIL, A, B:
        states = TOPOLOGIES[phones is not SIL][1]
        for phone in phones:
            for state, targets in enumerate(states):
                for pdf in PDFS[phones[0]][state]:
                    triples += [phone, state, pdf]
                    others = len(targets) - 1
                    probabilities += [self_loop(pdf), *[(1 - self_loop(pdf)) / others] * others]
    return [
        *["<TransitionModel>", "<Topology>", *(_binary_topology() if binary else _text_topology())],
        *["</Topology>", "<Triples>", len(triples) // 3, *triples, "</Triples>"],
        *["<LogProbs>", np.log(probabilities), "</LogProbs>", "</TransitionModel>"],
    ]


def gaussians(sizes=(1, 2) * (N_PDFS // 2)):
    items = ["<DIMENSION>", 2, "<NUMPDFS>", len(sizes)]
    for pdf, size in enumerate(sizes):
        precisions = np.tile([2.0, 4.0], (size, 1))
        items += ["<DiagGMM>", "<GCONSTS>", np.full(size, -np.inf), "<WEIGHTS>"]
        items += [np.full(size, 1 / size), "<MEANS_INVVARS>", precisions * [pdf, -pdf]]
        items += ["<INV_VARS>", precisions, "</DiagGMM>"]
    return items


def write(folder, binary=True):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "final.mdl").write_bytes(encode(transition_model(binary) + gaussians(), binary))
    (folder / "tree").write_bytes(encode(tree(), binary))
    table = "".join(f"{name} {number}\n" for number, name in enumerate([*NAMES, "#0"]))
    (folder / "phones.txt").write_text(table)
    return folder


def encode(items, binary=True):
    if binary:
        return b"\0B" + b"".join(map(_binary_item, items))
    return "".join(map(_text_item, items)).encode()


def _text_item(item):
    if isinstance(item, np.ndarray):
        rows = (" ".join(map(str, row)) for row in np.atleast_2d(item))
        return "[ " + "\n".join(rows) + " ]\n"
    return f"{item}\n" if str(item).startswith("</") else f"{item} "


def _binary_item(item):
    if isinstance(item, str):
        return item.encode() + b" "
    if not isinstance(item, np.ndarray):
        return struct.pack("<bi" if isinstance(item, int) else "<bf", 4, item)
    if item.dtype == np.int32:
        return _binary_item(len(item)) + item.astype("<i4").tobytes()
    header = ["FV" if item.ndim == 1 else "FM", *item.shape]
    return b"".join(map(_binary_item, header)) + item.astype("<f4").tobytes()


def _binary_topology():
    entries = [-1, *[0] * len(SIL), *[1] * len(A + B)]
    items = [np.array(SIL + A + B, np.int32), np.array(entries, np.int32), len(TOPOLOGIES)]
    for _, states in TOPOLOGIES:
        items.append(len(states) + 1)
        for state, targets in enumerate(states):
            items += [state, len(targets), *(x for t in targets for x in (t, 1 / len(targets)))]
        items += [-1, 0]
    return items


def _text_topology():
    items = []
    for phones, states in TOPOLOGIES:
        items += ["<TopologyEntry>", "<ForPhones>", *phones, "</ForPhones>"]
        for state, targets in enumerate(states):
            moves = (x for target in targets for x in ("<Transition>", target, 1 / len(targets)))
            items += ["<State>", state, "<PdfClass>", state, *moves, "</State>"]
        items += ["<State>", len(states), "</State>", "</TopologyEntry>"]
    return items
