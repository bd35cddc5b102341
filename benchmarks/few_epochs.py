"""One planet in 5 to 10 simulated epochs: is its period in the credible set, and are the modes right?"""

import numpy as np

import bayeshgrv as bh
from bayeshgrv import Prior
from benchmarks._common import FIRST_NIGHT, options, show

_PERIODS, _K, _OFFSET_SD, _ERROR = (2.0, 500.0), (5.0, 50.0), 10.0, 5.0
SPEC = bh.ModelSpec(
    blind=bh.Blind(
        period=Prior("loguniform", *_PERIODS), k=Prior("loguniform", *_K), eccentricity=Prior("beta", 1, 3)
    ),
    max_planets=1,
    offset=Prior("normal", 0, _OFFSET_SD),
    jitter=Prior("fixed", 0),
)


def from_prior(count, rng):
    """Return (count, 1) elements."""
    period = np.exp(rng.uniform(*np.log(_PERIODS), (count, 1)))
    return {
        "period": period,
        "k": np.exp(rng.uniform(*np.log(_K), (count, 1))),
        "eccentricity": 1
        - (1 - rng.uniform(0, 1 - 0.03**3, (count, 1))) ** (1 / 3),  # Beta(1, 3) below 0.97.
        "omega": rng.uniform(0, 360, (count, 1)),
        "t_conj": FIRST_NIGHT + period * rng.random((count, 1)),
    }


def simulated(rng):
    """Return velocities and their true period.

    A conjunction that is uniform in time, whatever the other elements, is a uniform mean anomaly.
    """
    epochs, orbit = rng.integers(5, 11), from_prior(1, rng)
    time = FIRST_NIGHT + np.sort(rng.uniform(0, 200, epochs))
    rv = bh.orbits.keplerian(time, **orbit)[0] + rng.normal(0, _OFFSET_SD) + rng.normal(0, _ERROR, epochs)
    return bh.Velocities(time, rv, np.full(epochs, _ERROR)), orbit["period"].item()


def by_rejection(data, draws, rng):
    """Return the periods that survive plain rejection sampling, with the offset integrated out."""
    precision = np.linalg.inv(_ERROR**2 * np.eye(len(data)) + _OFFSET_SD**2)
    periods, log_likelihoods = [], []
    for _ in range(draws // 20_000):
        orbits = from_prior(20_000, rng)
        residual = data.rv - bh.orbits.keplerian(data.time, **orbits)
        periods.append(orbits["period"][:, 0])
        log_likelihoods.append(-0.5 * np.sum(residual @ precision * residual, axis=1))
    log_likelihood = np.concatenate(log_likelihoods)
    return np.concatenate(periods)[np.log(rng.random(draws)) < log_likelihood - log_likelihood.max()]


def peak_shares(periods, data):
    """Return the share of the periods in each cell of frequency that is as wide as a peak."""
    baseline = np.ptp(data.time)
    return (
        np.bincount((baseline / periods).astype(int), minlength=int(baseline / _PERIODS[0]) + 1)
        / periods.size
    )


def in_credible_set(truth, periods, data, rng, level=0.9):
    """The set is the most probable cells that add up to `level`. The last counts only in part."""
    shares = peak_shares(periods, data)
    own = peak_shares(np.array([truth]), data) @ shares
    return bool(shares[shares > own].sum() + rng.random() * shares[shares == own].sum() < level)


def trial(seed, draws, particles=2048):
    """Return whether the set holds the truth, and how the modes differ from those of rejection sampling."""
    rng = np.random.default_rng(seed)
    data, truth = simulated(rng)
    periods = bh.search_planets(data, SPEC, seed=int(rng.integers(2**31)), particles=particles).draws[1][
        "period"
    ][:, 0]
    survivors = by_rejection(data, draws, rng)
    ours, plain = peak_shares(periods, data), peak_shares(survivors, data)
    pooled = (ours * periods.size + plain * survivors.size) / (periods.size + survivors.size)
    error = np.sqrt(pooled * (1 - pooled) * (1 / periods.size + 1 / survivors.size))
    return {
        "covered": in_credible_set(truth, periods, data, rng),
        "survivors": survivors.size,
        "largest_difference": np.abs(ours - plain).max(),
        "sigmas": (ours - plain)[pooled > 0.05] / np.maximum(error[pooled > 0.05], 1e-9),
    }


def main():
    chosen = options(__doc__, series=100, draws=600_000)
    trials = [trial([chosen.seed, number], chosen.draws) for number in range(chosen.series)]
    compared = [one for one in trials if one["survivors"] >= 100]
    sigmas = np.concatenate([one["sigmas"] for one in compared])
    differences = [one["largest_difference"] for one in compared]
    row = {
        "series": len(trials),
        "in_90%_set": sum(one["covered"] for one in trials),
        "with_100_survivors": len(compared),
        "modes_above_5%": sigmas.size,
        "rms_sigmas": np.sqrt(np.mean(sigmas**2)),
        "worst_sigmas": np.abs(sigmas).max(),
        "median_largest_difference": np.median(differences),
        "largest_difference": max(differences),
    }
    show("Few epochs", [row])


if __name__ == "__main__":
    main()
