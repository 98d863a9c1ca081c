"""The files that the manual's commands name, as a reader would have them."""

import json
import shutil
from pathlib import Path

from correction_cases import BEFORE
from index_cases import write_ctm
from media_files import TALK, write_audio
from toolkits import htk

import pyhmmdist as hd
from pyhmmdist.pronunciation.subwords import to_subwords
from pyhmmdist.speech.audio import read_span

MEETING = TALK.with_name("meeting.srt")
EPISODES = TALK.with_name("episodes")
_NAMES = "Siobhan\nKubernetes\n"
_CHANGE = {"file": "meeting.srt", "track": 0, "word": 7, "heard": "Shivant", "accepted": True}
_CHANGE |= {"replacement": "Siobhan", "term": "Siobhan", "score": 0.7, "distance": 0.4}
_TEXTS = {
    "names.txt": _NAMES,
    "glossary.txt": _NAMES,
    "terms.txt": "Justinian\n",
    "words.txt": "sting\nstring\n",
    "decisions.json": json.dumps(
        {"format": "pyhmmdist decisions", "version": 1, "changes": [_CHANGE]}
    ),
    "reference.ctm": "talk 1 6.8 0.7 Justinian\ntalk 1 22.0 0.7 Justinian\n",
    "ref.rttm": "LEXEME talk 1 6.8 0.7 justinian lex ann <NA>\n",
    "kwlist.xml": '<kwlist><kw kwid="1"><kwtext>justinian</kwtext></kw></kwlist>',
    "ecf.xml": '<ecf><excerpt audio_filename="talk.sph" channel="1" tbeg="0" dur="26"/></ecf>',
    "sys.kwslist.xml": '<kwslist><detected_kwlist kwid="1"><kw file="talk" channel="1" tbeg="6.8" '
    'dur="0.7" score="0.9" decision="YES"/></detected_kwlist></kwslist>',
    "words.dict": "aki a k i\n",
}
_SPANS = {"name.wav": (6.75, 7.55), "one.wav": (6.75, 7.55), "two.wav": (22, 22.8)}


def provide(name):
    """Make the input of this name in the current folder, if there is one and it is missing."""
    path = Path(name.partition("@")[0])
    if path.name in _TEXTS:
        path.write_text(_TEXTS[path.name])
    elif path.name in _SPANS:
        write_audio(path, read_span(TALK, *_SPANS[path.name]))
    elif path.name in _MAKERS and not path.exists():
        _MAKERS[path.name](path)


def _folder_of(*files):
    def make(path):
        path.mkdir()
        for file in files:
            shutil.copy(file, path)

    return make


def _whisper(path):
    path.mkdir()
    write_ctm(path / "talks.ctm", **{f"talk{n}": BEFORE for n in range(12)})


def _truth(path):
    said = BEFORE.replace("Shivon", "Siobhan").replace("Cooper Netties", "Kubernetes too")
    write_ctm(path, **{f"talk{n}": said for n in range(12)})


def _units():
    return to_subwords("sps", "aki")


_MAKERS = {
    "podcasts": _folder_of(MEETING, MEETING.with_suffix(".opus")),
    "glossary.csv": lambda path: path.write_text("term,wrong\nKubernetes,Cooper Netties\n"),
    "talks": _folder_of(TALK),
    "fixed": lambda path: shutil.copytree(EPISODES, path),
    "episodes.idx": lambda path: hd.Index.build(EPISODES, path),
    "talks.idx": lambda path: hd.Index.build(TALK, path),
    "talk.mp3": lambda path: write_audio(path, read_span(TALK, 0, 14), codec="libmp3lame"),
    "whisper": _whisper,
    "truth.ctm": _truth,
    "sps-hmms": lambda path: htk.write(
        path, hmmdefs=htk.one_state_hmms({name: n for n, name in enumerate(_units())})
    ),
    "recognised.mlf": lambda path: path.write_text(
        '#!MLF!#\n"*/talk.rec"\n'
        + "".join(f"{n}000000 {n + 1}000000 {name}\n" for n, name in enumerate(_units(), 1))
        + ".\n"
    ),
}
