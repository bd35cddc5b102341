"""Searches, least-squares fits and posteriors on disk."""

import json
from collections.abc import Mapping
from dataclasses import asdict, astuple, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from bayeshgrv._core.files import read_arrays, write_arrays, write_csv, write_json
from bayeshgrv._core.units import Array
from bayeshgrv._store._velocities import about_velocities, as_fields
from bayeshgrv.orbits._fit import OrbitFit
from bayeshgrv.orbits._model_file import from_plain, to_plain
from bayeshgrv.orbits._search import Search, Signal
from bayeshgrv.orbits._solution import Estimate, Solution
from bayeshgrv.orbits._velocities import Velocities

if TYPE_CHECKING:
    from bayeshgrv.inference._posterior import Posterior

FIT_FILE, SEARCH_FILE, _TRACE = "fit.npz", "search.npz", "posterior.nc"
_CURVES = ("period", "power", "threshold", "window")


def write_search(search: Search, folder: Path) -> None:
    """Write a search of its own: the signals and periodograms as tables, and the whole for `load`."""
    arrays, about = _search_parts(search)
    write_arrays(folder / SEARCH_FILE, arrays | {"about": json.dumps(about)})
    write_csv(folder / "signals.csv", search._table())
    powers = {f"power_{index + 1}": row for index, row in enumerate(search.power[:-1])}
    write_csv(
        folder / "periodogram.csv",
        {"period_d": search.period, **powers, "power_residuals": search.power[-1], "window": search.window},
    )


def read_search(folder: Path) -> Search:
    """Invert `write_search`."""
    arrays = read_arrays(folder / SEARCH_FILE)
    return _search(arrays, json.loads(str(arrays["about"])))


def write_fit(fit: Solution, folder: Path) -> None:
    """Write summary.json and all that `read_fit` needs, with the velocities as they were fitted."""
    write_json(folder / "summary.json", fit.summary())
    orbit = fit if isinstance(fit, OrbitFit) else vars(fit)["orbit"]
    arrays, search = _search_parts(orbit.search)
    for prefix, columns in (
        ("data", orbit.velocities._table()),
        ("best", orbit._values),
        ("draws", orbit._draws),
    ):
        arrays |= {f"{prefix}.{index}": column for index, column in enumerate(columns.values())}
    about = {
        "search": search,
        "data": list(orbit.velocities._table()),
        "best": list(orbit._values),
        "draws": list(orbit._draws),
        "velocities": about_velocities(orbit.velocities),
        "spec": to_plain(orbit.spec),
        "estimates": [astuple(item) for item in orbit._estimates],
        "orbit": {"log_likelihood": orbit.log_likelihood, "bic": orbit.bic, "warnings": orbit.warnings},
    }
    if fit is not orbit:
        about["posterior"] = _write_posterior(cast("Posterior", fit), folder)
    write_arrays(folder / FIT_FILE, arrays | {"about": json.dumps(about)})


def read_fit(folder: Path, saved: Velocities) -> "tuple[OrbitFit, Posterior | None]":
    """Invert `write_fit`. The fit takes the folder's velocities and templates if they are its own."""
    arrays = read_arrays(folder / FIT_FILE)
    about = json.loads(str(arrays["about"]))
    data, best, draws = (
        {n: arrays[f"{part}.{i}"] for i, n in enumerate(about[part])} for part in ("data", "best", "draws")
    )
    velocities = Velocities(**as_fields(data), **about["velocities"])
    same = all(
        np.array_equal(getattr(saved, n), getattr(velocities, n), equal_nan=True)
        for n in ("time", "rv", "error")
    )
    if same and np.array_equal(saved.flag, velocities.flag):
        velocities = replace(saved, group=velocities.group)
    fields = about["orbit"] | {
        "warnings": tuple(about["orbit"]["warnings"]),
        "_values": best,
        "_draws": draws,
    }
    orbit = OrbitFit(
        velocities, from_plain(about["spec"]), _estimates(about), _search(arrays, about["search"]), **fields
    )
    return orbit, _read_posterior(folder, orbit, about["posterior"]) if "posterior" in about else None


def _estimates(about: Mapping[str, Any]) -> tuple[Estimate, ...]:
    return tuple(Estimate(*row) for row in about["estimates"])


def _search_parts(search: Search) -> tuple[dict[str, Any], dict[str, Any]]:
    about = {
        "signals": [asdict(s) for s in search.signals],
        "level": search.level,
        "warnings": search.warnings,
    }
    return {f"search.{name}": getattr(search, name) for name in _CURVES}, about


def _search(arrays: Mapping[str, Array], about: Mapping[str, Any]) -> Search:
    signals = tuple(Signal(**fields | {"rivals": tuple(fields["rivals"])}) for fields in about["signals"])
    curves = {name: arrays[f"search.{name}"] for name in _CURVES}
    return Search(signals, **curves, level=about["level"], warnings=tuple(about["warnings"]))


def _write_posterior(posterior: "Posterior", folder: Path) -> dict[str, Any]:
    import xarray as xr

    from bayeshgrv.inference._comparisons import compare_orbits, compare_velocities
    from bayeshgrv.inference._stack import groups_of

    xr.DataTree.from_dict(groups_of(posterior.trace)).to_netcdf(folder / _TRACE, engine="h5netcdf")
    tables = {
        "comparison.csv": compare_velocities(posterior.velocities, posterior),
        "comparison_orbit.csv": compare_orbits(posterior),
    }
    for name, table in tables.items():
        write_csv(folder / name, {str(column): table[column].tolist() for column in table})
    plain = {
        "priors": dict(posterior.priors),
        "sampler": dict(posterior.sampler),
        "diagnostics": asdict(posterior.diagnostics),
    }
    return plain | {"estimates": [astuple(item) for item in posterior._estimates]}


def _read_posterior(folder: Path, orbit: OrbitFit, about: Mapping[str, Any]) -> "Posterior":
    import xarray as xr

    from bayeshgrv.inference._diagnostics import Diagnostics
    from bayeshgrv.inference._posterior import Posterior
    from bayeshgrv.inference._stack import groups_of, make_trace

    with xr.open_datatree(folder / _TRACE, engine="h5netcdf") as tree:
        trace = make_trace(groups_of(tree.load()))
    checks = Diagnostics(**about["diagnostics"])
    return Posterior(
        orbit.velocities,
        orbit.spec,
        _estimates(about),
        trace,
        checks,
        orbit,
        about["priors"],
        about["sampler"],
    )
