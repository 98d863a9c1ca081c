"""One small lattice, in each of Kaldi's forms."""

import math
import struct

WORDS = "<eps> 0\nyes 1\nno 2\n<unk> 3\n"
TEXT = "utt1 \n0 1 1 1,0,7_7_7\n0 1 2 0,20,8_8_8\n1 2 3 0,0,9\n2 0,0,5_5\n\n"
NOT_FINAL = (math.inf, math.inf, [])
# Each state's final weight and its arcs: word, (graph cost, acoustic cost, transitions), target.
STATES = [
    (NOT_FINAL, [(1, (1, 0, [7] * 3), 1), (2, (0, 20, [8] * 3), 1)]),
    (NOT_FINAL, [(3, (0, 0, [9]), 2)]),
    ((0, 0, [5, 5]), []),
]
# Written by OpenFst, through kaldifst 1.8.3: the arcs `0 1 7 1 1,2` and `1 2 0 2 0.5,0`, the
# final state 2, and a table of output symbols.
OPENFST = bytes.fromhex(
    "d6fdb27e06000000766563746f72080000006c617474696365340200000002000000030082596900000000000000"
    "000000000300000000000000000000000000000074fbb27e01000000770200000000000000020000000000000005"
    "0000003c6570733e000000000000000002000000616201000000000000000000807f0000807f0100000000000000"
    "07000000010000000000803f00000040010000000000807f0000807f010000000000000000000000020000000000"
    "003f000000000200000000000000000000000000000000000000"
)


def binary(states, real="f", count=None):
    def weight(graph, acoustic, transitions):
        layout = f"<2{real}i{len(transitions)}i"
        return struct.pack(layout, graph, acoustic, len(transitions), *transitions)

    data = struct.pack("<i", 2125659606)
    for name in b"vector", b"compactlattice%d4" % struct.calcsize(real):
        data += struct.pack("<i", len(name)) + name
    data += struct.pack("<iiQqqq", 2, 0, 3, 0 if states else -1, count or len(states), 0)
    for final, leaving in states:
        data += weight(*final) + struct.pack("<q", len(leaving))
        for word, costs, target in leaving:
            data += struct.pack("<ii", word, word) + weight(*costs) + struct.pack("<i", target)
    return data
