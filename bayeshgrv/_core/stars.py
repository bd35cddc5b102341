"""The names of stars, in any spelling."""

import re
from collections.abc import Iterable

# HR is left out, as it also names a spectrograph's mode of high resolution.
_CATALOGUES = (
    "HD|HIP|GJ|Gl|LHS|LTT|TIC|TOI|KIC|KOI|EPIC|K2|Kepler|WASP|HAT-P|HATS|KELT|CoRoT|TrES|XO|Ross|Wolf"
)
_DESIGNATION = re.compile(rf"({_CATALOGUES})[\s_-]*\d[\d.]* ?[A-Z]?|(BD|CD|TYC)[\d\s+-]+", re.IGNORECASE)
_CONSTELLATIONS = (
    "And|Ant|Aps|Aql|Aqr|Ara|Ari|Aur|Boo|Cae|Cam|Cap|Car|Cas|Cen|Cep|Cet|Cha|Cir|CMa|CMi|Cnc|Col|Com|CrA|CrB"
    "|Crt|Cru|Crv|CVn|Cyg|Del|Dor|Dra|Equ|Eri|For|Gem|Gru|Her|Hor|Hya|Hyi|Ind|Lac|Leo|Lep|Lib|LMi|Lup|Lyn|Lyr"
    "|Men|Mic|Mon|Mus|Nor|Oct|Oph|Ori|Pav|Peg|Per|Phe|Pic|PsA|Psc|Pup|Pyx|Ret|Scl|Sco|Sct|Ser|Sex|Sge|Sgr|Tau"
    "|Tel|TrA|Tri|Tuc|UMa|UMi|Vel|Vir|Vol|Vul"
)
_IN_A_CONSTELLATION = re.compile(rf"(\d+[ _]?|\w+\.?[ _])({_CONSTELLATIONS})( ?[A-C])?")


def plain_name(name: str) -> str:
    """Reduce a star's name to what its spellings share."""
    name = re.sub(r"[\s_-]", "", name.lower())
    name = re.sub(r"^g[lj]0*(?=\d)", "gj", name)  # Gliese's numbers are Gliese-Jahreiss's.
    return re.sub(r"^hd0*", "", name)  # Some headers give the HD number alone.


def is_designation(name: str) -> bool:
    """Tell whether a text is a star's name in a well-known catalogue, or one like 51 Peg."""
    return bool(_DESIGNATION.fullmatch(name) or _IN_A_CONSTELLATION.fullmatch(name))


def is_catalogue(word: str) -> bool:
    """Tell whether a word is a well-known catalogue's prefix, as HD."""
    return bool(re.fullmatch(_CATALOGUES, word, re.IGNORECASE))


def are_different(names: Iterable[str]) -> bool:
    """Tell whether some of the names are surely other stars': they have two numbers in one catalogue."""
    numbers: dict[str, str] = {}
    for name in names:
        if match := re.fullmatch(r"([a-z]*)(\d+)[a-z]?", plain_name(name)):
            catalogue, number = match.groups()
            if numbers.setdefault(catalogue, number) != number:
                return True
    return False
