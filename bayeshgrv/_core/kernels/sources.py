"""A digest of the source from which a kernel is compiled, so that no stale machine code is ever loaded."""

import hashlib
import re
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parents[3]
_IMPORT, _WORD = re.compile(r"from (bayeshgrv[\w.]*) import (\([^)]*|.*)"), re.compile(r"\b[a-z_]\w*")


@cache
def source_digest(*modules: str) -> str:
    """Return one SHA-256 for some of our modules and all of ours that they import, however indirectly."""
    return hashlib.sha256(b"".join(_source(name) for name in sorted(imported_modules(*modules)))).hexdigest()


def imported_modules(*modules: str) -> set[str]:
    """Return those modules. Imports are matched as text, since parsing would take a tenth of a second."""
    found: set[str] = set()
    pending = list(modules)
    while pending:
        if (module := pending.pop()) not in found and _source(module):
            found.add(module)
            pending += _imports(module)
    return found


@cache
def _imports(module: str) -> list[str]:
    """Any name that is imported may be a module too."""
    statements = _IMPORT.findall(_source(module).decode())
    return [
        home + name for home, names in statements for name in ("", *(f".{n}" for n in _WORD.findall(names)))
    ]


@cache
def _source(module: str) -> bytes:
    """Return a module's file, or nothing if the name is no module."""
    path = _ROOT.joinpath(*module.split("."))
    files = (file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file())
    return next((file.read_bytes() for file in files), b"")
