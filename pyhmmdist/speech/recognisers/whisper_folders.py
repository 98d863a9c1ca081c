"""The folder that faster-whisper loads: a checkpoint converted, or a ready folder repaired.

A checkpoint of transformers is converted for CTranslate2 here, without PyTorch.

A ready folder is one that is already in CTranslate2's format. CTranslate2's converter leaves out
the tokeniser unless asked, and gives a distilled model the alignment heads of its teacher.
"""

import atexit
import contextlib
import json
import os
import re
import shutil
import struct
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from pyhmmdist._runtime.arrays import Floats32
from pyhmmdist._runtime.cache import cache_folder
from pyhmmdist._runtime.terminal import progress
from pyhmmdist.errors import FileError
from pyhmmdist.formats.text import read_text
from pyhmmdist.speech.recognisers.checkpoints import (
    SAFETENSORS,
    files_like,
    folder_digest,
    is_ready,
    settings,
)

Spec = Any  # CTranslate2 ships no types.

LAST_SPECIAL = "<|notimestamps|>"  # Only the tokens of times come after it.

_TYPES = {"F64": "<f8", "F32": "<f4", "F16": "<f2", "BF16": "<u2"}
_TIME_STEP = 0.02  # seconds from one timestamp token to the next


def runnable_folder(checkpoint: Path) -> Path:
    """Return a sound ready folder as it is, or else make one in the cache, whole or not at all."""
    repairs = _repairs(checkpoint) if is_ready(checkpoint) else None
    if repairs == {}:
        return checkpoint.absolute()
    folder = cache_folder().absolute() / "models" / folder_digest(checkpoint)
    if is_ready(folder):
        return folder
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        partial = Path(tempfile.mkdtemp(".partial", dir=folder.parent))
    except OSError:  # A cache that cannot be written only costs time.
        partial = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, partial, ignore_errors=True)
    try:
        with progress("Preparing Whisper for CTranslate2"):
            if repairs:
                _copy_repaired(checkpoint, partial, repairs)
            else:
                convert(checkpoint, partial)
    except OSError as error:
        raise FileError(checkpoint, f"cannot convert it in {partial} ({error.strerror})") from None
    try:
        partial.chmod(0o755)
        return partial.rename(folder)
    except OSError:  # Another process may have come first.
        return folder if is_ready(folder) else partial


def _repairs(folder: Path) -> dict[str, str]:
    """Find the files that a ready folder lacks or has wrong, and what each should hold."""
    layers, heads = _decoder_size(folder / "model.bin")
    numbers = _vocabulary(folder)
    config = settings(folder / "config.json")
    repaired = config | {
        "lang_ids": language_ids(numbers),
        "alignment_heads": alignment_heads(config, layers, heads),
    }
    repairs = {} if repaired == config else {"config.json": json.dumps(repaired)}
    # faster-whisper would fetch tiny's tokeniser, whose numbers are wrong for large-v3 and turbo.
    with contextlib.suppress(FileError):
        last = read_tokeniser(folder).token_to_id(LAST_SPECIAL)
        if last == numbers[LAST_SPECIAL] and (folder / "tokenizer.json").exists():
            return repairs
    return repairs | {"tokenizer.json": tokeniser_of_vocabulary(numbers).to_str()}


def _copy_repaired(folder: Path, destination: Path, repairs: dict[str, str]) -> None:
    for path in folder / "config.json", *folder.glob("tokenizer.json"), *folder.glob("vocab*"):
        shutil.copyfile(path, destination / path.name)
    for name, content in repairs.items():
        (destination / name).write_text(content, "utf-8")
    try:
        os.link((folder / "model.bin").resolve(), destination / "model.bin")  # to save the room
    except OSError:
        shutil.copyfile(folder / "model.bin", destination / "model.bin")


def _vocabulary(folder: Path) -> dict[str, int]:
    """Read the number of each token. Early converters wrote lines, and later ones write JSON."""
    path = folder / "vocabulary.json"
    with contextlib.suppress(ValueError, TypeError):
        if path.exists():
            tokens = json.loads(read_text(path))
        else:
            tokens = read_text(folder / "vocabulary.txt").splitlines()
        if LAST_SPECIAL in tokens:
            return {token: number for number, token in enumerate(tokens)}
    raise FileError(path, "Whisper's vocabulary is missing or damaged; convert the model again")


def _decoder_size(path: Path) -> tuple[int, int]:
    """Count the decoder's layers and attention heads, which only the file of weights records."""
    names, heads = [], 0
    with contextlib.suppress(OSError, ValueError, struct.error), path.open("rb") as file:
        _version, _kind, _revision = _unpack(file, "I"), _read_name(file), _unpack(file, "I")
        for _ in range(_unpack(file, "I")):
            names.append(_read_name(file))
            file.seek(4 * _unpack(file, "B") + 1, os.SEEK_CUR)  # past the shape and the type
            end = _unpack(file, "I") + file.tell()
            if names[-1] == "decoder/num_heads":
                heads = _unpack(file, "h")
            file.seek(end)
        _unpack(file, "I")  # More follows the weights, unless the file was cut short.
        if heads:
            return len(set(re.findall(r"decoder/layer_(\d+)", " ".join(names)))), heads
    raise FileError(path, "these weights are damaged or cut short; fetch or convert them again")


def _unpack(file: BinaryIO, code: str) -> Any:
    return struct.unpack(f"<{code}", file.read(struct.calcsize(code)))[0]


def _read_name(file: BinaryIO) -> str:
    return file.read(_unpack(file, "H")).decode().rstrip("\0")


def convert(checkpoint: Path, destination: Path, precision: str = "int8") -> None:
    """Fill the folder `destination` with all that faster-whisper loads."""
    try:
        config = settings(checkpoint / "config.json")
        tokeniser = read_tokeniser(checkpoint)
        spec = _spec(config, _Safetensors(checkpoint))
        _describe_tokens(spec, tokeniser, config | settings(checkpoint / "generation_config.json"))
        spec.validate()
    except FileError:
        raise
    except (KeyError, ValueError, TypeError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise FileError(checkpoint, f"cannot read this Whisper checkpoint: {cause}") from None
    spec.optimize(precision)
    spec.save(str(destination))
    tokeniser.save(str(destination / "tokenizer.json"))
    features = {"feature_size": config["num_mel_bins"]}
    (destination / "preprocessor_config.json").write_text(json.dumps(features))


class _Safetensors:
    """Reads the tensors of all shards, since the safetensors package gives NumPy no bfloat16."""

    def __init__(self, checkpoint: Path) -> None:
        self._tensors: dict[str, tuple[Mapping[str, Any], np.ndarray[Any, Any]]] = {}
        for path in files_like(checkpoint, SAFETENSORS):
            content = np.memmap(path, np.uint8, "r")
            start = 8 + int.from_bytes(content[:8].tobytes(), "little")
            if start > len(content):
                raise FileError(path, "this is not a safetensors file")
            for name, entry in json.loads(content[8:start].tobytes()).items():
                self._tensors[name.removeprefix("model.")] = entry, content[start:]
        if not self._tensors:
            raise FileError(
                checkpoint,
                "there are no safetensors weights; load the model with transformers, and save it "
                "again with save_pretrained",
            )

    def __contains__(self, name: str) -> bool:
        return name in self._tensors

    def __getitem__(self, name: str) -> Floats32:
        return np.array(self._stored(name), np.float32)

    def _stored(self, name: str) -> np.ndarray[Any, Any]:
        entry, content = self._tensors[name]
        values = content[slice(*entry["data_offsets"])].view(_TYPES[entry["dtype"]])
        if entry["dtype"] == "BF16":  # the upper half of a float32
            values = (values.astype(np.uint32) << 16).view(np.float32)
        return np.asarray(values).reshape(entry["shape"])

    def fill_linear(self, spec: Spec, *names: str) -> None:
        """Stack the named layers into one. Whisper's keys have no bias."""
        # They stay as they are stored, since widening them would double the memory.
        matrices = [self._stored(f"{name}.weight") for name in names]
        spec.weight = np.concatenate(matrices)
        no_bias = np.zeros(len(matrices[0]), np.float32)
        biases = [no_bias if "k_proj" in name else self[f"{name}.bias"] for name in names]
        spec.bias = np.concatenate(biases)

    def fill_norm(self, spec: Spec, name: str) -> None:
        spec.gamma, spec.beta = self[f"{name}.weight"], self[f"{name}.bias"]

    def fill_attention(self, spec: Spec, name: str, *stacks: str) -> None:
        """Fill a layer. `stacks` says which of query, key and value are stored together."""
        for linear, stack in zip(spec.linear, stacks, strict=False):
            self.fill_linear(linear, *(f"{name}.{letter}_proj" for letter in stack))
        self.fill_linear(spec.linear[-1], f"{name}.out_proj")
        self.fill_norm(spec.layer_norm, f"{name}_layer_norm")


def _spec(config: Mapping[str, Any], weights: _Safetensors) -> Spec:
    from ctranslate2.specs import WhisperSpec

    encoder_size = config["encoder_layers"], config["encoder_attention_heads"]
    spec = WhisperSpec(*encoder_size, config["decoder_layers"], config["decoder_attention_heads"])
    for side in "encoder", "decoder":
        stack = getattr(spec, side)
        stack.position_encodings.encodings = weights[f"{side}.embed_positions.weight"]
        weights.fill_norm(stack.layer_norm, f"{side}.layer_norm")
        for number, layer in enumerate(stack.layer):
            name = f"{side}.layers.{number}"
            weights.fill_attention(layer.self_attention, f"{name}.self_attn", "qkv")
            if side == "decoder":
                weights.fill_attention(layer.attention, f"{name}.encoder_attn", "q", "kv")
            weights.fill_linear(layer.ffn.linear_0, f"{name}.fc1")
            weights.fill_linear(layer.ffn.linear_1, f"{name}.fc2")
            weights.fill_norm(layer.ffn.layer_norm, f"{name}.final_layer_norm")
    weights.fill_linear(spec.encoder.conv1, "encoder.conv1")
    weights.fill_linear(spec.encoder.conv2, "encoder.conv2")
    embeddings = "decoder.embed_tokens.weight"
    spec.decoder.embeddings.weight = weights[embeddings]
    untied = "proj_out.weight"
    spec.decoder.projection.weight = weights[untied if untied in weights else embeddings]
    return spec


def _describe_tokens(spec: Spec, tokeniser: Any, config: Mapping[str, Any]) -> None:
    numbers = tokeniser.get_vocab()
    first_time = numbers[LAST_SPECIAL] + 1  # Older tokenisers stop here, before the times.
    times = (f"<|{step * _TIME_STEP:.2f}|>" for step in range(config["vocab_size"] - first_time))
    spec.register_vocabulary([*map(tokeniser.id_to_token, range(first_time)), *times])
    spec.config.lang_ids = language_ids(numbers)
    spec.config.suppress_ids = config.get("suppress_tokens") or []
    spec.config.suppress_ids_begin = config.get("begin_suppress_tokens") or []
    layers, heads = config["decoder_layers"], config["decoder_attention_heads"]
    spec.config.alignment_heads = alignment_heads(config, layers, heads)


def language_ids(numbers: Mapping[str, int]) -> list[int]:
    return list(range(numbers["<|startoftranscript|>"] + 1, numbers["<|translate|>"]))


def alignment_heads(config: Mapping[str, Any], layers: int, heads: int) -> list[list[int]]:
    """Choose the attention heads that time the words: those listed, or else the upper half.

    CTranslate2 does not check the list, and reads out of bounds if the decoder lacks one of them.
    """
    existing = [[layer, head] for layer in range(layers) for head in range(heads)]
    listed = config.get("alignment_heads")
    if listed and isinstance(listed, list) and all(pair in existing for pair in listed):
        return listed
    return existing[layers // 2 * heads :]


def read_tokeniser(checkpoint: Path) -> Any:
    """Load a model's tokeniser. Many fine-tuned ones have only its vocabulary."""
    import tokenizers

    try:
        if (checkpoint / "tokenizer.json").exists():
            return tokenizers.Tokenizer.from_file(str(checkpoint / "tokenizer.json"))
        numbers = json.loads((checkpoint / "vocab.json").read_bytes())
        return tokeniser_of_vocabulary(numbers | settings(checkpoint / "added_tokens.json"))
    except Exception as error:  # The package raises nothing narrower.
        raise FileError(checkpoint, f"cannot read the model's tokeniser ({error})") from None


def tokeniser_of_vocabulary(numbers: Mapping[str, int]) -> Any:
    """Rebuild a tokeniser. Its merges follow from the tokens, which are numbered in their order."""
    from tokenizers import Tokenizer, decoders, models, pre_tokenizers

    tokens = sorted(numbers, key=numbers.__getitem__)[: numbers[LAST_SPECIAL] + 1]
    ordinary = {token: numbers[token] for token in tokens[: numbers["<|endoftext|>"]]}
    halves = ((token[:cut], token[cut:]) for token in ordinary for cut in range(1, len(token)))
    merges = [(left, right) for left, right in halves if left in ordinary and right in ordinary]
    tokeniser = Tokenizer(models.BPE(ordinary, merges))
    tokeniser.pre_tokenizer = pre_tokenizers.ByteLevel(add_prefix_space=False)
    tokeniser.decoder = decoders.ByteLevel()
    tokeniser.add_special_tokens(tokens[len(ordinary) :])
    return tokeniser
