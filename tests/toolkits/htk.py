"""Write HTK macro files as text, and turn text into HTK's binary form."""

import re
import struct

OPTIONS = "~o <STREAMINFO> 1 2 <VECSIZE> 2<NULLD><MFCC_D_A_0><DIAGC>\n"

MACROS = (
    OPTIONS
    + """~v "wide" <VARIANCE> 2 4.0 9.0
~u "origin" <MEAN> 2 0.0 0.0
~m "round" ~u "origin" <VARIANCE> 2 1.0 1.0 <GCONST> 3.7
~s "quiet" ~u "origin" ~v "wide"
~t "skip" <TRANSP> 4
 0.0 0.75 0.25 0.0
 0.0 0.5 0.3 0.2
 0.0 0.0 0.6 0.4
 0.0 0.0 0.0 0.0
"""
)

HMMS = (
    OPTIONS
    + """~h "a" <BEGINHMM> <NUMSTATES> 4
<STATE> 2 <NUMMIXES> 3
<MIXTURE> 1 0.25 <RCLASS> 1 <MEAN> 2 1.0 2.0 <VARIANCE> 2 0.5 0.25
<MIXTURE> 3 0.75 ~m "round"
<STATE> 3 <MEAN> 2 3.0 4.0 ~v "wide"
~t "skip"
<ENDHMM>
~h "sp" <BEGINHMM> <NUMSTATES> 3
<STATE> 2 ~s "quiet"
<TRANSP> 3
 0.0 0.3 0.7
 0.0 0.9 0.1
 0.0 0.0 0.0
<ENDHMM>
~h "sil" <BEGINHMM> <NUMSTATES> 4 <STATE> 2 ~s "quiet" <STATE> 3 ~s "quiet" ~t "skip" <ENDHMM>
"""
)

TIED_MIXTURES = """~o <STREAMINFO> 2 1 2 <VECSIZE> 3 <USER>
~m "x1" <MEAN> 1 1.0 <VARIANCE> 1 1.0
~m "x2" <MEAN> 1 2.0 <VARIANCE> 1 1.0
~m "x3" <MEAN> 1 3.0 <VARIANCE> 1 1.0
~w "even" <SWEIGHTS> 2 1.0 1.0
~h "a" <BEGINHMM> <NUMSTATES> 4
<STATE> 2 <NUMMIXES> 3 1 ~w "even"
<STREAM> 1 <TMIX> "x" 0.25*2 0.5
<STREAM> 2 <MEAN> 2 5.0 6.0 <VARIANCE> 2 1.0 2.0
<STATE> 3 <NUMMIXES> 3 1
<STREAM> 2 <MEAN> 2 7.0 8.0 <VARIANCE> 2 1.0 2.0
<STREAM> 1 <TMIX> "x" 1.0 0.0*2
<DURATION> 1 4.0
<TRANSP> 4 0.0 1.0 0.0 0.0  0.0 0.5 0.5 0.0  0.0 0.0 0.5 0.5  0.0 0.0 0.0 0.0
<ENDHMM>
"""

_CODES = {
    "BEGINHMM": 0,
    "ENDHMM": 2,
    "NUMMIXES": 3,
    "NUMSTATES": 4,
    "STREAMINFO": 5,
    "VECSIZE": 6,
    "STATE": 15,
    "TMIX": 16,
    "MIXTURE": 17,
    "STREAM": 18,
    "SWEIGHTS": 19,
    "MEAN": 20,
    "VARIANCE": 21,
    "GCONST": 24,
    "DURATION": 25,
    "TRANSP": 27,
    "RCLASS": 110,
}


def one_state_hmms(means):
    """Define an HMM for each name, which can be told by its mean."""
    return OPTIONS + "".join(
        f'~h "{name}" <BEGINHMM> <NUMSTATES> 3 <STATE> 2 <MEAN> 2 {mean:.1f} 0.0 '
        "<VARIANCE> 2 1.0 1.0 <TRANSP> 3 0.0 1.0 0.0 0.0 0.5 0.5 0.0 0.0 0.0 <ENDHMM>\n"
        for name, mean in means.items()
    )


def to_binary(text, order=">"):
    """Numbers with a point become floats and the others shorts."""
    parts = []
    for token in re.findall(r'<\w+>|~\w(?: "[^"]*")?|"[^"]*"|[^\s<]+', text):
        if token.strip("<>") in _CODES:
            parts.append(b":" + bytes([_CODES[token.strip("<>")]]))
        elif token[0] in '<~"':
            parts.append(token.encode())
        elif "*" in token:
            weight, count = token.split("*")
            parts.append(struct.pack(order + "fB", float(weight) - 2, int(count)))
        elif "." in token:
            parts.append(struct.pack(order + "f", float(token)))
        else:
            parts.append(struct.pack(order + "h", int(token)))
    return b"".join(parts)


def write(folder, order=None, **files):
    """Write each file as text, or as binary in the given byte order."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in (files or {"macros": MACROS, "hmmdefs": HMMS}).items():
        binary = order and text.startswith("~")
        (folder / name).write_bytes(to_binary(text, order) if binary else text.encode())
    return folder
