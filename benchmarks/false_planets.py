"""How often the periodogram search finds a planet in simulated noise."""

import numpy as np
from scipy import stats

import bayeshgrv as bh
from benchmarks._common import FIRST_NIGHT, options, show


def noise(seed):
    """Return 20 to 100 nightly epochs from one to three instruments, with offsets and jitters."""
    rng = np.random.default_rng(seed)
    count, instruments = rng.integers(20, 100), rng.integers(1, 4)
    time = FIRST_NIGHT + rng.integers(0, rng.integers(100, 800), count) + rng.uniform(0.05, 0.35, count)
    which, error = rng.permutation(np.arange(count) % instruments), rng.uniform(0.7, 2.0, count)
    rv = rng.normal(0, 50, instruments)[which] + rng.normal(
        0, np.hypot(error, rng.uniform(0, 3, instruments)[which])
    )
    return bh.Velocities(time, rv, error, instrument=[f"instrument {number}" for number in which])


def false_planets(series, level, seed, eccentric=False):
    """Return how many series get a planet, and the most that chance allows in 99 of 100 such studies."""
    spec = bh.ModelSpec(planets="auto", false_alarm=level, eccentric=eccentric)
    found = sum(bool(bh.search_periods(noise([seed, number]), spec).signals) for number in range(series))
    return {
        "series": series,
        "level": level,
        "eccentric": eccentric,
        "with_a_planet": found,
        "expected": series * level,
        "allowed": stats.binom.ppf(0.99, series, level),
    }


def main():
    chosen = options(__doc__)
    show(
        "False planets",
        [
            false_planets(series, level, chosen.seed, eccentric)
            for series, level, eccentric in ((1000, 0.01, False), (500, 0.1, False), (100, 0.1, True))
        ],
        2,
    )


if __name__ == "__main__":
    main()
