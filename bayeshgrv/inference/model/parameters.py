"""Every parameter with its prior, its starting value and its scale. docs/model.md has the defaults."""

from dataclasses import dataclass, replace

import numpy as np

from bayeshgrv.model.parameters import PARAMETERS, Role, is_logarithmic, support, truncated
from bayeshgrv.model.priors.prior import Prior, fixed_value, is_fixed
from bayeshgrv.model.values import Values
from bayeshgrv.optimise.solution import FittedModel


@dataclass(frozen=True)
class Entry:
    """One number of the model, in its own unit."""

    name: str  # As in `Posterior.trace`.
    label: str  # Its planet, group, instrument or regressor, if any.
    prior: Prior | None  # None for an angle or a time of conjunction that is uniform over one turn.
    start: float  # Its least-squares value.
    scale: float  # About its posterior's width.

    @property
    def fixed(self) -> bool:
        """Whether the prior leaves it no freedom."""
        return is_fixed(self.prior)

    @property
    def title(self) -> str:
        """Its name for people."""
        return PARAMETERS[self.name].title_of(self.label)

    def started_at(self, start: float, scale: float) -> "Entry":
        """Return it with a start that lies at least one scale inside its range."""
        low, high = support(self.prior, self.name)
        above_rounding = max(scale, 1e-15 * (1 + abs(start)))
        scale = min(above_rounding, (high - low) / 4)
        return replace(self, start=float(np.clip(start, low + scale, high - scale)), scale=scale)


Entries = dict[str, list[Entry]]
"""By name, and then by planet, group, instrument or regressor."""


def parameters_of(fit: FittedModel) -> Entries:
    """Complete the specification's priors, and start each parameter just inside its range at the best fit."""
    problem, spec = fit.problem, fit.problem.spec
    errors = {(estimate.name, estimate.label): estimate.sd for estimate in fit.estimates}

    def completed(name: str, entry: int, stated: Prior | None) -> Prior | None:
        return stated or problem.default_prior(name, entry, fit.best, PARAMETERS[name].fit_prior)

    parameters: Entries = {}
    for name, priors in problem.priors.items():
        parameters[name] = []
        for entry, (label, stated) in enumerate(zip(problem.labels(name), priors, strict=True)):
            start, scale = float(fit.best[name][entry]), errors[name, label]
            if PARAMETERS[name].role is Role.AMPLITUDE:
                # One that is fitted as zero has no error, though the data allow a part of their own.
                scale = max(scale, 0.1 * problem.noise_floor(name, label))
            if is_logarithmic(name):
                scale = min(scale, start / 4)  # The first steps must stay well above zero.
            parameter = Entry(name, label, completed(name, entry, stated), start, scale)
            parameters[name].append(parameter.started_at(start, scale))

    # Least squares knows nothing of the pixels. The model gives each epoch's noise scale its own start.
    if "pixel" in spec.likelihood:
        prior = completed("noise_scale", 0, spec.noise_scale)
        parameters["noise_scale"] = [Entry("noise_scale", "", prior, start=1, scale=1)]
    if spec.likelihood == "pixel-student":
        nu = Entry("nu", "", completed("nu", 0, spec.nu), start=20, scale=4)
        parameters["nu"] = [nu.started_at(nu.start, nu.scale)]  # Clipped pixels are nearly normal.
    return parameters


def prior_draws(parameters: Entries, count: int, rng: np.random.Generator) -> Values:
    """Return (count, entries) draws of each parameter from its prior."""
    values: Values = {}
    for name, entries in parameters.items():
        values[name] = np.empty((count, len(entries)))
        for entry, parameter in enumerate(entries):
            if parameter.prior is None:
                one_turn = 360.0 if PARAMETERS[name].unit == "deg" else values["period"][:, entry]
                values[name][:, entry] = parameter.start + one_turn * rng.uniform(-0.5, 0.5, count)
            elif parameter.fixed:
                values[name][:, entry] = fixed_value(parameter.prior)
            else:
                values[name][:, entry] = truncated(parameter.prior, name).quantile(rng.random(count))
    return values
