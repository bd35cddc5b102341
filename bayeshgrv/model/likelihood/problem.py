"""Velocities and a specification put together: the model's parameters, its mean and its noise."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayeshgrv._core.errors import InputError, require_choice
from bayeshgrv._core.limits import MAX_FIT_EPOCHS
from bayeshgrv._core.messages import Messages, Severity, as_messages
from bayeshgrv._core.units import RJD_ZERO, Array
from bayeshgrv.model.default_priors import DataScale, Rule
from bayeshgrv.model.kepler import ELEMENTS
from bayeshgrv.model.mean import TREND_POWERS, Mean
from bayeshgrv.model.noise.total import Noise, noise_of
from bayeshgrv.model.observations import Observations, observations_of, require_epochs
from bayeshgrv.model.parameters import PARAMETERS, bulk
from bayeshgrv.model.priors.prior import Prior, distribution_of
from bayeshgrv.model.regressors import calibrate, find_column
from bayeshgrv.model.spec import CIRCULAR, Blind, ModelSpec, Planet, listed_planets, noise_choice
from bayeshgrv.model.two_stars import IS_SECOND, double_lined_orbit, fitted_rows
from bayeshgrv.model.values import Values
from bayeshgrv.velocities import SHAPE_TERMS, Velocities

_CIRCULAR = {"eccentricity": CIRCULAR, "omega": Prior("fixed", 90.0)}


class FreeParameter(NamedTuple):
    """One number that is fitted: `values[name][entry]`."""

    name: str
    entry: int
    prior: Prior | None


def with_free(values: Values, free: Sequence[FreeParameter], numbers: Array) -> Values:
    """Return a copy of some values with (free,) numbers put in, or with each row of (draws, free)."""
    copies = {name: column + np.zeros((*numbers.shape[:-1], 1)) for name, column in values.items()}
    for axis, (name, entry, _) in enumerate(free):
        copies[name][..., entry] = numbers[..., axis]
    return copies


def prior_residuals(free: Sequence[FreeParameter], numbers: Array) -> Array:
    """Return (free,): how many sigmas each number lies from the centre of its prior, for least squares."""
    sigmas = np.zeros(len(free))
    for axis, (_, _, prior) in enumerate(free):
        if prior is not None:
            family, parameters = distribution_of(prior)
            sigmas[axis] = family.residual(numbers[axis], *parameters)
    return sigmas


@dataclass(frozen=True, eq=False)
class Problem(Observations):
    """A model that has been checked against its data. Least squares, the search and PyMC all read this."""

    spec: ModelSpec  # What the user asked for.
    planets: tuple[Planet, ...]  # The planets in the model so far. Each says whether it is eccentric.
    noise: Noise  # The errors and the terms of the noise.

    @cached_property
    def mean(self) -> Mean:
        """The model without its noise."""
        return Mean(
            bjd=self.data.time,
            reference=self.reference,
            days=self.days,
            group_index=self.group,
            regressors=self.regressors.mean if self.regressors else None,
            trend_terms=tuple(TREND_POWERS)[: self.spec.trend],
            eccentric=tuple(bool(planet.eccentric) for planet in self.planets),
            double_lined=double_lined_orbit(self.spec) if IS_SECOND in self.data.columns else None,
            is_second=self.data.columns.get(IS_SECOND),
        )

    @cached_property
    def dimensions(self) -> dict[str, list[str]]:
        """The labels along each dimension of the parameters. Planets are b, c, ... in their present order."""
        dimensions = {
            "planet": [chr(ord("b") + index) for index in range(len(self.planets))],
            "group": self.groups,
            "instrument": self.instruments,
            "regressor": self.regressors.names if self.regressors else [],
        }
        for term in self.noise.terms:
            dimensions |= term.labels()
        return dimensions

    @cached_property
    def priors(self) -> dict[str, list[Prior | None]]:
        """Every parameter of the model, with the prior that the specification gives each entry."""
        priors = {name: [_element_prior(planet, name) for planet in self.planets] for name in ELEMENTS}
        for name, stated in self._stated_priors().items():
            labels = self.labels(name)
            by_label = stated if isinstance(stated, Mapping) else dict.fromkeys(labels, stated)
            for label in by_label:
                require_choice(f"{PARAMETERS[name].by} in the priors on {name}", label, labels)
            priors[name] = [_prior_or_none(by_label.get(label)) for label in labels]
        return priors

    @property
    def rotation_guess(self) -> float | None:
        """The user's rough value of the rotation period, in days."""
        return self.spec.gp.period if self.spec.gp and isinstance(self.spec.gp.period, float) else None

    def with_planets(self, planets: Sequence[Planet]) -> "Problem":
        """Return the same problem with other planets, each of which says whether it is eccentric."""
        return replace(self, planets=tuple(_completed(planet, self.spec) for planet in planets))

    def labels(self, name: str) -> list[str]:
        """Name the entries of a parameter. One that is a single number has one empty label."""
        return self.dimensions.get(PARAMETERS[name].by, [""])

    def circular_planets(self) -> set[str]:
        """Return the labels of the planets on circular orbits."""
        labelled = zip(self.labels("period"), self.planets, strict=True)
        return {label for label, planet in labelled if not planet.eccentric}

    def linear_column(self, name: str, entry: int) -> Array:
        """Return what an offset, a term of the trend or a coefficient multiplies at the epochs."""
        return self.mean.linear_term(name, 1.0 * (np.arange(len(self.labels(name))) == entry))

    def default_prior(self, name: str, entry: int, best: Values, rule: Rule | None = None) -> Prior | None:
        """Return a parameter's default prior: by a reader's own `rule` if there is one, or else the usual.

        `best` are the values of least squares, as far as there are any.
        """
        default = rule or PARAMETERS[name].prior
        if not callable(default):
            return default
        rotation = self.rotation_guess or float(best.get("gp_period", [np.nan])[0])
        label = self.labels(name)[entry] if name not in ELEMENTS else ""
        return default(DataScale(self, self.mean, name, entry, label, best, rotation))

    def noise_floor(self, name: str, label: str = "") -> float:
        """Return the size below which an amplitude is lost in the errors of an instrument, or of all."""
        if PARAMETERS[name].by == "indicator":
            return 0.05  # Of its scatter, for few indicators are more precise.
        return float(np.median(self.errors_of(label)))

    def describe_priors(
        self, priors: Mapping[str, Sequence[Prior | None]], missing: str = ""
    ) -> dict[str, str]:
        """State each prior in words, by its entry's title. `missing` is what to say where there is none."""
        circular, descriptions = self.circular_planets(), {}
        for name, entries in priors.items():
            for label, prior in zip(self.labels(name), entries, strict=True):
                if not (name in _CIRCULAR and label in circular):
                    text = missing if missing and prior is None else self.describe_prior(name, prior)
                    descriptions[PARAMETERS[name].title_of(label)] = text
        return descriptions

    def describe_prior(self, name: str, prior: Prior | None) -> str:
        """State a prior in words, with its unit. An angle or a time of conjunction may have none."""
        if prior is None:
            return f"uniform over one {'orbit' if name in ELEMENTS else 'turn'}"
        return f"{prior} {PARAMETERS[name].unit_at(self.reference)}".strip()

    def _stated_priors(self) -> dict[str, Any]:
        linear = ["offset", *self.mean.trend_terms, *(["coefficient"] if self.regressors else [])]
        stated = {name: getattr(self.spec, name) for name in linear}
        if self.mean.double_lined is not None:
            stated["k2"] = None
        for term in self.noise.terms:
            stated |= term.priors(self.spec)
        return stated


def _completed(planet: Planet, spec: ModelSpec) -> Planet:
    """Decide whether an orbit is eccentric, and give a planet without a period the priors of `Blind`."""
    blind = spec.blind or Blind()
    if planet.period is None:
        planet = replace(planet, k=planet.k or blind.k)
        if planet.eccentricity is None and planet.eccentric is not False:
            forbidden_by_blind_alone = planet.eccentric and blind.eccentricity == CIRCULAR
            planet = planet if forbidden_by_blind_alone else replace(planet, eccentricity=blind.eccentricity)
    return replace(planet, eccentric=spec.eccentric) if planet.eccentric is None else planet


def _element_prior(planet: Planet, name: str) -> Prior | None:
    if name in _CIRCULAR and not planet.eccentric:
        return _CIRCULAR[name]
    return _prior_or_none(getattr(planet, name))


def _prior_or_none(stated: object) -> Prior | None:
    """A bare number is only a guess at a period, and True only switches the nightly jitter on."""
    return stated if isinstance(stated, Prior) else None


def make_problem(velocities: Velocities, spec: ModelSpec | None, messages: Messages) -> Problem:
    """Check that a model suits the data. Its planets are those that the specification lists, if it does."""
    spec = ModelSpec() if spec is None else spec
    if not isinstance(velocities, Velocities) or not isinstance(spec, ModelSpec):
        raise InputError(
            "Give Velocities (from measure or read_velocities) and a ModelSpec (from read_model)."
        )
    data = velocities.usable()
    if len(data) < 3 or not np.ptp(data.time) > 0:
        raise InputError(
            f"Too few epochs to fit: {len(set(data.time))}. One circular orbit needs at least five."
        )
    require_epochs(data, MAX_FIT_EPOCHS, "a fit")
    data = data.split(*spec.split)

    columns = [*spec.regressors, *(SHAPE_TERMS if spec.shape_terms else ())]
    regressors = calibrate(data, columns, messages) if columns else None
    if isinstance(spec.coefficient, Mapping):
        by_column = {find_column(data, name): prior for name, prior in spec.coefficient.items()}
        spec = replace(spec, coefficient=by_column)

    choice = noise_choice(spec)
    observed = observations_of(data, regressors, [one.epoch for one in choice.outliers] if choice else [])
    noise = noise_of(observed, spec, messages)
    problem = Problem(
        **{field.name: getattr(observed, field.name) for field in fields(observed)},
        spec=spec,
        planets=(),
        noise=noise,
    )
    planets = listed_planets(spec)
    for planet in planets:
        _require_same_zero_of_time(planet.t_conj, problem.reference)
    if any(planet.t_conj for planet in planets):
        for assumed in (
            one for one in as_messages(data.notes, Severity.NOTE) if one.code == "time-zero-assumed"
        ):
            messages.warn("time-zero-guessed", f"{assumed} The prior on t_conj depends on it.")
    return problem.with_planets(planets)


def problem_of_fit(velocities: Velocities, spec: ModelSpec) -> Problem:
    """Return the problem of a finished fit. Unlike a search's, it has a binary's second star too."""
    return make_problem(fitted_rows(velocities, spec), spec, Messages(quiet=True))


def _require_same_zero_of_time(t_conj: Prior | None, reference: float) -> None:
    if t_conj and (bulk(t_conj, "t_conj").middle > RJD_ZERO) != (reference > RJD_ZERO):
        raise InputError(
            f"The prior on t_conj, {t_conj}, and the epochs, near {reference:.0f}, count from different "
            "zeros. Give t_conj as a full BJD, and --time-offset for a table with shortened times."
        )
