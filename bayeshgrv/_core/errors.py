"""The one exception for bad input, and the notes that go with a result."""

import difflib
import logging
from collections.abc import Iterable

log = logging.getLogger("bayeshgrv")


class InputError(ValueError):
    """A file, option or argument cannot be used. The message names the cause and the remedy."""


class Notes(list[str]):
    """Remarks that are logged as they are made, and kept for the report."""

    def __init__(
        self, earlier: Iterable[str] = (), *, warnings: Iterable[str] = (), quiet: bool = False
    ) -> None:
        super().__init__(earlier)
        self._quiet = quiet
        self.warnings = list(warnings)

    def info(self, text: str) -> None:
        """Record something that was assumed or passed over."""
        self._add(logging.INFO, text)

    def warn(self, text: str) -> None:
        """Record something that may change the conclusions."""
        if text not in self:
            self.warnings.append(text)
        self._add(logging.WARNING, text)

    @property
    def remarks(self) -> list[str]:
        """Those that are no warnings."""
        return [text for text in self if text not in self.warnings]

    def _add(self, level: int, text: str) -> None:
        if text not in self:
            self.append(text)
            log.log(logging.DEBUG if self._quiet else level, "%s", text)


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
