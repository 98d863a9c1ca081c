"""Whisper tiny, run for real."""

import contextlib
import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from media_files import TALK, write_audio
from plain_whisper import tokens_of_both
from recognition_cases import CountingExecutor, assert_same, recognise
from toolkits.htk import one_state_hmms

import pyhmmdist as hd
from pyhmmdist.speech.audio import RATE, read_span
from pyhmmdist.speech.batch import recognise_files
from pyhmmdist.speech.processes import ProcessPool
from pyhmmdist.speech.recognisers.checkpoints import find_checkpoint
from pyhmmdist.speech.recognisers.choice import SHORT_NAMES, WHISPER, load_neural
from pyhmmdist.speech.recognisers.protocol import whisper_language
from pyhmmdist.speech.recognisers.whisper_decoding import MOST_PROMPT_TOKENS
from pyhmmdist.speech.recognisers.whisper_folders import convert, read_tokeniser

pytestmark = pytest.mark.neural

TINY = "openai/whisper-tiny"


@pytest.fixture(scope="module")
def whisper(model):
    return load_neural(TINY, model)


@pytest.fixture(scope="module")
def talk():
    return read_span(TALK, 0, 30)


def spellings(words):
    return ["".join(filter(str.isalnum, token.lower())) for token in words.tokens]


def test_a_name_is_found_where_it_is_spoken_by_text_and_by_example(tmp_path):
    index = hd.Index.build(TALK, tmp_path / "index", recogniser=TINY)
    for hits in index.search("Justinian"), index.search(examples=f"{TALK}@6.8-7.6", top=2):
        assert sorted(hit.start for hit in hits) == pytest.approx([6.8, 22], abs=0.3)


@pytest.mark.usefixtures("empty_cache")
def test_short_files_share_a_window_and_each_keeps_its_words(whisper, talk, tmp_path):
    executor = CountingExecutor()
    clips = {"a": talk[: 3 * RATE], "b": talk[round(20.5 * RATE) :] // 30, "c": talk[: RATE + 1600]}
    paths = [write_audio(tmp_path / f"{name}.wav", clip) for name, clip in clips.items()]
    a, b, c = (
        spellings(heard.words) for _, heard in recognise_files(paths, whisper, executor=executor)
    )
    assert (a[:2], a[-1], b[:2], b[-2]) == (["good", "morning"], "hour", ["next", "week"], "long")
    assert (c, executor.calls) == (["good", "morning"], 1)


@pytest.mark.usefixtures("empty_cache")
def test_no_word_is_lost_or_doubled_at_the_joins(whisper, talk, tmp_path):
    path = write_audio(tmp_path / "long.wav", np.tile(talk, 3))
    words = recognise(path, whisper, workers=2).words
    heard = spellings(words)
    for word in "morning", "church", "countries", "money", "long":
        starts = words.starts[np.array(heard) == word]
        np.testing.assert_allclose(np.diff(starts), [len(talk) / RATE] * 2, atol=0.4)
    assert len(heard) == pytest.approx(3 * 73, abs=3)


@pytest.mark.usefixtures("empty_cache")
def test_a_dask_worker_without_the_converted_model_makes_its_own(whisper, greeting, tmp_path):
    import distributed

    elsewhere = replace(whisper.decode, folder=tmp_path / "absent")
    options = {"processes": False, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.Client(n_workers=1, host="127.0.0.1", protocol="tcp", **options) as client:
        (document,) = client.submit(elsewhere, [greeting]).result()
    assert_same(document, whisper.decode([greeting])[0])


def test_noise_and_music_give_no_words(whisper):
    random, time = np.random.default_rng(0), np.arange(RATE // 2) / RATE
    notes = 220 * 2 ** (random.choice([0, 2, 4, 7, 9, 12], (20, 3, 1)) / 12)
    music = (np.sin(2 * np.pi * notes * time).sum(axis=1) * np.exp(-4 * time)).ravel()
    noise = random.normal(size=10 * RATE) * np.repeat(random.random(20), RATE // 2)
    documents = whisper.decode([(4000 * sound).astype(np.int16) for sound in (music, noise)])
    assert [document.words.tokens for document in documents] == [[], []]


def test_speech_that_the_lexicon_is_not_for_gets_a_warning(whisper, talk, tmp_path):
    (english,) = whisper.decode([talk])
    assert (english.language, whisper.warnings(english)) == ("en", [])
    assert whisper.warnings(replace(english, language="fr")) == []
    (tmp_path / "hmmdefs").write_text(one_state_hmms({"ja": 0.0, "nein": 3.0}))
    (tmp_path / "dict").write_text("ja ja\nnein nein\n")
    german = hd.load_model(tmp_path)
    assert "'en', and the lexicon" in load_neural(TINY, german).warnings(english)[0]


@pytest.mark.parametrize("hotwords", [[], ["Aguto", "Benvenuto", "Francesco", "Varchi"]])
def test_an_accent_is_not_taken_for_its_language(shared, model, hotwords):
    """Whisper base is 95% sure that this is Malay."""
    clip = read_span(shared / "hard/audio/3663-172528-0026.opus", 0, 30)
    (document,) = load_neural(WHISPER, model, hotwords=hotwords).decode([clip])
    assert (document.language, spellings(document.words)[-2:]) == ("en", ["great", "skill"])


@pytest.mark.torch
def test_the_converted_model_writes_the_tokens_that_transformers_does(talk, tmp_path):
    for expected, found in tokens_of_both(TINY, [talk[: 8 * RATE], talk[20 * RATE :]], tmp_path):
        assert len(expected) > 10
        assert found == expected


@pytest.mark.torch
def test_it_does_so_on_ten_real_recordings(shared, tmp_path):
    clips = [read_span(path, 0, 30) for path in sorted(shared.glob("hard/audio/*"))[::85]]
    expected, found = zip(*tokens_of_both(TINY, clips, tmp_path), strict=True)
    assert (len(found), found) == (10, expected)


@pytest.mark.torch
def test_a_fine_tuned_layout_and_a_ready_folder_are_read(model, greeting, tmp_path):
    """In shards of bfloat16, with only the slow tokeniser's files."""
    import torch
    from transformers import WhisperForConditionalGeneration

    official, tuned, ready = find_checkpoint(TINY), tmp_path / "tuned", tmp_path / "ready"
    network = WhisperForConditionalGeneration.from_pretrained(official).to(torch.bfloat16)
    network.save_pretrained(tuned, max_shard_size="45MB")
    (tuned / "generation_config.json").unlink()
    for name in "vocab.json", "merges.txt", "added_tokens.json":
        shutil.copy(official / name, tuned)
    ready.mkdir()
    convert(tuned, ready)
    (document,) = load_neural(str(ready), model).decode([greeting])
    assert spellings(document.words) == ["good", "morning"]


@pytest.mark.usefixtures("empty_cache")
@pytest.mark.parametrize(
    ("name", "size", "message"),
    [
        ("model.safetensors", 0, "cannot read this Whisper checkpoint"),
        ("model.safetensors", 100, "not a safetensors file"),
        ("model.safetensors", 10**6, "cannot read this Whisper checkpoint"),
        ("model.safetensors", None, "no safetensors weights"),
        ("tokenizer.json", 100, "tokeniser"),
        ("config.json", 100, "cannot read these settings"),
        ("config.json", None, "neither Whisper nor"),
    ],
)
def test_a_broken_checkpoint_is_named(model, tmp_path, name, size, message):
    official, broken = find_checkpoint(TINY), tmp_path / "broken"
    broken.mkdir()
    for path in official.iterdir():
        if path.name != name:
            (broken / path.name).symlink_to(path)
    if size is not None:
        with (official / name).open("rb") as file:
            (broken / name).write_bytes(file.read(size))
    with pytest.raises(hd.FileError, match=f"broken.*{message}"):
        load_neural(str(broken), model)


def test_the_sizes_are_those_of_faster_whisper():
    from faster_whisper.utils import _MODELS

    def size_in(repository):
        return repository.partition("/")[2].replace("whisper-", "").removeprefix("faster-")

    ours = {size: size_in(SHORT_NAMES[size]) for size in _MODELS}
    theirs = {size: size_in(name).removesuffix("-ct2") for size, name in _MODELS.items()}
    assert ours == theirs | {"large-v1": "large"}  # as OpenAI called it, before there was a second


def test_several_threads_write_what_one_does(whisper, talk):
    with contextlib.closing(ProcessPool(1, cores=2)) as pool:
        (document,) = pool.submit(whisper.decode, [talk[: 3 * RATE]]).result()
    assert_same(document, whisper.decode([talk[: 3 * RATE]])[0])


def test_hotwords_change_the_spelling_and_have_results_of_their_own_in_the_cache(tmp_path, run):
    path = write_audio(tmp_path / "meeting.wav", read_span(TALK.with_name("meeting.opus"), 0, 8))
    (tmp_path / "names.csv").write_text("term,sounds like\nSiobhan,shiv awn\nKubernetes,\n")

    def best_hit(*options):
        arguments = "Siobhan", path, "--recogniser", "base", "--top", 1, "--format", "jsonl"
        return json.loads(run("search", *arguments, *options).stdout)["heard"]

    assert "Siobhan" not in best_hit()
    assert "Siobhan" in best_hit("--hotwords", tmp_path / "names.csv")


def test_only_whole_hotwords_are_kept_and_the_rest_get_a_warning(model):
    terms = ["<|startoftranscript|>", *(f"Kowalczyk{number}" for number in range(100))]
    with pytest.warns(hd.InputWarning, match="only the first 3\\d of the 101 hotwords"):
        decode = load_neural(TINY, model, hotwords=terms).decode
    _, prompt = decode.settings
    assert MOST_PROMPT_TOKENS - 10 < len(prompt) <= MOST_PROMPT_TOKENS
    text = read_tokeniser(decode.folder).decode(prompt, skip_special_tokens=True)
    kept = text.removesuffix(",").split(",")
    assert kept == [f" {term}" for term in terms[: len(kept)]]


def test_a_language_is_obeyed_and_has_results_of_its_own_in_the_cache(whisper, model, tmp_path):
    path = write_audio(tmp_path / "talk.wav", read_span(TALK, 0, 3))
    english = recognise(path, whisper)
    german = recognise(path, load_neural(TINY, model, "de"))
    assert (english.language, german.language) == ("en", "de")
    assert english.words.tokens != german.words.tokens


@pytest.mark.parametrize("language", ["zu", "yue"])  # Cantonese came with large-v3.
def test_a_language_that_the_model_lacks_is_refused(model, greeting, language):
    with pytest.raises(hd.InputError, match=f"does not know the language '{language}'"):
        load_neural(TINY, model, language).decode([greeting])


@pytest.mark.parametrize(
    ("name", "settings", "expected"),
    [
        ("generation_config.json", {"language": "Hindi"}, "hi"),
        ("generation_config.json", {"language": "<|sv|>"}, "sv"),
        ("generation_config.json", {"language": "en"}, "en"),
        ("generation_config.json", {"language": None}, None),
        ("generation_config.json", {"language": "klingon"}, None),
        ("generation_config.json", {"forced_decoder_ids": [[1, 50261], [2, 50359]]}, "de"),
        ("generation_config.json", {"forced_decoder_ids": [[1, None], [2, 50359]]}, None),
        ("config.json", {"forced_decoder_ids": [[1, 50262], [2, 50359]]}, "es"),
        ("config.json", {"forced_decoder_ids": [[1, 50259], [2, 50359]]}, None),
    ],
)
def test_a_fine_tuned_model_has_its_own_language(ready, model, name, settings, expected):
    known = json.loads((ready / name).read_text()) if (ready / name).exists() else {}
    (ready / name).write_text(json.dumps(known | settings))
    assert load_neural(str(ready), model).language == expected
    assert load_neural(str(ready), model, "fr").language == "fr"


@pytest.mark.torch
def test_each_name_of_a_language_in_transformers_is_known():
    from transformers.models.whisper.tokenization_whisper import TO_LANGUAGE_CODE

    assert {name: whisper_language(name) for name in TO_LANGUAGE_CODE} == TO_LANGUAGE_CODE
