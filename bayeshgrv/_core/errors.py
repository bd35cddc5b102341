"""The one exception for bad input, and the wording that its messages share."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A file, option or argument cannot be used. The message names the cause and the remedy."""


def require_choice(what: str, value: object, choices: Iterable[str]) -> None:
    """Raise unless `value` is one of `choices`, suggesting the nearest spelling."""
    options = list(choices)
    if value not in options:
        near = difflib.get_close_matches(str(value), options, n=1)
        hint = f" Did you mean '{near[0]}'?" if near else ""
        raise InputError(f"Unknown {what} '{value}'.{hint} The choices are: {listing(options, 30)}.")


def listing(items: Iterable[object], most: int = 5) -> str:
    """Join the first few items for a message."""
    words = [str(item) for item in items]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return (", ".join(words[:most]) or "none") + more
