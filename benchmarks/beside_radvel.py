"""Effective samples per second of whole-process time beside RadVel, and the two posteriors.

Both get the same data and priors. RadVel starts at our answer, while our time includes the blind search.
RadVel comes with the extra `peers`.
"""

import json
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import bayeshgrv as bh
from bayeshgrv.inference.libraries.versions import az
from benchmarks._common import COMMAND, data_folder, options, show, timed

_WIDEST = 100


def systems():
    """Return each system's velocities, its number of planets, and whether they are eccentric."""
    peg = bh.read_velocities(data_folder() / "51peg_expres/reference/published_47.csv").split("2019-08-01")
    two = bh.read_velocities(data_folder() / "rv_tables/164922_fixed.txt")
    return {"51 Peg": (replace(peg, instrument=peg.group), 1, False), "HD 164922": (two, 2, True)}


def ours(velocities, planets, eccentric, chosen, scratch):
    """Fit twice, so that the second run has warm caches."""
    flat = f"{{ uniform = [0, {_WIDEST}] }}"
    noise = f"jitter = {flat}\nnightly_jitter = false\n"  # RadVel has no nightly jitter.
    (scratch / "model.toml").write_text(noise + f"[[planets]]\nk = {flat}\n" * planets)
    bh.save(velocities, scratch / "data")
    fit = [*COMMAND, "fit", scratch / "data", "--model", scratch / "model.toml", "--seed", chosen.seed]
    fit += ["--no-report", *["--eccentric"] * eccentric, *["--draws", chosen.draws] * bool(chosen.draws)]
    timed(*fit, "--out", scratch / "first")
    cost = timed(*fit, "--out", scratch / "ours")
    return bh.load(scratch / "ours").posterior, cost


def radvel(posterior, eccentric, seed, scratch):
    """Return RadVel's (walkers, steps) by name, and its cost."""
    data, summary = posterior.velocities, posterior.summary()
    groups = [
        {
            "data": [column[data.group == name].tolist() for column in (data.time, data.rv, data.error)],
            "offset": offset["value"],
            "jitter": summary["jitter_m_s"][name]["value"],
        }
        for name, offset in summary["offsets_m_s"].items()
    ]
    planets = [
        {key: q["value"] for key, q in planet.items() if isinstance(q, dict)} for planet in summary["planets"]
    ]
    start = {"planets": planets, "groups": groups, "eccentric": eccentric, "widest": _WIDEST, "seed": seed}
    (scratch / "start.json").write_text(json.dumps(start))
    cost = timed(
        sys.executable,
        Path(__file__).with_name("_radvel_fit.py"),
        scratch / "start.json",
        scratch / "radvel.npz",
    )
    with np.load(scratch / "radvel.npz") as draws:
        return dict(draws), cost


def agreement(posterior, draws):
    """Yield the median and the 68% half width of each parameter from both codes."""
    pairs = {}
    for index, label in enumerate(posterior.trace["posterior"]["planet"].values):
        n = index + 1
        theirs = {"period": draws[f"per{n}"], "k": draws[f"k{n}"]}
        if f"secosw{n}" in draws:
            theirs["eccentricity"] = draws[f"secosw{n}"] ** 2 + draws[f"sesinw{n}"] ** 2
        pairs |= {
            f"{name} {label}": (posterior.trace["posterior"][name][..., index], theirs[name])
            for name in theirs
        }
    for name, both in pairs.items():
        (low, middle, high), (a, b, c) = (np.quantile(values, [0.16, 0.5, 0.84]) for values in both)
        numbers = {"ours": middle, "our_width": (high - low) / 2, "radvel": b, "its_width": (c - a) / 2}
        yield {"parameter": name, **numbers, "difference_in_widths": 2 * (middle - b) / (high - low)}


def main():
    chosen = options(__doc__, only="", draws=0)
    for name, (velocities, planets, eccentric) in systems().items():
        if chosen.only in name:
            with tempfile.TemporaryDirectory() as scratch:
                posterior, our_cost = ours(velocities, planets, eccentric, chosen, Path(scratch))
                draws, their_cost = radvel(posterior, eccentric, chosen.seed, Path(scratch))
            least = min(float(az.ess(chains, method="bulk")) for chains in draws.values())
            runs = (
                ("bayeshgrv", posterior.diagnostics.ess_bulk_min, our_cost),
                ("RadVel", least, their_cost),
            )
            show(
                name,
                [
                    {"code": code, "wall_s": c.wall_s, "bulk_ess": ess, "ess_per_s": ess / c.wall_s}
                    for code, ess, c in runs
                ],
                1,
            )
            show(f"{name}: the posteriors", list(agreement(posterior, draws)), 5)


if __name__ == "__main__":
    main()
