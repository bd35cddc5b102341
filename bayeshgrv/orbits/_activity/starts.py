"""First guesses at how the indicators share the process."""

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.orbits._activity.indicators import Indicators


def principal_component(days: Array, indicators: Indicators) -> tuple[Array, Array]:
    """Return the (epochs,) variation that the indicators have most in common, and each one's rms of it.

    A cubic is taken from each first, so that the magnetic cycle does not hide the rotation.
    """
    fast = np.zeros(indicators.values.shape)
    for index, column in enumerate(indicators.values.T):
        known = np.isfinite(column)
        powers = np.vander(days[known] / np.ptp(days), 4)
        fast[known, index] = column[known] - powers @ np.linalg.lstsq(powers, column[known])[0]
    by_epoch, strengths, by_indicator = np.linalg.svd(fast, full_matrices=False)
    sign, root_epochs = np.sign(by_indicator[0, np.abs(by_indicator[0]).argmax()]), np.sqrt(days.size)
    return sign * by_epoch[:, 0] * root_epochs, sign * by_indicator[0] * strengths[0] / root_epochs


def indicator_starts(days: Array, indicators: Indicators) -> list[dict[str, Array]]:
    """What they have in common may be the process or its derivative, and the velocities may have either sign.

    The other share is small but not zero, where its gradient could vanish by symmetry.
    """
    _, shares = principal_component(days, indicators)
    noise = {"indicator_jitter": np.full(shares.size, 0.5), "indicator_drift": np.full(shares.size, 0.5)}
    return [
        noise
        | {"indicator_level": level * shares, "indicator_rate": rate * shares, "gp_phase": np.array([phase])}
        for level, rate, phase in ((1.0, 0.1, 45.0), (1.0, 0.1, 225.0), (0.1, 1.0, 45.0), (0.1, 1.0, 225.0))
    ]
