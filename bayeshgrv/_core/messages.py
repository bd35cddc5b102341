"""What a run tells the user besides its result: warnings and notes. docs/troubleshooting.md lists them."""

import logging
from collections.abc import Iterable, Mapping
from enum import StrEnum
from typing import Any, Self

log = logging.getLogger("bayeshgrv")
UNCODED = "uncoded"
"""The code of a text that came without one: from a user's program, or from a folder saved without codes."""


class Severity(StrEnum):
    """A warning says that the answer may be wrong, and a note says what was assumed."""

    NOTE = "note"
    WARNING = "warning"


class Message(str):
    """A string with a `severity` and a `code`. Its words may change between releases, but its code stays."""

    code: str
    severity: Severity

    def __new__(cls, text: str, code: str = UNCODED, severity: Severity = Severity.WARNING) -> Self:
        message = super().__new__(cls, text)
        message.code, message.severity = code, severity
        return message

    def about(self, subject: str) -> "Message":
        """Return the same message, with the file or the instrument that it is about in front."""
        return Message(f"{subject}: {self}", self.code, self.severity)


def warning(code: str, text: str) -> Message:
    """Say that the answer may be wrong."""
    return Message(text, code, Severity.WARNING)


def note(code: str, text: str) -> Message:
    """Say what was assumed or passed over."""
    return Message(text, code, Severity.NOTE)


def announce(message: Message) -> None:
    """Log a message. The record has its `code` too."""
    level = logging.WARNING if message.severity is Severity.WARNING else logging.INFO
    log.log(level, "%s", message, extra={"code": message.code})


class Messages(list[Message]):
    """The messages of one piece of work. Each new one is announced once, unless the list is `quiet`."""

    def __init__(self, earlier: Iterable[Message] = (), *, quiet: bool = False) -> None:
        super().__init__(earlier)
        self._quiet = quiet

    def add(self, *messages: Message) -> None:
        """Keep those that are new."""
        for message in messages:
            if message not in self:
                self.append(message)
                if not self._quiet:
                    announce(message)

    def warn(self, code: str, text: str) -> None:
        """Add a warning."""
        self.add(warning(code, text))

    def note(self, code: str, text: str) -> None:
        """Add a note."""
        self.add(note(code, text))

    @property
    def warnings(self) -> tuple[Message, ...]:
        """Those that are warnings."""
        return tuple(message for message in self if message.severity is Severity.WARNING)

    @property
    def notes(self) -> tuple[Message, ...]:
        """The others."""
        return tuple(message for message in self if message.severity is Severity.NOTE)


def as_messages(texts: Iterable[str], severity: Severity) -> tuple[Message, ...]:
    """Give plain strings this severity, and no code."""
    return tuple(text if isinstance(text, Message) else Message(text, UNCODED, severity) for text in texts)


def plain_messages(warnings: Iterable[str], notes: Iterable[str]) -> dict[str, list[str]]:
    """Return messages as a JSON file has them: the texts, and their codes in the same order."""
    content = {}
    for severity, texts in ((Severity.WARNING, warnings), (Severity.NOTE, notes)):
        messages = as_messages(texts, severity)
        content[f"{severity}s"] = [str(message) for message in messages]
        content[f"{severity}_codes"] = [message.code for message in messages]
    return content


def restored_messages(content: Mapping[str, Any]) -> dict[str, Any]:
    """Invert `plain_messages`, to the fields `warnings` and `notes`. A warning may be among the notes too."""
    restored, warnings = {}, content.get("warnings", ())
    for kind in Severity:
        texts, codes = content.get(f"{kind}s", ()), content.get(f"{kind}_codes", ())
        coded = zip(texts, codes if len(codes) == len(texts) else [UNCODED] * len(texts), strict=True)
        restored[f"{kind}s"] = tuple(
            Message(text, code, Severity.WARNING if text in warnings else Severity.NOTE)
            for text, code in coded
        )
    return restored
