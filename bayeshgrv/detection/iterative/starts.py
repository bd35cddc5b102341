"""Starting values for one more planet, from the periodogram or, if it is eccentric, a Keplerian one.

A start's `t_conj` counts from the problem's reference, until `within_priors` has placed it.
"""

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.detection.periodogram.grid import FrequencyGrid, frequency_grid
from bayeshgrv.detection.periodogram.keplerian import keplerian_periodogram
from bayeshgrv.detection.periodogram.sinusoids import Residuals, highest_peaks
from bayeshgrv.model.kepler import Orbit, conjunction_anomaly, true_anomaly
from bayeshgrv.model.parameters import bulk
from bayeshgrv.model.priors.prior import Prior
from bayeshgrv.model.spec import Planet

# So many peaks get a full fit: enough for a period with its daily and yearly aliases.
_PEAKS = 5
# In log likelihood: a full fit will not make up for a start that lies this far below the best one.
HOPELESS = 30.0
# Between two frequencies of the grid, a strong peak may be higher by this share of itself.
_HIDDEN_POWER = 0.03
# An eccentric orbit's peaks are narrower than a sinusoid's, so each 1 / baseline gets more frequencies.
_KEPLERIAN_OVERSAMPLING = 24
# Tides circularise short orbits, so the Keplerian search ends at this period in days, or at this cost.
_SHORTEST_ECCENTRIC, _MOST_FREQUENCIES = 3.0, 30_000
# In units of 1 / baseline: where each Keplerian peak is looked at closely.
_CLOSE_UP = np.linspace(-0.15, 0.15, 41)
# The few shapes that are tried can miss an orbit's Δχ² by this share of it.
_SHAPE_MISMATCH = 0.2
# Omega has no effect at e = 0, so an eccentric fit could not leave a start there.
_LEAST_ECCENTRICITY = 0.05


def sine_starts(
    residuals: Residuals, grid: FrequencyGrid, power: Array, margin: float = HOPELESS
) -> list[Orbit]:
    """Return nearly circular orbits at the peaks within a `margin` of the best, the highest first."""
    peaks = highest_peaks(power, _PEAKS)
    highest = power[peaks[0]]
    # With the noise fitted too, the log likelihood goes as -freedom / 2 times the log of what is left.
    loss = residuals.freedom / 2 * np.log((1 - power[peaks]) / (1 - highest + _HIDDEN_POWER * highest))
    periods = 1 / grid.frequency[peaks[loss < margin]]
    return [_best_orbit(residuals, period, eccentricity=0.0, periastron=0.0) for period in periods]


def eccentric_starts(
    residuals: Residuals, grid: FrequencyGrid, baseline: float, best_sine: Orbit
) -> list[Orbit]:
    """Return eccentric orbits at the Keplerian periodogram's peaks, and near the best sinusoid."""
    lowest, highest = grid.frequency[[0, -1]]
    frequency = keplerian_grid(grid, baseline).frequency
    peaks = highest_peaks(keplerian_periodogram(residuals, frequency).delta_chi2, _PEAKS - 1)

    starts, improvements = [], []
    for centre in (*frequency[peaks], 1 / best_sine.period):
        nearby = np.clip(centre + _CLOSE_UP / baseline, lowest, highest)
        close_up = keplerian_periodogram(residuals, nearby)
        best = int(np.argmax(close_up.delta_chi2))
        period = 1 / nearby[best]
        starts.append(
            _best_orbit(residuals, period, close_up.eccentricity[best], close_up.periastron[best] * period)
        )
        improvements.append(close_up.delta_chi2[best])

    margin = max(
        _SHAPE_MISMATCH * max(improvements), 2 * HOPELESS * residuals.chi_square / max(residuals.freedom, 1)
    )
    shortfalls = max(improvements) - np.array(improvements)
    return [start for start, shortfall in zip(starts, shortfalls, strict=True) if shortfall < margin]


def keplerian_grid(grid: FrequencyGrid, baseline: float) -> FrequencyGrid:
    """Return the part of a frequency grid that is searched for eccentric orbits, on a finer grid."""
    lowest, highest = grid.frequency[[0, -1]]
    wanted = max(1 / _SHORTEST_ECCENTRIC, 2 * lowest)
    affordable = lowest + _MOST_FREQUENCIES / (_KEPLERIAN_OVERSAMPLING * baseline)
    return frequency_grid(1 / min(highest, wanted, affordable), 1 / lowest, baseline, _KEPLERIAN_OVERSAMPLING)


def within_priors(planet: Planet, start: Orbit, reference: float) -> list[Orbit]:
    """Count a start's time in full, and move it to where the planet's priors allow."""
    start = start._replace(t_conj=reference + start.t_conj)
    if planet.omega:
        middle = bulk(planet.omega, "omega").middle
        start = start._replace(omega=middle + (start.omega - middle + 180) % 360 - 180)
    starts = _at_known_conjunction(start, planet.t_conj) if planet.t_conj else [start]
    for name in ("period", "k", "eccentricity", "omega"):
        prior = getattr(planet, name)
        if isinstance(prior, Prior):
            low, _, high = bulk(prior, name)
            starts = [one._replace(**{name: float(np.clip(getattr(one, name), low, high))}) for one in starts]
    return starts


def _at_known_conjunction(start: Orbit, prior: Prior) -> list[Orbit]:
    """Carry the start to a conjunction that may lie many orbits away: keeping its period, and its phase."""
    low, middle, high = bulk(prior, "t_conj")
    orbits = round((start.t_conj - middle) / start.period)
    same_period = start._replace(t_conj=float(np.clip(start.t_conj - orbits * start.period, low, high)))
    if not orbits:
        return [same_period]
    same_phase = start._replace(t_conj=middle, period=(start.t_conj - middle) / orbits)
    return [same_period, same_phase]


def _best_orbit(residuals: Residuals, period: float, eccentricity: float, periastron: float) -> Orbit:
    """Fit K and omega, for the curve is linear in K cos(omega) and K sin(omega)."""
    cos, sin = true_anomaly(2 * np.pi * (residuals.time - periastron) / period, eccentricity)
    terms = residuals.project(np.column_stack([cos + eccentricity, -sin]))
    k_cos_omega, k_sin_omega = np.linalg.lstsq(terms, residuals.residual, rcond=1e-6)[0]
    omega = float(np.arctan2(k_sin_omega, k_cos_omega))
    t_conj = periastron + period * conjunction_anomaly(eccentricity, omega) / (2 * np.pi)
    return Orbit(
        period=period,
        k=max(float(np.hypot(k_cos_omega, k_sin_omega)), 1e-6),
        eccentricity=max(eccentricity, _LEAST_ECCENTRICITY),
        omega=np.degrees(omega) % 360,
        t_conj=t_conj - period * round(t_conj / period),
    )
