"""Simulated active stars, and their covariance written out in full."""

from dataclasses import replace

import numpy as np
from scipy import special

import bayeshgrv as bh
from tests.helpers import T0

PLANET = {"period": 9.1, "k": 2.0, "t_conj": T0}


def active_star(*orbits, epochs=90, days=150, rotation=23.0, seed=0):
    """Return velocities 4 G + 2 G' with the columns s (G, with gaps and no errors) and bis (-G').

    G follows the exact kernel, and G' is its difference over a tenth of a day, by the rotation's angle.
    """
    rng = np.random.default_rng(seed)
    time = np.sort(rng.uniform(0, days, epochs))
    lag = np.subtract.outer(*[np.r_[time - 0.05, time + 0.05]] * 2)
    covariance = np.exp(-((lag / 40) ** 2) - 2 * np.sin(np.pi * lag / rotation) ** 2)
    before, after = rng.multivariate_normal(np.zeros(2 * epochs), covariance, method="eigh").reshape(2, -1)
    level, rate = (before + after) / 2, (after - before) / 0.1 * rotation / (2 * np.pi)
    rv = sum(bh.orbits.keplerian(T0 + time, **orbit) for orbit in orbits) + rng.normal(0, 0.5, epochs)
    s = 0.2 + 0.01 * (level + rng.normal(0, 0.1, epochs) + time / days)
    columns = {
        "s": np.where(rng.random(epochs) < 0.2, np.nan, s),
        "bis": -3 * rate + rng.normal(0, 0.5, epochs),
        "bis_err": np.full(epochs, 0.5),
    }
    return bh.Velocities(T0 + time, rv + 4 * level + 2 * rate, np.full(epochs, 0.5), columns=columns)


def in_two_instruments(velocities, seed):
    """Deal the epochs to two instruments, and move them together into nights."""
    rng = np.random.default_rng(seed)
    time = np.sort(3 * np.round(velocities.time / 3) + rng.uniform(0, 0.2, len(velocities)))
    return replace(velocities, time=time, instrument=rng.choice(["A", "B"], len(velocities)), group=None)


def random_values(problem, seed):
    """Return any values of the parameters of a problem without planets."""
    rng = np.random.default_rng(seed)
    values = {name: rng.uniform(0.3, 2.0, len(priors)) for name, priors in problem.priors.items()}
    values |= {"gp_period": rng.uniform(5, 30, 1), "gp_decay": 10 ** rng.uniform(0, 2.5, 1)}
    values["gp_smoothness"] = rng.uniform(0.25, 1, 1)
    if problem.noise.indicators:
        values["gp_phase"] = rng.uniform(-180, 180, 1)
        values["indicator_rate"] -= 1
    return values


def kernel(values, lag):
    """The semiseparable kernel, as docs/activity.md gives it. A complex lag gives its derivatives."""
    period, decay, smoothness = (values[f"gp_{name}"][0] for name in ("period", "decay", "smoothness"))
    weights = special.ive(np.arange(5), 1 / (4 * smoothness**2)) * [1, 2, 2, 2, 2]
    x, beat = 1.5425195 * lag / decay, 1.3266445
    envelope = np.exp(-x) * (1 + (1 - 2 / beat**2) / 3 * (np.cos(beat * x) - 1) + np.sin(beat * x) / beat)
    return (
        envelope
        * sum(w * np.cos(2 * np.pi * j * lag / period) for j, w in enumerate(weights))
        / weights.sum()
    )


def _drift(days):
    """A random slope plus the integral of a random walk, each of unit variance at the end."""
    x = (days - days[0]) / np.ptp(days)
    earlier, later = np.minimum.outer(x, x), np.maximum.outer(x, x)
    return earlier * later + 3 * (earlier**2 * later / 2 - earlier**3 / 6)


def dense(problem, values):
    """Return the residuals and the covariance of the velocities, followed by each indicator's values."""
    days, epochs, per_radian = problem.days, len(problem.data), values["gp_period"][0] / (2 * np.pi)
    lag = np.subtract.outer(days, days)
    # Derivatives by Cauchy's formula, on a small circle about each lag.
    circle = 0.05 * np.exp(2j * np.pi * np.arange(16) / 16)
    around = kernel(values, np.abs(lag)[..., None] + circle)
    k = around.mean(axis=-1).real
    slope = np.sign(lag) * (around / circle).mean(axis=-1).real * per_radian
    curvature = 2 * (around / circle**2).mean(axis=-1).real * per_radian**2

    amplitude = values.get("gp_amplitudes", np.repeat(values.get("gp_amplitude", 0), 2))[problem.instrument]
    phase = np.radians(values.get("gp_phase", 0.0))
    levels = [amplitude * np.cos(phase), *np.outer(values.get("indicator_level", []), np.ones(epochs))]
    rates = [amplitude * np.sin(phase), *np.outer(values.get("indicator_rate", []), np.ones(epochs))]
    level, rate, tiles = np.concatenate(levels), np.concatenate(rates), (len(levels),) * 2
    covariance = np.outer(level, level) * np.tile(k, tiles) - np.outer(rate, rate) * np.tile(curvature, tiles)
    covariance += (np.outer(rate, level) - np.outer(level, rate)) * np.tile(slope, tiles)

    own = np.diag(problem.data.error**2 + values["jitter"][problem.instrument] ** 2)
    if problem.noise.nights:
        same_night = (np.abs(lag) < 0.5) & np.equal.outer(problem.instrument, problem.instrument)
        own += same_night * values["nightly_jitter"][problem.instrument] ** 2
    residuals = [problem.data.rv - values["offset"][problem.group]]
    if indicators := problem.noise.indicators:
        fine = np.linspace(days[0], days[-1], 601)
        both = _drift(np.r_[days[:-1], (fine[1:] + fine[:-1]) / 2, days[-1]])
        less_mean = np.c_[np.eye(epochs)[:, :-1], np.full((epochs, 600), -1 / 600), np.eye(epochs)[:, -1]]
        own += values["gp_drift"] ** 2 * less_mean @ both @ less_mean.T
        for harmonic, rms in enumerate(values["gp_untraced"], start=1):
            own += (
                rms**2
                * np.exp(-1.5425195 * np.abs(lag) / values["gp_decay"])
                * np.cos(harmonic * lag / per_radian)
            )
        for index, column in enumerate(indicators.values.T):
            block = slice((index + 1) * epochs, (index + 2) * epochs)
            white = indicators.error[:, index] ** 2 + values["indicator_jitter"][index] ** 2
            offsets = 25 * (1 + np.equal.outer(problem.group, problem.group) * (problem.group > 0))
            covariance[block, block] += (
                np.diag(white) + offsets + values["indicator_drift"][index] ** 2 * _drift(days)
            )
            residuals.append(column)
    covariance[:epochs, :epochs] += own
    known = np.isfinite(np.concatenate(residuals))
    return np.concatenate(residuals)[known], covariance[np.ix_(known, known)]
