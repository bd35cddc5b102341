"""Each package keeps its private modules and attributes to itself."""

import ast
import importlib
from itertools import takewhile

import pytest

from tests.helpers import ROOT

SOURCES = sorted((ROOT / "bayeshgrv").rglob("*.py"))
# Python's own public names that look private: a named tuple's methods, and `os._exit`.
PYTHONS_OWN = {"_asdict", "_fields", "_replace", "_exit"}


def package_of(path):
    """Return the dotted name of a file's package. A private folder, as `_readers`, is part of its parent."""
    parts = path.relative_to(ROOT).parent.parts
    public = takewhile(lambda part: not part.startswith("_"), parts[2:])
    return ".".join([*parts[:2], *public])


def is_private(name):
    return name.startswith("_") and not name.startswith("__")


def trespasses(source, package, its_attributes):
    """List the uses of another package's private modules and attributes."""
    found = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("bayeshgrv."):
            for alias in node.names:
                parts = [*node.module.split("."), alias.name]
                private = [place for place, part in enumerate(parts) if place > 1 and is_private(part)]
                if private and ".".join(parts[: private[0]]) != package:
                    found.append(".".join(parts))
        elif isinstance(node, ast.Attribute) and is_private(node.attr):
            if node.attr not in its_attributes | PYTHONS_OWN and ast.unparse(node.value) != "self":
                found.append(ast.unparse(node))
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("getattr", "hasattr"):
            name = str(getattr(node.args[1], "value", ""))
            found += [ast.unparse(node)] if is_private(name) and name not in PYTHONS_OWN else []
    return found


def defined_in(paths):
    """Return the names of the methods, fields and attributes that some files define."""
    names = set()
    for node in (node for path in paths for node in ast.walk(ast.parse(path.read_bytes()))):
        if isinstance(node, ast.FunctionDef):
            names.add(node.name)
        elif isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
            names.add(node.target.id)
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            names.add(node.attr)
    return names


@pytest.mark.parametrize("package", sorted(set(map(package_of, SOURCES))))
def test_a_package_stays_out_of_the_others(package):
    # A module or a folder called `internals` is where another library's private names are used.
    paths = [path for path in SOURCES if package_of(path) == package]
    paths = [path for path in paths if "internals" not in (path.stem, path.parent.name)]
    attributes = defined_in(paths)
    assert [fault for path in paths for fault in trespasses(path.read_bytes(), package, attributes)] == []


@pytest.mark.parametrize(
    "line",
    [
        "from bayeshgrv.spectra._headers.facts import Facts",
        "from bayeshgrv.hgrv.template import _series",
        "orbit._problem",
        "getattr(velocities, '_pixels', {})",
    ],
)
def test_the_check_sees_a_trespass(line):
    assert len(trespasses(line, "bayeshgrv.report", set())) == 1


@pytest.mark.parametrize("path", [path for path in SOURCES if path.name == "__init__.py"], ids=package_of)
def test_every_name_of_an_interface_can_be_had(path):
    interface = importlib.import_module(".".join(path.relative_to(ROOT).parent.parts))
    imports = [node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.ImportFrom)]
    assert [
        alias.name for node in imports for alias in node.names if not hasattr(interface, alias.name)
    ] == []
    assert not hasattr(interface, "no_such_name")
