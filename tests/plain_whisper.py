"""Whisper as transformers runs it, to check the converted model against."""

import numpy as np

from pyhmmdist.speech.audio import RATE
from pyhmmdist.speech.recognisers.checkpoints import find_checkpoint
from pyhmmdist.speech.recognisers.whisper_folders import convert

PROMPT = ["<|startoftranscript|>", "<|en|>", "<|transcribe|>", "<|notimestamps|>"]


def tokens_of_both(name, clips, scratch):
    """Yield each clip's greedy tokens from transformers and from CTranslate2, at float32."""
    import ctranslate2
    from transformers import WhisperForConditionalGeneration, WhisperProcessor

    checkpoint = find_checkpoint(name)
    convert(checkpoint, scratch, "float32")
    converted = ctranslate2.models.Whisper(str(scratch), compute_type="float32", intra_threads=1)
    original = WhisperForConditionalGeneration.from_pretrained(checkpoint).float()
    processor = WhisperProcessor.from_pretrained(checkpoint)
    for clip in clips:
        features = processor(clip / 32768, sampling_rate=RATE, return_tensors="pt").input_features
        expected = original.generate(features, language="en", task="transcribe")[0].tolist()
        view = np.ascontiguousarray(features.numpy())
        (found,) = converted.generate(
            ctranslate2.StorageView.from_array(view), [PROMPT], beam_size=1
        )
        text = [token for token in expected if token < original.config.eos_token_id]
        yield text, found.sequences_ids[0]
