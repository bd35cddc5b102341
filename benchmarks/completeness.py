"""The completeness against real injections: simulated planets in five HARPS stars, through the whole search.

Periods are log-uniform from 1 d to the baseline. K is log-uniform about the star's detection limit, so that
most planets lie where the search may or may not find them. A search takes seconds, so with `--searches FILE`
their results are kept, and a later run takes them from there.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import bayeshgrv as bh
from benchmarks._common import options, show
from benchmarks._real_stars import is_match, on_all_cores, read, survey_tables

# An M dwarf with a strong planet, a quiet star, one with few epochs, and two whose rotation shows.
STARS = ("GJ436", "HD090156", "HD204941", "HD43834", "HD41248")
K_OVER_LIMIT = (0.55, 1.7)
LEAST_IN_A_TENTH = 30


def without_injection(star):
    """Return the star's own search."""
    return bh.search_planets(read(survey_tables()[star]))


def planned(number, searches, seed):
    """Return one planet to inject."""
    star, rng = STARS[number % len(STARS)], np.random.default_rng([seed, number])
    limits, baseline = searches[star].search.limits, np.ptp(searches[star].velocities.time)
    period = baseline ** rng.random()
    k = np.interp(period, limits.period, limits.k) * np.exp(rng.uniform(*np.log(K_OVER_LIMIT)))
    return {"number": number, "star": star, "period": period, "k": k, "phase": rng.random()}


def injected(task):
    """Return what the search makes of one planet."""
    planet, file = task
    velocities = read(survey_tables()[planet["star"]])
    angle = 2 * np.pi * ((velocities.time - velocities.time[0]) / planet["period"] + planet["phase"])
    blind = bh.search_planets(replace(velocities, rv=velocities.rv + planet["k"] * np.sin(angle)))
    signal = next((one for one in blind.signals if is_match(one.period, planet["period"])), None)
    row = planet | {
        "is_planet": signal in blind.planets,
        "probability": signal.probability if signal else 0.0,
        "reason": signal.reason if signal else "",
    }
    if file:
        pd.DataFrame([row]).to_csv(file, mode="a", header=not Path(file).exists(), index=False)
    return row


def main():
    chosen = options(__doc__, injections=500, searches="")
    searches = dict(zip(STARS, on_all_cores(without_injection, STARS), strict=True))
    is_kept = chosen.searches and Path(chosen.searches).exists()
    rows = pd.read_csv(chosen.searches).to_dict("records") if is_kept else []
    to_do = sorted(set(range(chosen.injections)) - {row["number"] for row in rows})
    rows += on_all_cores(injected, [(planned(n, searches, chosen.seed), chosen.searches) for n in to_do])

    table = pd.DataFrame(rows)
    of_star = {star: bh.detection.estimate_completeness(blind) for star, blind in searches.items()}
    table["predicted"] = [float(of_star[row.star].at(row.period, row.k)) for row in table.itertuples()]
    shares = {"injections": ("k", "size"), "predicted": ("predicted", "mean"), "found": ("is_planet", "mean")}
    by_tenth = table.groupby(np.minimum(table.predicted * 10, 9).astype(int)).agg(**shares)
    by_tenth["its_error"] = np.sqrt(by_tenth.predicted * (1 - by_tenth.predicted) / by_tenth.injections)
    show("By tenths of the predicted probability", by_tenth)
    show("By star", table.groupby("star").agg(**shares).reset_index())
    periods = pd.cut(table.period, [1, 3, 10, 30, 100, 300, 1000, np.inf])
    show("By period in days", table.groupby(periods, observed=True).agg(**shares).reset_index())
    miss = (by_tenth.found - by_tenth.predicted)[by_tenth.injections >= LEAST_IN_A_TENTH].abs().max()
    print(f"\nThe largest miss in a tenth with {LEAST_IN_A_TENTH} injections or more is {miss:.3f}.")


if __name__ == "__main__":
    main()
