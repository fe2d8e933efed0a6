"""Finds the code page of a file that is not Unicode, by how its words would be spelt in each.

General detectors go by the statistics of prose. These files hold a few place names among English
keys, on which charset-normalizer takes Łódź for Western and Liège for Central European.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import islice, pairwise

CODE_PAGES = ("windows-1252", "windows-1250", "iso-8859-2", "cp852", "cp850", "windows-1251")
"""The earlier wins a tie."""
MAX_WORDS = 1000

_MARKED = re.compile(rb"[\x80-\xff][A-Za-z\x80-\xff]{0,40}")
_ALPHABETS = {
    "Catalan": "àçèéíïòóúü",
    "Croatian and Slovene": "čćđšž",
    "Czech": "áčďéěíňóřšťúůýž",
    "Danish and Norwegian": "åæéø",
    "Finnish and Swedish": "åäéö",
    "French and Dutch": "àâçèéêëîïôöùûüÿœ",
    "German": "äöüß",
    "Hungarian": "áéíóöúüőű",
    "Italian": "àèéìòù",
    "Polish": "ąćęłńóśźż",
    "Portuguese": "àáâãçéêíóôõú",
    "Romanian": "ăâîşţ",
    "Russian and Ukrainian": "".join(map(chr, range(0x430, 0x458))) + "ґ",
    "Slovak": "áäčďéíĺľňóôŕšťúýž",
    "Spanish": "áéíñóúü",
}
_UNLIKELY = re.compile(
    "|".join(
        (
            # Western letters, where the Central European ones with the same bytes would stand.
            "ñ(?![aeiouáéíóú])|è[aeiouáéíkn]|[aeoáí]è|ê[bcdgkrz]|[kzjł]ê|ø[aeiíá]|[ìù].|eò|[jr]æ$",
            "[yz]õ|õ$|ã[^eos]|[^ao]ï|œ(?![uil])",
            # And the other way round.
            "č[bdfgmpqrsvz]|[^aeiloruyáéěíý]ň|ř[gjlnrs]|ń[aeiou]|ć[bdglnrstv]|ĺ[^bcdžnp]",
            # Where the two Central European code pages differ.
            "[aeouy]ą|ą[aeiouy]",
            # Two scripts in one word.
            "[a-z][\u0400-\u04ff]|[\u0400-\u04ff][a-z]",
        )
    )
)
_PUNCTUATION = frozenset("\xa0\u2013\u2014\u2018\u2019\u201c\u201d\u201e«»…°")
_SIGNS = frozenset("€£§©®±²³µ·\xd7‰½¼¾ºª•¿¡")


def likeliest(data: bytes, pages: Sequence[str] = CODE_PAGES) -> str:
    words = set()
    for match in islice(_MARKED.finditer(data), MAX_WORDS):
        before = data[max(match.start() - 20, 0) : match.start()]
        words.add(re.split(rb"[^A-Za-z]", before)[-1] + match[0])
    return min(
        pages, key=lambda page: sum(_oddness(word.decode(page, "replace")) for word in words)
    )


def _oddness(word: str) -> int:
    """0 for a word that some language could have, or for a sign that stands alone."""
    lower = word.lower()
    marked = {c for c in lower if not c.isascii()} - _PUNCTUATION
    signs = marked & _SIGNS
    foreign = min(len(marked - signs - set(letters)) for letters in _ALPHABETS.values())
    capitals = sum(a.islower() and b.isupper() and not (a + b).isascii() for a, b in pairwise(word))
    # A sign may touch a unit, as in m/s² or µm, but hardly a longer word.
    in_word = len(signs) if len(word) > 3 else 0
    return 3 * foreign + 2 * in_word + 2 * capitals + len(_UNLIKELY.findall(lower))
