"""The evidences of the EPRV3 challenge (Nelson et al. 2020), for several seeds, with the time of each run."""

import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks._common import COMMAND, data_folder, options, show, timed


def search(table, model, seed):
    """Return the whole process's cost, and log10 Z with its error for 0 to 3 planets."""
    with tempfile.TemporaryDirectory() as out:
        arguments = ("--model", model, "--max-planets", 3, "--seed", seed, "--out", out)
        cost = timed(*COMMAND, "search", table, *arguments)
        found = json.loads(Path(out, "search.json").read_text())
    return cost, np.array([found["log_evidence"], found["log_evidence_error"]]) / np.log(10)


def main():
    chosen, folder = options(__doc__, seeds=5), data_folder() / "evidence_challenge"
    published = pd.read_csv(folder / "log10_evidence.csv").set_index(["dataset", "planets"])
    rows, times = [], []
    for dataset in published.index.unique("dataset"):
        table = folder / f"rvs_{dataset:04}.txt"
        runs = [search(table, folder / "model.toml", chosen.seed + number) for number in range(chosen.seeds)]
        wall = [cost.wall_s for cost, _ in runs]
        times.append({"set": dataset, "median_s": np.median(wall), "longest_s": max(wall)})
        evidence, error = np.moveaxis([result for _, result in runs], 0, -1)
        for planets, (values, errors) in enumerate(zip(evidence, error, strict=True)):
            known = published.loc[dataset, planets]
            rows.append(
                {
                    "set": dataset,
                    "planets": planets,
                    "mean": values.mean(),
                    "lowest": values.min(),
                    "highest": values.max(),
                    "sd": values.std(ddof=1),
                    "stated_error": np.sqrt(np.mean(errors**2)),
                    "worst_sigmas": np.max(np.abs(values - values.mean()) / errors),
                    "longest_run": known["longest_run"],
                    "floor": known["floor"],
                }
            )
    show("log10 Z", rows)
    show("Whole process, with the report", times, 1)


if __name__ == "__main__":
    main()
