"""The public interface as plain data. `python -m tests.interface.describe` prints that of a release."""

import dataclasses
import importlib
import inspect
import json
import sys

import typer

PACKAGES = (
    "",
    ".spectra",
    ".hgrv",
    ".velocities",
    ".orbits",
    ".detection",
    ".inference",
    ".simulate",
    ".report",
    ".surveys",
    ".cli",
)
REQUIRED = "required"


def _default(value):
    if value is inspect.Parameter.empty:
        return REQUIRED
    return "a function" if inspect.isfunction(value) else repr(value)


def arguments(function):
    """Return the arguments that go by position, in order, and the default of each public one."""
    parameters = inspect.signature(function).parameters.values()
    return {
        "positional": [p.name for p in parameters if p.kind is not p.KEYWORD_ONLY],
        "defaults": {p.name: _default(p.default) for p in parameters if not p.name.startswith("_")},
    }


def _members(name, kind):
    """Yield a class's public fields, properties and methods."""
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    for member in sorted({*dir(kind), *fields}):
        value = getattr(kind, member, None)
        is_method = inspect.isfunction(value) or inspect.ismethod(value)
        is_operator = is_method and member in ("__call__", "__len__", "__getitem__")
        if is_operator or not member.startswith("_"):
            yield f"{name}.{member}", arguments(value) if is_method else None


def names():
    """Return each public name by its import path, with its arguments if it is called."""
    found = {}
    for package in PACKAGES:
        module = importlib.import_module(f"bayeshgrv{package}")
        for export in module.__all__:
            name, value = f"{module.__name__}.{export}", getattr(module, export)
            is_error = inspect.isclass(value) and issubclass(value, Exception)
            found[name] = arguments(value) if callable(value) and not is_error else None
            if inspect.isclass(value) and not is_error:
                found.update(_members(name, value))
    return found


def flags():
    """Return each command's flags and arguments, with what they take and their defaults."""
    from bayeshgrv.cli._app import app

    top, found = typer.main.get_command(app), {}
    for command_name, command in {"": top, **top.commands}.items():
        for parameter in command.params:
            takes = "switch" if getattr(parameter, "is_flag", False) else parameter.nargs
            default = REQUIRED if parameter.required else str(parameter.default)
            for flag in (*parameter.opts, *parameter.secondary_opts):
                about = {"takes": takes, "repeats": parameter.multiple, "default": default}
                found[f"{command_name} {flag}".strip()] = about
    return found


if __name__ == "__main__":
    for name, about in (names() | flags()).items():
        sys.stdout.write(json.dumps([name, about]) + "\n")
