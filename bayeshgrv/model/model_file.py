"""A `ModelSpec` as plain data: in a TOML model file, and in a folder of results."""

import tomllib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

from bayeshgrv._core.errors import InputError, require_choice
from bayeshgrv._core.files import PathLike
from bayeshgrv._core.text.decoding import read_text
from bayeshgrv.model.priors.prior import KINDS, Prior
from bayeshgrv.model.spec import (
    Blind,
    GaussianProcess,
    ModelSpec,
    NoiseChoice,
    Planet,
    changed_fields,
    circular,
    takes_names,
)


def read_model(path: PathLike) -> ModelSpec:
    """Read a TOML model file. Its keys are the arguments of `ModelSpec` and of its parts.

    Args:
        path: The file. The manual's page on model files lists the keys and their units.

    Returns:
        The model, for any search or fit.

    Example:
        >>> import bayeshgrv as bh
        >>> from pathlib import Path
        >>> _ = Path("model.toml").write_text("planets = 2\\neccentric = true")
        >>> bh.read_model("model.toml").planets
        2
    """
    text = read_text(Path(path))
    try:
        content = tomllib.loads(text)
        if not content:
            raise InputError(
                "The file sets nothing. The manual's page on model files lists what it can hold."
            )
        if isinstance(content.get("noise"), dict):
            raise InputError('noise takes a word, and is no table. Write noise = "auto" or noise = "white".')
        return from_plain(content)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, OverflowError, RecursionError) as error:  # Also for a number of hundreds of digits.
        raise InputError(f"{path}: this is not valid TOML: {error}.") from None


def from_plain(content: Mapping[str, Any]) -> ModelSpec:
    """Build a specification from nested dictionaries."""
    content = dict(content)
    parts: dict[str, Any] = {}
    for key in ("planets", "known"):
        if isinstance(content.get(key), dict):
            content[key] = [content[key]]
        if isinstance(content.get(key), list):
            tables = enumerate(content.pop(key), start=1)
            parts[key] = [_build(Planet, table, f" in planet {number}") for number, table in tables]
    if isinstance(content.get("noise"), dict):  # Only a folder of results has this form.
        parts["noise"] = NoiseChoice(**content.pop("noise"))
    if "gp" in content:
        parts["gp"] = _build(GaussianProcess, content.pop("gp"), " in [gp]")
    if "blind" in content:
        parts["blind"] = _build(Blind, content.pop("blind"), " in [blind]")
    spec = _build(ModelSpec, content, "", **parts)
    # False is the default too, but written out it forbids the eccentric orbits that a search would allow.
    return circular(spec) if content.get("eccentric") is False else spec


def to_plain(value: Any) -> Any:
    """Invert `from_plain`, leaving out what has its default value."""
    if isinstance(value, Prior):
        return {value.kind: list(value.numbers)}
    if is_dataclass(value):
        return to_plain(changed_fields(value))
    if isinstance(value, Mapping):
        return {name: to_plain(item) for name, item in value.items()}
    return [to_plain(item) for item in value] if isinstance(value, tuple) else value


def _build(kind: Any, table: Any, where: str, **parts: Any) -> Any:
    """Make a `kind` from a TOML table and the `parts` built already. `where` places an error in the file."""
    try:
        if not isinstance(table, dict):
            raise InputError(f"Expected a table of keys, not {table!r}.")
        for key, value in table.items():
            require_choice("key", key, [field.name for field in fields(kind)])
            is_nested = isinstance(value, dict) and all(isinstance(inner, dict) for inner in value.values())
            if takes_names(key) and is_nested:
                parts[key] = {name: _prior(inner, key) for name, inner in value.items()}
            else:
                parts[key] = _prior(value, key)
        return kind(**parts)
    except InputError as error:
        raise InputError(f"{where.strip().capitalize()}: {error}" if where else str(error)) from None


def _prior(value: Any, key: str) -> Any:
    """Turn a table such as { normal = [0, 1] } into a `Prior`, and leave any other value alone."""
    if not isinstance(value, dict):
        return value
    if len(value) != 1:
        raise InputError(
            f"{key} needs one prior, such as {{ normal = [mean, sd] }}; the kinds are {', '.join(KINDS)}."
        )
    ((kind, numbers),) = value.items()
    try:
        return Prior(kind, *(numbers if isinstance(numbers, list) else [numbers]))
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
