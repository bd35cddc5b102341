"""Least-squares fits with some of the planets, and what each leaves for another planet to explain."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.detection.iterative.rotations import trial_rotations
from bayeshgrv.detection.iterative.starts import HOPELESS, eccentric_starts, sine_starts, within_priors
from bayeshgrv.detection.periodogram.grid import FrequencyGrid, grid_for, same_peak
from bayeshgrv.detection.periodogram.significance import fit_false_alarm, peak_false_alarm
from bayeshgrv.detection.periodogram.sinusoids import Residuals
from bayeshgrv.model.kepler import ELEMENTS, Orbit
from bayeshgrv.model.likelihood.problem import Problem
from bayeshgrv.model.likelihood.whitening import SparseWhitener
from bayeshgrv.model.noise.outliers import OutlierErrors
from bayeshgrv.model.priors.prior import Prior, is_fixed
from bayeshgrv.model.spec import Planet
from bayeshgrv.model.values import Values
from bayeshgrv.optimise.least_squares import LocalFit, MeanFit, refine
from bayeshgrv.optimise.starts import with_fresh_noise, without_planets

# In log likelihood. A fit that lies so far below another after a few steps will not catch up with it.
_OVERWHELMING = 50.0
# A sinusoid that is less than this share of the variance is no reason for a Gaussian process to follow it.
_STRONG = 0.25
ALTERNATIVE_MARGIN = 12.0
"""In log likelihood. Peaks this far below a planet's own hold, all together, a negligible probability."""


class Stage:
    """A fit, with the periodograms of its residuals. Each is worked out once."""

    def __init__(self, fit: LocalFit) -> None:
        self.fit = fit
        self._powers: dict[Prior | float | None, Array] = {}
        self._trials: dict[Planet, list[LocalFit]] = {}
        self._fits_by_start: dict[tuple[Planet, Orbit], LocalFit] = {}

    @cached_property
    def residuals(self) -> Residuals:
        """What the fit leaves."""
        return Residuals.of(self.fit)

    def power(self, period: Prior | float | None = None) -> Array:
        """Return the periodogram over the range of a planet's stated period; by default over all periods."""
        if period not in self._powers:
            self._powers[period] = self.residuals.power(grid_for(period, self.fit.problem))
        return self._powers[period]

    def search(self, planet: Planet) -> list[LocalFit]:
        """Fit one more planet from each promising start, and return the fits, the most probable first."""
        if planet not in self._trials:
            best, *others = self._fitted(planet, self._with_swallowed(planet, self._starts(planet, HOPELESS)))
            self._trials[planet] = [with_best_rotation(best), *others]
        return self._trials[planet]

    def search_elsewhere(self, planet: Planet, period: float) -> list[LocalFit]:
        """Return the fits of a planet at peaks other than `period`, the most probable first."""
        baseline = self.fit.problem.baseline
        trials = self._trials.get(planet)
        if trials is None:
            starts = self._starts(planet, ALTERNATIVE_MARGIN, period)
            trials = self._fitted(
                planet, [s for s in starts if not same_peak(1 / s.period, 1 / period, baseline)]
            )
        return [fit for fit in trials if not same_peak(1 / newest(fit, "period"), 1 / period, baseline)]

    def false_alarm(self, fit: LocalFit, index: int) -> float:
        """Return the false-alarm probability of the planet of a fit that this stage lacks."""
        problem, planet = fit.problem, fit.problem.planets[index]
        grid, eccentricity = grid_for(planet.period, problem), float(fit.values["eccentricity"][index])
        of_fit = fit_false_alarm(self.residuals, grid, planet, fit.score - self.fit.score, eccentricity)
        of_peak = self.peak_false_alarm(planet.period, float(fit.values["period"][index]))
        if planet.eccentric:
            # A nearly circular orbit would pay for parameters that it does not need. But a peak has any
            # phase.
            return of_fit if planet.t_conj else min(of_fit, of_peak)
        # The periodogram scales the noise up to the residuals, which a fit with a fixed jitter cannot do.
        noise_is_stated = all(map(is_fixed, problem.priors["jitter"])) and not problem.noise.between_nights
        return max(of_fit, of_peak) if noise_is_stated else of_fit

    def peak_false_alarm(self, stated: Prior | float | None, period: float) -> float:
        """Return the false-alarm probability of the peak at a period, among all that `stated` allows."""
        problem = self.fit.problem
        grid = grid_for(stated, problem)
        its_peak = grid.frequency[same_peak(grid.frequency, 1 / period, problem.baseline)]
        if not its_peak.size:
            return 1.0
        power = self.residuals.power(FrequencyGrid(its_peak[0], grid.step, its_peak.size)).max()
        return float(peak_false_alarm(self.residuals, power, grid))

    def _starts(self, planet: Planet, margin: float, present_period: float | None = None) -> list[Orbit]:
        problem = self.fit.problem
        grid = grid_for(planet.period, problem)
        starts = sine_starts(self.residuals, grid, self.power(planet.period), margin)
        # The Keplerian periodogram is slow, and has nothing to add where a sinusoid confirms the planet.
        confirmed = present_period and same_peak(1 / starts[0].period, 1 / present_period, problem.baseline)
        if planet.eccentric and not confirmed:
            starts += eccentric_starts(self.residuals, grid, problem.baseline, best_sine=starts[0])
        return starts

    def _with_swallowed(self, planet: Planet, starts: list[Orbit]) -> list[Orbit]:
        """Add the highest peak under white noise, as a Gaussian process can take a strong planet whole."""
        problem = self.fit.problem
        if not problem.noise.between_nights:
            return starts
        outliers = problem.noise.term(OutlierErrors)
        variance = (
            problem.data.error**2 + problem.typical_error**2 + (outliers.added_variance if outliers else 0)
        )
        white_noise = SparseWhitener(np.sqrt(variance))
        offsets = (problem.group[:, None] == np.arange(len(problem.groups))).astype(float)
        residuals = Residuals(problem, white_noise, offsets, self.fit.residual)
        grid = grid_for(planet.period, problem)
        power = residuals.power(grid)
        start = sine_starts(residuals, grid, power)[0]
        is_new = not any(same_peak(1 / start.period, 1 / other.period, problem.baseline) for other in starts)
        return [*starts, start] if is_new and power.max() > _STRONG else starts

    def _fitted(self, planet: Planet, starts: list[Orbit]) -> list[LocalFit]:
        fit = self.fit
        problem = fit.problem.with_planets([*fit.problem.planets, planet])
        trials = []
        for rough_start in starts:
            for start in within_priors(planet, rough_start, problem.reference):
                if (planet, start) not in self._fits_by_start:
                    elements = {name: np.r_[fit.values[name], getattr(start, name)] for name in ELEMENTS}
                    inside_bounds = MeanFit(problem, fit.values | elements).values
                    self._fits_by_start[planet, start] = refine(problem, inside_bounds)
                trials.append(self._fits_by_start[planet, start])
        return sorted(trials, key=log_mass, reverse=True)


class Stages:
    """The fits of one problem with various planets. One that is asked for again is not fitted again."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        rotations = trial_rotations(problem, None) if problem.spec.gp else [1.0]
        fits = (without_planets(problem, rotation) for rotation in rotations)
        self.first = Stage(max(fits, key=lambda fit: fit.score))
        self._stages = [self.first]

    def for_spec_of(self, fit: LocalFit) -> "Stages":
        """Return these stages, or new ones if a fit has been given another trend."""
        return self if fit.problem.spec.trend == self.problem.spec.trend else Stages(fit.problem)

    def of(self, fit: LocalFit) -> Stage:
        """Return the stage of a fit."""
        for stage in self._stages:
            if stage.fit is fit:
                return stage
        self._stages.append(Stage(fit))
        return self._stages[-1]

    def with_only(self, fit: LocalFit, indices: Sequence[int]) -> Stage:
        """Return the best fit of some of a fit's planets."""
        subset = reordered(fit, indices)
        for stage in reversed(self._stages):
            if _same_planets(stage.fit, subset):
                return stage
        rough = refine(subset.problem, subset.values, roughly=True)
        # Without a giant the other orbits wander for long, and to no purpose.
        return self.of(
            rough if fit.score - rough.score > _OVERWHELMING else refine(rough.problem, rough.values)
        )

    def without(self, fit: LocalFit, index: int) -> Stage:
        """Return the best fit of all a fit's planets but one."""
        return self.with_only(fit, [other for other in range(len(fit.problem.planets)) if other != index])


def refined_draw(
    problem: Problem, planets: Sequence[Planet], draws: Values, row: int, indices: Sequence[int]
) -> LocalFit:
    """Fit some of the planets of one draw of the Bayesian search by least squares."""
    values = {name: column[row] for name, column in draws.items() if name != "log_likelihood"}
    start = reordered(LocalFit(problem.with_planets(planets), values, score=-np.inf), indices)
    return refine(start.problem, MeanFit(start.problem, start.values).values)


def reordered(fit: LocalFit, indices: Sequence[int]) -> LocalFit:
    """Return a fit with these of its planets, in this order. The score is left as it was."""
    problem = fit.problem.with_planets([fit.problem.planets[index] for index in indices])
    elements = {name: fit.values[name][list(indices)] for name in ELEMENTS}
    return replace(fit, problem=problem, values=fit.values | elements)


def newest(fit: LocalFit, element: str) -> float:
    """Return an element of the planet that was added last."""
    return float(fit.values[element][-1])


def log_mass(fit: LocalFit) -> float:
    """All peaks are equally wide in frequency, so under a log-uniform prior each holds mass as its period."""
    return fit.score + float(np.sum(np.log(fit.values["period"])))


def _same_planets(first: LocalFit, second: LocalFit) -> bool:
    if len(first.problem.planets) != len(second.problem.planets):
        return False
    first, second = (reordered(fit, np.argsort(fit.values["period"]).tolist()) for fit in (first, second))
    same_periods = same_peak(
        1 / first.values["period"] - 1 / second.values["period"], 0, first.problem.baseline
    )
    return first.problem.planets == second.problem.planets and bool(same_periods.all())


def with_best_rotation(fit: LocalFit) -> LocalFit:
    """While a planet was missing, a Gaussian process may have taken a period that suited the planet."""
    gp = fit.problem.spec.gp
    if gp is None or is_fixed(gp.period):
        return fit
    fits = (with_fresh_noise(fit, rotation) for rotation in trial_rotations(fit.problem, fit)[:2])
    return max([fit, *fits], key=lambda fit: fit.score)
