"""The search and the least-squares orbit, which is a result of its own and the sampler's starting point."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.limits import MAX_PLANETS
from bayeshgrv._core.messages import Messages, plain_messages
from bayeshgrv._core.runner import Progress, no_progress
from bayeshgrv._core.units import Array
from bayeshgrv.detection.auto_noise.choosing import problem_with_noise
from bayeshgrv.detection.checks.eccentricity import about_eccentricity
from bayeshgrv.detection.checks.signals import (
    about_alternative_periods,
    about_convergence,
    about_crossing,
    about_mode,
    about_signals,
    about_significance,
)
from bayeshgrv.detection.iterative.search import (
    describe,
    find_planets,
    required_planets,
    with_alternative_periods,
)
from bayeshgrv.detection.iterative.stages import Stages, reordered
from bayeshgrv.detection.periodogram.modes import OtherMode
from bayeshgrv.detection.periodogram.signals import DETECTED, Search
from bayeshgrv.detection.periodogram.window import WindowPeaks
from bayeshgrv.detection.placing import Placement, place_planets
from bayeshgrv.detection.posterior import BlindPosterior, own_warnings
from bayeshgrv.model.likelihood.problem import Problem, make_problem
from bayeshgrv.model.likelihood.whitening import log_likelihood
from bayeshgrv.model.spec import ModelSpec, for_search, has_auto_noise, noise_choice
from bayeshgrv.model.values import Values
from bayeshgrv.optimise.curvature import count_free, curvature_draws, k_upper_limits
from bayeshgrv.optimise.estimates import summarise, with_derived
from bayeshgrv.optimise.least_squares import LocalFit, converged, priors_in_use
from bayeshgrv.optimise.second_star import for_two_stars, is_double_lined, with_second_star
from bayeshgrv.optimise.solution import Solution, model_of
from bayeshgrv.velocities import Velocities

# Enough to draw a 95% band.
_KEPT_DRAWS = 200
# The keys that a sampled fit's summary fills in.
_CHAIN_CHECKS = ("ok", "r_hat_max", "ess_bulk_min", "ess_tail_min", "divergences", "worst")
_SAMPLER_SETTINGS = ("chains", "draws", "tune", "target_accept", "thin", "seed")


@dataclass(frozen=True, eq=False, repr=False)
class OrbitFit(Solution):
    """The best fit, with errors from its curvature. `to_pandas` and `summary` give the parameters.

    Attributes:
        velocities: The data, split into the groups of the fit.
        spec: The model, with the planets that were found, by rising period.
        search: The periodograms and the signals' false-alarm probabilities.
        log_likelihood: At the best fit.
        bic: The Bayesian information criterion; lower is better.
        warnings: Why the result may be wrong.
        mode_probability: The share of the posterior at these periods, given the number of planets. None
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
            self.warnings[0] if self.mode_probability is not None and self.mode_probability < DETECTED else ""
        )

    def _k_upper(self) -> Array:
        model = model_of(self)
        return k_upper_limits(LocalFit(model.problem, model.best, score=np.nan))

    def _best_and_draws(self, problem: Problem) -> tuple[Values, Values]:
        return dict(self._values), dict(self._draws)

    def summary(self) -> dict[str, Any]:
        """Return the content of summary.json, with None for what only chains have.

        Its `diagnostics` are `ok` if the fit raised no warning beyond those that came with the velocities.
        """
        model = model_of(self)
        faults = [one for one in self.warnings if one not in self.velocities.warnings]
        verdict = " ".join(["The least-squares fit has warnings.", *faults])
        checks = {
            "ok": not faults,
            "verdict": verdict if faults else "Least squares converged, with no warning.",
        }
        about = {
            "method": "wls",
            "diagnostics": dict.fromkeys(_CHAIN_CHECKS) | checks,
            "priors": model.problem.describe_priors(priors_in_use(model.problem, model.best), missing="flat"),
            "sampler": dict.fromkeys(_SAMPLER_SETTINGS),
        }
        return with_detection(super().summary() | about, self, self)


def with_detection(summary: dict[str, Any], fit: Solution, orbit: OrbitFit) -> dict[str, Any]:
    """Add to a fit's summary how sure its planets are. `orbit` is the fit, or the one that started it."""
    summary = summary | {"log_likelihood": orbit.log_likelihood, "bic": orbit.bic}
    summary |= plain_messages(orbit.warnings, orbit.search.notes)
    if orbit.search.limits is None:
        return summary  # It was saved by the first release, and reads as it was written.
    summary |= {
        "planets": [
            planet | limits for planet, limits in zip(summary["planets"], fit.upper_limits(), strict=True)
        ],
        "mode_probability": orbit.mode_probability,
        "other_modes": [
            {"periods_d": list(periods), "probability": share} for periods, share in orbit.other_modes
        ],
    }
    lists = ("log_evidence", "log_evidence_error", "count_probability") if orbit.blind else ()
    return summary | {name: getattr(orbit.blind, name).tolist() for name in lists}


def search_periods(velocities: Velocities, spec: ModelSpec | None = None) -> Search:
    """The iterative periodogram search: by default, add signals while their false alarm is below 1%.

    Each periodogram allows for the offsets, noise, trend, regressors and planets fitted so far. After each
    new planet the earlier ones are sought again. `search_planets` is slower, and weighs all solutions. The
    noise is chosen from the data only if the specification says `noise="auto"`.

    Args:
        velocities: From `measure` or `read_velocities`.
        spec: The noise, the trend and the range of periods. By default the noise is white.

    Returns:
        The significant signals, with periods in days and semi-amplitudes in m/s; and each periodogram.

    Example:
        >>> import bayeshgrv as bh
        >>> search = bh.search_periods(bh.simulate.published_51peg())
        >>> round(search.signals[0].period, 2)
        4.23
    """
    messages = Messages()
    with threadpool_limits(1):
        problem = problem_with_noise(
            velocities, for_search(spec), messages, no_progress, auto_by_default=False
        )
        further = (problem.spec.max_planets or MAX_PLANETS) if problem.spec.planets == "auto" else 0
        stages = Stages(problem)
        fit = find_planets(stages, required_planets(problem), further)
        search = with_alternative_periods(stages, fit, describe(stages, fit))
        warnings = _warnings(stages, Placement(fit, search, mode_probability=None), messages, iterative=True)
    return replace(search, warnings=warnings, notes=messages.notes)


def fit_orbit(
    velocities: Velocities,
    spec: ModelSpec | None = None,
    *,
    weighted: bool = True,
    seed: int = 0,
    progress: Progress = no_progress,
) -> OrbitFit:
    """Find the periods and fit the model by weighted least squares, with jitters of maximum likelihood.

    The fit starts in the most probable mode of the posterior over all periods, which is sampled unless one
    peak plainly holds each planet. Normal and log-normal priors enter as extra residuals, and the others as
    bounds. If the velocities have a second star's, in the column `rv2_m_s`, both stars share the orbit, which
    is then eccentric by default.

    Args:
        velocities: From `measure` or `read_velocities`.
        spec: By default one circular orbit at the strongest period.
        weighted: If false, ignore the errors and scale the parameters' errors by the residuals, as
            Table 1 of Holzer et al. (2021) does.
        seed: The seed of that sampling.
        progress: Called with a stage's name, the steps done and the steps in all.

    Returns:
        The best fit with its errors. Periods are in days, and velocities in m/s.

    Example:
        >>> import bayeshgrv as bh
        >>> fit = bh.fit_orbit(bh.simulate.published_51peg())
        >>> round(fit.summary()["planets"][0]["period_d"]["value"], 2)
        4.23
    """
    messages = Messages()
    has_two_stars = weighted and is_double_lined(velocities, spec)
    spec = for_two_stars(velocities, spec) if has_two_stars else spec
    # The matrices are small, and BLAS's threads would cost more than they save.
    with threadpool_limits(1):
        if weighted:
            is_counted = getattr(spec, "planets", None) == "auto" and not has_two_stars
            problem = problem_with_noise(velocities, spec, messages, progress, auto_by_default=is_counted)
        else:
            problem = _unweighted(velocities, spec, messages)
        progress("Searching for periods", 0, 1)
        stages = Stages(problem)
        placed = place_planets(stages, messages, seed, progress)
        placed = replace(placed, fit=converged(placed.fit))
        fit = reordered(placed.fit, np.argsort(placed.fit.values["period"]).tolist())
        if has_two_stars:
            fit = with_second_star(fit, velocities, messages)
        warnings = _warnings(stages.for_spec_of(placed.fit), placed, messages, iterative=False)
    progress("Searching for periods", 1, 1)
    fit = _with_activity_upright(_with_omega_in_one_turn(fit))
    problem = fit.problem

    draws = curvature_draws(fit)
    derived_draws = with_derived(problem, draws, np.random.default_rng(0))
    likelihood = log_likelihood(problem.noise, fit.values, fit.residual)
    return OrbitFit(
        velocities=velocities.split(*problem.spec.split) if weighted else problem.data,
        spec=replace(problem.spec, planets=problem.planets, known=()),
        search=replace(placed.search, warnings=warnings, notes=messages.notes),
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


def _warnings(stages: Stages, placed: Placement, messages: Messages, *, iterative: bool) -> tuple[str, ...]:
    """Log and return all warnings, with that about the mode first, and then the velocities' own."""
    fit, signals, window_peaks = placed.fit, placed.search.signals, WindowPeaks.of(stages.problem)
    if placed.mode_probability is not None and placed.mode_probability < DETECTED:
        about_periods = [about_mode(signals, placed.mode_probability, placed.other_modes, window_peaks)]
    else:
        about_periods = list(about_alternative_periods(signals, window_peaks))
    found = [*about_periods, *about_convergence(fit)]
    if placed.blind and noise_choice(fit.problem.spec):
        found += about_crossing(signals)  # The verdicts say what the other warnings would.
    else:
        found += about_significance(fit, placed.search)
        found += about_eccentricity(stages, fit, signals, at_any_period=not iterative)
        found += about_signals(fit, signals, window_peaks)
    # The search that counted the planets keeps every warning that the fit has not worded anew.
    reworded = {message.code for message in found}
    of_search = own_warnings(placed.blind) if placed.blind else ()
    messages.add(*about_periods, *(message for message in of_search if message.code not in reworded), *found)
    return tuple(dict.fromkeys([*about_periods, *stages.problem.data.warnings, *messages.warnings]))


def _with_omega_in_one_turn(fit: LocalFit) -> LocalFit:
    """Bring omega within 0 to 360 degrees, unless a prior says in which turn it lies."""
    is_free = [planet.omega is None and bool(planet.eccentric) for planet in fit.problem.planets]
    omega = np.where(is_free, fit.values["omega"] % 360, fit.values["omega"])
    return replace(fit, values=fit.values | {"omega": omega})


def _with_activity_upright(fit: LocalFit) -> LocalFit:
    """The GP and its negative fit alike. Take the one that puts its phase within 90 degrees of zero."""
    if "gp_phase" not in fit.values:
        return fit
    half_turns = np.round(fit.values["gp_phase"] / 180)
    turned = {name: (-1) ** half_turns * fit.values[name] for name in ("indicator_level", "indicator_rate")}
    return replace(fit, values=fit.values | turned | {"gp_phase": fit.values["gp_phase"] - 180 * half_turns})


def _unweighted(velocities: Velocities, spec: ModelSpec | None, messages: Messages) -> Problem:
    """Give every epoch one negligible error and one shared jitter, which then is the residuals' rms."""
    spec = spec or ModelSpec()
    if spec.gp or spec.jitter or spec.nightly_jitter or spec.likelihood == "student":
        raise InputError(
            "An unweighted fit cannot have a Gaussian process, a Student-t, a nightly jitter or "
            "priors on the jitter."
        )
    if has_auto_noise(spec, by_default=False):
        raise InputError("An unweighted fit cannot have noise auto.")
    if isinstance(velocities, Velocities):
        negligible = np.full(len(velocities), 1e-3 * np.median(velocities.usable().error))
        velocities = replace(velocities, error=negligible, instrument="all")
    return make_problem(velocities, replace(spec, nightly_jitter=False), messages)
