"""The user's options for tables: each for all files, or for one alone as FILE=VALUE."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayeshgrv._core.errors import InputError, listing

_TABLE_SUFFIXES = (".csv", ".txt", ".dat", ".rdb", ".vels", ".tsv", ".fits", ".xlsx", ".tex", ".mrt", ".gz")


@dataclass(frozen=True)
class Option:
    """The values of one option."""

    flag: str  # Its name on the command line.
    bare: list[str]  # Those that were given without a file.
    by_file: list[list[str]]  # Those that were given for each input alone, in the inputs' order.

    @property
    def for_all(self) -> str | None:
        """The bare value; the last, if it was repeated."""
        return self.bare[-1] if self.bare else None

    def for_file(self, index: int) -> str | None:
        """Return the value that was given for one input alone."""
        return self.by_file[index][-1] if self.by_file[index] else None

    def values(self, index: int) -> list[str]:
        """Return all of an input's own values, or else all the bare ones."""
        return self.by_file[index] or self.bare

    def value(self, index: int) -> str | None:
        """Return an input's own value, or else the bare one."""
        return self.for_file(index) or self.for_all


def parse_option(flag: str, given: Any, inputs: Sequence[Path], *, names_may_repeat: bool = False) -> Option:
    """Take one value, a list in which some may be FILE=VALUE, or a dictionary of values by file.

    If `names_may_repeat`, a FILE stands for all inputs of that name.
    """
    option = Option(flag, [], [[] for _ in inputs])
    if isinstance(given, Mapping):
        for file, values in given.items():
            for index in _input_named(str(file), inputs, flag, names_may_repeat):
                option.by_file[index].extend(_texts(values))
        return option
    for text in _texts(given):
        # Either side may have an = of its own.
        cuts = [place for place, character in enumerate(text) if character == "="]
        cut = next((cut for cut in cuts if _is_file(text[:cut], inputs)), None)
        if cut is None:
            option.bare.append(text)
            continue
        for index in _input_named(text[:cut], inputs, flag, names_may_repeat):
            option.by_file[index].append(text[cut + 1 :])
    return option


def _texts(given: Any) -> list[str]:
    if given is None:
        return []
    return [str(value) for value in (given if isinstance(given, list | tuple) else [given])]


def _is_file(name: str, inputs: Sequence[Path]) -> bool:
    return bool(_matches(name, inputs)) or name.lower().endswith(_TABLE_SUFFIXES)


def _matches(name: str, inputs: Sequence[Path]) -> list[int]:
    """Find inputs by their path or, failing that, by their name or stem."""
    path = os.path.abspath(os.path.expanduser(name))
    by_path = [index for index, file in enumerate(inputs) if os.path.abspath(file) == path]
    by_name = [index for index, file in enumerate(inputs) if file.name == name]
    by_stem = [index for index, file in enumerate(inputs) if file.stem == name]
    return (by_path or by_name or by_stem) if name else []


def _input_named(name: str, inputs: Sequence[Path], flag: str, may_repeat: bool) -> list[int]:
    """Return the place of one input, or its places if it was given twice."""
    found = _matches(name, inputs)
    paths = dict.fromkeys(inputs[index] for index in found)
    given = f"{flag} is given for '{name}'"
    if not found:
        raise InputError(f"{given}, which is not among the inputs: {listing(inputs, 12)}.")
    if len(paths) > 1 and not may_repeat:
        raise InputError(f"{given}, which may be any of {listing(paths)}. Give its path.")
    return found
