"""A period search on disk: by itself, or inside the file of a fit."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from bayeshgrv._core.files import read_arrays, write_arrays, write_csv
from bayeshgrv._core.messages import plain_messages, restored_messages
from bayeshgrv._core.tabular import columns_of
from bayeshgrv._core.units import Array
from bayeshgrv.detection import Limits, Search, Signal
from bayeshgrv.detection.auto_noise.outlier_table import outlier_columns
from bayeshgrv.model.likelihood.problem import Problem

_SEARCH_FILE = "search.npz"
_CURVES = ("period", "power", "threshold", "window")


def write_search(search: Search, folder: Path) -> None:
    """Write a search of its own: the signals and periodograms as tables, and the whole for `load`."""
    write_arrays(folder / _SEARCH_FILE, search_arrays(search) | {"about": json.dumps(about_search(search))})
    write_csv(folder / "signals.csv", columns_of(search))
    write_limits(search, folder)
    powers = {f"power_{index + 1}": row for index, row in enumerate(search.power[:-1])}
    write_csv(
        folder / "periodogram.csv",
        {"period_d": search.period, **powers, "power_residuals": search.power[-1], "window": search.window},
    )


def write_limits(search: Search, folder: Path) -> None:
    """Write the detection limits, if the search has them."""
    if search.limits is not None:
        write_csv(folder / "limits.csv", columns_of(search.limits))


def write_outliers(problem: Problem, folder: Path) -> None:
    """Write the epochs that have less weight, if the noise was chosen from the data."""
    if (columns := outlier_columns(problem)) is not None:
        write_csv(folder / "outliers.csv", columns)


def read_search(folder: Path) -> Search:
    """Invert `write_search`."""
    arrays = read_arrays(folder / _SEARCH_FILE)
    return restored_search(arrays, json.loads(str(arrays["about"])))


def search_arrays(search: Search) -> dict[str, Any]:
    """Return the part of a search that is stored as arrays."""
    limits = {} if search.limits is None else asdict(search.limits)
    arrays = {f"limits.{name}": values for name, values in limits.items() if values is not None}
    return arrays | {f"search.{name}": getattr(search, name) for name in _CURVES}


def about_search(search: Search) -> dict[str, Any]:
    """Return the part that is stored as JSON."""
    signals = [asdict(signal) for signal in search.signals]
    return {"signals": signals, "level": search.level, **plain_messages(search.warnings, search.notes)}


def restored_search(arrays: Mapping[str, Array], about: Mapping[str, Any]) -> Search:
    """Put the two parts together again."""
    limits = {name.removeprefix("limits."): arrays[name] for name in arrays if name.startswith("limits.")}
    curves: dict[str, Any] = {name: arrays[f"search.{name}"] for name in _CURVES}
    return Search(
        restored_signals(about["signals"]),
        **curves,
        level=about["level"],
        **restored_messages(about),
        limits=Limits(**limits) if limits else None,
    )


def restored_signals(rows: Sequence[Mapping[str, Any]]) -> tuple[Signal, ...]:
    """Make signals of their fields."""
    return tuple(Signal(**{**fields, "rivals": tuple(fields["rivals"])}) for fields in rows)
