"""What must not be changed, and what only a person may change, however well it matches a term."""

import math
import re
from collections.abc import Collection
from string import digits

from pyhmmdist.correction.wording import Heard, Swap, Wording
from pyhmmdist.language.language import Language
from pyhmmdist.language.romanising import romanised
from pyhmmdist.language.splitting import APOSTROPHES, is_unspaced_word, key_of

# A web or mail address, a path, a handle, a file's name, or a name in a program
_ADDRESS = re.compile(
    r"""(?ix) :// | \\ | @ | \bwww\. | (?<![\w/])[~.]{0,2}/\w | \w/[\w.-]+/\w | \w_\w | \w=\S
    | \w\(\) | (?<![\w&])\#\w | \w\.[a-z]{2,}/ | (?<![\w-])--\w | \w::\w
    | \w\.(?:com|org|net|gov|edu|io|dev|app|ai|co|fm|tv|info|example|uk|de|fr|es|it|ru|cn|jp
        |py|rs|md|txt|json|ya?ml|toml|html?|css|cfg|conf|ini|sh|exe|csv|pdf|png|jpe?g|log)\b
    | (?-i:\w\.(?!js\b)[a-z][a-z\d]) | \$\{?[^\W\d]"""
)
_NOT_OF_AN_ADDRESS = re.compile(r"[^!-~\u00c0-\u052f]")  # a space, or a script that has none
_JOINT = re.compile(rf"\w[{APOSTROPHES}]$")
_LONGEST_CLITIC = 2  # letters
_OTHER_SCRIPT = re.compile(r"[^\W\0-\u036f\u1e00-\u1eff]")  # a letter that is not Latin
_SHORT_TERM = 3  # letters
_LONG_WORD = 9  # letters
_INNER_CAPITAL = re.compile(r"\w[A-Z]")
# These are in log odds, and the slopes are for each unit of distance.
_DOUBLE = math.log(2)
SAME_SOUND = 0.6  # No caution adds more.
_DISTANCE_SLOPE, _JARGON_SLOPE = 8, 18


def is_in_address(heard: Heard) -> bool:
    """Whether the words are only a part of an address or of code, which must stay as it is."""
    text = heard.text
    before = _NOT_OF_AN_ADDRESS.split(text[max(heard.start - 200, 0) : heard.start])[-1]
    after = _NOT_OF_AN_ADDRESS.split(text[heard.stop : heard.stop + 200])[0]
    whole = before + text[heard.start : heard.stop] + after
    return any(
        match.start() < len(before) or match.end() > len(whole) - len(after)
        for match in _ADDRESS.finditer(whole)
    )


def is_harmful(heard: Heard, wording: Wording, language: Language) -> bool:
    """Whether a change must not even be proposed."""
    is_cut_off = heard.text.startswith("-", heard.stop) and not heard.text[heard.stop + 1 :].strip()
    return any(
        is_cut_off
        or _ADDRESS.search(swap.heard_text)
        or _are_initials(heard, swap)
        or _opens_with_an_ending(heard, swap)
        or language.changes_the_meaning(swap.heard_text, swap.wanted_text)
        for swap in wording.swaps
    )


def may_be_right(
    heard: Heard, wording: Wording, language: Language, glossary_words: Collection[str]
) -> bool:
    """Whether the words may well be as they were meant. Then the change is left to a review."""
    return not wording.is_sure or any(
        _may_be_right(heard, swap, wording, language, glossary_words) for swap in wording.swaps
    )


def is_ordinary_case(heard: Heard, wording: Wording, language: Language) -> bool:
    """Whether all the words that would get a capital or an accent may be ordinary ones."""
    return all(language.is_ordinary(heard.text[start:stop]) for start, stop, _ in wording.edits)


def caution(heard: Heard, wording: Wording, distance: float, language: Language) -> float:
    """What to add to the log odds of a match, for what the change would do to the text.

    The odds halve where a word such as "the" would be swallowed, and for a term as short as "R&D".
    They also halve where only letters were compared, and no language model weighed the words.
    Elsewhere they fall with the distance, since what sounds different is often jargon that the
    glossary lacks. They fall faster if the recogniser wrote it as jargon, as it does "EdgeQL".
    """
    ends = [
        piece.key
        for swap in wording.swaps
        if len(swap.heard) > len(swap.wanted) and not swap.has_the_letters
        for piece in (swap.heard[0], swap.heard[-1])
    ]
    letters = "".join(romanised(piece.key) for swap in wording.swaps for piece in swap.wanted)
    is_short = not wording.kept and len(letters) <= _SHORT_TERM
    halvings = any(map(language.is_everyday, ends)) + is_short
    if not language.is_pronounced:
        return -_DOUBLE * (halvings + 1)
    is_jargon = any(_INNER_CAPITAL.search(swap.heard_text) for swap in wording.swaps)
    slope = _JARGON_SLOPE if is_jargon and not heard.is_shouted else _DISTANCE_SLOPE
    return SAME_SOUND - slope * distance - _DOUBLE * halvings


def _may_be_right(
    heard: Heard, swap: Swap, wording: Wording, language: Language, glossary_words: Collection[str]
) -> bool:
    old, new, kept = swap.heard_text, swap.wanted_text, wording.kept
    start, stop = swap.heard[0].start, swap.heard[-1].stop
    if not language.fits_before(old, new, heard.text[stop:]) or _brings_a_script(heard, new):
        return True
    is_run = len(swap.heard) > 1 or is_unspaced_word(old)
    if is_run and not kept and language.reads_as_real_words(heard.text, start, stop):
        return True
    if len(swap.heard) > 1:
        # "tail wind" may be the ordinary word, and "check in" the verb.
        is_variant = swap.has_the_letters and old.islower() and language.is_ordinary(new)
        is_variant &= all(language.is_ordinary(piece.text) for piece in swap.heard)
        loses_an_acronym = not (kept or swap.has_the_letters) and _loses_an_acronym(swap, language)
        return is_variant or loses_an_acronym
    if not kept and _is_derived(swap):
        return True
    if not language.is_known(old):  # Alone, a word of one name does not become another name.
        return not kept and swap.heard[0].key in glossary_words
    # From here on the word is a real one, and only the rest of a phrase can settle it.
    if not kept:
        return not swap.has_the_letters or language.is_ordinary(old)
    if language.is_everyday(old) and not swap.has_the_letters:  # "Django or" is not Django ORM.
        return True
    is_acronym = new.isupper() and len(new) > 1
    if is_acronym or not (language.is_ordinary(old) and language.is_ordinary(new)):
        return False
    is_capitalised = old.istitle() and not (
        heard.opens_sentence and swap.heard[0].start == heard.start
    )
    is_in_name = any(
        not (piece.text.islower() or language.is_ordinary(piece.text)) for piece in kept
    )
    return len(old) >= _LONG_WORD or not (is_in_name or is_capitalised)


def _brings_a_script(heard: Heard, new: str) -> bool:
    """Text in Latin letters writes a name of another script in those letters on purpose."""
    return _OTHER_SCRIPT.search(new) is not None and _OTHER_SCRIPT.search(heard.text) is None


def _are_initials(heard: Heard, swap: Swap) -> bool:
    """Stops between initials are a matter of style: "J. P." spells "JP"."""
    has_stops = all(heard.text.startswith(".", piece.stop) for piece in swap.heard[:-1])
    return swap.has_the_letters and len(swap.heard) > len(swap.wanted) and has_stops


def _opens_with_an_ending(heard: Heard, swap: Swap) -> bool:
    """Whether the change would take the "s" of "it's", and leave the apostrophe behind."""
    first = swap.heard[0]
    is_joined = _JOINT.search(heard.text, max(first.start - 2, 0), first.start)
    return bool(is_joined) and len(swap.heard) > 1 and len(first.key) <= _LONGEST_CLITIC


def _is_derived(swap: Swap) -> bool:
    """Whether one word is built on the other, as NoSQL is on SQL and "Magnetfeldes" on Magnetfeld.

    A term that only has more letters may have been cut short, but one with a number is a version.
    """
    old, new = key_of(swap.heard_text), key_of(swap.wanted_text)
    return old != new and (new in old or old == new.rstrip(digits))


def _loses_an_acronym(swap: Swap, language: Language) -> bool:
    """Whether a known acronym would vanish in a longer word. "Chad GPT" to ChatGPT loses none."""
    wanted = "".join(piece.key for piece in swap.wanted)
    return not swap.heard_text.isupper() and any(
        piece.text.isupper()
        and len(piece.key) > 1
        and language.is_known(piece.text)
        and not (wanted.startswith(piece.key) or wanted.endswith(piece.key))
        for piece in swap.heard
    )
