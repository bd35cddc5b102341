"""What to fit: one specification for every model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

from bayeshgrv._core.errors import InputError, require_choice
from bayeshgrv._core.limits import MAX_PLANETS
from bayeshgrv._core.parsing import to_instant
from bayeshgrv._core.units import as_float, assign
from bayeshgrv.model.kepler import ELEMENTS
from bayeshgrv.model.parameters import PARAMETERS, checked
from bayeshgrv.model.priors.prior import Prior, is_fixed

LIKELIHOODS = ("normal", "student", "pixel-normal", "pixel-student")
NOISES = ("auto", "white")
KERNELS = ("auto", "semiseparable", "exact")
CIRCULAR = Prior("fixed", 0.0)
"""The eccentricity of a circular orbit."""
PriorByName = Prior | Mapping[str, Prior] | None


class _Unstated(int):
    """The number of planets where none is given: one for a fit, and as many as show for a search."""


@dataclass(frozen=True, kw_only=True)
class Planet:
    """One Keplerian. What is left out is searched for, and gets a wide prior.

    Attributes:
        period: A prior, or a rough value in days near which to search.
        k: A prior on the semi-amplitude, in m/s.
        eccentricity: A prior. Giving one, or one on omega, makes the orbit eccentric.
        omega: A prior on the star's argument of periastron, in degrees.
        t_conj: A prior on a time of conjunction (transit), as a full BJD.
        eccentric: Whether the orbit is eccentric; by default as the `ModelSpec` says.
        double_lined: Whether it is the orbit of a second star, whose velocities are in the column `rv2_m_s`.
            If there is that column, by default the orbit with the largest K is.

    Example:
        >>> import bayeshgrv as bh
        >>> transit = bh.Prior("normal", 2456905.794, 0.001)
        >>> transiting = bh.Planet(period=bh.Prior("fixed", 20.885), t_conj=transit)
        >>> spec = bh.ModelSpec(planets=[transiting, bh.Planet(period=42.4)])
    """

    period: Prior | float | None = None
    k: Prior | None = None
    eccentricity: Prior | None = None
    omega: Prior | None = None
    t_conj: Prior | None = None
    eccentric: bool | None = None
    double_lined: bool | None = None

    def __post_init__(self) -> None:
        assign(self, period=_guess_or_prior(self.period, "period"))
        assign(self, **{name: checked(getattr(self, name), name) for name in ELEMENTS[1:]})
        for switch in ("eccentric", "double_lined"):
            if getattr(self, switch) is not None:
                _require_switch(getattr(self, switch), switch)
        if self.eccentricity == CIRCULAR:
            assign(self, eccentric=False, eccentricity=None, omega=None)
        elif self.eccentricity or self.omega:
            if self.eccentric is False:
                raise InputError(
                    "Only one of eccentric = false and a prior on eccentricity or omega can be given."
                )
            assign(self, eccentric=True)


@dataclass(frozen=True, kw_only=True)
class Blind:
    """The priors of a planet that is not yet known. What is left out is wide, and scaled to the data.

    Attributes:
        period: In days.
        k: The semi-amplitude, in m/s.
        eccentricity: `Prior("fixed", 0)` forbids eccentric orbits. Any other makes a fit's orbits eccentric.

    Example:
        >>> import bayeshgrv as bh
        >>> spec = bh.ModelSpec(blind=bh.Blind(period=bh.Prior("loguniform", 1, 100)))
    """

    period: Prior | None = None
    k: Prior | None = None
    eccentricity: Prior | None = None

    def __post_init__(self) -> None:
        for name in ("period", "k", "eccentricity"):
            prior = checked(getattr(self, name), name)
            if is_fixed(prior) and (name != "eccentricity" or prior != CIRCULAR):
                raise InputError(
                    f"The {name} under 'blind' cannot be {prior}. List a planet that is known under planets."
                )
            assign(self, **{name: prior})


@dataclass(frozen=True, kw_only=True)
class GaussianProcess:
    """Activity, with covariance A^2 exp(-(lag / decay)^2 - sin^2(pi lag / period) / (2 smoothness^2)).

    Attributes:
        period: A prior on the rotation period, or a rough value in days. Without it, it is searched for.
        amplitude: A prior on A, in m/s; or priors by instrument, which imply `by_instrument`.
        decay: A prior on the lifetime of active regions, in days.
        smoothness: A prior; smaller values allow more structure within one rotation.
        by_instrument: Give each instrument its own A, as spots show more in the blue than in the red.
        kernel: "semiseparable" is an approximation whose cost is linear in the epochs, and that of "exact"
            cubic. "auto" takes the exact one only if the four parameters are fixed.
        drift: With indicators: a prior on the size of the velocities' own long-term trend, in m/s.
        untraced: With indicators: a prior on the rms of the activity seen only in the velocities, at each
            harmonic, in m/s.

    Example:
        >>> import bayeshgrv as bh
        >>> spec = bh.ModelSpec(gp=bh.GaussianProcess(period=bh.Prior("normal", 23, 1)))
    """

    period: Prior | float | None = None
    amplitude: PriorByName = None
    decay: Prior | None = None
    smoothness: Prior | None = None
    by_instrument: bool = False
    kernel: str = "auto"
    drift: Prior | None = None
    untraced: Prior | None = None

    def __post_init__(self) -> None:
        assign(self, period=_guess_or_prior(self.period, "gp_period"))
        for name in ("decay", "smoothness", "drift", "untraced"):
            assign(self, **{name: checked(getattr(self, name), f"gp_{name}")})
        _require_switch(self.by_instrument, "by_instrument")
        require_choice("kernel", self.kernel, KERNELS)
        assign(self, amplitude=_checked_by_name(self.amplitude, "gp_amplitude"))
        assign(self, by_instrument=self.by_instrument or isinstance(self.amplitude, Mapping))


class Outlier(NamedTuple):
    """An epoch that is given less weight."""

    epoch: int  # Its place among the usable epochs.
    miss: float  # Its velocity minus what the other epochs predict, in m/s.
    added_error: float  # In m/s; it is added to the stated error in quadrature.


@dataclass(frozen=True, kw_only=True)
class NoiseChoice:
    """What `noise="auto"` chose for one series. A new fit or search with it chooses again."""

    indicators: tuple[str, ...] = ()  # The columns that the velocities are coupled to.
    rotation: float | None = None  # The period that they show, in days.
    rotation_is_firm: bool = False  # Else they only hint at it.
    outliers: tuple[Outlier, ...] = ()

    def __post_init__(self) -> None:
        outliers = tuple(Outlier(*outlier) for outlier in self.outliers)
        assign(self, indicators=tuple(self.indicators), outliers=outliers)


@dataclass(frozen=True, kw_only=True)
class ModelSpec:
    """What to fit or search for. By default: one circular orbit at the strongest period, with jitter.

    Attributes:
        planets: A number, a list of `Planet`, or "auto" for those that a search finds. Left out, it is one
            for a fit, and "auto" for a search.
        known: Planets that are taken to exist, as from transits, while "auto" looks for more.
        noise: "auto" chooses the noise from the data, with a trend, the activity indicators and less weight
            for outliers. "white" has only what the other arguments give it. Left out, it is "auto" for
            `search_planets` and `planets="auto"`, unless another argument states the noise.
        rotation: The star's rotation period in days, for that noise. By default the indicators give it.
        eccentric: Whether a fit's orbits are eccentric, for planets that do not say.
        blind: The priors of planets whose period is not given.
        max_planets: The largest number of planets that is tried, the listed ones included; by default 10.
        split: Dates at which an instrument changed, so that a new offset starts.
        trend: 0 for none, 1 for a linear and 2 for a quadratic trend.
        regressors: Columns of the velocities to fit as linear terms, such as activity indices.
        shape_terms: Add the five line-shape terms from `measure` to the regressors.
        gp: A quasi-periodic Gaussian process for stellar activity.
        indicators: Columns that share that Gaussian process with the velocities, and so imply it. "shape"
            stands for the five line-shape terms.
        likelihood: "normal" or "student" for the velocities, with the pixels collapsed; "pixel-normal" or
            "pixel-student" to write out every pixel, which needs `measure(..., keep_pixels=True)`.
        stellar_mass: In solar masses, for minimum masses and semi-major axes.
        stellar_mass_error: Its standard deviation.
        false_alarm: The false-alarm probability below which a signal counts as significant.
        min_period: The shortest period searched, in days; by default 0.25 where the sampling allows.
        max_period: The longest; by default twice the time that the data span.
        offset: A prior for all groups, or priors by group.
        jitter: A prior for all instruments, or priors by instrument.
        nightly_jitter: Noise that a night's exposures share: False, True, a prior for all instruments, or
            priors by instrument. By default an instrument has it if its nights hold several exposures.
        coefficient: A prior for all regressors, or priors by name, in m/s per unit of the column.
        slope: A prior on the linear trend, in m/s per day.
        curvature: A prior on the quadratic term, in m/s per day squared.
        nu: A prior on the degrees of freedom of a Student-t likelihood.
        noise_scale: A prior on each epoch's factor on its pixels' errors, in a pixel likelihood.

    Example:
        >>> import bayeshgrv as bh
        >>> spec = bh.ModelSpec(planets=2, eccentric=True, trend=1, stellar_mass=0.9)
    """

    planets: int | str | Sequence[Planet] = _Unstated(1)
    known: Sequence[Planet] = ()
    noise: str | NoiseChoice | None = None
    rotation: float | None = None
    eccentric: bool = False
    blind: Blind | None = None
    max_planets: int | None = None
    split: Any = ()
    trend: int = 0
    regressors: Sequence[str] = ()
    shape_terms: bool = False
    gp: GaussianProcess | None = None
    indicators: Sequence[str] = ()
    likelihood: str = "normal"
    stellar_mass: float | None = None
    stellar_mass_error: float = 0.0
    false_alarm: float = 0.01
    min_period: float | None = None
    max_period: float | None = None
    offset: PriorByName = None
    jitter: PriorByName = None
    nightly_jitter: PriorByName | bool = None
    coefficient: PriorByName = None
    slope: Prior | None = None
    curvature: Prior | None = None
    nu: Prior | None = None
    noise_scale: Prior | None = None

    def __post_init__(self) -> None:
        require_choice("likelihood", self.likelihood, LIKELIHOODS)
        for switch in (field.name for field in fields(self) if isinstance(field.default, bool)):
            _require_switch(getattr(self, switch), switch)
        if self.trend not in (0, 1, 2):
            raise InputError(f"trend must be 0 (none), 1 (linear) or 2 (quadratic), not {self.trend!r}.")
        if not isinstance(self.gp, GaussianProcess | None):
            raise InputError("gp must be a GaussianProcess, which is a [gp] table in a model file.")
        if not isinstance(self.blind, Blind | None):
            raise InputError("blind must be a Blind, which is a [blind] table in a model file.")
        self._check_activity()
        dates = tuple(to_instant(date, "split") for date in _several(self.split))
        names = tuple(map(str, _several(self.regressors)))
        assign(self, planets=_planets(self.planets), split=dates, regressors=names, trend=int(self.trend))
        self._check_known()
        self._check_noise()
        self._check_numbers()
        self._check_max_planets()
        self._check_priors()

    def __repr__(self) -> str:
        arguments = (f"{name}={value!r}" for name, value in changed_fields(self).items())
        return f"ModelSpec({', '.join(arguments)})"

    def _check_activity(self) -> None:
        assign(self, indicators=tuple(map(str, _several(self.indicators))))
        if self.indicators and self.gp is None:
            assign(self, gp=GaussianProcess())
        if self.gp is None:
            return
        if self.likelihood != "normal":
            raise InputError(
                f"Only one of a Gaussian process and the {self.likelihood} likelihood can be given."
            )
        if self.indicators and self.gp.kernel == "exact":
            raise InputError(
                "Indicators need the semiseparable kernel, so the exact one cannot be given. Leave out "
                "--gp-kernel exact."
            )

    def _check_known(self) -> None:
        known = tuple(_several(self.known))
        if not all(isinstance(planet, Planet) and planet.period is not None for planet in known):
            raise InputError("known must be a list of planets, each with a period.")
        if known and not (self.planets == "auto" or isinstance(self.planets, _Unstated)):
            raise InputError(
                "Known planets need planets = 'auto'. To fit them alone, list them under planets."
            )
        assign(self, known=_planets(known), planets="auto" if known else self.planets)

    def _check_noise(self) -> None:
        if self.rotation is not None and self.noise is None:
            assign(self, noise="auto")
        if self.rotation is not None and self.noise == "white":
            raise InputError(
                "Only one of noise white and a rotation can be given. A [gp] has a period of its own."
            )
        if self.noise is None:
            return
        if not isinstance(self.noise, NoiseChoice):
            require_choice("noise", self.noise, NOISES)
        if self.noise != "white" and (self.gp or self.likelihood != "normal"):
            stated = "a Gaussian process" if self.gp else f"the {self.likelihood} likelihood"
            raise InputError(f"Only one of noise auto and {stated} can be given.")

    def _check_numbers(self) -> None:
        units = {
            "stellar_mass": "Msun",
            "min_period": "d",
            "max_period": "d",
            "rotation": "d",
            "false_alarm": "",
        }
        for name, unit in units.items():
            if getattr(self, name) is not None:
                assign(self, **{name: _positive(getattr(self, name), unit, name)})
        error = as_float(self.stellar_mass_error, "Msun", "stellar_mass_error")
        if not (error == 0 or 0 < error < (self.stellar_mass or 0)):
            raise InputError("stellar_mass_error needs a stellar_mass, and must lie between 0 and it.")
        assign(self, stellar_mass_error=error)
        if self.false_alarm >= 1:
            raise InputError(f"false_alarm is a probability below 1, not {self.false_alarm:g}.")
        if self.min_period and self.max_period and self.min_period >= self.max_period:
            raise InputError("min_period must be below max_period.")

    def _check_max_planets(self) -> None:
        most: Any = self.max_planets
        if most is None:
            return
        if isinstance(most, bool) or not hasattr(most, "__index__") or not 1 <= most <= MAX_PLANETS:
            raise InputError(f"max_planets must be a whole number from 1 to {MAX_PLANETS}, not {most!r}.")
        if (listed := len(listed_planets(self))) > most:
            raise InputError(f"max_planets is {most}, but the model lists {listed} planets.")
        assign(self, max_planets=int(most))

    def _check_priors(self) -> None:
        # What a prior needs in the model, and whether the model has it.
        needs = {
            "coefficient": ("regressors", self.regressors or self.shape_terms),
            "slope": ("trend = 1 or 2", self.trend > 0),
            "curvature": ("trend = 2", self.trend > 1),
            "nu": ("a Student-t likelihood", "student" in self.likelihood),
            "noise_scale": ("a pixel likelihood", "pixel" in self.likelihood),
        }
        for name, (what, present) in needs.items():
            if getattr(self, name) is not None and not present:
                raise InputError(f"A prior on {name} needs {what}.")
        for name in (field.name for field in fields(self) if field.name in PARAMETERS):
            stated = getattr(self, name)
            if not (name == "nightly_jitter" and isinstance(stated, bool)):
                assign(self, **{name: (_checked_by_name if takes_names(name) else checked)(stated, name)})


def takes_names(key: str) -> bool:
    """Tell whether an argument may be priors by group, instrument or regressor, as well as one for all."""
    return key == "amplitude" or (key in PARAMETERS and PARAMETERS[key].by not in ("", "planet", "epoch"))


def listed_planets(spec: ModelSpec) -> tuple[Planet, ...]:
    """Return the planets that are taken to exist."""
    return spec.planets if isinstance(spec.planets, tuple) else tuple(spec.known)


def noise_choice(spec: ModelSpec) -> NoiseChoice | None:
    """Return what was chosen for `noise="auto"`, if the model has that noise."""
    return spec.noise if isinstance(spec.noise, NoiseChoice) else None


def has_auto_noise(spec: ModelSpec, *, by_default: bool) -> bool:
    """Tell whether the noise is to be chosen from the data. It is not by default if any of it is stated."""
    if spec.noise is not None:
        return spec.noise != "white"
    of_activity = spec.gp or spec.regressors or spec.shape_terms
    of_scatter = spec.jitter or spec.nightly_jitter is not None or spec.likelihood != "normal"
    return by_default and not of_activity and not of_scatter


def for_search(spec: ModelSpec | None) -> ModelSpec:
    """Let a search go on for as many planets as show, unless their number is stated."""
    spec = ModelSpec() if spec is None else spec
    is_unstated = isinstance(spec, ModelSpec) and isinstance(spec.planets, _Unstated)
    return replace(spec, planets="auto") if is_unstated else spec


def circular(spec: ModelSpec) -> ModelSpec:
    """Forbid eccentric orbits, except for the listed planets that ask for one."""
    blind = spec.blind or Blind()
    if spec.eccentric or blind.eccentricity not in (None, CIRCULAR):
        raise InputError("Orbits cannot be both circular and eccentric. Leave out one of the two settings.")
    return replace(spec, blind=replace(blind, eccentricity=CIRCULAR))


def changed_fields(instance: Any) -> dict[str, Any]:
    """Return the fields of a specification, or of a part of one, that differ from their defaults."""
    changed = {}
    for field in fields(instance):
        value = getattr(instance, field.name)
        if value != field.default or isinstance(value, _Unstated) != isinstance(field.default, _Unstated):
            changed[field.name] = value
    return changed


def _checked_by_name(stated: Any, name: str) -> Any:
    if isinstance(stated, Mapping):
        return {str(label): checked(prior, name) for label, prior in stated.items()}
    return checked(stated, name)


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) or getattr(value, "ndim", False) else [value]


def _planets(planets: Any) -> int | str | tuple[Planet, ...]:
    if isinstance(planets, _Unstated) or (isinstance(planets, str) and planets == "auto"):
        return planets
    if hasattr(planets, "__index__") and not isinstance(planets, bool):
        planets = int(planets)
        count = planets
    elif all(isinstance(planet, Planet) for planet in _several(planets)):
        planets = tuple(_several(planets))
        count = len(planets)
        if sum(bool(planet.double_lined) for planet in planets) > 1:
            raise InputError("Only one orbit can be double_lined.")
    else:
        raise InputError(f"planets must be a number, 'auto' or a list of planets, not {planets!r}.")
    if not 0 <= count <= MAX_PLANETS:
        raise InputError(f"The number of planets must be from 0 to the limit of {MAX_PLANETS}, not {count}.")
    return planets


def _guess_or_prior(value: Any, name: str) -> Prior | float | None:
    return checked(value, name) if value is None or isinstance(value, Prior) else _positive(value, "d", name)


def _positive(value: Any, unit: str, name: str) -> float:
    if isinstance(value, bool) or (number := as_float(value, unit, name)) <= 0:
        raise InputError(f"{name} must be a positive number, not {value!r}.")
    return number


def _require_switch(value: Any, name: str) -> None:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}.")
