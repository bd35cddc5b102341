"""A package's door that imports each name on first use, which keeps `--help` and the fast paths quick."""

import ast
import importlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any


def lazy_door(package: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Return the `__getattr__` and `__dir__` of a package.

    The package lists its names once, as imports under `if TYPE_CHECKING:`. Type checkers and import-linter
    read that block, and so does the `__getattr__` made here.
    """
    door = sys.modules[package]

    def get_name(name: str) -> Any:
        home = _homes(str(door.__file__)).get(name)
        if home is None:
            raise AttributeError(f"module '{package}' has no attribute '{name}'")
        if home == package:
            value = importlib.import_module(f"{package}.{name}")
        else:
            value = getattr(importlib.import_module(home), name)
        setattr(door, name, value)
        return value

    return get_name, lambda: sorted(door.__all__)


@cache
def _homes(init_file: str) -> dict[str, str]:
    """Return the module that each name in a door's `if TYPE_CHECKING:` block comes from."""
    source = ast.parse(Path(init_file).read_bytes())
    block = next(statement for statement in source.body if isinstance(statement, ast.If))
    imports = [statement for statement in block.body if isinstance(statement, ast.ImportFrom)]
    return {alias.name: str(statement.module) for statement in imports for alias in statement.names}
