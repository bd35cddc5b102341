"""The package's shape: no circles of imports, no crowded folder, and one meaning for a class's name."""

import ast
from collections import Counter, defaultdict
from graphlib import CycleError, TopologicalSorter

import pytest

from bayeshgrv._core.kernels.sources import imported_modules
from tests.helpers import ROOT

SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_bytes())
    for path in sorted((ROOT / "bayeshgrv").rglob("*.py"))
}


def imports_of(tree):
    """Return our modules that a module imports, anywhere in it. A package is its `__init__`."""
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                inside = f"{node.module}.{alias.name}"
                names.add(inside if {inside, f"{inside}.__init__"} & SOURCES.keys() else node.module)
    return {module for name in names for module in (name, f"{name}.__init__") if module in SOURCES}


def circle_in(sources):
    """Return a circle among the subfolders of any one folder, or among the modules; else None."""
    needs = defaultdict(set)
    for module, tree in sources.items():
        for other in imports_of(tree):
            needs[module].add(other)
            ours, theirs = module.split("."), other.split(".")
            shared = next((n for n, (a, b) in enumerate(zip(ours, theirs, strict=False)) if a != b), None)
            if shared is not None:
                needs[".".join(ours[: shared + 1])].add(".".join(theirs[: shared + 1]))
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_no_imports_go_in_a_circle():
    assert circle_in(SOURCES) is None


@pytest.mark.parametrize(
    ("module", "other"),
    [
        ("model.kepler", "detection.periodogram.grid"),
        ("detection.periodogram.grid", "detection.smc.counts"),
        ("model.priors.family", "model.priors.prior"),
    ],
)
def test_the_check_sees_a_circle_through_a_function(module, other):
    late_import = ast.parse(f"def late():\n    from bayeshgrv.{other} import anything")
    assert circle_in(SOURCES | {f"bayeshgrv.{module}": late_import})


def test_no_folder_has_more_than_fifteen_modules():
    sizes = Counter(module.rpartition(".")[0] for module in SOURCES if not module.endswith("__init__"))
    assert {folder: size for folder, size in sizes.items() if size > 15} == {}


def test_a_class_name_has_one_meaning():
    classes = (node for tree in SOURCES.values() for node in tree.body if isinstance(node, ast.ClassDef))
    names = Counter(node.name.lstrip("_") for node in classes)
    assert len(names) > 100 and [name for name, count in names.items() if count > 1] == []


def test_the_cache_of_compiled_code_knows_every_module_that_another_imports():
    for module, tree in SOURCES.items():
        if not module.startswith("bayeshgrv.cli") and not module.endswith("__main__"):
            expected = {name.removesuffix(".__init__") for name in imports_of(tree)}
            assert expected <= imported_modules(module.removesuffix(".__init__")), module
