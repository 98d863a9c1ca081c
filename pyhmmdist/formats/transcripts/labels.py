"""What recognisers and aligners write for a word, a phone or a noise, and the scores beside it."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from pyhmmdist._runtime.arrays import Floats
from pyhmmdist.formats.transcripts.prose import is_sound

_FILLER = re.compile(
    r"\+.+\+|@|!(?i:null|sil|enter|exit|sent_start|sent_end)"
    r"|(?i:sent-start|sent-end|%hesitation)|(?:sil|SIL|sp|SP|spn|SPN|nsn|NSN)(?:_[BEIS])?"
)
_BRACKETED = re.compile(r"<.*>|\[.*\]|\{.*\}")
# A word with a capital, one in another script, or one of four letters or more in square brackets
_WORD_IN_BRACKETS = re.compile(r"\W+(?:[A-Z][a-z\d][^_]*|[^\W\d_A-Za-z]+\W+)|\[+[^\W\d_]{4,}\W+")
_LONG_WORD = re.compile(r"\W+[^\W\d_]{4,}\W+")
_VARIANT = re.compile(r"(.+)\(([1-9]\d?)\)")
_PHONE = re.compile(r"(?:[^-+]+-)?([^-+]+?)(?:_[BEIS])?(?:\+[^-+]+)?")
_PHONE_SHARE = 0.9
_ROUNDED_UP = 1.1  # Recognisers' arithmetic takes some posteriors past 1.
_IPA_TABLE = """
    aɪ:AY aʊ:AW eɪ:EY oʊ:OW əʊ:OW ɔɪ:OY tʃ:CH dʒ:JH ʧ:CH ʤ:JH
    a:AE æ:AE ɑ:AA ɒ:AA ɐ:AH ʌ:AH ə:AH ɔ:AO o:AO e:EH ɛ:EH ɜ:ER ɝ:ER ɚ:ER ɪ:IH ᵻ:IH ɨ:IH
    b:B d:D ð:DH f:F ɡ:G g:G h:HH j:Y k:K x:K l:L ɫ:L m:M n:N ŋ:NG p:P ɹ:R r:R s:S ʃ:SH t:T ɾ:T ʔ:T
    θ:TH v:V w:W ʍ:W z:Z ʒ:ZH i:IY ʊ:UH u:UW
"""
_IPA_PHONES = dict(pair.split(":") for pair in _IPA_TABLE.split())
_IPA_SOUND = re.compile("|".join(_IPA_PHONES) + "|.", re.DOTALL)
_IPA_MARKS = re.compile("[\u02b0-\u036f]")  # of stress, length and finer shades


@lru_cache(maxsize=1 << 16)
def parse_label(label: str, is_by_people: bool = False) -> tuple[str, int]:
    """The word and its pronunciation variant, from 0. Silence and noise give no word.

    People, unlike recognisers, put words in any kind of brackets.

    >>> parse_label("read(2)"), parse_label("<sil>"), parse_label("[Siobhan?]")
    (('read', 1), ('', 0), ('[Siobhan?]', 0))
    """
    numbered = _VARIANT.fullmatch(label)
    word, variant = (numbered[1], int(numbered[2]) - 1) if numbered else (label, 0)
    return ("", 0) if _is_filler(word, is_by_people) else (word, variant)


def _is_filler(label: str, is_by_people: bool) -> bool:
    """Whether a label is a sound or a code such as `{NS}`, and not a doubtful name in brackets."""
    if _BRACKETED.fullmatch(label):
        is_long_word = is_by_people and _LONG_WORD.fullmatch(label)
        return is_sound(label) or not (is_long_word or _WORD_IN_BRACKETS.fullmatch(label))
    return _FILLER.fullmatch(label) is not None


def posteriors(scores: Floats) -> Floats | None:
    """The scores as probabilities, or None if they are absent or on another scale."""
    given = scores[~np.isnan(scores)]
    if len(given) and given.min() >= 0 and given.max() <= _ROUNDED_UP:
        return np.minimum(scores, 1.0)
    return None


class PhoneNames(dict[str, str]):
    """Maps any label to one of a model's phones, or to "".

    Letter case, stress, triphone context and Kaldi's word position make no difference.

    >>> names = PhoneNames(["AH", "K", "T"])
    >>> names["k-ah1+t"], names["K_B"], names["cat"]
    ('AH', 'K', '')
    """

    def __init__(self, phones: Sequence[str]) -> None:
        super().__init__(zip(phones, phones, strict=True))
        self._folded = {phone.casefold(): phone for phone in phones}
        self._has_long_names = any(len(phone) > 1 for phone in phones)

    def __missing__(self, label: str) -> str:
        match = _PHONE.fullmatch(label[:100])
        centre = match[1] if match else label
        folded = centre.casefold()
        unstressed = self._folded.get(folded.rstrip("012"), "")
        self[label] = phone = self.get(centre) or self._folded.get(folded) or unstressed
        return phone

    def cover(self, labels: Iterable[str]) -> bool:
        """Whether nearly all of the labels are phones."""
        phones = [self[label] for label in labels if label]
        return bool(phones) and sum(map(bool, phones)) >= _PHONE_SHARE * len(phones)

    def rule_out_words(self, labels: Sequence[str]) -> bool:
        """Whether the labels must be phones, and are not just "uh" or spelt letters."""
        distinct = set(labels) - {""}
        only_letters = self._has_long_names and all(len(label) == 1 for label in distinct)
        return len(distinct) >= 3 and not only_letters and self.cover(labels)


def arpabet(sounds: str) -> list[str]:
    """Turn sounds in the IPA into phones of the CMU dictionary, or none if one is not English.

    >>> arpabet("ˈɔːɹ"), arpabet("t͡ʃ"), arpabet("ʁ")
    (['AO', 'R'], ['CH'], [])
    """
    unmarked = _IPA_MARKS.sub("", sounds)
    phones = [_IPA_PHONES.get(sound, "") for sound in _IPA_SOUND.findall(unmarked)]
    return phones if all(phones) else []
