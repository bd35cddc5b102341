"""Simulated stars on the HARPS stars' real dates: whether the probabilities are true, and what they cost.

`--noise active` has red noise, spots that live and die, and a cycle, none by the search's own kernels; two
stars in three have indicators. `--noise white` compares the default search with `noise="white"`.
"""

import numpy as np
import pandas as pd

import bayeshgrv as bh
from benchmarks._common import options, show
from benchmarks._real_stars import on_all_cores, read, sinusoid, survey_tables

# The signals whose probabilities lie between two of these are counted together.
_EDGES = (0.1, 0.3, 0.7, 0.8, 0.97, 1.0)
_MOST_EPOCHS = 250


def spots(days, rng):
    """Return the area and the velocity, each with unit rms, of spots that cross the disc as they fade."""
    rotation = rng.uniform(12, 50)
    count = int(4 * np.ptp(days) / rotation)
    born, life = rng.uniform(days[0] - 100, days[-1], count), rotation * rng.uniform(0.5, 2.5, count)
    longitude = 2 * np.pi * (days[:, None] / (rotation * rng.normal(1, 0.03, count)) + rng.random(count))
    area = (
        rng.exponential(size=count)
        * np.exp(-(((days[:, None] - born) / life) ** 2))
        * np.maximum(np.cos(longitude), 0)
    )
    in_view, velocity = area.sum(axis=1), (area * (np.sin(longitude) + 0.5 * np.cos(longitude))).sum(axis=1)
    return in_view / in_view.std(), velocity / velocity.std()


def activity(days, rng):
    """Return the star's velocity in m/s, and two indicators."""
    lag = np.sqrt(3) * np.abs(days[:, None] - days) / np.exp(rng.uniform(np.log(2), np.log(30)))
    matern = np.linalg.cholesky((1 + lag) * np.exp(-lag) + 1e-8 * np.eye(days.size)) @ rng.standard_normal(
        days.size
    )
    phase = 2 * np.pi * (days / rng.uniform(2200, 4500) + rng.random())
    cycle = np.sin(phase + 0.4 * np.sin(phase))  # It rises faster than it falls.
    area, of_spots = spots(days, rng)
    sizes = rng.uniform([0.3, 0, 0], [1.5, 2, 5])
    indicators = {
        name: sizes[1] * area + sizes[2] * cycle + noise * rng.standard_normal(days.size)
        for name, noise in (("s_index", 0.5), ("fwhm", 1.0))
    }
    return sizes @ [matern, of_spots, cycle], indicators if rng.random() < 2 / 3 else {}


def simulated(task):
    path, is_active, seed = task
    rng, real = np.random.default_rng(seed), read(path)
    time, error = real.time, real.error
    of_star, indicators = activity(time - time[0], rng) if is_active else (0.0, {})
    rv = of_star + np.hypot(error, 0.7 if is_active else 1.5) * rng.standard_normal(time.size)
    # Most planets are near the limit of detection, where a probability says something.
    periods = np.exp(rng.uniform(np.log(1.5), np.log(400), rng.integers(0, 4) if is_active else 2))
    for period in periods:
        rv = rv + sinusoid(
            time, period, np.exp(rng.uniform(np.log(0.5), np.log(4 if is_active else 2.5))), rng
        )
    velocities, rows = bh.Velocities(time, rv, error, columns=indicators), []
    for noise in ("auto",) if is_active else ("auto", "white"):
        for signal in bh.search_planets(velocities, bh.ModelSpec(noise=noise), seed=1).signals:
            on_peak = np.flatnonzero(np.abs(1 / signal.period - 1 / periods) * np.ptp(time) < 1)
            planet = f"{seed} {on_peak[0]}" if on_peak.size else ""
            found = {"probability": signal.probability, "verdict": signal.verdict, "planet": planet}
            rows.append({"noise": noise, "period": signal.period, "seed": seed} | found)
    return rows


def calibration(signals):
    """Return, for each range of probabilities, their mean and the share of the signals that are planets."""
    by_range = signals.assign(true=signals.planet != "").groupby(
        pd.cut(signals.probability, _EDGES), observed=True
    )
    return by_range.agg(
        signals=("true", "size"), mean=("probability", "mean"), true=("true", "mean")
    ).reset_index()


def main():
    chosen = options(__doc__, noise="active", stars=76)
    paths = [path for path in survey_tables().values() if len(read(path)) <= _MOST_EPOCHS]
    tasks = [
        (paths[star % len(paths)], chosen.noise == "active", (chosen.seed, star))
        for star in range(chosen.stars)
    ]
    signals = pd.DataFrame([row for rows in on_all_cores(simulated, tasks) for row in rows])
    default = signals[signals.noise == "auto"]
    called = default[default.verdict == "planet"]
    show("Every signal", calibration(default))
    show("False, at a probability above 0.8", default[(default.planet == "") & (default.probability > 0.8)])
    show(f"False, of the {len(called)} that are called planets", called[called.planet == ""])
    if chosen.noise == "white":
        found = set(signals.planet[(signals.noise == "white") & (signals.probability >= 0.9)]) - {""}
        lost = found - set(called.planet)
        show(
            f"{len(lost)} of the {len(found)} planets that white noise finds are lost",
            default[default.planet.isin(lost)],
        )


if __name__ == "__main__":
    main()
