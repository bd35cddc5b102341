"""Every parameter with its prior, its starting value and its scale. docs/model.md has the defaults."""

from dataclasses import dataclass, replace

import numpy as np

from bayeshgrv.detection import OrbitFit
from bayeshgrv.orbits import (
    QUANTITIES,
    TREND_TERMS,
    FittedModel,
    Prior,
    Problem,
    default_noise_prior,
    is_fixed,
    model_of,
    support,
    two_digits,
    unit_of,
)

# A default prior is this many times as wide as what the data show, so that it is flat where the posterior
# lies. A parameter of either sign gets twice that.
_WIDE = 5.0
# These cannot be zero, so their first steps must stay well above it.
_STRICTLY_POSITIVE = ("period", "gp_period", "gp_decay", "gp_smoothness", "gp_drift", "indicator_drift", "nu")
_JITTERS = ("jitter", "nightly_jitter")


@dataclass(frozen=True)
class Parameter:
    """One number of the model, in its own unit.

    Attributes:
        name: As in `Posterior.trace`.
        label: Its planet, group, instrument or regressor, if any.
        prior: None for an angle or a time of conjunction that is uniform over one turn.
        start: Its least-squares value.
        scale: About its posterior's width.
    """

    name: str
    label: str
    prior: Prior | None
    start: float
    scale: float

    @property
    def fixed(self) -> bool:
        """Whether the prior leaves it no freedom."""
        return is_fixed(self.prior)

    @property
    def title(self) -> str:
        """Its name for people."""
        quantity = "Pixel noise scale" if self.name == "noise_scale" else QUANTITIES[self.name].title
        return f"{quantity} {self.label}".strip()

    def started_at(self, start: float, scale: float) -> "Parameter":
        """Return it with a start that lies at least one scale inside its range."""
        low, high = support(self.prior, self.name)
        above_rounding = max(scale, 1e-15 * (1 + abs(start)))
        scale = min(above_rounding, (high - low) / 4)
        return replace(self, start=float(np.clip(start, low + scale, high - scale)), scale=scale)


Parameters = dict[str, list[Parameter]]
"""By name, and then by planet, group, instrument or regressor."""


def parameters_of(orbit: OrbitFit) -> Parameters:
    """Complete the specification's priors, and start each parameter just inside its range at the best fit."""
    fit = model_of(orbit)
    problem, spec = fit.problem, fit.problem.spec
    errors = {(estimate.name, estimate.label): estimate.sd for estimate in fit.estimates}
    parameters: Parameters = {}
    for name, priors in problem.priors().items():
        parameters[name] = []
        for entry, (label, stated_prior) in enumerate(zip(problem.labels(name), priors, strict=True)):
            prior = stated_prior or _default_prior(fit, name, entry)
            start, scale = float(fit.best[name][entry]), errors[name, label]
            if name in _JITTERS:
                # A jitter that is fitted as zero has no error, though the data allow a part of their own.
                scale = max(scale, 0.1 * _typical_error(problem, instrument=label))
            if name in ("gp_untraced", "gp_amplitude", "gp_amplitudes"):
                scale = max(scale, 0.1 * float(np.median(problem.data.error)))
            if name == "indicator_jitter":
                scale = max(scale, 0.005)
            if name in _STRICTLY_POSITIVE:
                scale = min(scale, start / 4)
            parameters[name].append(Parameter(name, label, prior, start, scale).started_at(start, scale))

    # Least squares knows nothing of the pixels. The model gives each epoch's noise scale its own start.
    if "pixel" in spec.likelihood:
        prior = spec.noise_scale or Prior("lognormal", 1, 1)
        parameters["noise_scale"] = [Parameter("noise_scale", "", prior, start=1, scale=1)]
    if spec.likelihood == "pixel-student":
        nu = Parameter("nu", "", spec.nu or default_noise_prior("nu", problem, fit.best), start=20, scale=4)
        parameters["nu"] = [nu.started_at(nu.start, nu.scale)]  # Clipped pixels are nearly normal.
    return parameters


def _default_prior(fit: FittedModel, name: str, entry: int) -> Prior | None:
    problem, best = fit.problem, fit.best
    data, value = problem.data, float(best[name][entry])
    typical_error = float(np.median(data.error))
    spread = max(float(np.std(data.rv - best["offset"][problem.group])), typical_error, *best["k"])
    residual_rms = max(float(np.std(data.rv - problem.mean(best))), typical_error)

    if name == "period":
        # One sigma is about the width of a periodogram peak: the posterior covers one peak, by design.
        return Prior("lognormal", value, two_digits(min(value / problem.baseline, 0.5)))
    if name in ("k", "gp_amplitude", "gp_amplitudes"):
        return Prior("halfnormal", two_digits(_WIDE * spread))
    if name == "eccentricity":
        return Prior("beta", 1, 3)  # Near the known planets' distribution, and finite at zero.
    if name in ("omega", "t_conj", "gp_phase"):
        return None
    if name == "offset":
        return Prior("normal", round(value, 1), two_digits(2 * _WIDE * spread))
    if name in TREND_TERMS:
        power = TREND_TERMS.index(name) + 1
        return Prior("normal", 0, two_digits(2 * _WIDE * spread / (problem.baseline / 2) ** power))
    if name == "coefficient" and problem.regressors:
        # A ridge: together the regressors are expected to explain no more than about twice what is left.
        left_by_planets = np.hypot(residual_rms, np.std(best[name] @ problem.regressors.mean.T))
        each = 2 * left_by_planets / np.sqrt(best[name].size)
        return Prior("normal", 0, two_digits(each / problem.regressors.spread[entry]))
    if name in _JITTERS:
        # An instrument with few epochs may have fitted too well, so all residuals count, within reason.
        its_own_noise = max(value, _typical_error(problem, instrument=problem.labels(name)[entry]))
        noise = float(np.clip(residual_rms, its_own_noise, 3 * its_own_noise))
        return Prior("halfnormal", two_digits(_WIDE * noise))
    if name == "gp_untraced":
        return Prior("halfnormal", two_digits(_WIDE * max(typical_error, *best[name], *best["jitter"])))
    return default_noise_prior(name, problem, best)


def _typical_error(problem: Problem, instrument: str) -> float:
    return float(np.median(problem.data.error[problem.data.instrument == instrument]))


def describe_priors(parameters: Parameters, problem: Problem) -> dict[str, str]:
    """State each prior in words, by the parameter's title."""
    circular, descriptions = problem.circular_planets(), {}
    for name, entries in parameters.items():
        unit = unit_of(name, problem.reference) if name in QUANTITIES else ""
        for parameter in entries:
            if name in ("eccentricity", "omega") and parameter.label in circular:
                continue
            whole = "turn" if name == "gp_phase" else "orbit"
            text = f"uniform over one {whole}" if parameter.prior is None else f"{parameter.prior} {unit}"
            descriptions[parameter.title] = text.strip()
    return descriptions
