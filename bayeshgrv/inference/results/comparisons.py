"""Frequentist beside Bayesian results, and one model beside another."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.messages import announce, warning
from bayeshgrv._core.runner import Progress, no_progress
from bayeshgrv._core.units import Array
from bayeshgrv.detection import OrbitFit
from bayeshgrv.detection.evidence import evidence_of
from bayeshgrv.inference.libraries.versions import LeaveOneOut, leave_one_out
from bayeshgrv.inference.results.posterior import Posterior, trace_draws
from bayeshgrv.model.spec import noise_choice
from bayeshgrv.model.two_stars import fitted_rows
from bayeshgrv.optimise.solution import model_of
from bayeshgrv.velocities import Velocities


def compare_velocities(velocities: Velocities, posterior: Posterior) -> pd.DataFrame:
    """Return each usable epoch's WLS velocity beside its posterior one.

    `shrinkage` is the weight of the orbit in the posterior velocity, from 0 (the spectrum decides) to 1
    (the orbit does). Posterior velocities are not independent measurements: never fit them, and do not take
    their smaller residuals as a sign that they are better.

    Args:
        velocities: The measured velocities, which are the weighted least-squares (WLS) estimates.
        posterior: From `sample`, for those velocities.

    Returns:
        A row for each usable epoch, with its `bjd`, both velocities and their errors in m/s, and the
        `shrinkage`.

    Example:
        >>> import bayeshgrv as bh
        >>> velocities = bh.simulate.published_51peg()
        >>> table = bh.compare_velocities(velocities, bh.sample(velocities))
        >>> len(table)
        56
    """
    model = model_of(posterior)
    problem, data = model.problem, model.problem.data
    if not _same(fitted_rows(velocities, posterior.spec), data):
        raise InputError("The posterior was sampled from other velocities than these.")
    true_rv = trace_draws(posterior.trace, "rv")
    if problem.noise.between_nights:
        shrinkage = np.clip(1 - true_rv.var(axis=0) / data.error**2, 0, 1)
    else:
        shrinkage = np.mean(data.error**2 / problem.noise.variance(model.draws), axis=0)
    return pd.DataFrame(
        {
            "bjd": data.time,
            "wls_rv_m_s": data.rv,
            "wls_err_m_s": data.error,
            "posterior_rv_m_s": true_rv.mean(axis=0),
            "posterior_sd_m_s": true_rv.std(axis=0, ddof=1),
            "shrinkage": shrinkage,
            "model_m_s": problem.mean(model.best),
            "group": data.group,
            "file": data.file,
        }
    )


def compare_orbits(posterior: Posterior) -> pd.DataFrame:
    """Put each parameter's least-squares estimate beside its posterior.

    Args:
        posterior: From `sample`.

    Returns:
        A row for each free parameter, in its own unit. `difference` is in posterior standard deviations.

    Example:
        >>> import bayeshgrv as bh
        >>> posterior = bh.sample(bh.simulate.published_51peg())
        >>> table = bh.compare_orbits(posterior)
    """
    sampled, least_squares = model_of(posterior), model_of(posterior.orbit)
    rows = []
    for item in sampled.shown:
        wls = least_squares.estimate(item.name, item.label)
        if wls is None or not item.sd > 0:
            continue
        # The two may name the same angle or time in different turns.
        value, period = wls.value, sampled.estimate("period", item.label)
        if period is not None and item.name in ("omega", "t_conj", "t_peri"):
            one_turn = 360.0 if item.name == "omega" else period.value
            value -= one_turn * round((value - item.value) / one_turn)
        difference = (item.value - value) / item.sd
        rows.append((item.name, item.label, item.unit, value, wls.sd, item.value, item.sd, difference))
    return pd.DataFrame(
        rows, columns=["parameter", "of", "unit", "wls", "wls_sd", "posterior", "posterior_sd", "difference"]
    )


def compare_models(
    fits: Mapping[str, Posterior | OrbitFit], *, progress: Progress = no_progress
) -> pd.DataFrame:
    """Rank fits of the same velocities, best first: by the evidence if their numbers of planets differ.

    `log_evidence` is that of a fit's model under the priors of `search_planets` (higher is better). It
    pays for every period that the model left open. BIC and LOO do not, so they favour a planet even in noise.

    Fits with equally many planets are ranked by leave-one-out cross-validation. `elpd_loo` is the expected
    log score of a left-out epoch, summed (higher is better). A difference of less than about twice
    `elpd_diff_se` decides nothing. `high_k` counts the epochs whose Pareto k says that the estimate is
    unreliable. If any fit is by least squares alone, the ranking is by BIC (lower is better).

    Args:
        fits: Two or more results of `sample` or `fit_orbit` for the same velocities, by names of your choice.
        progress: Called with a stage's name, the steps done and the steps in all.

    Returns:
        A row for each fit, indexed by its name, with its number of `planets`, the `log_evidence` (a natural
        logarithm) and the `bic`; and the columns of the cross-validation if every fit was sampled.

    Example:
        >>> import bayeshgrv as bh
        >>> velocities = bh.simulate.published_51peg()
        >>> noise = bh.fit_orbit(velocities, bh.ModelSpec(planets=0))
        >>> bh.compare_models({"noise": noise, "planet": bh.fit_orbit(velocities)}).index[0]
        'planet'
    """
    if len(fits) < 2:
        raise InputError("A comparison needs at least two fits.")
    first = next(iter(fits))
    for name, fit in fits.items():
        if not _same(fit.velocities.usable(), fits[first].velocities.usable()):
            raise InputError(
                f"{name} and {first} were fitted to different velocities, so they cannot be compared. Fit "
                "the same epochs in both."
            )
    if 0 < len(chosen := [name for name, fit in fits.items() if noise_choice(fit.spec)]) < len(fits):
        text = (
            f"Only {listing(chosen)} had the noise chosen from the data, so the ranking weighs the noise as "
            "well as the planets. To count planets, give every fit the same --noise."
        )
        announce(warning("noise-differs", text))
    table = _by_predictions(fits)
    orbits = [fit.orbit if isinstance(fit, Posterior) else fit for fit in map(fits.__getitem__, table.index)]
    table["planets"] = [len(model_of(orbit).problem.planets) for orbit in orbits]
    table[["log_evidence", "log_evidence_error"]] = [evidence_of(orbit, progress) for orbit in orbits]
    table["log_evidence_diff"] = table["log_evidence"].max() - table["log_evidence"]
    if table["planets"].nunique() > 1:
        return table.sort_values("log_evidence_diff", kind="stable")
    return table


def _by_predictions(fits: Mapping[str, Posterior | OrbitFit]) -> pd.DataFrame:
    """Rank by LOO if every fit was sampled, and else by BIC."""
    rows, scores = [], {}
    for name, fit in fits.items():
        if isinstance(fit, Posterior):
            loo = leave_one_out(fit.trace)
            scores[name] = loo.scores
            rows.append({"model": name, "bic": fit.orbit.bic, **_loo_columns(name, loo, fit.diagnostics.ok)})
        else:
            rows.append({"model": name, "bic": fit.bic})
    table = pd.DataFrame(rows).set_index("model")
    table.insert(1, "bic_diff", table["bic"] - table["bic"].min())
    if len(scores) < len(fits):
        return table.sort_values("bic")
    table = table.sort_values("elpd_loo", ascending=False)
    table.insert(3, "elpd_diff", table["elpd_loo"].max() - table["elpd_loo"])
    best_scores = scores[table.index[0]]
    table.insert(4, "elpd_diff_se", [_error_of_sum(best_scores - scores[name]) for name in table.index])
    return table


def _loo_columns(name: str, loo: LeaveOneOut, converged: bool) -> dict[str, Any]:
    """Return one model's columns, and warn if they cannot be trusted."""
    unreliable_epochs = np.flatnonzero(~(loo.pareto_k <= loo.reliable_k))
    if unreliable_epochs.size:
        high = f"Pareto k is above {loo.reliable_k:.2f} at epochs {listing(unreliable_epochs)}"
        announce(
            warning(
                "loo-unreliable",
                f"{name}: {high}, so its LOO is less certain than stated. Check those epochs, or try "
                "--likelihood student.",
            )
        )
    if not converged:
        announce(warning("loo-unreliable", f"{name}: its chains failed, so its LOO cannot be trusted."))
    return {
        "elpd_loo": loo.scores.sum(),
        "se": _error_of_sum(loo.scores),
        "p_loo": loo.effective_parameters,
        "pareto_k_max": loo.pareto_k.max(),
        "high_k": unreliable_epochs.size,
        "converged": converged,
    }


def _error_of_sum(scores: Array) -> float:
    return float(np.sqrt(scores.size * np.var(scores)))


def _same(first: Velocities, second: Velocities) -> bool:
    return len(first) == len(second) and all(
        np.allclose(getattr(first, name), getattr(second, name), rtol=0, atol=1e-6) for name in ("time", "rv")
    )
