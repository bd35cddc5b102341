"""How often the warning that a signal may be activity is right, on the fitting challenge and on spots."""

import re

import numpy as np

import bayeshgrv as bh
from benchmarks._common import FIRST_NIGHT, options, show
from benchmarks.activity import INDICATORS, PLANETS, challenge, is_planet
from benchmarks.line_shapes import SPOTS, spotted


def judged(search, planets, baseline):
    """Return, for each signal, its period, whether it is a planet, and whether it is warned of."""
    warned = re.findall(r"The (\S+) d signal (?:also shows|is 1/|lies at)", " ".join(search.warnings))
    return [
        (signal.period, is_planet(signal.period, planets, baseline), f"{signal.period:.6g}" in warned)
        for signal in search.signals
    ]


def counted(signals):
    """Count the planets and the false signals, and those of each that are warned of."""
    _, planet, warned = np.reshape(signals, (-1, 3)).T > 0
    return {
        "planets": planet.sum(),
        "planets_warned": (planet & warned).sum(),
        "false": (~planet).sum(),
        "false_warned": (~planet & warned).sum(),
    }


def on_spots(seed, case):
    """A spot of 3 m/s rms, and a planet of 3 m/s at a period from 3 to 60 days."""
    period = float(np.exp(np.random.default_rng(seed).uniform(np.log(3), np.log(60))))
    velocities, _ = spotted(seed, planet={"period": period, "k": 3.0, "t_conj": FIRST_NIGHT}, **case)
    search = bh.search_periods(velocities, bh.ModelSpec(planets="auto", max_planets=5))
    return judged(search, [period], np.ptp(velocities.time))


def main():
    chosen, rows = options(__doc__, campaigns=8), []
    for model, regressors in (("no activity model", ()), ("regressors", INDICATORS)):
        signals = []
        for number, planets in PLANETS.items():
            spec = bh.ModelSpec(planets="auto", regressors=regressors, trend=2, max_planets=8)
            velocities = challenge(number)
            its_signals = judged(bh.search_periods(velocities, spec), planets, np.ptp(velocities.time))
            print(
                f"Set {number}, {model}:",
                *(f"{p:.5g}{'*' * real}{'!' * warned}" for p, real, warned in its_signals),
            )
            signals += its_signals
        rows.append({"case": f"challenge, {model}"} | counted(signals))
    for row, case in enumerate(SPOTS):
        seeds = chosen.seed + row * chosen.campaigns + np.arange(chosen.campaigns)
        signals = [signal for seed in seeds.tolist() for signal in on_spots(seed, case)]
        rows.append({"case": "spot " + ", ".join(map(str, case.values()))} | counted(signals))
    show("Signals of the periodogram search; above, * is a planet and ! a warning", rows)


if __name__ == "__main__":
    main()
