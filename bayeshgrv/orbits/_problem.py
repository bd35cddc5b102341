"""Velocities and a specification put together: the model's parameters, its mean and its noise, in NumPy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayeshgrv._core.errors import InputError, Notes, require_choice
from bayeshgrv._core.limits import MAX_EXACT_GP_EPOCHS, MAX_FIT_EPOCHS, MAX_GP_EPOCHS
from bayeshgrv._core.units import RJD_ZERO, Array
from bayeshgrv.orbits._activity.indicators import Indicators, read_indicators
from bayeshgrv.orbits._activity.layout import Layout, lay_out
from bayeshgrv.orbits._activity.records import HARMONICS
from bayeshgrv.orbits._kepler import CurveDerivatives, curve, curve_derivatives
from bayeshgrv.orbits._nights import Nights, shared_nights
from bayeshgrv.orbits._priors import Prior, bulk, is_fixed
from bayeshgrv.orbits._regressors import Regressors, calibrate, find_column
from bayeshgrv.orbits._spec import (
    CIRCULAR,
    ELEMENTS,
    INDICATOR_TERMS,
    Blind,
    GaussianProcess,
    ModelSpec,
    Planet,
)
from bayeshgrv.velocities import SHAPE_TERMS, Velocities

Values = dict[str, Array]
"""Parameters by name. The last axis is the planet, group, instrument or regressor, or has length 1;
any axes before it are draws."""

TREND_TERMS = ("slope", "curvature")
_CIRCULAR = {"eccentricity": CIRCULAR, "omega": Prior("fixed", 90.0)}


class FreeParameter(NamedTuple):
    """One number that is fitted: `values[name][entry]`."""

    name: str
    entry: int
    prior: Prior | None


@dataclass(frozen=True, eq=False)
class Problem:
    """A model that has been checked against its data.

    Attributes:
        data: The usable epochs, split into the groups of the fit.
        spec: What the user asked for.
        planets: The planets in the model so far. Each says whether it is eccentric.
        groups: The names of the offsets.
        group: (epochs,): each epoch's index in `groups`.
        instruments: The names of the jitters.
        instrument: (epochs,): each epoch's index in `instruments`.
        nights: The nights whose exposures share noise, if the model has a nightly jitter.
        regressors: The activity columns, if the model has any.
        reference: The BJD midway through the data, at which the trend is zero.
        indicators: The columns that share the Gaussian process, if any do.
        layout: The rows of a semiseparable Gaussian process. None without one, or under the exact kernel.
    """

    data: Velocities
    spec: ModelSpec
    planets: tuple[Planet, ...]
    groups: list[str]
    group: Array
    instruments: list[str]
    instrument: Array
    nights: Nights | None
    regressors: Regressors | None
    reference: float
    indicators: Indicators | None = None
    layout: Layout | None = None

    @property
    def baseline(self) -> float:
        """The days from the first epoch to the last."""
        return float(self.data.time[-1] - self.data.time[0])

    @property
    def days(self) -> Array:
        """Each epoch's time from `reference`."""
        return self.data.time - self.reference

    def with_planets(self, planets: Sequence[Planet]) -> "Problem":
        """Return the same problem with other planets, each of which says whether it is eccentric."""
        return replace(self, planets=tuple(_completed(planet, self.spec) for planet in planets))

    def without_activity(self) -> "Problem":
        """Return the same problem without a Gaussian process."""
        return replace(self, spec=replace(self.spec, gp=None, indicators=()), indicators=None, layout=None)

    def labels(self, name: str) -> list[str]:
        """Name the entries of a parameter; planets are b, c, ... in their present order."""
        if name in ELEMENTS:
            return [chr(ord("b") + index) for index in range(len(self.planets))]
        if name == "gp_untraced":
            return (
                ["P", *(f"P/{harmonic}" for harmonic in range(2, HARMONICS + 1))] if self.indicators else []
            )
        if name in INDICATOR_TERMS:
            return self.indicators.names if self.indicators else []
        return {
            "offset": self.groups,
            "jitter": self.instruments,
            "gp_amplitudes": self.instruments,
            "nightly_jitter": self.nights.instruments if self.nights else [],
            "coefficient": self.regressors.names if self.regressors else [],
        }.get(name, [""])

    def circular_planets(self) -> set[str]:
        """Return the labels of the planets on circular orbits."""
        labelled = zip(self.labels("period"), self.planets, strict=True)
        return {label for label, planet in labelled if not planet.eccentric}

    def priors(self) -> dict[str, list[Prior | None]]:
        """Return every parameter of the model, with the prior that the specification gives each entry."""
        spec = self.spec
        priors = {name: [_element_prior(planet, name) for planet in self.planets] for name in ELEMENTS}
        names = ["offset", *TREND_TERMS[: spec.trend]]
        if self.regressors:
            names.append("coefficient")
        names.append("jitter")
        if self.nights:
            names.append("nightly_jitter")
        if spec.likelihood == "student":
            names.append("nu")
        stated_priors = {name: getattr(spec, name) for name in names}
        if spec.gp:
            stated_priors |= _activity_priors(spec.gp, has_indicators=self.indicators is not None)
        for name, stated in stated_priors.items():
            labels = self.labels(name)
            by_label = stated if isinstance(stated, Mapping) else dict.fromkeys(labels, stated)
            priors[name] = [_prior_or_none(by_label.get(label)) for label in labels]
        return priors

    def planet(self, values: Values, index: int, time: Array | None = None) -> Array:
        """Return one planet's signal, by default at the epochs."""
        period, k, e, omega, t_conj = (values[name][..., index, None] for name in ELEMENTS)
        phase = 2 * np.pi * ((self.data.time if time is None else time) - t_conj) / period
        if not self.planets[index].eccentric:
            return k * curve(phase, None, None)
        # Least squares lets e pass through zero, to the same orbit with omega turned round.
        return k * curve(phase, np.abs(e), np.radians(omega) + np.pi * (e < 0))

    def planet_derivatives(self, values: Values, index: int) -> dict[str, Array]:
        """Return the derivatives of one planet's signal at the epochs, by each element in its own unit."""
        period, k, e, omega, t_conj = (float(values[name][index]) for name in ELEMENTS)
        phase = 2 * np.pi * (self.data.time - t_conj) / period
        if self.planets[index].eccentric:
            shape = curve_derivatives(phase, abs(e), np.radians(omega) + np.pi * (e < 0))
        else:
            shape = CurveDerivatives(-np.sin(phase), -np.cos(phase), 0 * phase, 0 * phase)
        return {
            "period": -k * shape.by_phase * phase / period,
            "k": shape.value,
            "eccentricity": k * shape.by_e * (-1 if e < 0 else 1),
            "omega": k * shape.by_omega * (np.pi / 180),
            "t_conj": -k * shape.by_phase * (2 * np.pi / period),
        }

    def linear_term(self, name: str, entry: int) -> Array:
        """Return what an offset, a term of the trend or a coefficient multiplies at the epochs."""
        if name == "offset":
            return (self.group == entry).astype(float)
        if name == "coefficient" and self.regressors:
            return self.regressors.mean[:, entry]
        return self.days ** (TREND_TERMS.index(name) + 1)

    def trend(self, values: Values, time: Array | None = None) -> Array:
        """Return the polynomial trend, by default at the epochs."""
        days = self.days if time is None else time - self.reference
        trend = np.zeros(days.shape)
        for power, name in enumerate(TREND_TERMS[: self.spec.trend], start=1):
            trend = trend + values[name] * days**power
        return trend

    def offsets_and_regressors(self, values: Values) -> Array:
        """Return the offsets and the regressors' part at the epochs."""
        offsets = values["offset"][..., self.group]
        return offsets + values["coefficient"] @ self.regressors.mean.T if self.regressors else offsets

    def mean(self, values: Values) -> Array:
        """Return the whole model at the epochs, without the Gaussian process."""
        planets = (self.planet(values, index) for index in range(len(self.planets)))
        return sum(planets, self.offsets_and_regressors(values) + self.trend(values))

    def scatter(self, values: Values) -> Array:
        """Return the true velocities' white variance about the mean: jitter and the regressors' doubt."""
        variance = values["jitter"][..., self.instrument] ** 2
        if not self.regressors:
            return variance
        # The regressors add b' C b, for coefficients b and each epoch's covariance C of their true values.
        b = values["coefficient"]
        outer_products = (b[..., :, None] * b[..., None, :]).reshape(*b.shape[:-1], -1)
        covariances = self.regressors.covariance.reshape(len(self.data), -1)
        return variance + np.maximum(outer_products @ covariances.T, 0)

    def variance(self, values: Values) -> Array:
        """Return the white variance of the measured velocities."""
        return self.data.error**2 + self.scatter(values)


def _activity_priors(gp: GaussianProcess, *, has_indicators: bool) -> dict[str, object]:
    stated: dict[str, object] = {"gp_amplitudes" if gp.by_instrument else "gp_amplitude": gp.amplitude}
    stated |= {"gp_period": gp.period, "gp_decay": gp.decay, "gp_smoothness": gp.smoothness}
    if has_indicators:
        stated |= {"gp_phase": None, "gp_untraced": gp.untraced, "gp_drift": gp.drift}
        stated |= dict.fromkeys(INDICATOR_TERMS)
    return stated


def _completed(planet: Planet, spec: ModelSpec) -> Planet:
    """Decide whether an orbit is eccentric, and give a planet without a period the priors of a blind one."""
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


def make_problem(velocities: Velocities, spec: ModelSpec | None, notes: Notes) -> Problem:
    """Check that a model suits the data. Its planets are those that the specification lists, if it does."""
    spec = ModelSpec() if spec is None else spec
    if not isinstance(velocities, Velocities) or not isinstance(spec, ModelSpec):
        raise InputError(
            "Give Velocities (from measure or read_velocities) and a ModelSpec (from read_model)."
        )
    data = velocities.usable()
    _require_fitting_size(data, spec)
    data = data.split(*spec.split)

    columns = [*spec.regressors, *(SHAPE_TERMS if spec.shape_terms else ())]
    regressors = calibrate(data, columns, notes) if columns else None
    if isinstance(spec.coefficient, Mapping):
        by_column = {find_column(data, name): prior for name, prior in spec.coefficient.items()}
        spec = replace(spec, coefficient=by_column)

    groups, group = _indexed(data.group)
    instruments, instrument = _indexed(data.instrument)
    problem = Problem(
        data=data,
        spec=spec,
        planets=(),
        groups=groups,
        group=group,
        instruments=instruments,
        instrument=instrument,
        nights=shared_nights(data, spec, notes),
        regressors=regressors,
        reference=float(data.time[0] + data.time[-1]) / 2,
    )
    _require_known_labels(problem)
    if spec.gp and (spec.gp.drift or spec.gp.untraced) and not spec.indicators:
        raise InputError("A prior on the drift or the untraced activity needs indicators.")
    if spec.gp and not _takes_exact_kernel(problem, notes):
        indicators = read_indicators(data, spec.indicators, notes) if spec.indicators else None
        _require_one_role(indicators, regressors)
        layout = lay_out(problem.days, group, problem.nights, indicators)
        problem = replace(problem, indicators=indicators, layout=layout)
    planets = spec.planets if isinstance(spec.planets, tuple) else ()
    for planet in planets:
        _require_same_zero_of_time(planet.t_conj, problem.reference)
    return problem.with_planets(planets)


def _require_fitting_size(data: Velocities, spec: ModelSpec) -> None:
    if len(data) < 3 or not np.ptp(data.time) > 0:
        raise InputError(
            f"Too few epochs to fit: {len(set(data.time))}. One circular orbit needs at least five."
        )
    limit, what = (MAX_GP_EPOCHS, "a Gaussian process") if spec.gp else (MAX_FIT_EPOCHS, "a fit")
    if spec.gp and spec.gp.kernel == "exact":
        limit, what = MAX_EXACT_GP_EPOCHS, "the exact kernel of a Gaussian process"
    if len(data) > limit:
        raise InputError(
            f"{len(data):,} epochs are more than the limit of {limit:,} for {what}. Bin them: --bin-nights."
        )


def _takes_exact_kernel(problem: Problem, notes: Notes) -> bool:
    """Whoever fixes all its parameters has stated a covariance, and gets that very one."""
    spec, gp, epochs = problem.spec, problem.spec.gp, len(problem.data)
    assert gp is not None
    if gp.kernel != "auto" or spec.indicators:
        return gp.kernel == "exact"
    stated = gp.amplitude
    amplitudes = (
        [stated.get(name) for name in problem.instruments] if isinstance(stated, Mapping) else [stated]
    )
    all_fixed = all(map(is_fixed, [*amplitudes, gp.period, gp.decay, gp.smoothness]))
    if all_fixed and epochs > MAX_EXACT_GP_EPOCHS:
        notes.info(
            f"The epochs are more than the limit of {MAX_EXACT_GP_EPOCHS:,} for the exact kernel, so the "
            "Gaussian process is its semiseparable approximation."
        )
    return all_fixed and epochs <= MAX_EXACT_GP_EPOCHS


def _require_one_role(indicators: Indicators | None, regressors: Regressors | None) -> None:
    if (
        indicators
        and regressors
        and (both := [name for name in indicators.names if name in regressors.names])
    ):
        raise InputError(f"'{both[0]}' cannot be both an indicator and a regressor: it would count twice.")


def _require_known_labels(problem: Problem) -> None:
    if problem.spec.gp and isinstance(problem.spec.gp.amplitude, Mapping):
        for label in problem.spec.gp.amplitude:
            require_choice("instrument in the priors on the activity's amplitude", label, problem.instruments)
    for name, what in (("offset", "group"), ("jitter", "instrument"), ("coefficient", "regressor")):
        priors = getattr(problem.spec, name)
        if isinstance(priors, Mapping):
            for label in priors:
                require_choice(f"{what} in the priors on {name}", label, problem.labels(name))


def _require_same_zero_of_time(t_conj: Prior | None, reference: float) -> None:
    if t_conj and (bulk(t_conj, "t_conj").middle > RJD_ZERO) != (reference > RJD_ZERO):
        raise InputError(
            f"The prior on t_conj, {t_conj}, and the epochs, near {reference:.0f}, count from different "
            "zeros. Give t_conj as a full BJD, and --time-offset for a table with shortened times."
        )


def _indexed(labels: Array) -> tuple[list[str], Array]:
    """Return the distinct labels in the order of their first epochs, and each epoch's index among them."""
    index_of = {label: index for index, label in enumerate(dict.fromkeys(labels.tolist()))}
    return list(index_of), np.array([index_of[label] for label in labels.tolist()])
