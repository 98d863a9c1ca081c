"""Audio and video files made for tests."""

from pathlib import Path

import av
import numpy as np

TALK = Path(__file__).resolve().parents[1] / "examples" / "talk.opus"


def write_audio(path, samples, rate=16_000, codec="pcm_s16le", *, video=False, places=None):
    """Encode int16 samples, (n,) or (n, 2). `places` moves each second to another start."""
    samples = np.asarray(samples, np.int16).reshape(len(samples), -1)
    layout = "mono" if samples.shape[1] == 1 else "stereo"
    with av.open(str(path), "w") as container:
        picture = container.add_stream("mpeg4", 1, width=16, height=16) if video else None
        sound = container.add_stream(codec, rate, layout=layout)
        for second, first in enumerate(range(0, len(samples), rate)):
            if picture:
                container.mux(picture.encode(av.VideoFrame(16, 16, "yuv420p")))
            block = samples[first : first + rate].reshape(1, -1)
            frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(block), "s16", layout)
            frame.sample_rate, frame.pts = rate, places[second] * rate if places else first
            container.mux(sound.encode(frame))
        for stream in container.streams:
            container.mux(stream.encode(None))
    if Path(path).suffix == ".mp3":
        _state_the_true_delay(Path(path))
    return path


def _state_the_true_delay(path):
    """Below 32 kHz, PyAV 19's FFmpeg puts 47 samples in the header, where the encoder took 576."""
    data = bytearray(path.read_bytes())
    at = data.index(b"Lavf", data.index(b"Info")) + 21
    data[at : at + 2] = (576 << 4 | data[at + 1] & 15).to_bytes(2, "big")
    path.write_bytes(data)


def sweep(seconds, rate=16_000):
    """A rising chord: no two stretches are alike, so a shift in time shows."""
    time = np.arange(round(seconds * rate)) / rate
    turns = np.outer((200 + 40 * time) * time, [1, 1.37, 2.21])
    return np.rint(3000 * np.sin(2 * np.pi * turns).sum(axis=1)).astype(np.int16)
