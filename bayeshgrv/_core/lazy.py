"""Exports that are imported on first use, which keeps `import bayeshgrv` and `--help` quick."""

import importlib
import sys
from collections.abc import Callable, Mapping
from typing import Any


def lazy_exports(
    package: str, modules: Mapping[str, list[str]]
) -> tuple[Callable[[str], Any], Callable[[], Any]]:
    """Return a package's `__getattr__` and `__dir__`; `modules` lists the names from each relative module."""
    homes = {name: module for module, names in modules.items() for name in names}

    def getter(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module '{package}' has no attribute '{name}'")
        module = importlib.import_module(homes[name], package)
        value = module if homes[name] == f".{name}" else getattr(module, name)
        setattr(sys.modules[package], name, value)
        return value

    return getter, lambda: sorted(sys.modules[package].__all__)
