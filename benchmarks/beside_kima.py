"""The planets of HD 69830, by bayeshgrv and by kima under the same priors. Needs the extra `peers`."""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np

import bayeshgrv as bh
from benchmarks._common import COMMAND, data_folder, options, show, timed

_MODEL = """
offset = { uniform = [-100, 100] }
jitter = { jeffreys = [1, 99] }

[blind]
period = { loguniform = [1.25, 10000] }
k = { jeffreys = [1, 999] }
eccentricity = { beta = [1, 3] }
"""
_PERIODS = (8.667, 31.56, 197.0)


def quantities(blind):
    """Return each draw's count and jitter, and the period, K and eccentricity of the three planets."""
    draws = blind.trace["posterior"].to_dataset().stack(sample=("chain", "draw")).transpose("sample", ...)
    columns = {"count": draws["count"].values, "jitter": draws["jitter"].values[:, 0]}
    for period in _PERIODS:
        # A faint extra planet may share the peak, so the planet is the strongest within 5% of the period.
        near = np.abs(draws["period"].values / period - 1) < 0.05
        which = np.argmax(np.where(near, draws["k"].values, -1), axis=1)
        for name in ("period", "k", "eccentricity"):
            columns[f"{name} {period}"] = draws[name].values[np.arange(which.size), which][near.any(axis=1)]
    return columns


def effective_draws(runs):
    """The posterior variance over that of the mean from seed to seed, which counts every kind of error."""
    return {
        name: np.mean([run[name].var() for run in runs]) / np.var([run[name].mean() for run in runs], ddof=1)
        for name in runs[0]
    }


def main():
    chosen = options(__doc__, seeds=16, steps=20_000)
    data = bh.read_velocities(data_folder() / "systems/hd69830/HD69830_1_3.6M.vels")
    with tempfile.TemporaryDirectory() as scratch:
        table, model, out = (Path(scratch, name) for name in ("rv.txt", "model.toml", "out"))
        rows = np.column_stack([data.time, data.rv - data.rv.mean(), data.error])
        np.savetxt(table, rows, header="bjd rv rv_err", comments="", fmt="%.6f")
        model.write_text(_MODEL)

        # kima's one long run lies between two halves of ours, as the machine's speed drifts.
        costs, posteriors = [], []
        for number in range(chosen.seeds):
            if number == chosen.seeds // 2:
                script = Path(__file__).with_name("_kima_fit.py")
                timed(sys.executable, script, table, scratch, chosen.steps, chosen.seed)
            arguments = ("--model", model, "--max-planets", 5, "--seed", chosen.seed + number, "--no-report")
            costs.append(timed(*COMMAND, "search", table, *arguments, "--out", out))
            posteriors.append(bh.load(out).blind)
        kima = json.loads(Path(scratch, "kima.json").read_text())

    effective = effective_draws([quantities(blind) for blind in posteriors])
    probability = np.mean([blind.count_probability for blind in posteriors], axis=0)
    seconds = np.median([cost.wall_s for cost in costs])
    harmonic_mean = 1 / np.mean([1 / draws for draws in effective.values()])
    results = {
        "kima, its sampling alone": (kima["count_probability"], kima["sampling_s"], kima["effective_draws"]),
        "bayeshgrv, harmonic mean": (probability, seconds, harmonic_mean),
        "bayeshgrv, the least": (probability, seconds, min(effective.values())),
    }
    show(
        "HD 69830",
        [
            {
                "code": code,
                **{f"P({n})": p[n] for n in (3, 4, 5)},
                "s": s,
                "ESS": ess,
                "ESS a second": ess / s,
            }
            for code, (p, s, ess) in results.items()
        ],
        2,
    )
    show("Effective draws", [{"of": name, "ESS": draws} for name, draws in effective.items()], 0)


if __name__ == "__main__":
    main()
