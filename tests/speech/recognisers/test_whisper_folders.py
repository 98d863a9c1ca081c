"""Folders that are already in CTranslate2's format, as its converter and its users leave them."""

import json
import os
import shutil
from pathlib import Path

import pytest
from recognition_cases import assert_same

import pyhmmdist as hd
from pyhmmdist.speech.recognisers.checkpoints import find_checkpoint
from pyhmmdist.speech.recognisers.choice import load_neural
from pyhmmdist.speech.recognisers.whisper_folders import read_tokeniser

pytestmark = pytest.mark.neural

TINY = "openai/whisper-tiny"


@pytest.fixture(scope="module")
def expected(model, greeting):
    return load_neural(TINY, model).decode([greeting])[0]


@pytest.fixture(autouse=True)
def _no_other_tokeniser(monkeypatch):
    """faster-whisper would fetch one in place of any that is missing."""
    monkeypatch.delattr("tokenizers.Tokenizer.from_pretrained")


def change_config(folder, **changes):
    config = json.loads((folder / "config.json").read_text()) | changes
    (folder / "config.json").write_text(json.dumps(config))


def as_an_early_converter_left_it(folder):
    tokens = json.loads((folder / "vocabulary.json").read_bytes())
    (folder / "vocabulary.txt").write_text("\n".join(tokens) + "\n", "utf-8")
    for name in "vocabulary.json", "tokenizer.json", "preprocessor_config.json":
        (folder / name).unlink()


def with_another_model_s_tokeniser(folder):
    text = (folder / "tokenizer.json").read_text("utf-8")
    text = text.replace("<|notimestamps|>", "<|other|>").replace(
        "<|nocaptions|>", "<|notimestamps|>"
    )
    (folder / "tokenizer.json").write_text(text, "utf-8")


FAULTS = {
    "early": as_an_early_converter_left_it,
    "wrong tokeniser": with_another_model_s_tokeniser,
    "cut tokeniser": lambda folder: os.truncate(folder / "tokenizer.json", 100),
    "wrong bands": lambda folder: (folder / "preprocessor_config.json").write_text(
        '{"feature_size": 128}'
    ),
    "no languages": lambda folder: change_config(folder, lang_ids=[]),
}


def test_a_sound_folder_is_used_where_it_is(ready, model):
    assert load_neural(str(ready), model).decode.folder == ready


@pytest.mark.parametrize("fault", FAULTS)
def test_a_repaired_folder_gives_the_same_words_and_is_not_changed(
    ready, model, greeting, expected, fault
):
    FAULTS[fault](ready)
    before = {path: path.stat().st_mtime_ns for path in ready.iterdir()}
    assert_same(load_neural(str(ready), model).decode([greeting])[0], expected)
    assert {path: path.stat().st_mtime_ns for path in ready.iterdir()} == before


@pytest.mark.parametrize("heads", [[[2, 2], [25, 6]], [[3, 6]], [[-1, 0]], [], None, 7])
def test_wrong_alignment_heads_give_way_to_the_upper_half(ready, model, heads):
    change_config(ready, alignment_heads=heads)
    config = json.loads((load_neural(str(ready), model).decode.folder / "config.json").read_text())
    assert config["alignment_heads"] == [[layer, head] for layer in (2, 3) for head in range(6)]


def test_the_rebuilt_tokeniser_splits_text_as_the_original_does(ready, model):
    (ready / "tokenizer.json").unlink()
    rebuilt = read_tokeniser(load_neural(str(ready), model).decode.folder)
    original = read_tokeniser(find_checkpoint(TINY))
    text = Path(json.__file__).read_text() + " Siobhán, Kowalczyk, 杭州, Москва, ♪♪ <|de|>"
    ours, theirs = (each.encode(text, add_special_tokens=False).ids for each in (rebuilt, original))
    assert (ours, rebuilt.decode(ours)) == (theirs, original.decode(theirs))


@pytest.mark.parametrize(
    ("name", "size", "message"),
    [
        ("model.bin", 0, "damaged or cut short"),
        ("model.bin", 30_000_000, "damaged or cut short"),
        ("vocabulary.json", 100, "vocabulary is missing or damaged"),
        ("vocabulary.json", None, "vocabulary is missing or damaged"),
    ],
)
def test_what_cannot_be_repaired_is_named(ready, model, name, size, message):
    if size is None:
        (ready / name).unlink()
    else:
        os.truncate(ready / name, size)
    with pytest.raises(hd.FileError, match=f"{name}: .*{message}"):
        load_neural(str(ready), model)


@pytest.mark.torch
def test_a_distilled_model_of_128_bands_runs_as_ctranslate2_s_converter_leaves_it(
    model, greeting, tmp_path
):
    """It is tiny with half its decoder, and with weights of zero for the 48 bands that it gains."""
    import torch
    from ctranslate2.converters import TransformersConverter
    from transformers import WhisperForConditionalGeneration

    official, distilled = find_checkpoint(TINY), tmp_path / "distilled"
    network = WhisperForConditionalGeneration.from_pretrained(official)
    convolution = network.model.encoder.conv1
    convolution.weight.data = torch.nn.functional.pad(convolution.weight.data, (0, 0, 0, 48))
    del network.model.decoder.layers[2:]
    network.config.num_mel_bins, network.config.decoder_layers = 128, 2
    network.save_pretrained(distilled)
    for name in "tokenizer.json", "tokenizer_config.json":
        shutil.copy(official / name, distilled)
    ready = TransformersConverter(str(distilled)).convert(str(tmp_path / "ready"), None, "int8")
    (document,) = load_neural(ready, model, "en").decode([greeting])
    assert document.words.tokens  # nonsense, but timed within the sound
    assert document.words.ends.max() <= document.duration
