"""Whether the search's probabilities mean what they say, in simulated systems and in noise."""

from itertools import pairwise

import numpy as np

import bayeshgrv as bh
from bayeshgrv import Prior
from benchmarks._common import FIRST_NIGHT, options, show
from benchmarks.false_planets import noise

_PERIODS, _K_KNEE, _K_UPPER, _JITTER = (1.25, 400.0), 1.0, 15.0, 2.0
SPEC = bh.ModelSpec(
    blind=bh.Blind(
        period=Prior("loguniform", *_PERIODS),
        k=Prior("jeffreys", _K_KNEE, _K_UPPER),
        eccentricity=Prior("rayleigh", 0.2),
    ),
    max_planets=3,
    offset=Prior("normal", 0, 10),
    jitter=Prior("uniform", 0, _JITTER),
)


def observed(orbits, epochs, rng, error=1.5, jitter=0.0):
    """Return velocities on random nights of a year and a bit."""
    time = FIRST_NIGHT + rng.choice(400, epochs, replace=False) + rng.uniform(0.05, 0.35, epochs)
    rv = sum(bh.orbits.keplerian(time, **orbit) for orbit in orbits) + rng.normal(0, 10)
    return bh.Velocities(time, rv + rng.normal(0, np.hypot(error, jitter), epochs), np.full(epochs, error))


def system(seed, particles=2048):
    """Return each signal's probability and whether it is real, for 0 to 3 planets drawn from the priors."""
    rng = np.random.default_rng(seed)
    periods = np.exp(rng.uniform(*np.log(_PERIODS), rng.integers(4)))
    orbits = [
        {
            "period": period,
            "k": _K_KNEE * np.expm1(rng.random() * np.log1p(_K_UPPER / _K_KNEE)),
            "eccentricity": min(rng.rayleigh(0.2), 0.97),
            "omega": rng.uniform(0, 360),
            "t_conj": FIRST_NIGHT + period * rng.random(),
        }
        for period in periods
    ]
    data = observed(orbits, 40, rng, jitter=rng.uniform(0, _JITTER))
    blind = bh.search_planets(data, SPEC, seed=int(rng.integers(2**31)), particles=particles)
    half_a_peak = 0.5 / np.ptp(data.time)
    return [
        (s.probability, bool(np.any(np.abs(1 / periods - 1 / s.period) < half_a_peak))) for s in blind.signals
    ]


def calibration(systems, seed):
    """Return a row for each range of probability."""
    probability, real = np.array([pair for number in range(systems) for pair in system([seed, number])]).T
    rows = []
    for low, high in pairwise([0.01, 0.03, 0.1, 0.3, 0.6, 0.9, 1.0001]):
        chosen = (low <= probability) & (probability < high)
        expected = probability[chosen]
        rows.append(
            {
                "from": low,
                "signals": chosen.sum(),
                "expected": expected.sum(),
                "sd": np.sqrt(np.sum(expected * (1 - expected))),
                "real": int(real[chosen].sum()),
            }
        )
    return rows


def prefers_a_planet(seed):
    """Tell whether the evidence, and whether BIC, ranks one planet above none in noise."""
    data = noise(seed)
    table = bh.compare_models({count: bh.fit_orbit(data, bh.ModelSpec(planets=count)) for count in (0, 1)})
    return table.index[0] == 1, table.bic.idxmin() == 1


def finds_eccentric_planet(seed, particles=2048):
    """Tell whether the Bayesian search, and whether the periodogram search, finds a planet with e = 0.85."""
    rng = np.random.default_rng(seed)
    orbit = {"period": 61.0, "k": 100.0, "eccentricity": 0.85, "omega": 250.0}
    data = observed([orbit | {"t_conj": FIRST_NIGHT + 61 * rng.random()}], 40, rng, error=2.0)
    detected = bh.search_planets(data, bh.ModelSpec(noise="white"), particles=particles).detected
    quick = bh.search_periods(data, bh.ModelSpec(planets="auto", eccentric=True)).signals
    return [len(signals) == 1 and abs(signals[0].period - 61) < 1 for signals in (detected, quick)]


def main():
    chosen = options(__doc__, parts="systems,noise,eccentric", systems=300, series=100, eccentric=20)
    if "systems" in chosen.parts:
        show(
            "Signals by probability; the last row is the detections",
            calibration(chosen.systems, chosen.seed),
            2,
        )
    if "noise" in chosen.parts:
        evidence, bic = np.sum([prefers_a_planet([chosen.seed, n]) for n in range(chosen.series)], axis=0)
        show(
            "Noise in which a planet ranks first",
            [{"series": chosen.series, "evidence": evidence, "BIC": bic}],
        )
    if "eccentric" in chosen.parts:
        blind, quick = np.sum(
            [finds_eccentric_planet([chosen.seed, n]) for n in range(chosen.eccentric)], axis=0
        )
        show(
            "Planets with e = 0.85 that are found",
            [{"series": chosen.eccentric, "blind": blind, "quick": quick}],
        )


if __name__ == "__main__":
    main()
