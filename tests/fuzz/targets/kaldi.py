import shutil
from pathlib import Path

from fuzz.targets._models import read  # noqa: F401
from toolkits import kaldi


def samples(folder):
    binary, text = kaldi.write(folder / "binary"), kaldi.write(folder / "text", binary=False)
    aligner = kaldi.write(folder / "aligner")
    (aligner / "phones.txt").unlink()
    (aligner / "meta.yaml").write_text("version: 1.0.0\nphones: [a, b, c, d, e, f, g, h, i, j]\n")
    archive = Path(shutil.make_archive(folder / "archive", "zip", folder, "binary"))
    return [binary, binary, text, aligner, archive]
