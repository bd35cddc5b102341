"""Detection limits against injection and recovery, in simulated noise at the epochs of two seasons."""

from dataclasses import replace

import numpy as np

import bayeshgrv as bh
from benchmarks._common import FIRST_NIGHT, options, show

_NO_PLANET = bh.ModelSpec(planets=0, min_period=1.2)


def recovered(seed, factor):
    """Inject a circular planet of `factor` times a random bin's limit, and tell if it is significant."""
    rng = np.random.default_rng(seed)
    nights = rng.choice(np.r_[0:200, 365:565], 50, replace=False)
    error = rng.uniform(1, 2, nights.size)
    data = bh.Velocities(
        FIRST_NIGHT + nights + rng.uniform(0, 0.3, nights.size), rng.normal(0, np.hypot(error, 1.5)), error
    )
    limits = bh.search_periods(data, _NO_PLANET).limits
    which = rng.integers(limits.period.size)
    period = limits.period[which] * (limits.period[1] / limits.period[0]) ** rng.uniform(-0.5, 0.5)
    planet = bh.orbits.keplerian(
        data.time, period=period, k=factor * limits.k[which], t_conj=period * rng.random()
    )
    signals = bh.search_periods(replace(data, rv=data.rv + planet), replace(_NO_PLANET, planets=1)).signals
    return signals[0].false_alarm < 0.01


def main():
    chosen = options(__doc__, series=300)
    rows = [
        {
            "K over the limit": factor,
            "recovered": np.mean([recovered([chosen.seed, n], factor) for n in range(chosen.series)]),
        }
        for factor in (0.5, 1.0, 1.3)
    ]
    show(f"{chosen.series} injections each", rows)


if __name__ == "__main__":
    main()
