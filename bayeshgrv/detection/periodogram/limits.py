"""Detection limits: how large one more planet would have to be to show."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bayeshgrv._core.tabular import Tabular
from bayeshgrv._core.units import UPPER_LIMIT, Array
from bayeshgrv.detection.periodogram.grid import FrequencyGrid
from bayeshgrv.detection.periodogram.significance import least_delta_chi2
from bayeshgrv.detection.periodogram.sinusoids import Residuals, Sinusoids
from bayeshgrv.model.masses import minimum_mass
from bayeshgrv.model.spec import ModelSpec

# The periods are cut into so many bins, evenly in the logarithm. Each is tried at so many periods and phases.
_BINS, _PERIODS, _PHASES = 80, 40, 6


@dataclass(frozen=True, eq=False, repr=False)
class Limits(Tabular):
    """What one more planet on a circular orbit could not exceed: 95% of such planets would be significant.

    Attributes:
        period: The middle of each bin of periods, in days, from the shortest.
        k: The limit in m/s. NaN where the epochs are too few for any planet to be significant.
        msini: The limit in Earth masses, if the star's mass is given.
    """

    period: Array
    k: Array
    msini: Array | None = None

    def __repr__(self) -> str:
        return (
            f"<Limits from {self.period[0]:.3g} to {self.period[-1]:.3g} d: median K "
            f"{np.median(self.k):.2g} m/s>"
        )

    def _table(self) -> dict[str, Any]:
        masses = {} if self.msini is None else {"msini_earth": self.msini}
        return {"period_d": self.period, "k_m_s": self.k, **masses}


def detection_limits(residuals: Residuals, grid: FrequencyGrid, fits: Sinusoids, spec: ModelSpec) -> Limits:
    """Return the limits beside the planets that have been fitted, at the specification's `false_alarm`.

    `fits` are the residuals' sinusoids over the grid.
    """
    edges = np.geomspace(1 / grid.frequency[-1], 1 / grid.first, _BINS + 1)
    within_bin = (np.arange(_PERIODS) + 0.5) / _PERIODS
    frequency = 1 / (edges[:-1, None] * (edges[1] / edges[0]) ** within_bin)
    freedom = max(residuals.freedom, 1)
    noise_scale = np.sqrt(max(residuals.chi_square, residuals.least_chi_square) / freedom)

    # A planet's signal-to-noise ratio is K times this, which depends on how the epochs fall on its phase.
    best, worst = (
        np.interp(frequency, grid.frequency, error**-2.0)[..., None]
        for error in (fits.best_error, fits.worst_error)
    )
    phase = (np.arange(_PHASES) + 0.5) / _PHASES * np.pi / 2
    sensitivity = np.sqrt(best * np.cos(phase) ** 2 + worst * np.sin(phase) ** 2) / noise_scale

    # Noise moves the measured ratio by a unit normal, and the measured noise moves the threshold too.
    needed = least_delta_chi2(residuals, spec.false_alarm, grid)
    scatter = np.sqrt(1 + needed / (2 * freedom))
    low, high = np.full(_BINS, 1e-6), np.full(_BINS, 1e12)
    for _ in range(30):  # Bisection in the logarithm, to 7 digits.
        k = np.sqrt(low * high)
        found = special.ndtr((k[:, None, None] * sensitivity - np.sqrt(needed)) / scatter).mean(axis=(1, 2))
        low, high = np.where(found < UPPER_LIMIT, k, low), np.where(found < UPPER_LIMIT, high, k)

    # Where the residuals still have a significant peak, a planet could be as large as that.
    peaks = fits.delta_chi2 > needed * noise_scale**2
    its_bin = np.clip(np.searchsorted(edges, 1 / grid.frequency[peaks]) - 1, 0, _BINS - 1)
    np.maximum.at(k, its_bin, (fits.amplitude + special.ndtri(UPPER_LIMIT) * noise_scale * fits.error)[peaks])

    period, k = np.sqrt(edges[1:] * edges[:-1]), k if np.isfinite(needed) else np.full(_BINS, np.nan)
    if spec.stellar_mass is None:
        return Limits(period, k)
    return Limits(period, k, minimum_mass(period=period, k=k, stellar_mass=spec.stellar_mass))
