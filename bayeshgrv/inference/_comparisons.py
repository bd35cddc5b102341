"""Frequentist beside Bayesian results, and one model beside another."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayeshgrv._core.errors import InputError, listing, log
from bayeshgrv.inference._posterior import Posterior
from bayeshgrv.inference._stack import leave_one_out
from bayeshgrv.orbits._fit import OrbitFit
from bayeshgrv.orbits._velocities import Velocities


def compare_velocities(velocities: Velocities, posterior: Posterior) -> pd.DataFrame:
    """Return each usable epoch's WLS velocity beside its posterior one.

    `shrinkage` is the weight of the orbit in the posterior velocity, from 0 (the spectrum decides) to 1
    (the orbit does). Posterior velocities are not independent measurements: never fit them, and do not take
    their smaller residuals as a sign that they are better.
    """
    problem = posterior._problem
    data = problem.data
    if not _same(velocities.usable(), data):
        raise InputError("The posterior was sampled from other velocities than these.")
    true, some = posterior._draws("rv"), posterior._some(200)
    if problem.spec.gp:
        shrinkage = np.clip(1 - true.var(axis=0) / data.error**2, 0, 1)
    else:
        shrinkage = np.mean(data.error**2 / problem.variance(some), axis=0)
    return pd.DataFrame(
        {
            "bjd": data.time,
            "wls_rv_m_s": data.rv,
            "wls_err_m_s": data.error,
            "posterior_rv_m_s": true.mean(axis=0),
            "posterior_sd_m_s": true.std(axis=0, ddof=1),
            "shrinkage": shrinkage,
            "model_m_s": problem.mean(posterior._best),
            "group": data.group,
            "file": data.file,
        }
    )


def compare_orbits(posterior: Posterior) -> pd.DataFrame:
    """Return each free parameter by least squares beside its posterior, and their `difference` in sds."""
    best = {(item.name, item.label): item for item in posterior.orbit._estimates}
    rows = []
    for item in posterior._shown():
        if item.sd > 0 and (wls := best.get((item.name, item.label))) is not None:
            period = next(
                (e.value for e in posterior._estimates if (e.name, e.label) == ("period", item.label)), 1
            )
            cycle = {"omega": 360.0, "t_conj": period, "t_peri": period}.get(item.name, np.inf)
            turns = round((wls.value - item.value) / cycle)
            value = wls.value - turns * cycle if turns else wls.value
            numbers = (value, wls.sd, item.value, item.sd, (item.value - value) / item.sd)
            rows.append((item.name, item.label, item.unit, *numbers))
    return pd.DataFrame(
        rows, columns=["parameter", "of", "unit", "wls", "wls_sd", "posterior", "posterior_sd", "difference"]
    )


def compare_models(fits: Mapping[str, Posterior | OrbitFit]) -> pd.DataFrame:
    """Rank fits of the same velocities, best first, by leave-one-out cross-validation and by BIC.

    `elpd_loo` is the expected log score of a left-out epoch, summed (higher is better). A difference of less
    than about twice `elpd_diff_se` decides nothing. `high_k` counts the epochs whose Pareto k says that
    the estimate is unreliable. If any fit is by least squares alone, the ranking is by BIC (lower is better).
    """
    if len(fits) < 2:
        raise InputError("A comparison needs at least two fits.")
    first = next(iter(fits))
    rows, scores = [], {}
    for name, fit in fits.items():
        if not _same(fit._problem.data, fits[first]._problem.data):
            raise InputError(
                f"{name} and {first} were fitted to different velocities, so they cannot be compared."
            )
        row: dict[str, Any] = {"model": name, "bic": fit.orbit.bic if isinstance(fit, Posterior) else fit.bic}
        if isinstance(fit, Posterior):
            scores[name], k, good, size = leave_one_out(fit.trace)
            high = np.flatnonzero(~(k <= good))
            row |= {"elpd_loo": scores[name].sum(), "se": _error(scores[name]), "p_loo": size}
            row |= {"pareto_k_max": k.max(), "high_k": high.size, "converged": fit.diagnostics.ok}
            if high.size:
                log.warning(
                    "%s: Pareto k is above %.2f at epochs %s, so its LOO is less certain than stated.",
                    name,
                    good,
                    listing(high),
                )
            if not fit.diagnostics.ok:
                log.warning("%s: its chains failed their checks, so its LOO cannot be trusted.", name)
        rows.append(row)
    table = pd.DataFrame(rows).set_index("model")
    table.insert(1, "bic_diff", table["bic"] - table["bic"].min())
    if len(scores) < len(fits):
        return table.sort_values("bic")
    table = table.sort_values("elpd_loo", ascending=False)
    table.insert(3, "elpd_diff", table["elpd_loo"].max() - table["elpd_loo"])
    table.insert(4, "elpd_diff_se", [_error(scores[table.index[0]] - scores[name]) for name in table.index])
    return table


def _error(scores: Any) -> float:
    return float(np.sqrt(scores.size * np.var(scores)))


def _same(first: Velocities, second: Velocities) -> bool:
    return len(first) == len(second) and all(
        np.allclose(getattr(first, name), getattr(second, name), rtol=0, atol=1e-6) for name in ("time", "rv")
    )
