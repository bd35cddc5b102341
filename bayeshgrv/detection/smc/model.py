"""A problem as the Bayesian search samples it, and the way back from particles to named parameters."""

from collections.abc import Sequence

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.detection.smc.compiled.records import (
    FREQUENCY,
    SHAPE_X,
    SHAPE_Y,
    MeanArrays,
    Particles,
    Planets,
    Shared,
)
from bayeshgrv.detection.smc.constrained import elements_of
from bayeshgrv.detection.smc.factorised_noise import held_rotation_noise, markov_noise
from bayeshgrv.detection.smc.noise import (
    correlated_noise,
    has_rotated_noise,
    held_terms,
    holds_regressor_errors,
    independent_noise,
    sampled_amplitudes,
    sampled_in_logarithm,
)
from bayeshgrv.detection.smc.priors import PlanetPriors, search_prior
from bayeshgrv.model.kepler import ELEMENTS, conjunction_anomaly
from bayeshgrv.model.likelihood.problem import FreeParameter, Problem
from bayeshgrv.model.parameters import PARAMETERS, Role, truncated
from bayeshgrv.model.priors.compiled import prior_table
from bayeshgrv.model.priors.prior import Prior, fixed_value, is_fixed
from bayeshgrv.model.priors.truncated import Truncated
from bayeshgrv.model.values import Values
from bayeshgrv.optimise.least_squares import LocalFit

_ONE_SIGMA = np.array([0.16, 0.5, 0.84])


class SearchModel:
    """Everything but the planets that are searched for.

    Attributes:
        problem: The data and the specification.
        constrained: The planets whose elements are among the shared parameters.
        parameters: The shared ones, with their priors: the noise's amplitudes first.
        terms: The linear parameters that are free, with their priors.
        held: The parameters that are neither, with the fixed priors that give their values.
        design: (epochs, terms): what each linear parameter multiplies, in the problem's order of epochs.
    """

    def __init__(
        self, problem: Problem, constrained: Sequence[PlanetPriors], preliminary: LocalFit | None
    ) -> None:
        self.problem, self.constrained = problem.with_planets([]), tuple(constrained)
        self._elements = elements_of(constrained, self.problem)
        self._sort_parameters(preliminary)
        order, rotation = np.arange(len(problem.data)), np.empty((0, 0))
        if problem.noise.processes:
            self.noise = markov_noise(self.problem, self.parameters)
        elif has_rotated_noise(problem):
            self.noise, rotation = correlated_noise(self.problem, preliminary)
        elif problem.noise.layout:
            order = problem.noise.layout.rows.epoch
            self.noise = held_rotation_noise(self.problem, self.parameters, preliminary)
        else:
            order = np.argsort(
                problem.noise.nights.night if problem.noise.nights else problem.days, kind="stable"
            )
            self.noise = independent_noise(self.problem, self.parameters, order, preliminary)
        self.design = self._columns(self.terms).T
        self.series = self._series(order, rotation, preliminary.whitener.expected if preliminary else 0.0)
        self.shared = self._shared(order)

    @property
    def is_factorised(self) -> bool:
        """Whether each particle's noise needs a factor of its own, which makes its moves costly."""
        return bool(self.noise.markov.kinds.size)

    def searched(self, planets: Sequence[PlanetPriors]) -> Planets:
        """Return the record of some planets that are searched for, of which the last is the newest."""
        priors = [prior for one in planets for prior in (one.period, one.k, one.eccentricity)]
        return Planets(
            priors=prior_table(priors).reshape(len(planets), 3, 6),
            eccentric=np.array([one.planet.eccentric for one in planets], bool),
            first_alike=planets.index(planets[-1]) if planets else 0,
            peak_width=1 / self.problem.baseline,
        )

    def stated_priors(self) -> list[FreeParameter]:
        """Return every parameter that is no planet's, with the prior that is used."""
        return [one for one in (*self.terms, *self.parameters, *self.held) if one.name not in ELEMENTS]

    def draw_shared(self, count: int, rng: np.random.Generator) -> Array:
        """Return (count, parameters) coordinates from the prior, or half of them near the fit."""
        points = rng.standard_normal((count, len(self.parameters)))
        for axis, (prior, floor) in enumerate(zip(self._cut_priors, self.shared.floor, strict=True)):
            if not is_fixed(prior.prior):
                values = prior.quantile(rng.random(count))
                points[:, axis] = values if np.isnan(floor) else np.log(values + floor)
        _, mean, root = self._elements
        near_fit = rng.random(count) < 0.5
        points[near_fit, points.shape[1] - mean.size :] = (
            mean + rng.standard_normal((near_fit.sum(), mean.size)) @ root.T
        )
        return points

    def with_fresh_processes(self, shared: Array, rng: np.random.Generator) -> Array:
        """Return (count, parameters) coordinates with those of the correlated noise from their priors."""
        is_fresh = np.isin([one.name for one in self.parameters], sampled_in_logarithm(self.problem))
        return np.where(is_fresh, self.draw_shared(len(shared), rng), shared)

    def values(self, particles: Particles, searched: Sequence[PlanetPriors]) -> Values:
        """Return (particles, entries) parameters by name. The constrained planets come first."""
        count, problem, floor = len(particles.shared), self.problem, self.shared.floor
        everything = problem.with_planets([one.planet for one in (*self.constrained, *searched)])
        values = {name: np.empty((count, len(entries))) for name, entries in everything.priors.items()}
        for axis, (name, entry, prior) in enumerate(self.parameters):
            point = particles.shared[:, axis]
            natural = point if np.isnan(floor[axis]) else np.maximum(np.exp(point) - floor[axis], 0)
            values[name][:, entry] = fixed_value(prior) if is_fixed(prior) else natural
        for axis, (name, entry, _) in enumerate(self.terms):
            values[name][:, entry] = self.series.term_centre[axis] + particles.linear[:, axis]
        for name, entry, prior in self.held:
            values[name][:, entry] = fixed_value(prior)

        for index, in_orbits in enumerate(self.shared.in_orbits):
            values["t_conj"][:, index] *= values["period"][:, index] if in_orbits else 1.0
        eccentric = np.array([one.planet.eccentric for one in searched], bool)
        amplitudes = particles.linear[:, len(self.terms) :]
        for name, columns in _elements(particles.planets, amplitudes, eccentric).items():
            values[name][:, len(self.constrained) :] = columns
        values["t_conj"] += problem.reference
        return values

    def _sort_parameters(self, preliminary: LocalFit | None) -> None:
        problem = self.problem
        # A coefficient that adds to the noise is no linear term. Under a stated GP that part is held.
        noisy_coefficients = (
            problem.regressors and problem.regressors.are_uncertain and not holds_regressor_errors(problem)
        )
        amplitudes, others = [], []
        self.terms: list[FreeParameter] = []
        self.held: list[FreeParameter] = []
        for name, stated_priors in problem.priors.items():
            for entry, stated in enumerate(stated_priors):
                if name in held_terms(problem):
                    prior = Prior("fixed", float(preliminary.values[name][entry])) if preliminary else stated
                    self.held.append(FreeParameter(name, entry, prior))
                    continue
                parameter = FreeParameter(name, entry, stated or search_prior(name, entry, problem))
                if name in sampled_amplitudes(problem):
                    amplitudes.append(parameter)
                elif name in sampled_in_logarithm(problem) or (name == "coefficient" and noisy_coefficients):
                    others.append(parameter)
                else:
                    (self.held if is_fixed(stated) else self.terms).append(parameter)
        self.parameters = [*amplitudes, *others]
        self._cut_priors = [_cut(parameter) for parameter in self.parameters]
        for place, cut in enumerate(self._elements.priors):
            planet, element = divmod(place, len(ELEMENTS))
            self.parameters.append(FreeParameter(ELEMENTS[element], planet, cut.prior))
            self._cut_priors.append(cut)

    def _columns(self, parameters: Sequence[FreeParameter]) -> Array:
        """Return (parameters, epochs): what each multiplies in the mean, which is 0 for one of the noise."""
        columns = np.zeros((len(parameters), len(self.problem.data)))
        for column, (name, entry, _) in zip(columns, parameters, strict=True):
            if PARAMETERS[name].role is Role.LINEAR:
                column[:] = self.problem.linear_column(name, entry)
        return columns

    def _series(self, order: Array, rotation: Array, from_indicators: Array | float) -> MeanArrays:
        problem, priors = self.problem, [_cut(term) for term in self.terms]
        low, centre, high = np.reshape([prior.quantile(_ONE_SIGMA) for prior in priors], (-1, 3)).T.copy()
        for axis, (name, entry, prior) in enumerate(self.terms):
            if name == "offset" and prior and prior.kind != "normal":
                # Sums of squares about a centre far from the velocities would lose digits.
                centre[axis] = np.clip(problem.group_medians[entry], priors[axis].low, priors[axis].high)
        held_values = np.array([fixed_value(parameter.prior) for parameter in self.held])
        held_part = held_values @ self._columns(self.held)
        terms = self.design[order].T
        return MeanArrays(
            days=problem.days[order],
            rv=(problem.data.rv - from_indicators - held_part - self.design @ centre)[order],
            rotation=rotation,
            terms=np.ascontiguousarray(terms @ rotation.T if rotation.size else terms),
            term_priors=prior_table(priors),
            term_centre=centre,
            term_precision=((high - low) / 2) ** -2.0,
        )

    def _shared(self, order: Array) -> Shared:
        problem = self.problem
        names = np.array([parameter.name for parameter in self.parameters])
        is_free = np.array([not is_fixed(parameter.prior) for parameter in self.parameters])
        # In the logarithm an amplitude's posterior is nearly normal, and the floor keeps zero within reach.
        kinds = [np.isin(names, sampled_amplitudes(problem)), np.isin(names, sampled_in_logarithm(problem))]
        floor = np.select(kinds, [problem.typical_error, 0], np.nan)
        coefficients = np.flatnonzero(names == "coefficient")
        covariance = np.empty((0, 0, 0))
        if coefficients.size and problem.regressors:
            covariance = np.ascontiguousarray(problem.regressors.covariance[order])
        return Shared(
            priors=prior_table(self._cut_priors),
            floor=np.where(is_free, floor, np.nan),
            orbits=np.flatnonzero(np.isin(names, ELEMENTS)).reshape(-1, len(ELEMENTS)),
            in_orbits=np.array([one.planet.t_conj is None for one in self.constrained], bool),
            start_mean=self._elements.start_mean,
            start_root=self._elements.start_root,
            coefficients=coefficients,
            regressors=np.ascontiguousarray(
                self._columns([self.parameters[i] for i in coefficients])[:, order]
            ),
            regressor_covariance=covariance,
        )


def _cut(parameter: FreeParameter) -> Truncated:
    assert parameter.prior is not None, "The defaults have been filled in."
    return truncated(parameter.prior, parameter.name)


def _elements(points: Array, amplitudes: Array, eccentric: Array) -> Values:
    """Turn coordinates and pairs of amplitudes into elements, with times from the reference."""
    k_cos, k_sin = amplitudes[:, 0::2], amplitudes[:, 1::2]
    period, longitude = 1 / points[..., FREQUENCY], np.arctan2(k_sin, k_cos)
    e = np.where(eccentric, points[..., SHAPE_X] ** 2 + points[..., SHAPE_Y] ** 2, 0.0)
    omega = np.where(eccentric, longitude - np.arctan2(points[..., SHAPE_Y], points[..., SHAPE_X]), np.pi / 2)
    orbits_until_conjunction = (conjunction_anomaly(e, omega) - (longitude - omega)) / (2 * np.pi)
    return {
        "period": period,
        "k": np.hypot(k_cos, k_sin),
        "eccentricity": e,
        "omega": np.degrees(omega) % 360,
        "t_conj": period * (orbits_until_conjunction - np.round(orbits_until_conjunction)),
    }
