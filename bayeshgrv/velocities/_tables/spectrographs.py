"""Knowing a spectrograph by its name, in a label, a file's name or a comment."""

import re

from bayeshgrv._core.instruments import CHANGES

_HARPS_N = r"harps?[-_ ]?n(?:orth)?|harps[-_ /]tng"
# Those without a known change, and the telescopes after which their velocities are commonly called.
_OTHERS = (
    "apf|carmenes|chiron|elodie|feros|fies|hamilton|hds|hermes|hrs|ird|kpf|levy|maroon-?x|minerva|nirps"
    "|nres|paras|pfs|spirou|tres|tull|ucles|uves|aat|het|hjst?|lick|mcdonald"
)
_ANY = re.compile(rf"(?<![a-z])({_HARPS_N}|{'|'.join(CHANGES)}|keck|{_OTHERS})(?![a-z])", re.IGNORECASE)
_WITH_PRE_OR_POST = re.compile(r"(?<=[a-z])(pre|post)(?![a-z])", re.IGNORECASE)
# As in HARPS03, CORALIE-14, HIRES post-2004 and SOPHIE+.
_ERA = re.compile(
    r"[a-z][-_ ]?(\d\d|\d{4})(?![\d.])|(?<![a-z])(pre|post|old|new|before|after|from)(?![a-z])|\+",
    re.IGNORECASE,
)
# Enough for a telescope, an arm or an era beside the name, but not for a sentence or a file's name.
_MOST_WORDS = 3


def spectrographs_in(text: str) -> set[str]:
    """Return the spectrographs that a text mentions, in capitals."""
    names = {name.upper() for name in _ANY.findall(_WITH_PRE_OR_POST.sub(r" \1", text))}
    if "KECK" in names:
        names = names - {"KECK"} or {"HIRES"}
    return names


def is_spectrograph(label: str) -> bool:
    """Tell whether a label is a well-known spectrograph's name, perhaps with its telescope or era."""
    is_short = len(re.findall(r"[^\W_]+", label)) <= _MOST_WORDS
    return is_short and ".fit" not in label and bool(spectrographs_in(label))


def with_changes(text: str) -> str:
    """Return the one spectrograph that a text mentions, if it is one with known changes; else nothing."""
    names = spectrographs_in(text)
    return names.pop() if len(names) == 1 and names <= set(CHANGES) else ""


def names_an_era(label: str) -> bool:
    """Tell whether its author has already divided an instrument at its changes."""
    return bool(_ERA.search(_WITH_PRE_OR_POST.sub(r" \1", label)))
