"""Simulation-based calibration: the truth's rank among posterior draws must be uniform."""

import numpy as np
from scipy import stats

import bayeshgrv as bh
from bayeshgrv import Prior
from benchmarks._common import FIRST_NIGHT, options, show

_EPOCHS, _KEPT = 40, 99


def specification(eccentric):
    """Return the priors from which `ranks` draws the truth."""
    shape = {"eccentricity": Prior("beta", 1, 3)} if eccentric else {}
    planet = bh.Planet(period=Prior("loguniform", 5, 20), k=Prior("lognormal", 10, 0.3), **shape)
    return bh.ModelSpec(
        planets=[planet],
        offset=Prior("normal", 0, 5),
        jitter=Prior("halfnormal", 2),
        max_period=30,
        nightly_jitter=False,
    )


def ranks(eccentric, seed):
    """Simulate one data set from the priors, fit it blind, and rank the truth among 99 draws."""
    rng = np.random.default_rng(seed)
    truth = {
        "period": 5 * 4 ** rng.uniform(),
        "k": 10 * np.exp(0.3 * rng.normal()),
        "eccentricity": rng.beta(1, 3) * eccentric,
    }
    time, error = FIRST_NIGHT + rng.uniform(0, 100, _EPOCHS), rng.uniform(1, 2, _EPOCHS)
    angles = {"omega": rng.uniform(0, 360), "t_conj": FIRST_NIGHT + rng.uniform(0, truth["period"])}
    curve, truth["jitter"] = bh.orbits.keplerian(time, **truth, **angles), abs(2 * rng.normal())
    velocities = bh.Velocities(
        time, curve + 5 * rng.normal() + rng.normal(0, np.hypot(error, truth["jitter"])), error
    )
    posterior = bh.sample(velocities, specification(eccentric), seed=seed, chains=2, draws=600, tune=300)
    found = {"divergent": posterior.diagnostics.divergences > 0}
    for name in ("period", "k", "jitter", *["eccentricity"] * eccentric):
        draws = np.asarray(posterior.trace["posterior"][name]).ravel()
        found[name] = int(np.sum(draws[np.linspace(0, draws.size - 1, _KEPT).astype(int)] < truth[name]))
    return found


def uniformity(values, bins):
    """Return the p-value of a chi-square test on the ranks, and how often the central 68% holds the truth."""
    counts = np.histogram(values, bins, (-0.5, _KEPT + 0.5))[0]
    return {
        "p_uniform": stats.chisquare(counts).pvalue,
        "cover_68": 100 * np.mean((values >= 16) & (values < 84)),
        "counts": counts,
    }


def main():
    chosen = options(__doc__, sets=200, orbits="circular,eccentric")
    for orbits in chosen.orbits.split(","):
        eccentric = orbits == "eccentric"
        found = [
            ranks(eccentric, 10_000 * chosen.seed + 5000 * eccentric + number)
            for number in range(chosen.sets)
        ]
        rows = [
            {"parameter": name} | uniformity(np.array([row[name] for row in found]), 10)
            for name in list(found[0])[1:]
        ]
        show(
            f"{chosen.sets} {orbits} orbits, all counted; "
            f"{sum(row['divergent'] for row in found)} kept a divergence",
            rows,
        )


if __name__ == "__main__":
    main()
