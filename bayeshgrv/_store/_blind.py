"""A posterior over the number of planets on disk: by itself, or inside the file of a fit."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from bayeshgrv._core.files import read_arrays, write_arrays, write_csv, write_json
from bayeshgrv._core.tabular import columns_of
from bayeshgrv._core.units import Array
from bayeshgrv._store._inputs import restored_inputs, stored_inputs
from bayeshgrv._store._search import (
    about_search,
    restored_search,
    restored_signals,
    search_arrays,
    write_outliers,
    write_search,
)
from bayeshgrv._store._traces import write_trace
from bayeshgrv._store.completeness import write_completeness
from bayeshgrv.detection import BlindPosterior, Completeness
from bayeshgrv.detection.posterior import BY_COUNT, fit_of_detected

BLIND_FILE = "blind.npz"


def write_blind(blind: BlindPosterior, completeness: Completeness | None, folder: Path) -> None:
    """Write a search's tables, search.json, the draws for ArviZ, and the whole for `load`."""
    write_search(blind.search, folder)
    write_csv(folder / "signals.csv", columns_of(blind))
    if (fit := fit_of_detected(blind)) is not None:
        write_outliers(fit.problem, folder)
    write_json(folder / "search.json", blind.summary())
    write_trace(folder / "search.nc", {"posterior": blind.trace["posterior"].to_dataset()})
    write_arrays(folder / BLIND_FILE, blind_arrays(blind))
    if completeness is not None:
        write_completeness(completeness, folder)


def read_blind(folder: Path) -> BlindPosterior:
    """Invert `write_blind`."""
    return restored_blind(read_arrays(folder / BLIND_FILE))


def blind_arrays(blind: BlindPosterior) -> dict[str, Any]:
    """Return the whole as arrays whose names start with "blind."."""
    arrays, about = stored_inputs(blind.velocities, blind.spec)
    about |= {
        "signals": [asdict(signal) for signal in blind.signals],
        "parameters": list(blind.draws[0]),
        "labels": dict(blind.labels),
        "search": about_search(blind.search),
        "priors": dict(blind.priors),
    }
    arrays |= {"about": json.dumps(about), **search_arrays(blind.search)}
    arrays |= {name: getattr(blind, name) for name in BY_COUNT}
    for count, draws in enumerate(blind.draws):
        arrays |= {f"draws.{count}.{name}": values for name, values in draws.items()}
    if (fit := fit_of_detected(blind)) is not None:
        arrays |= {f"best.{name}": values for name, values in fit.values.items()}
    return {f"blind.{name}": array for name, array in arrays.items()}


def restored_blind(stored: Mapping[str, Array]) -> BlindPosterior:
    """Invert `blind_arrays`."""
    arrays = {
        name.removeprefix("blind."): array for name, array in stored.items() if name.startswith("blind.")
    }
    about = json.loads(str(arrays["about"]))
    counts = range(arrays["log_evidence"].size)
    velocities, spec = restored_inputs(arrays, about)
    return BlindPosterior(
        velocities=velocities,
        spec=spec,
        **{name: arrays[name] for name in BY_COUNT},
        signals=restored_signals(about["signals"]),
        draws=tuple(
            {name: arrays[f"draws.{count}.{name}"] for name in about["parameters"]} for count in counts
        ),
        labels=about["labels"],
        search=restored_search(arrays, about["search"]),
        priors=about["priors"],
        _best={name.removeprefix("best."): arrays[name] for name in arrays if name.startswith("best.")}
        or None,
    )
