import gzip
import math
import shutil
import struct
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lattice_cases import arcs, assert_well_formed, sentences

from pyhmmdist.errors import FileError, InputWarning
from pyhmmdist.formats.lattices import lattice_names, read_lattices
from pyhmmdist.graphs.lattice_ops import best_path

WORDS = "<eps> 0\nyes 1\nno 2\n<unk> 3\n"
TEXT = "utt1 \n0 1 1 1,0,7_7_7\n0 1 2 0,20,8_8_8\n1 2 3 0,0,9\n2 0,0,5_5\n\n"
EXPECTED = [
    ("", 0.03, 0.04, 1),
    ("", 0.04, 0.06, 1),
    ("no", 0, 0.03, 0.2689),
    ("yes", 0, 0.03, 0.7311),
]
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


def read(folder, content, words=WORDS):
    if words:
        (folder / "words.txt").write_text(words)
    (folder / "lat.1").write_bytes(content.encode() if isinstance(content, str) else content)
    found = dict(read_lattices(folder / "lat.1"))
    for lattice in found.values():
        assert_well_formed(lattice)
    assert lattice_names(folder / "lat.1")[-1] in found
    return found


def test_text_archive_with_numeric_keys_and_an_empty_lattice(tmp_path):
    found = read(tmp_path, "none \n\n" + TEXT + TEXT.replace("utt1", "2"))
    assert {name: arcs(x) for name, x in found.items()} == {
        "none": [],
        "utt1": EXPECTED,
        "2": EXPECTED,
    }


@pytest.mark.parametrize("real", "fd")
def test_binary_archive(tmp_path, real):
    data = (
        b"a " + binary(STATES, real) + b"none " + binary([], real) + b"b \0B" + binary(STATES, real)
    )
    found = read(tmp_path, gzip.compress(data))
    assert {name: arcs(x) for name, x in found.items()} == {
        "a": EXPECTED,
        "none": [],
        "b": EXPECTED,
    }


def test_a_plain_lattice_as_openfst_writes_it(tmp_path):
    [(name, lattice)] = read(tmp_path, OPENFST).items()
    assert (name, arcs(lattice)) == (None, [("no", 0.01, 0.01, 1), ("yes", 0, 0.01, 1)])


def test_words_of_a_plain_lattice_last_until_the_next(tmp_path):
    text = "u\n0 1 5 1 0,0\n1 2 5 0\n2 3 0 0 1,1\n3 4 6 2\n4 5 6 0\n5 6 6 0\n6 2,0\n"
    assert arcs(read(tmp_path, text)["u"]) == [("no", 0.02, 0.05, 1), ("yes", 0, 0.02, 1)]


def test_spelt_words_need_no_table(tmp_path):
    assert sentences(read(tmp_path, "u\n0 1 hello 0,0,1\n1\n", words=None)["u"]) == {"hello": 1}


def test_a_recipe_s_folders_give_the_words_and_the_frame_rate(tmp_path):
    model = tmp_path / "exp/chain/tdnn"
    for name in "decode", "graph_small":
        (model / name).mkdir(parents=True)
    with pytest.raises(FileError, match=r"put the decoder's words\.txt beside it"):
        read(model / "decode", TEXT, words=None)
    (model / "graph_small/words.txt").write_text(WORDS)
    (model / "frame_subsampling_factor").write_text("3\n")
    assert arcs(read(model / "decode", TEXT, words=None)["utt1"])[-1] == ("yes", 0, 0.09, 0.7311)
    shutil.copytree(model / "graph_small", model / "graph_large")
    with pytest.raises(FileError, match=r"both .*graph_large.* and .*graph_small"):
        read(model / "decode", TEXT, words=None)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1 2 3", "1 2 44", r"line 4: the word id 44 of utt1 is not in .*words\.txt"),
        ("2 0,0,5_5", "2\n2 1 1", "line 6: in utt1: this link is part of a cycle"),
        ("0 1 2", "0 8 2", "line 3: in utt1: state 8 dangles"),
        ("0 1 2", "8 1 2", "line 3: in utt1: state 8 dangles"),
        ("2 0,0,5_5", "", "line 4: in utt1: state 2 dangles"),
        ("0,20,", "0,nan,", "line 3: the acoustic cost 'nan' is not a number"),
        ("8_8_8", "8_x", "line 3: '8_x' is not a string of transition ids"),
        ("1 2 3", "x 2 3", "line 4: expected an arc"),
    ],
)
def test_faults_of_text_are_named_with_their_line(tmp_path, old, new, message):
    with pytest.raises(FileError, match=f"lat.1, {message}"):
        read(tmp_path, TEXT.replace(old, new))


@pytest.mark.parametrize(
    ("leaving", "message"),
    [
        ([(9, (0, 0, []), 2)], "the word id 9 of u is not in"),
        ([(1, (0, 0, []), 7)], "at byte .*no state 7"),
        ([(1, (0, 0, []), 2), (1, (0, 0, []), 0)], "in u: this link is part of a cycle"),
        ([(1, (math.nan, 0, []), 2)], "a weight is not a number"),
    ],
)
def test_faults_of_binary_are_named(tmp_path, leaving, message):
    with pytest.raises(FileError, match=message):
        read(tmp_path, b"u " + binary([STATES[0], (NOT_FINAL, leaving), STATES[2]]))


def test_a_huge_claimed_size_allocates_nothing(tmp_path):
    tracemalloc.start()
    try:
        with pytest.raises(FileError, match="cut short or corrupt"):
            read(tmp_path, b"u " + binary(STATES, count=2**60))
        assert tracemalloc.get_traced_memory()[1] < 2**21
    finally:
        tracemalloc.stop()


@settings(max_examples=150)
@given(st.integers(0, 260), st.sampled_from([b"", b"\0", b"\xff", b"\x7f", b"\xff\xff\xff\x7f"]))
@pytest.mark.filterwarnings("ignore::pyhmmdist.errors.InputWarning")
def test_damage_gives_a_sound_lattice_or_a_file_error(tmp_path_factory, place, patch):
    data = b"u " + binary(STATES)
    try:
        read(
            tmp_path_factory.getbasetemp(),
            data[:place] + patch + data[place + len(patch) :] * bool(patch),
        )
    except FileError as error:
        assert error.path.endswith("lat.1")  # noqa: PT017


def test_real_compact_lattice(shared):
    [(name, lattice)] = read_lattices(
        shared / "formats/kaldi-lattice/lattice-utils/lattice.ark.txt"
    )
    assert name == "lat1"
    assert sentences(lattice) == pytest.approx(
        {"the dog is the man's best friend": 0.8, "a lizard is the man's best friend": 0.2}
    )
    assert lattice.times[-1] == 0.33


def test_real_plain_lattice_of_characters(shared, tmp_path):
    folder = shared / "formats/kaldi-lattice/lattice-utils"
    with pytest.raises(FileError, match="line 3: the word id 28"):
        list(read_lattices(folder / "lattice.char.ark.txt"))
    found = read(
        tmp_path, (folder / "lattice.char.ark.txt").read_text(), (folder / "chars.txt").read_text()
    )
    assert "".join(best_path(found["lat1"]).tokens) == "thedogistheman'sbestfriend"


def test_real_lattice_without_transitions(shared):
    with pytest.warns(InputWarning, match="has no times"):
        [(name, lattice)] = read_lattices(shared / "formats/kaldi-lattice/theanolm/lattice.lat")
    assert_well_formed(lattice)
    assert (name, lattice.timed) == ("utterance 123", False)
    assert best_path(lattice).tokens == ["it", "didn't", "elaborate"]
