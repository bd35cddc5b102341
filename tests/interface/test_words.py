"""The source and the manual use the field's words."""

import re

import pytest

from tests.helpers import ROOT

# Words that the literature does not know, and what it says instead. Public names in `code` are exempt.
INSTEAD = {
    r"blind (posterior|planet)": "posterior over the number of planets",
    r"quick search": "iterative periodogram search",
    r"(?<![_.`\"'])\buntraced\b(?![`\"':,)]| =)": "activity seen only in the velocities",
    r"\btracers?\b": "activity indicators",
    r"(is|are|not|the) claimed\b": "detected",
    r"sure count|% sure": "90% lower bound on the number of planets",
    r"\b(a|its|has) rivals?\b": "alternative period",
    r"\brhythms?\b": "peaks of the window function",
    r"roundness|as (a )?circles?\b": "circular orbit; eccentricity test",
    r"\b(scouts?|settlers?|pilot)\b": "mode search; preliminary maximum-likelihood fit",
    r"slow drift": "long-term trend",
    r"detector('s)? pattern": "fixed-pattern noise",
    r"\b(strangers?|wanderers?)\b": "misidentified target; Solar System target",
    r"\b(ledger|settle[sd]?|doubts?)\b": "provenance; resolve; warning",
    r"\b(doors?|room)\b": "a package's interface; workspace array",
}
FILES = [
    *ROOT.glob("*.md"),
    *ROOT.glob("docs/*.md"),
    *ROOT.glob("docs/tutorials/*.md"),
    *ROOT.glob("models/*.toml"),
    *ROOT.glob("bayeshgrv/**/*.py"),
    *ROOT.glob("bayeshgrv/*/*.html"),
]
TEXTS = {path: " ".join(path.read_text(encoding="utf-8").split()) for path in FILES}


@pytest.mark.parametrize("word", INSTEAD, ids=INSTEAD.get)
def test_a_private_word_is_not_used(word):
    assert [path.name for path, text in TEXTS.items() if re.search(word, text, re.IGNORECASE)] == []


def test_the_check_sees_such_words():
    sentence = "The quick search has rivals, and its untraced activity is claimed beyond doubt."
    assert sum(bool(re.search(word, sentence)) for word in INSTEAD) == 5
