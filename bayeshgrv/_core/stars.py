"""The names of stars, in any spelling."""

import re


def plain_name(name: str) -> str:
    """Reduce a star's name to what its spellings share."""
    name = re.sub(r"[\s_-]", "", name.lower())
    name = re.sub(r"^g[lj]0*(?=\d)", "gj", name)  # Gliese's numbers are Gliese-Jahreiss's.
    return re.sub(r"^hd0*", "", name)  # Some headers give the HD number alone.
