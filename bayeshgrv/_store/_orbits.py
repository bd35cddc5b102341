"""Least-squares fits and posteriors on disk."""

import json
from collections.abc import Mapping
from dataclasses import asdict, astuple, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeshgrv._core.files import read_arrays, write_arrays, write_csv, write_json
from bayeshgrv._core.messages import plain_messages, restored_messages
from bayeshgrv._store._blind import blind_arrays, restored_blind
from bayeshgrv._store._inputs import named, numbered, restored_inputs, stored_inputs
from bayeshgrv._store._search import (
    about_search,
    restored_search,
    search_arrays,
    write_limits,
    write_outliers,
)
from bayeshgrv._store._traces import write_trace
from bayeshgrv.detection import OrbitFit
from bayeshgrv.detection.periodogram.modes import OtherMode
from bayeshgrv.optimise.estimates import Estimate
from bayeshgrv.optimise.solution import Solution, model_of
from bayeshgrv.velocities import Velocities

if TYPE_CHECKING:
    from bayeshgrv.inference import Posterior

_FIT_FILE, _TRACE_FILE = "fit.npz", "posterior.nc"


def write_fit(fit: "OrbitFit | Posterior", folder: Path) -> None:
    """Write summary.json and all that `read_fit` needs, with the velocities as they were fitted."""
    write_json(folder / "summary.json", fit.summary())
    orbit = fit if isinstance(fit, OrbitFit) else fit.orbit
    model = model_of(orbit)
    write_limits(orbit.search, folder)
    write_outliers(model.problem, folder)
    arrays, about = stored_inputs(orbit.velocities, orbit.spec)
    arrays |= search_arrays(orbit.search) | (blind_arrays(orbit.blind) if orbit.blind else {})
    arrays |= numbered("best", model.best) | numbered("draws", model.draws)
    about |= {
        "search": about_search(orbit.search),
        "best": list(model.best),
        "draws": list(model.draws),
        "estimates": _estimate_rows(orbit),
        "orbit": {
            name: getattr(orbit, name)
            for name in ("log_likelihood", "bic", "mode_probability", "other_modes")
        }
        | plain_messages(orbit.warnings, ()),
    }
    if not isinstance(fit, OrbitFit):
        about["posterior"] = _write_posterior(fit, folder)
    write_arrays(folder / _FIT_FILE, arrays | {"about": json.dumps(about)})


def read_fit(folder: Path, in_folder: Velocities) -> "tuple[OrbitFit, Posterior | None]":
    """Invert `write_fit`. The fit takes the folder's velocities and templates if they are its own."""
    arrays = read_arrays(folder / _FIT_FILE)
    about = json.loads(str(arrays["about"]))
    velocities, spec = restored_inputs(arrays, about)
    if _same_rows(in_folder, velocities):
        velocities = replace(in_folder, group=velocities.group)
    if "mode_probability" not in about["orbit"]:
        # The first release had no nightly jitter, and so did not say that it was off.
        spec = replace(spec, nightly_jitter=False)
    orbit = OrbitFit(
        velocities=velocities,
        spec=spec,
        search=restored_search(arrays, about["search"]),
        log_likelihood=about["orbit"]["log_likelihood"],
        bic=about["orbit"]["bic"],
        warnings=restored_messages(about["orbit"])["warnings"],
        _estimates=_restored_estimates(about),
        _values=named("best", arrays, about),
        _draws=named("draws", arrays, about),
        mode_probability=about["orbit"].get("mode_probability"),
        other_modes=tuple(
            OtherMode(tuple(periods), share) for periods, share in about["orbit"].get("other_modes", ())
        ),
        blind=restored_blind(arrays) if "blind.about" in arrays else None,
    )
    return orbit, _read_posterior(folder, orbit, about["posterior"]) if "posterior" in about else None


def _same_rows(first: Velocities, second: Velocities) -> bool:
    numbers = ((first.time, second.time), (first.rv, second.rv), (first.error, second.error))
    return all(np.array_equal(*pair, equal_nan=True) for pair in numbers) and np.array_equal(
        first.flag, second.flag
    )


def _estimate_rows(fit: Solution) -> list[tuple[Any, ...]]:
    return [astuple(estimate) for estimate in model_of(fit).estimates]


def _restored_estimates(about: Mapping[str, Any]) -> tuple[Estimate, ...]:
    return tuple(Estimate(*row) for row in about["estimates"])


def _write_posterior(posterior: "Posterior", folder: Path) -> dict[str, Any]:
    """Write the trace and the comparisons, and return the rest as plain data."""
    from bayeshgrv.inference import compare_orbits, compare_velocities
    from bayeshgrv.inference.libraries.versions import groups_of

    write_trace(folder / _TRACE_FILE, groups_of(posterior.trace))
    tables = {
        "comparison.csv": compare_velocities(posterior.velocities, posterior),
        "comparison_orbit.csv": compare_orbits(posterior),
    }
    for name, table in tables.items():
        write_csv(folder / name, {str(column): table[column].tolist() for column in table})
    return {
        "priors": dict(posterior.priors),
        "sampler": dict(posterior.sampler),
        "diagnostics": asdict(posterior.diagnostics),
        "estimates": _estimate_rows(posterior),
    }


def _read_posterior(folder: Path, orbit: OrbitFit, about: Mapping[str, Any]) -> "Posterior":
    import xarray as xr

    from bayeshgrv.inference import Diagnostics, Posterior
    from bayeshgrv.inference.libraries.versions import groups_of, make_trace

    with xr.open_datatree(folder / _TRACE_FILE, engine="h5netcdf") as tree:
        trace = make_trace(groups_of(tree.load()))
    return Posterior(
        velocities=orbit.velocities,
        spec=orbit.spec,
        _estimates=_restored_estimates(about),
        trace=trace,
        diagnostics=Diagnostics(**about["diagnostics"]),
        orbit=orbit,
        priors=about["priors"],
        sampler=about["sampler"],
    )
