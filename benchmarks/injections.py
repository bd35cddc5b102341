"""Simulated planets added to the real velocities of the HARPS stars that have 60 nights or more.

K is 7 rms / sqrt(nights / 2), with the rms of the nights about the catalogued planets and a trend. A search
without options must call each a planet, and a fit at the true period under the same noise must cover its K.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

import bayeshgrv as bh
from benchmarks._common import options, show
from benchmarks._real_stars import catalogue, is_match, nights, on_all_cores, read, sinusoid, survey_tables

RANGES = ((2, 40), (40, 200))


def catalogued(star, nightly):
    """Return the catalogue's planets that these data show, and the nights' rms about them and a trend."""
    listed, disputed = catalogue(star)
    found = bh.search_periods(nightly, bh.ModelSpec(trend=1, max_planets=len(listed + disputed) + 2)).signals
    periods = [one.period for one in found if any(is_match(one.period, known) for known in listed + disputed)]
    planets = [bh.Planet(period=period, eccentric=True) for period in periods]
    return planets, np.std(bh.fit_orbit(nightly, bh.ModelSpec(planets=planets or 0, trend=1)).residuals)


def injected(velocities, planets, period, k, rng):
    """Return what the search and a fit make of one simulated planet."""
    velocities = replace(velocities, rv=velocities.rv + sinusoid(velocities.time, period, k, rng))
    blind = bh.search_planets(velocities, seed=1)
    signal = next((one for one in blind.signals if is_match(one.period, period)), None)
    spec = bh.ModelSpec(planets=[*planets, bh.Planet(period=bh.Prior("fixed", period))], noise="auto")
    estimates = bh.fit_orbit(velocities, spec).summary()["planets"]
    estimate = min(estimates, key=lambda one: abs(one["period_d"]["value"] - period))["k_m_s"]
    return {
        "is_planet": signal in blind.planets,
        "is_covered": abs(estimate["value"] - k) < 1.96 * estimate["sd"],
        "probability": signal.probability if signal else 0.0,
        "reason": signal.reason if signal else "",
    }


def of_star(task):
    star, ranges, seed = task
    velocities, rows = read(survey_tables()[star]), []
    planets, rms = catalogued(star, velocities.by_night())
    k = 7 * rms / np.sqrt(nights(velocities) / 2)
    for number, (shortest, longest) in enumerate(ranges):
        rng = np.random.default_rng((*seed, number))
        period = np.exp(rng.uniform(*np.log([shortest, longest])))
        about = {"star": star, "range": f"{shortest} to {longest} d", "period": period, "k": k}
        rows.append(about | injected(velocities, planets, period, k, rng))
    return rows


def main():
    chosen = options(__doc__, short=2, long=1)
    stars = [star for star, path in survey_tables().items() if nights(read(path)) >= 60]
    ranges = [RANGES[0]] * chosen.short + [RANGES[1]] * chosen.long
    tasks = [(star, ranges, (chosen.seed, number)) for number, star in enumerate(stars)]
    table = pd.DataFrame([row for rows in on_all_cores(of_star, tasks) for row in rows])
    show("Not called a planet", table[~table.is_planet].drop(columns=["range", "is_planet"]))
    shares = table.groupby("range").agg(
        injections=("k", "size"), planet=("is_planet", "mean"), covered=("is_covered", "mean")
    )
    show(f"{len(stars)} stars", shares.reset_index())


if __name__ == "__main__":
    main()
