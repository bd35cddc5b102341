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


def catalogued(star, velocities):
    """Return the star's planets, with the periods that these data give them."""
    listed, disputed = catalogue(star)
    return [
        bh.Planet(period=period, eccentric=True)
        for period in listed + disputed
        if period < np.ptp(velocities.time)
    ]


def injected(task):
    star, (shortest, longest), seed = task
    rng, velocities = np.random.default_rng(seed), read(survey_tables()[star])
    planets = catalogued(star, velocities)
    plain = bh.search_periods(
        velocities.by_night(), bh.ModelSpec(planets=planets or 0, trend=1, noise="white")
    )
    fitted = [bh.Planet(period=bh.Prior("fixed", one.period), eccentric=True) for one in plain.signals]
    rms = np.std(bh.fit_orbit(velocities.by_night(), bh.ModelSpec(planets=fitted or 0, trend=1)).residuals)
    period, k = np.exp(rng.uniform(*np.log([shortest, longest]))), 7 * rms / np.sqrt(nights(velocities) / 2)
    velocities = replace(velocities, rv=velocities.rv + sinusoid(velocities.time, period, k, rng))

    blind = bh.search_planets(velocities, seed=1)
    signal = next((one for one in blind.signals if is_match(one.period, period)), None)
    spec = bh.ModelSpec(planets=[*fitted, bh.Planet(period=bh.Prior("fixed", period))], noise="auto")
    estimates = bh.fit_orbit(velocities, spec).summary()["planets"]
    estimate = min(estimates, key=lambda one: abs(one["period_d"]["value"] - period))["k_m_s"]
    return {
        "star": star,
        "range": f"{shortest} to {longest} d",
        "period": period,
        "k": k,
        "is_planet": signal in blind.planets,
        "is_covered": abs(estimate["value"] - k) < 1.96 * estimate["sd"],
        "probability": signal.probability if signal else 0.0,
        "reason": signal.reason if signal else "",
    }


def main():
    chosen = options(__doc__, short=3, long=1)
    stars = [star for star, path in survey_tables().items() if nights(read(path)) >= 60]
    ranges = [RANGES[0]] * chosen.short + [RANGES[1]] * chosen.long
    tasks = [
        (star, one, (chosen.seed, row, column))
        for row, star in enumerate(stars)
        for column, one in enumerate(ranges)
    ]
    table = pd.DataFrame(on_all_cores(injected, tasks))
    show("Not called a planet", table[~table.is_planet].drop(columns=["range", "is_planet"]))
    shares = table.groupby("range").agg(
        injections=("k", "size"), planet=("is_planet", "mean"), covered=("is_covered", "mean")
    )
    show(f"{len(stars)} stars", shares.reset_index())


if __name__ == "__main__":
    main()
