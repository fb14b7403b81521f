"""This module guesses the code page of a file that is not Unicode and declares no encoding.

The guess is cp1252, in which Windows saves Western text, unless the names look like nonsense in it.
In that case each code page gets a score: the number of bits that a compressor for its languages
would need for the decoded names. A code page wins if its score is clearly the lowest. General
detectors need running prose: given three town names, they take Swedish for Polish.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import islice, pairwise
from typing import NamedTuple

USUAL = "cp1252"
_WESTERN = (
    *("àâæçéèêëîïôœùûü", "äöüßé", "áéíñóúü", "áàâãçéêíóôõúü", "àèéìíòóù", "àçéèíïòóúü"),
    *("åäöéü", "åæøéòô", "áæðéíóöúýþø", "äöõüšž"),
)
_LATIN = {
    USUAL: _WESTERN,
    "cp1250": (
        *("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
        "äöüßé",
    ),
    "cp1254": ("âçğıi̇îöşûü",),
    "cp1257": ("āčēģīķļņšūž", "ąčęėįšųūž", "äöõüšž"),
    "mac-roman": _WESTERN,
    "cp850": _WESTERN,
}
"""For each Latin code page, this lists the non-ASCII letters of each of its languages. A real word
uses the letters of only one language."""
_SELDOM = {USUAL: "šžðþý"}
"""These letters of cp1252 are scored as rare, because other code pages use the same bytes for
common letters."""
_SCRIPTS = {
    "cp1251": "аоеинрскльтвмдуяпгбйзчыхшжіюцэфщъєїјёњљћџђў",
    "cp1253": "αοιρνκςτλεημσάίπυδγέόήβθωύχφώζξψϊΐ",
    "cp1255": "יוהרלאנבתמקדשסטןעחגפםזצכףץך",
    "cp1256": "اليرنومبةسدتكیعقحجهفشطصزغخأکضإثىذئءآپگظچ",
    "cp874": "านรอกเีมงัลสยิวดต่บปุค้ทแพชหะจโูซ์ขไืธฐภศฟึำญ็ฮษณถใผ",
}
"""This lists the letters of each non-Latin alphabet's code page, roughly from most to least
frequent."""
_TWO_BYTES = {
    "cp932": rb"[\x82\x83\x88-\x98].|\x81[\x45\x58\x5b]",
    "gbk": rb"[\xb0-\xd7][\xa1-\xfe]",
    "cp950": rb"[\xa4-\xc6].",
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",
}
"""For each East Asian code page, this pattern matches the block of bytes that holds its everyday
characters."""
_HANGUL_ENDINGS = (0, 1, 4, 8, 16, 17, 21)
CODE_PAGES = (*_LATIN, *_SCRIPTS, *_TWO_BYTES)

_JOINING, _OPENING, _CLOSING = "\xa0’´–—·°ºª€µ×", "«“‘¿¡±§", "»”®™©²³½…"
_PUNCTUATION = _JOINING + _OPENING + _CLOSING
_WORD = re.compile(rb"""[^\s,;"<>]++""")
"""This matches a word in undecoded bytes. Splitting there is safe, because no code page uses these
separators as half of a two-byte character."""
_WORDS_PRICED, _WORD_BYTES = 500, 200
_ASCII_BITS, _ACCENT_BITS, _RARE_BITS, _SYMBOL_BITS, _CLASH_BITS = 5, 7, 12, 16, 13
_USUAL_LEAD_BITS, _CLEAR_LEAD_BITS = 18, 5


class Guess(NamedTuple):
    code_page: str | None
    """This is the guessed code page, or None if no code page is clearly the best."""
    beside_utf8: bool
    """This is true if other words of the file are UTF-8, as happens after pasting from one file
    into another."""
    example: bytes
    """This is a word of the file that is not UTF-8. It is empty if only comments have such
    words."""


def guess(data: bytes) -> Guess:
    distinct = dict.fromkeys(islice(_foreign_words(data), 100 * _WORDS_PRICED))
    words = list(distinct)[:_WORDS_PRICED]
    strays = [word for word in words if not _is_utf8(word)]
    page = _clear_winner(strays)
    # In a non-Latin code page, a few words are valid UTF-8 by chance. The file then counts as
    # partly UTF-8 only if most of its non-ASCII words are.
    by_chance = 0 if page in _LATIN else len(strays)
    return Guess(page, len(words) - len(strays) > by_chance or not strays, b"".join(strays[-1:]))


def decoded(data: bytes, code_page: str, beside_utf8: bool) -> str:
    """Decode a file with a code page. With `beside_utf8`, words that are valid UTF-8 are read as
    UTF-8. Bytes that the code page does not define become lone surrogates."""
    if not beside_utf8:
        return data.decode(code_page, errors="surrogateescape")

    def as_utf8(word: re.Match[bytes]) -> bytes:
        if _is_utf8(word[0]):
            return word[0]
        return word[0].decode(code_page, "surrogateescape").encode(errors="surrogateescape")

    lines = (line if _is_utf8(line) else _WORD.sub(as_utf8, line) for line in data.split(b"\n"))
    return b"\n".join(lines).decode(errors="surrogateescape")


def readings(word: bytes) -> dict[str, str]:
    """Map each possible decoding of a word to the best code page that gives it, likeliest first."""
    found: dict[str, str] = {}
    for bits, page in _ranked([word[:_WORD_BYTES]]):
        if bits < math.inf:
            found.setdefault(word.decode(page, errors="replace"), page)
    return found


def _foreign_words(data: bytes) -> Iterator[bytes]:
    """Yield the file's words that are not ASCII. Comment lines are skipped, because they hold no
    node names."""
    for line in data.splitlines():
        if not line.isascii() and not line.startswith((b"# ", b"% ")):
            words = (match[0] for match in _WORD.finditer(line))
            yield from (word for word in words if not word.isascii() and len(word) <= _WORD_BYTES)


def _is_utf8(word: bytes) -> bool:
    return word.isascii() or word.decode(errors="ignore").encode() == word


def _clear_winner(words: Sequence[bytes]) -> str | None:
    if all(_reads_well(word.decode(USUAL, errors="replace")) for word in words):
        return USUAL
    (least, winner), *others = _ranked(words)
    if least == math.inf:
        return None
    if winner in _LATIN and 2 * _oddities_in(words, winner) >= _oddities_in(words, USUAL):
        return USUAL
    sample = b" ".join(words)
    text = sample.decode(winner, errors="replace")
    # Korean (cp949) must win by a wider margin, because much Chinese text also decodes as Korean.
    lead = _CLEAR_LEAD_BITS * (1.5 if winner == "cp949" else 1)
    close = (page for bits, page in others if bits < least + lead)
    rivals = any(sample.decode(page, "replace") != text for page in close)
    return None if rivals else winner


def _reads_well(word: str) -> bool:
    """Return whether a word looks like a Western name: it uses one language's letters, has few
    accents in a row, and has no capital after a small letter."""
    return (
        all(_char_bits(char, USUAL) < _SYMBOL_BITS for char in word)
        and not re.search(r"[^\0-\x7f]{3}|^[^\0-\x7f]{2}$", word)
        and not _oddities(word, USUAL)
    )


def _ranked(words: Sequence[bytes]) -> list[tuple[float, str]]:
    def bits(page: str) -> float:
        try:
            total = sum(_word_bits(word.decode(page), page) for word in words)
        except UnicodeDecodeError:
            return math.inf
        # cp1252 gets a head start that grows with each word. Its rare symbols, such as ®, are
        # letters in other code pages, and many of them must not add up to a win for one of those.
        return total - _USUAL_LEAD_BITS - len(words) if page == USUAL else total

    priced = ((bits(page), page) for page in CODE_PAGES)
    return sorted(priced, key=lambda pair: pair[0])


def _word_bits(word: str, page: str) -> float:
    return sum(_char_bits(char, page) for char in word) + _oddities(word, page) * _CLASH_BITS


def _oddities_in(words: Sequence[bytes], page: str) -> int:
    return sum(_oddities(word.decode(page, errors="replace"), page) for word in words)


def _oddities(word: str, page: str) -> int:
    """Count the features of a decoded word that a real name would hardly have."""
    count = sum(_clashes(a, b, page) for a, b in pairwise(word))
    if page in _LATIN:
        count += len(re.findall(r"[^\0-\x7f]{3}", word))
        for part in re.findall(r"[^\W\d_ºªµ²³½]+", word.lower()):
            accented = {char for char in part if not char.isascii()}
            count += not any(accented.issubset(letters) for letters in _LATIN[page])
    return count


@cache
def _char_bits(char: str, page: str) -> float:
    if char.isascii():
        return _ASCII_BITS
    if page in _TWO_BYTES:
        return _ideograph_bits(char, page)
    if any(char.lower() in letters for letters in _LATIN.get(page, ())):
        return _RARE_BITS if char.lower() in _SELDOM.get(page, "") else _ACCENT_BITS
    if (rank := _SCRIPTS.get(page, "").find(char.lower())) >= 0:
        # In an alphabet's order of frequency, each letter is about a tenth rarer than the one
        # before it. A capital costs one more bit.
        return 3.4 + rank / 7 + char.isupper()
    return _RARE_BITS if char.isalpha() or char in _PUNCTUATION else _SYMBOL_BITS


def _ideograph_bits(char: str, page: str) -> float:
    """Return the cost in bits of an East Asian character. An everyday character is one of a few
    thousand, and a Japanese kana is one of about a hundred."""
    if not re.fullmatch(_TWO_BYTES[page], char.encode(page, errors="replace"), re.DOTALL):
        return 18
    if page == "cp949":
        # The bytes of everyday Korean are also those of everyday Chinese. The final consonant tells
        # them apart, because most real Korean syllables have one of a few endings.
        return 10 if (ord(char) - ord("가")) % 28 in _HANGUL_ENDINGS else 16
    return 7 if "ぁ" <= char <= "ー" else 11.5


def _clashes(a: str, b: str, page: str) -> bool:
    """Return whether the character `b` hardly ever follows `a` in a real name."""
    if a.isascii() and b.isascii():
        return False
    if (a.islower() and a not in "ßºªµ" and b.isupper()) or (a == "ς" and b.isalpha()):
        return True
    if a in "ךםןףץ" and b.isalpha():
        return True
    if page in _LATIN:
        mark, fitting = (b, _CLOSING) if a.isalpha() else (a, _OPENING)
        return a.isalpha() != b.isalpha() and not (mark.isascii() or mark in _JOINING + fitting)
    return a.isascii() != b.isascii() and (a if a.isascii() else b).isalpha()
