"""The verdicts of a search without options on 30 HARPS stars, against their catalogue.

With `--indicators no` it gets only the times, velocities and errors.
"""

from dataclasses import replace

import pandas as pd

import bayeshgrv as bh
from benchmarks._common import options, show
from benchmarks._real_stars import catalogue, is_match, on_all_cores, read, survey_tables

# In days. Beyond this, an orbit is often only partly covered, here or in the catalogue.
_LONG = 1000


def searched(task):
    star, has_indicators, seed = task
    velocities = read(survey_tables()[star])
    blind = bh.search_planets(velocities if has_indicators else replace(velocities, columns={}), seed=seed)
    listed, disputed = catalogue(star)
    periods = [signal.period for signal in blind.planets]
    missed = [one for one in listed if not any(is_match(period, one) for period in periods)]
    unlisted = [period for period in periods if not any(is_match(period, one) for one in listed + disputed)]
    if unlisted and min(unlisted[-1], max(missed, default=0)) > _LONG:
        unlisted.pop()  # It may be the missed planet.
    others = [signal for signal in blind.signals if signal.probability >= 0.5 and signal not in blind.planets]
    return {
        "star": star,
        "found": len(listed) - len(missed),
        "missed": " ".join(f"{period:.4g}" for period in missed),
        "unlisted": " ".join(f"{period:.4g}" for period in unlisted),
        "planets": " ".join(f"{one.period:.5g} ({one.probability:.2f})" for one in blind.planets),
        "others": " ".join(f"{one.period:.4g} ({one.probability:.2f}, {one.verdict})" for one in others),
        "warnings": " ".join(warning.code for warning in blind.warnings),
    }


def main():
    chosen = options(__doc__, indicators="yes")
    rows = on_all_cores(
        searched, [(star, chosen.indicators == "yes", chosen.seed) for star in survey_tables()]
    )
    show("Periods in days", rows)
    table = pd.DataFrame(rows)
    missed, unlisted = (table[name].str.split().str.len() for name in ("missed", "unlisted"))
    agree = table[(missed == 0) & (unlisted == 0)]
    print(f"\n{table.found.sum()} found, {missed.sum()} missed, {unlisted.sum()} unlisted.")
    print(f"{(agree.warnings != '').sum()} of the {len(agree)} stars that agree have a warning.")


if __name__ == "__main__":
    main()
