"""Starting values for one more planet, from the periodogram or, if it is eccentric, a Keplerian one."""

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.orbits._kepler import conjunction_anomaly, true_anomaly
from bayeshgrv.orbits._periodogram import Band, Residuals, highest_peaks, make_band
from bayeshgrv.orbits._priors import bulk
from bayeshgrv.orbits._spec import Planet

Start = dict[str, float]
_PEAKS, _BINS, _FINER = 5, 64, 24
_ECCENTRICITIES = (0.45, 0.7, 0.85, 0.93)
# Tides make short orbits round, so the blind Keplerian search starts here, in days, or when it is this
# costly.
_SHORTEST_ECCENTRIC, _MOST_FREQUENCIES = 3.0, 30_000
_HOPELESS = 30.0


def sine_starts(residuals: Residuals, band: Band, power: Array) -> list[Start]:
    """Return nearly circular orbits at the peaks that could turn out best. Times count from the reference."""
    peaks = highest_peaks(power, _PEAKS)
    # Between two frequencies of the band a strong peak is this much higher.
    loss = residuals.free / 2 * np.log((1 - power[peaks]) / (1 - power[peaks[0]] + 0.03 * power[peaks[0]]))
    return [_solved(residuals, 1 / band.frequency[peak], 0.0, 0.0) for peak in peaks[loss < _HOPELESS]]


def eccentric_starts(residuals: Residuals, band: Band, baseline: float, sines: list[Start]) -> list[Start]:
    """Return eccentric orbits at the Keplerian periodogram's peaks, and near the best sinusoid."""
    low, high = band.frequency[[0, -1]]
    reach = min(high, max(1 / _SHORTEST_ECCENTRIC, 2 * low), low + _MOST_FREQUENCIES / (_FINER * baseline))
    wide = make_band(1 / reach, 1 / low, baseline, _FINER).frequency
    centres = [*wide[highest_peaks(_folded(residuals, wide)[0], _PEAKS - 1)], 1 / sines[0]["period"]]
    found = []
    for centre in centres:
        near = np.clip(centre + np.linspace(-0.15, 0.15, 41) / baseline, low, high)
        power, shape, phase = _folded(residuals, near)
        best = int(np.argmax(power))
        period = 1 / near[best]
        found.append((power[best], _solved(residuals, period, shape[best], phase[best] * period)))
    total, top = residuals.residual @ residuals.residual, max(power for power, _ in found)
    return [
        start
        for power, start in found
        if top - power < max(0.2 * top, 2 * _HOPELESS * total / residuals.free)
    ]


def obeying(planet: Planet, start: Start, reference: float) -> list[Start]:
    """Count a start's times in full, and move it to where the planet's priors allow."""
    start = start | {"t_conj": reference + start["t_conj"]}
    if planet.omega:
        middle = bulk(planet.omega, "omega")[1]
        start["omega"] = middle + (start["omega"] - middle + 180) % 360 - 180
    starts = [start]
    if planet.t_conj:
        low, middle, high = bulk(planet.t_conj, "t_conj")
        cycles = round((start["t_conj"] - middle) / start["period"])
        starts = [start | {"t_conj": float(np.clip(start["t_conj"] - cycles * start["period"], low, high))}]
        if cycles:
            # The period that takes a whole number of orbits from the known conjunction to the one found.
            starts.append(start | {"t_conj": middle, "period": (start["t_conj"] - middle) / cycles})
    for name in ("period", "k", "eccentricity", "omega"):
        if (prior := getattr(planet, name)) is not None and not isinstance(prior, float):
            starts = [one | {name: float(np.clip(one[name], *bulk(prior, name)[::2]))} for one in starts]
    return starts


def _solved(residuals: Residuals, period: float, e: float, periastron: float) -> Start:
    """Fit K and omega, in which the curve is linear, for a given period, eccentricity and periastron."""
    cos, sin = true_anomaly(2 * np.pi * (residuals.time - periastron) / period, e)
    a, b = np.linalg.lstsq(
        residuals.project(np.column_stack([cos + e, -sin])), residuals.residual, rcond=1e-6
    )[0]
    omega = float(np.arctan2(b, a))
    t_conj = periastron + period * conjunction_anomaly(e, omega) / (2 * np.pi)
    elements = {"period": period, "k": max(float(np.hypot(a, b)), 1e-6), "eccentricity": max(e, 0.05)}
    return elements | {"omega": np.degrees(omega) % 360, "t_conj": t_conj - period * round(t_conj / period)}


def _folded(residuals: Residuals, frequency: Array) -> Array:
    """Return, for each frequency, the best gain in chi-square, its eccentricity and its phase of periastron.

    The epochs are binned in phase, so that all shapes and phases cost one product of matrices.
    """
    weight = residuals.white.weight
    weighted, total = residuals.residual * weight**0.5, weight.sum()
    lag = (np.arange(_BINS)[:, None] - np.arange(_BINS)) % _BINS
    within = 2 * np.pi * (np.arange(_BINS)[:, None] + np.linspace(-0.4, 0.4, 5)) / _BINS
    shapes = [true_anomaly(within, e) for e in _ECCENTRICITIES]
    cos, sin = (np.hstack([shape[part].mean(axis=1)[lag] for shape in shapes]) for part in (0, 1))
    results = []
    for piece in np.array_split(frequency, -(-frequency.size * max(weight.size, 1000) // 1_000_000)):
        cell = np.floor(piece[:, None] * residuals.time * _BINS + 0.5).astype(int) % _BINS
        cell = (cell + _BINS * np.arange(piece.size)[:, None]).ravel()
        w, y = (
            np.bincount(cell, np.tile(v, piece.size), piece.size * _BINS).reshape(-1, _BINS)
            for v in (weight, weighted)
        )
        c, s, yc, ys = w @ cos, w @ sin, y @ cos, y @ sin
        # The ridge keeps a spike that no epoch has seen from explaining everything.
        cc, ss = w @ cos**2 - c * c / total + 1e-3 * total, w @ sin**2 - s * s / total + 1e-3 * total
        cs = w @ (cos * sin) - c * s / total
        gain = (ss * yc**2 - 2 * cs * yc * ys + cc * ys**2) / (cc * ss - cs**2)
        best = np.argmax(gain, axis=1)
        results.append(
            [gain[np.arange(piece.size), best], np.take(_ECCENTRICITIES, best // _BINS), best % _BINS / _BINS]
        )
    return np.hstack(results)
