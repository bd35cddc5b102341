"""The search and the least-squares orbit, which is a result of its own and the sampler's starting point."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from bayeshgrv._core.errors import InputError, Notes
from bayeshgrv._core.limits import MAX_PLANETS
from bayeshgrv._core.runner import Progress, no_progress
from bayeshgrv._core.units import Array
from bayeshgrv.detection._aliases import Rhythms
from bayeshgrv.detection._blind_posterior import BlindPosterior
from bayeshgrv.detection._cautions import (
    about_count,
    about_mode,
    about_rivals,
    about_signals,
    about_significance,
)
from bayeshgrv.detection._modes import OtherMode
from bayeshgrv.detection._placing import Placement, place_planets
from bayeshgrv.detection._roundness import about_roundness
from bayeshgrv.detection._search import describe, find_planets, required_planets, with_rivals
from bayeshgrv.detection._signals import CLAIMED, Search
from bayeshgrv.detection._stages import Stages, reordered
from bayeshgrv.orbits import (
    LocalFit,
    ModelSpec,
    Problem,
    Solution,
    Values,
    count_free,
    curvature_draws,
    k_upper_limits,
    log_likelihood,
    make_problem,
    model_of,
    summarise,
    with_derived,
)
from bayeshgrv.velocities import Velocities

# Enough to draw a 95% band.
_KEPT_DRAWS = 200


@dataclass(frozen=True, eq=False, repr=False)
class OrbitFit(Solution):
    """The best fit, with errors from its curvature. `to_pandas` and `summary` give the parameters.

    Attributes:
        velocities: The data, split into the groups of the fit.
        spec: The model, with the planets that were found, by rising period.
        search: The periodograms and the signals' false-alarm probabilities.
        log_likelihood: At the best fit.
        bic: The Bayesian information criterion; lower is better.
        warnings: Reasons to doubt the result.
        mode_probability: The share of the blind posterior at these periods, given the number of planets. None
            if the epochs were too many to tell, or the fit was saved without it.
        other_modes: The next most probable solutions, each as its periods and its share.
        blind: With `planets="auto"`, the posterior that gave their number.
    """

    search: Search
    log_likelihood: float
    bic: float
    warnings: tuple[str, ...]
    _values: Mapping[str, Array]
    _draws: Mapping[str, Array]
    mode_probability: float | None = None
    other_modes: tuple[OtherMode, ...] = ()
    blind: BlindPosterior | None = None

    @property
    def mode_warning(self) -> str:
        """The first of the warnings if the fitted periods hold less than 0.9 of the posterior; else empty."""
        return (
            self.warnings[0] if self.mode_probability is not None and self.mode_probability < CLAIMED else ""
        )

    def _k_upper(self) -> Array:
        model = model_of(self)
        return k_upper_limits(LocalFit(model.problem, model.best, score=np.nan))

    def _best_and_draws(self, problem: Problem) -> tuple[Values, Values]:
        return dict(self._values), dict(self._draws)

    def summary(self) -> dict[str, Any]:
        """Return the content of summary.json. There are no chains, so their diagnostics are None."""
        diagnostics = {"ok": True, "r_hat_max": None, "ess_bulk_min": None, "divergences": None}
        about = {"method": "wls", "log_likelihood": self.log_likelihood, "bic": self.bic}
        return with_detection(super().summary() | about | {"diagnostics": diagnostics}, self, self)


def with_detection(summary: dict[str, Any], fit: Solution, orbit: OrbitFit) -> dict[str, Any]:
    """Add to a fit's summary how sure its planets are. `orbit` is the fit, or the one that started it."""
    summary = summary | {"warnings": list(orbit.warnings)}
    if orbit.search.limits is None:
        return summary  # It was saved by the first release, and reads as it was written.
    summary |= {
        "planets": [
            planet | limits for planet, limits in zip(summary["planets"], fit.upper_limits(), strict=True)
        ],
        "notes": list(orbit.search.notes),
        "mode_probability": orbit.mode_probability,
        "other_modes": [
            {"periods_d": list(periods), "probability": share} for periods, share in orbit.other_modes
        ],
    }
    lists = ("log_evidence", "log_evidence_error", "count_probability") if orbit.blind else ()
    return summary | {name: getattr(orbit.blind, name).tolist() for name in lists}


def search_periods(velocities: Velocities, spec: ModelSpec | None = None) -> Search:
    """The quick search: by default, add signals while their false-alarm probability is below 1%.

    Each periodogram allows for the offsets, noise, trend, regressors and planets fitted so far. After each
    new planet the earlier ones are sought again. `search_planets` is slower, and weighs all solutions.
    """
    notes = Notes()
    problem = make_problem(velocities, spec or ModelSpec(planets="auto"), notes)
    further = (problem.spec.max_planets or MAX_PLANETS) if problem.spec.planets == "auto" else 0
    with threadpool_limits(1):
        stages = Stages(problem)
        fit = find_planets(stages, required_planets(problem), further)
        search = with_rivals(stages, fit, describe(stages, fit))
        warnings = _warnings(stages, Placement(fit, search, mode_probability=None), notes, quick=True)
    return replace(search, warnings=warnings, notes=tuple(notes.remarks))


def fit_orbit(
    velocities: Velocities,
    spec: ModelSpec | None = None,
    *,
    weighted: bool = True,
    seed: int = 0,
    progress: Progress = no_progress,
) -> OrbitFit:
    """Find the periods and fit the model by weighted least squares, with jitters of maximum likelihood.

    The fit starts in the most probable mode of the blind posterior, which is sampled unless one peak plainly
    holds each planet. Normal and log-normal priors enter as extra residuals, and the others as bounds.

    Args:
        velocities: From `measure` or `read_velocities`.
        spec: By default one circular orbit at the strongest period.
        weighted: If false, ignore the errors and scale the parameters' errors by the residuals, as
            Table 1 of Holzer et al. (2021) does.
        seed: Of the blind posterior.
        progress: Called with a stage's name, the steps done and the steps in all.
    """
    notes = Notes()
    problem = make_problem(velocities, spec, notes) if weighted else _unweighted(velocities, spec, notes)
    progress("Searching for periods", 0, 1)
    # The matrices are small, and BLAS's threads would cost more than they gain.
    with threadpool_limits(1):
        stages = Stages(problem)
        placed = place_planets(stages, notes, seed, progress)
        warnings = _warnings(stages, placed, notes, quick=False)
    progress("Searching for periods", 1, 1)
    fit = _with_omega_in_one_turn(reordered(placed.fit, np.argsort(placed.fit.values["period"]).tolist()))
    fit = _with_process_upright(fit)
    problem = fit.problem

    draws = curvature_draws(fit)
    derived_draws = with_derived(problem, draws, np.random.default_rng(0))
    likelihood = log_likelihood(problem, fit.values, fit.residual)
    return OrbitFit(
        velocities=velocities.split(*problem.spec.split) if weighted else problem.data,
        spec=replace(problem.spec, planets=problem.planets),
        search=replace(placed.search, warnings=warnings, notes=tuple(notes.remarks)),
        log_likelihood=likelihood,
        bic=float(count_free(fit) * np.log(len(problem.data)) - 2 * likelihood),
        warnings=warnings,
        mode_probability=placed.mode_probability,
        other_modes=placed.other_modes,
        blind=placed.blind and replace(placed.blind, velocities=velocities.split(*problem.spec.split)),
        _estimates=summarise(problem, derived_draws, best=with_derived(problem, fit.values, None)),
        _values=fit.values,
        _draws={name: column[:_KEPT_DRAWS] for name, column in draws.items()},
    )


def _warnings(stages: Stages, placed: Placement, notes: Notes, *, quick: bool) -> tuple[str, ...]:
    """Log and return all warnings, with a doubt about the mode first, and then the velocities' own."""
    fit, signals, rhythms = placed.fit, placed.search.signals, Rhythms.of(stages.problem)
    if placed.mode_probability is not None and placed.mode_probability < CLAIMED:
        about_periods = [about_mode(signals, placed.mode_probability, placed.other_modes, rhythms)]
    else:
        about_periods = list(about_rivals(signals, rhythms))
    about_number: list[str] = []
    if blind := placed.blind:
        about_number += about_count(
            blind.count_probability, blind.count_probability_error, blind.log_evidence_error
        )
    for caution in (
        *about_periods,
        *about_number,
        *about_significance(fit, placed.search),
        *about_roundness(stages, fit, signals, at_any_period=not quick),
        *about_signals(fit, signals, rhythms),
    ):
        notes.warn(caution)
    return tuple(dict.fromkeys([*about_periods, *stages.problem.data.warnings, *notes.warnings]))


def _with_omega_in_one_turn(fit: LocalFit) -> LocalFit:
    """Bring omega within 0 to 360 degrees, unless a prior says in which turn it lies."""
    is_free = [planet.omega is None and bool(planet.eccentric) for planet in fit.problem.planets]
    omega = np.where(is_free, fit.values["omega"] % 360, fit.values["omega"])
    return replace(fit, values=fit.values | {"omega": omega})


def _with_process_upright(fit: LocalFit) -> LocalFit:
    """The process and its negative fit alike. Take the one that puts its phase within 90 degrees of zero."""
    if "gp_phase" not in fit.values:
        return fit
    half_turns = np.round(fit.values["gp_phase"] / 180)
    turned = {name: (-1) ** half_turns * fit.values[name] for name in ("indicator_level", "indicator_rate")}
    return replace(fit, values=fit.values | turned | {"gp_phase": fit.values["gp_phase"] - 180 * half_turns})


def _unweighted(velocities: Velocities, spec: ModelSpec | None, notes: Notes) -> Problem:
    """Give every epoch one negligible error and one shared jitter, which then is the residuals' rms."""
    spec = spec or ModelSpec()
    if spec.gp or spec.jitter or spec.nightly_jitter or spec.likelihood == "student":
        raise InputError(
            "An unweighted fit cannot have a Gaussian process, a Student-t, a nightly jitter or "
            "priors on the jitter."
        )
    problem = make_problem(velocities, replace(spec, nightly_jitter=False), notes)
    data = problem.data
    data = replace(data, error=np.full(len(data), 1e-3 * np.median(data.error)), instrument="all")
    return replace(problem, data=data, instruments=["all"], instrument=np.zeros(len(data), int))
