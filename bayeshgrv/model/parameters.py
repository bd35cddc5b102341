"""Every parameter of the model: its names, its unit, its range and its default priors."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from typing import Any, NamedTuple

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import RJD_ZERO, as_days, as_float
from bayeshgrv.model import default_priors as rules
from bayeshgrv.model.default_priors import Rule
from bayeshgrv.model.kepler import MAX_ECCENTRICITY
from bayeshgrv.model.priors.prior import Prior, distribution_of, fixed_value, is_fixed
from bayeshgrv.model.priors.truncated import Truncated


class Role(Enum):
    """What a parameter does. The readers treat it by that, and need not know its name."""

    ORBIT = auto()
    DERIVED = auto()
    """It follows from a planet's orbit, and is only reported."""
    LINEAR = auto()
    """The mean is linear in it."""
    AMPLITUDE = auto()
    """The size of a noise, which may be zero."""
    SHAPE = auto()
    """Any other positive number of a noise, such as a time scale. It is fitted in its logarithm."""
    SIGNED = auto()
    """A number of a noise that may have either sign."""


NOISE_ROLES = (Role.AMPLITUDE, Role.SHAPE, Role.SIGNED)
_POSITIVE, _REAL = (0.0, math.inf), (-math.inf, math.inf)
_OF_SCATTER = "of its scatter"
# Where astropy does not know the unit that is shown, this is the one to which a prior is converted.
_ASTROPY_UNITS = {"BJD": "d", "m/s per unit": "", _OF_SCATTER: ""}


@dataclass(frozen=True)
class Parameter:
    """A row of `PARAMETERS`, whose keys are the names in `Posterior.trace`."""

    title: str  # Its name for people.
    unit: str  # As it is shown.
    key: str  # Its name in summary.json; empty if it is not reported.
    role: Role  # What it does.
    by: str = ""  # What it has one entry for, which is its dimension in the trace; empty for one number.
    # The values that it can take, if not the usual ones of its role.
    range: tuple[float, float] | None = None
    may_be_zero: bool = False  # For a shape: whether it can be fixed at zero, which switches its noise off.
    prior: Prior | Rule | None = None  # The default prior. Least squares knows only this one.
    # That of a sampled fit, if it differs. Without any, an angle is uniform over one turn.
    fit_prior: Rule | None = None
    search_prior: Rule | None = None  # That of the search, if it differs.

    def title_of(self, label: str) -> str:
        """Return the name for people of one of its entries."""
        return f"{self.title} {label}".strip()

    def unit_at(self, time: float) -> str:
        """Return its unit. `time` is any of the fit's, which are no BJD if their zero is unknown."""
        return "days, as in the input" if self.unit == "BJD" and not time > RJD_ZERO else self.unit


_orbit = partial(Parameter, role=Role.ORBIT, by="planet")
_derived = partial(Parameter, role=Role.DERIVED, by="planet")
_of_pair = partial(Parameter, role=Role.DERIVED)
_trend = partial(Parameter, role=Role.LINEAR, fit_prior=rules.fit_trend, search_prior=rules.search_trend)
_amplitude = partial(
    Parameter, role=Role.AMPLITUDE, fit_prior=rules.fit_amplitude, search_prior=rules.search_amplitude
)
_jitter = partial(_amplitude, fit_prior=rules.fit_jitter)
_shape = partial(Parameter, role=Role.SHAPE)
_of_indicator = partial(Parameter, unit=_OF_SCATTER, by="indicator")
# An indicator has unit scatter. Part of a long-lived activity looks constant, and is not in that.
_coupling = partial(_of_indicator, role=Role.SIGNED, prior=Prior("normal", 0, 2))

PARAMETERS = {
    "period": _orbit("Period", "d", "period_d", fit_prior=rules.fit_period),
    "k": _orbit("K", "m/s", "k_m_s", fit_prior=rules.fit_amplitude, search_prior=rules.search_k),
    # Near the known planets' distribution, and finite at zero.
    "eccentricity": _orbit(
        "Eccentricity", "", "eccentricity", range=(0.0, MAX_ECCENTRICITY), prior=Prior("beta", 1, 3)
    ),
    "omega": _orbit("Omega", "deg", "omega_deg", range=_REAL),
    "t_conj": _orbit("Conjunction", "BJD", "t_conj_bjd", range=_REAL),
    "t_peri": _derived("Periastron", "BJD", "t_peri_bjd"),
    "phase": _derived("Phase", "rad", "phase_rad"),
    "msini": _derived("M sin i", "Earth masses", "msini_earth"),
    "a": _derived("Semi-major axis", "au", "a_au"),
    "k1": _of_pair("K1", "m/s", "k1_m_s"),
    "k2": Parameter("K2", "m/s", "k2_m_s", Role.LINEAR, range=_POSITIVE, fit_prior=rules.fit_amplitude),
    "mass_ratio": _of_pair("Mass ratio M2/M1", "", "mass_ratio"),
    "m1_sin3i": _of_pair("M1 sin³ i", "solar masses", "m1_sin3i_sun"),
    "m2_sin3i": _of_pair("M2 sin³ i", "solar masses", "m2_sin3i_sun"),
    "offset": Parameter(
        "Offset",
        "m/s",
        "offsets_m_s",
        Role.LINEAR,
        by="group",
        fit_prior=rules.fit_offset,
        search_prior=rules.search_offset,
    ),
    "jitter": _jitter("Jitter", "m/s", "jitter_m_s", by="instrument"),
    "nightly_jitter": _jitter("Nightly jitter", "m/s", "nightly_jitter_m_s", by="nightly_instrument"),
    "slope": _trend("Slope", "m/s/d", "slope_m_s_d"),
    "curvature": _trend("Curvature", "m/s/d²", "curvature_m_s_d2"),
    "coefficient": Parameter(
        "Coefficient",
        "m/s per unit",
        "coefficients",
        Role.LINEAR,
        by="regressor",
        fit_prior=rules.fit_coefficient,
        search_prior=rules.search_coefficient,
    ),
    "red_amplitude": _shape("Red noise", "m/s", "red_amplitude_m_s", prior=rules.of_star),
    # From two days to a month within two sigma, as the stars of the HARPS survey in docs/validation.md have.
    "red_timescale": _shape("Red noise timescale", "d", "red_timescale_d", prior=Prior("lognormal", 8, 0.7)),
    "spot_amplitude": _shape("Rotation signal", "m/s", "spot_amplitude_m_s", prior=rules.of_star),
    # The priors of these two follow the period that the indicators show, in `noise/spots.py`.
    "spot_period": _shape("Rotation period", "d", "spot_period_d"),
    "spot_lifetime": _shape("Spot lifetime", "d", "spot_lifetime_d"),
    "slow_coupling": _shape("Coupling to slow activity", "m/s", "slow_coupling_m_s", prior=rules.of_coupling),
    "fast_coupling": _shape("Coupling to fast activity", "m/s", "fast_coupling_m_s", prior=rules.of_coupling),
    # The strongest cycles of quiet stars have an rms of about 5 m/s. The bound leaves giant planets alone.
    "cycle_amplitude": _shape(
        "Magnetic cycle", "m/s", "cycle_amplitude_m_s", prior=Prior("loguniform", 0.2, 5)
    ),
    "yearly_amplitude": _shape("Yearly errors", "m/s", "yearly_amplitude_m_s", prior=rules.of_instrument),
    # From tails as heavy as nu = 2 to nearly normal ones, within two sigma.
    "nu": _shape("Student-t degrees of freedom", "", "nu", prior=Prior("lognormal", 8, 0.8)),
    "noise_scale": _shape("Pixel noise scale", "", "", by="epoch", prior=Prior("lognormal", 1, 1)),
    "gp_amplitude": _amplitude("Activity amplitude", "m/s", "gp_amplitude_m_s"),
    "gp_amplitudes": _amplitude("Activity amplitude", "m/s", "gp_amplitudes_m_s", by="instrument"),
    # Narrow enough to shut out half and twice the rotation.
    "gp_period": _shape(
        "Rotation period", "d", "gp_period_d", prior=lambda scale: Prior("lognormal", scale.rotation, 0.15)
    ),
    # Active regions last a few rotations.
    "gp_decay": _shape(
        "Activity lifetime",
        "d",
        "gp_decay_d",
        prior=lambda scale: Prior("lognormal", 2 * scale.rotation, 0.7),
    ),
    # Limb darkening and foreshortening allow two or three maxima in a rotation.
    "gp_smoothness": _shape("Activity smoothness", "", "gp_smoothness", prior=Prior("lognormal", 0.5, 0.4)),
    "gp_phase": Parameter("Activity phase", "deg", "gp_phase_deg", Role.SIGNED),
    "gp_untraced": _amplitude(
        "Velocity-only activity at",
        "m/s",
        "gp_untraced_m_s",
        by="harmonic",
        fit_prior=rules.fit_small_amplitude,
    ),
    # A magnetic cycle may be invisible, or tens of errors, so only its order of magnitude is guessed.
    "gp_drift": _shape(
        "Long-term trend",
        "m/s",
        "gp_drift_m_s",
        may_be_zero=True,
        prior=lambda scale: Prior("lognormal", rules.two_digits(3 * scale.observed.typical_error), 2),
    ),
    "indicator_level": _coupling("Activity in", key="indicator_level"),
    "indicator_rate": _coupling("Activity's derivative in", key="indicator_rate"),
    "indicator_jitter": _of_indicator(
        "Jitter of", key="indicator_jitter", role=Role.AMPLITUDE, prior=Prior("halfnormal", 1)
    ),
    "indicator_drift": _of_indicator(
        "Long-term trend of", key="indicator_drift", role=Role.SHAPE, prior=Prior("lognormal", 0.5, 2)
    ),
}
"""In the order in which they are reported."""


def names_with(*roles: Role) -> list[str]:
    """Return the names of the parameters that have any of these roles."""
    return [name for name, parameter in PARAMETERS.items() if parameter.role in roles]


def checked(prior: Any, name: str) -> Prior | None:
    """Return a prior in the unit of parameter `name`, having made sure that the parameter can follow it."""
    if prior is None:
        return None
    if not isinstance(prior, Prior):
        raise InputError(
            f"{name} must be a prior, not {prior!r}. To fix it write {name} = {{ fixed = VALUE }} in a model "
            "file, or Prior('fixed', VALUE) in Python."
        )
    unit = PARAMETERS[name].unit
    numbers = [as_days(n, name) if hasattr(n, "jd1") else n for n in prior.numbers]
    prior = Prior(prior.kind, *(as_float(number, _ASTROPY_UNITS.get(unit, unit), name) for number in numbers))
    if not _reaches_into_range(prior, name):
        low, high = support(None, name)
        raise InputError(f"The prior {prior} lies outside the range of {name}, {low:g} to {high:g}.")
    return prior


def _reaches_into_range(prior: Prior, name: str) -> bool:
    # A normal prior has no end, so its bulk must.
    low, high = bulk(prior, name)[::2] if prior.kind == "normal" else support(prior, name)
    if high <= 0 and is_logarithmic(name) and not PARAMETERS[name].may_be_zero:
        return False
    return low <= high if is_fixed(prior) else low < high


def is_logarithmic(name: str) -> bool:
    """Tell whether a parameter is known by its ratios, so that a fit never takes it to zero."""
    return name == "period" or PARAMETERS[name].role is Role.SHAPE


def support(prior: Prior | None, name: str) -> tuple[float, float]:
    """Return the least and the greatest value that parameter `name` can take under a prior."""
    if prior is None:
        return _in_range(_REAL, name)
    if is_fixed(prior):
        return _in_range((fixed_value(prior), fixed_value(prior)), name)
    family, parameters = distribution_of(prior)
    return _in_range(family.support(*parameters), name)


def truncated(prior: Prior, name: str) -> Truncated:
    """Cut a prior off where the range of parameter `name` ends."""
    return Truncated(prior, *support(prior, name))


class Bulk(NamedTuple):
    """The range that holds nearly all of a prior, and a value in its middle."""

    low: float
    middle: float
    high: float


def bulk(prior: Prior, name: str) -> Bulk:
    """Return where parameter `name` is worth looking for under a prior."""
    if is_fixed(prior):
        return Bulk(*[fixed_value(prior)] * 3)
    family, parameters = distribution_of(prior)
    low, high = _in_range((family.bulk or family.support)(*parameters), name)
    return Bulk(low, math.sqrt(low * high) if prior.kind.startswith("log") else (low + high) / 2, high)


def _in_range(bounds: tuple[float, float], name: str) -> tuple[float, float]:
    parameter = PARAMETERS[name]
    low, high = parameter.range or (_REAL if parameter.role in (Role.LINEAR, Role.SIGNED) else _POSITIVE)
    return max(low, bounds[0]), min(high, bounds[1])
