"""Where least squares starts the noise: its amplitudes, the rotation, and the indicators' couplings."""

import numpy as np

from bayeshgrv._core.numerics import residuals_of
from bayeshgrv._core.units import Array
from bayeshgrv.model.likelihood.problem import Problem
from bayeshgrv.model.noise.indicators import Indicators
from bayeshgrv.model.noise.semiseparable.inputs import GP_SHAPE
from bayeshgrv.model.parameters import NOISE_ROLES, PARAMETERS, Role, bulk, names_with
from bayeshgrv.model.priors.prior import Prior
from bayeshgrv.model.values import Values
from bayeshgrv.optimise.least_squares import LocalFit, refine

# In baselines: a lifetime over which active regions hardly change.
_LASTING = 3.0
# The indicators' couplings hold for another rotation period if it differs by less than this share.
_SAME_ROTATION = 0.15


def without_planets(problem: Problem, rotation: float = 1.0) -> LocalFit:
    """Fit the offsets, trend, regressors and noise alone; `rotation` starts a Gaussian process."""
    problem, data = problem.with_planets([]), problem.data
    offsets = problem.group_medians
    values = first_guesses(problem, data.rv - offsets[problem.group], rotation) | {"offset": offsets}
    if problem.noise.indicators:
        return _with_couplings_anew(problem, values, rotation)
    return refine(problem, values)


def with_fresh_noise(fit: LocalFit, rotation: float) -> LocalFit:
    """Fit again, with the noise started afresh at a rotation period."""
    problem, guesses = fit.problem, first_guesses(fit.problem, fit.residual, rotation)
    values = fit.values | {name: guesses[name] for name in names_with(*NOISE_ROLES) if name in guesses}
    if not problem.noise.indicators:
        return refine(problem, values)
    if abs(rotation / fit.values["gp_period"][0] - 1) > _SAME_ROTATION:
        return _with_couplings_anew(problem, values, rotation)
    return _with_either_lifetime(fit, rotation)


def _with_couplings_anew(problem: Problem, values: Values, rotation: float) -> LocalFit:
    assert problem.noise.indicators is not None
    starts = _indicator_starts(problem.days, problem.noise.indicators)
    return _with_either_lifetime(_best_start(problem, [values | start for start in starts]), rotation)


def _with_either_lifetime(fit: LocalFit, rotation: float) -> LocalFit:
    """Spots that outlast the data make a narrow maximum, which is not reached from short-lived ones."""
    problem, guesses = fit.problem, first_guesses(fit.problem, fit.residual, rotation)
    fresh = fit.values | {name: guesses[name] for name in GP_SHAPE}
    lasting = fresh | {"gp_decay": np.array([_LASTING * problem.baseline])}
    return refine(problem, _best_start(problem, [fit.values, fresh, lasting]).values)


def _best_start(problem: Problem, starts: list[Values]) -> LocalFit:
    return max((refine(problem, start, roughly=True) for start in starts), key=lambda fit: fit.score)


def first_guesses(problem: Problem, residual: Array, rotation: float) -> Values:
    """The scatter starts in the noise that nights have in common, if there is any, or else in the jitter."""
    spread = max(float(np.std(residual)), problem.typical_error)
    jitter, nightly = (spread / 4, spread / 4) if problem.noise.between_nights else (spread, spread / 2)
    starts = dict.fromkeys([*names_with(Role.AMPLITUDE), "gp_drift"], spread)
    starts |= {"jitter": jitter, "nightly_jitter": nightly, "gp_untraced": spread / 8}
    starts |= {"gp_period": rotation, "gp_decay": 2 * rotation}

    def guess(name: str, entry: int, prior: Prior | None) -> float:
        if prior is None and name not in starts and PARAMETERS[name].role is Role.SHAPE:
            prior = problem.default_prior(name, entry, {})
        return bulk(prior, name).middle if prior else starts.get(name, 0.0)

    return {
        name: np.array([guess(name, entry, prior) for entry, prior in enumerate(priors)])
        for name, priors in problem.priors.items()
    }


def principal_component(days: Array, indicators: Indicators) -> tuple[Array, Array]:
    """Return the (epochs,) variation that the indicators have most in common, and each one's rms of it.

    A cubic is taken from each first, so that the magnetic cycle does not hide the rotation.
    """
    fast = np.zeros(indicators.values.shape)
    for index, column in enumerate(indicators.values.T):
        known = np.isfinite(column)
        powers = np.vander(days[known] / np.ptp(days), 4)
        fast[known, index] = residuals_of(powers, column[known])
    by_epoch, strengths, by_indicator = np.linalg.svd(fast, full_matrices=False)
    sign, root_epochs = np.sign(by_indicator[0, np.abs(by_indicator[0]).argmax()]), np.sqrt(days.size)
    return sign * by_epoch[:, 0] * root_epochs, sign * by_indicator[0] * strengths[0] / root_epochs


def _indicator_starts(days: Array, indicators: Indicators) -> list[dict[str, Array]]:
    """What they have in common may be the GP or its derivative, and the velocities may have either sign.

    The other share is small but not zero, where its gradient could vanish by symmetry.
    """
    _, shares = principal_component(days, indicators)
    noise = {"indicator_jitter": np.full(shares.size, 0.5), "indicator_drift": np.full(shares.size, 0.5)}
    return [
        noise
        | {"indicator_level": level * shares, "indicator_rate": rate * shares, "gp_phase": np.array([phase])}
        for level, rate, phase in ((1.0, 0.1, 45.0), (1.0, 0.1, 225.0), (0.1, 1.0, 45.0), (0.1, 1.0, 225.0))
    ]
