"""The names of stars, in any spelling."""

import re
from collections.abc import Iterable

_CATALOGUES = (
    "HD|HIP|HR|GJ|Gl|LHS|LTT|TIC|TOI|KIC|KOI|EPIC|K2|Kepler|WASP|HAT-P|HATS|KELT|CoRoT|TrES|XO|Ross|Wolf"
)
_DESIGNATION = re.compile(rf"({_CATALOGUES})[\s_-]*\d[\d.]* ?[A-Z]?|(BD|CD|TYC)[\d\s+-]+", re.IGNORECASE)


def plain_name(name: str) -> str:
    """Reduce a star's name to what its spellings share."""
    name = re.sub(r"[\s_-]", "", name.lower())
    name = re.sub(r"^g[lj]0*(?=\d)", "gj", name)  # Gliese's numbers are Gliese-Jahreiss's.
    return re.sub(r"^hd0*", "", name)  # Some headers give the HD number alone.


def is_designation(name: str) -> bool:
    """Tell whether a text is a star's number in a well-known catalogue."""
    return bool(_DESIGNATION.fullmatch(name))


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
