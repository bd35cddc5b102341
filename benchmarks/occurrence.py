"""Simulated surveys of a known occurrence, on the dates and the noise of the 30 HARPS stars.

Each simulated star has the first exposure of each of a real star's nights, its real indicators, a draw from
its noise model, and planets from `TRUTH`. One survey of 30 stars and one of all are timed, and the occurrence
is estimated from each set of 30. With `--folder DIR` the stars and the results are kept, and a later run
takes them from there, without the timing.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import bayeshgrv as bh
from bayeshgrv.detection.posterior import fit_of_detected
from bayeshgrv.velocities import night_numbers
from benchmarks._common import COMMAND, options, show
from benchmarks._processes import cost_of_tree
from benchmarks._real_stars import on_all_cores, read, survey_tables

PERIOD_EDGES, K_EDGES = np.array([1, 3, 10, 30, 100, 300, 1000]), np.array([0.3, 1, 3, 10, 30, 100, 300])
# Planets per star, by period and K: many small ones at weeks, and giants mostly at years. The first column
# lies below the bins that are estimated, and must not leak into them.
TRUTH = np.array(
    [
        [0.02, 0.02, 0.02, 0.005, 0.005, 0.005],
        [0.08, 0.12, 0.08, 0.010, 0.010, 0.010],
        [0.15, 0.20, 0.10, 0.010, 0.005, 0.005],
        [0.15, 0.15, 0.05, 0.020, 0.010, 0.005],
        [0.10, 0.06, 0.04, 0.020, 0.020, 0.010],
        [0.05, 0.04, 0.06, 0.060, 0.040, 0.010],
    ]
)
ECCENTRICITY_SCALE = 0.12  # Of a Rayleigh distribution.


def noise_of(star):
    """Return a star's nights, and the covariance of its noise there."""
    fit = fit_of_detected(bh.search_planets(read(survey_tables()[star])))
    data = fit.problem.data
    _, rows = np.unique(night_numbers(data.time), return_index=True)
    nights = replace(data, flag=np.where(np.isin(np.arange(len(data)), rows), "", "later")).usable()
    return nights, fit.problem.noise.covariance(fit.values)[np.ix_(rows, rows)]


def simulated(nights, covariance, rng):
    """Return a table of one star."""
    rv = np.linalg.cholesky(covariance) @ rng.standard_normal(len(nights))
    for (row, column), count in np.ndenumerate(rng.poisson(TRUTH)):
        for _ in range(count):
            period = np.exp(rng.uniform(*np.log(PERIOD_EDGES[row : row + 2])))
            rv += bh.orbits.keplerian(
                nights.time,
                period=period,
                k=np.exp(rng.uniform(*np.log(K_EDGES[column : column + 2]))),
                t_conj=nights.time[0] + period * rng.random(),
                eccentricity=min(rng.rayleigh(ECCENTRICITY_SCALE), 0.8),
                omega=rng.uniform(0, 360),
            )
    return replace(nights, rv=rv).to_pandas().drop(columns=["file", "flag"])


def write_stars(folder, surveys, seed):
    """Write all stars to one folder, and the first survey's to another too."""
    noises = on_all_cores(noise_of, survey_tables())
    for name in ("first", "all"):
        (folder / name).mkdir(parents=True)
    for survey in range(surveys):
        for number, (star, noise) in enumerate(zip(survey_tables(), noises, strict=True)):
            table = simulated(*noise, np.random.default_rng([seed, survey, number]))
            for name in ("first", "all") if survey == 0 else ("all",):
                table.to_csv(folder / name / f"{survey}_{star}.csv", index=False)


def coverage(stars):
    """Return a row for each bin, and one for their sum."""
    occurrence = bh.inference.estimate_occurrence(stars)
    table = occurrence.to_pandas().assign(truth=TRUTH[:, 1:].ravel(), converged=occurrence.diagnostics.ok)
    table["covered"] = table.truth.between(table.lower_90, table.upper_90)
    return table, np.quantile(occurrence.draws.sum(axis=(1, 2)), [0.05, 0.5, 0.95])


def study(folder, surveys, seed):
    if not (folder / "all").exists():
        write_stars(folder, surveys, seed)
    if not (folder / "all-out/stars.csv").exists():
        costs = [
            cost_of_tree(*COMMAND, "survey", folder / name, "--out", folder / f"{name}-out", "--completeness")
            for name in ("first", "all")
        ]
        show("30 stars, all stars, and their ratio", [*map(vars, costs), costs[1].over(costs[0])])

    found = pd.read_csv(folder / "all-out/stars.csv")
    stars = {row.star: bh.load(folder / "all-out" / row.folder).completeness for row in found.itertuples()}
    each = [coverage(one for name, one in stars.items() if name.startswith(f"{n}_")) for n in range(surveys)]
    table = pd.concat(table for table, _ in each)
    by_k = table.groupby("k_from_m_s").agg(intervals=("covered", "size"), covered=("covered", "mean"))
    show("The surveys of 30 stars, by K", by_k.reset_index())
    total = TRUTH[:, 1:].sum()
    print(
        f"{table.covered.mean():.3f} of {len(table)} intervals cover; all converged: {table.converged.all()}."
    )
    covering = sum(low < total < high for _, (low, _, high) in each)
    print(f"The sum, {total:.2f}, is covered in {covering} of {surveys}.")

    table, (low, median, high) = coverage(stars.values())
    show(f"All {len(stars)} stars as one survey", table)
    print(f"{table.covered.sum()} of {len(table)} cover. The sum is {median:.2f} ({low:.2f} to {high:.2f}).")


def main():
    chosen = options(__doc__, surveys=10, folder="")
    with tempfile.TemporaryDirectory() as scratch:
        study(Path(chosen.folder or scratch), chosen.surveys, chosen.seed)


if __name__ == "__main__":
    main()
