"""Whole-process time and memory over those of another checkout, from runs that alternate.

The machine drifts, so only the ratio within a pair of runs means much. Each side has its own caches of
compiled code, which one run fills before the clock starts; a cold job empties them every time.
"""

import compileall
import os
import sys
import tempfile
from pathlib import Path

import numpy as np

from bayeshgrv.simulate import Star
from benchmarks import pipeline_files as files
from benchmarks._common import FIRST_NIGHT, data_folder, options, show, timed

# With -P the working folder is not searched, so PYTHONPATH decides which checkout runs.
_PYTHON = (sys.executable, "-P")
_COMMAND = (*_PYTHON, "-m", "bayeshgrv")


def simulated(scratch, writer, count, **layout):
    """Write a campaign of simulated files, and return its folder."""
    star, rng, folder = Star.random(layout["span"]), np.random.default_rng(0), scratch / writer.__name__
    nights = (
        files.Exposure(star, FIRST_NIGHT + n, rng.uniform(-60, 60), rng=rng, **layout) for n in range(count)
    )
    files.write_campaign(folder, writer, nights)
    os.sync()
    return folder


def jobs(scratch):
    """Return, for each job, a function that gives its arguments, so that only the chosen ones make files."""
    data = data_folder()
    transit = ["measure", data / "hd189733_harps/e2ds"]
    peg = ["fit", data / "51peg_expres/reference/published_47.csv", "--split", "2019-08-01"]
    two = ["fit", data / "rv_tables/164922_fixed.txt", "--planets", 2, "--eccentric", "--no-report"]
    three = data / "systems/hd69830/HD69830_1_3.6M.vels"
    active_star = Path(__file__).parents[1] / "models/active_star.toml"
    expres = {"shape": (86, 7920), "span": (3800, 8200), "pixel": 490}
    harps = {"shape": (72, 4096), "span": (3800, 6900)}
    return {
        "--help": lambda: ["--help"],
        "measure HD 189733": lambda: transit,
        "measure HD 189733, cold": lambda: transit,
        "measure HD 189733, paper": lambda: [*transit, "--design", "paper"],
        "measure HD 189733, ccf": lambda: [*transit, "--design", "ccf"],
        "measure 56 simulated EXPRES": lambda: ["measure", simulated(scratch, files.expres, 56, **expres)],
        "measure 200 simulated e2ds": lambda: ["measure", simulated(scratch, files.e2ds, 200, **harps)],
        "search HD 69830": lambda: ["search", three],
        "search HD 69830, cold": lambda: ["search", three],
        "search HD 69830, wls": lambda: ["search", three, "--method", "wls"],
        "fit 51 Peg": lambda: [*peg, "--no-report"],
        "fit 51 Peg, cold": lambda: [*peg, "--no-report"],
        "fit 51 Peg, with its report": lambda: peg,
        "fit HD 164922": lambda: two,
        "fit HD 164922, wls": lambda: [*two, "--method", "wls"],
        "fit CoRoT-7": lambda: ["fit", data / "rv_tables/corot7.txt", "--model", active_star],
        "demo": lambda: ["demo"],
        "demo, cold": lambda: ["demo"],
    }


def run(checkout, arguments, caches, scratch):
    """Return the cost of one command from one checkout."""
    env = {
        "PYTHONPATH": str(checkout),
        "NUMBA_CACHE_DIR": caches,
        "PYTENSOR_FLAGS": f"base_compiledir={caches}",
    }
    with tempfile.TemporaryDirectory(dir=scratch) as out:
        return timed(*_COMMAND, *arguments, *([] if arguments == ["--help"] else ["--out", out]), env=env)


def compare(job, arguments, checkouts, caches, pairs, scratch):
    """Run a job from both checkouts, each going first in turn, and return the medians of the pairs."""
    cold, costs = "cold" in job, {checkout: [] for checkout in checkouts}
    if not cold:
        for checkout in checkouts:
            run(checkout, arguments, caches[checkout], scratch)
    for pair in range(pairs):
        for checkout in checkouts[:: -1 if pair % 2 else 1]:
            cache = tempfile.mkdtemp(dir=scratch) if cold else caches[checkout]
            cost = run(checkout, arguments, cache, scratch)
            costs[checkout].append((cost.wall_s, cost.cpu_s, cost.memory_mb))
    here, other = (np.array(costs[checkout]) for checkout in checkouts)
    wall, cpu, memory = (here / other).T
    return {
        "job": job,
        "other_s": np.median(other[:, 0]),
        "wall_ratio": np.median(wall),
        "least": wall.min(),
        "most": wall.max(),
        "cpu_ratio": np.median(cpu),
        "memory_ratio": np.median(memory),
    }


def main():
    chosen = options(__doc__, other="", only="", pairs=6)
    if (
        not Path(chosen.other, "bayeshgrv").is_dir()
        or Path(chosen.other).resolve() == Path(__file__).parents[1]
    ):
        sys.exit("Give --other, the folder of another checkout.")
    checkouts = [Path(__file__).parents[1], Path(chosen.other).resolve()]
    for checkout in checkouts:
        compileall.compile_dir(checkout / "bayeshgrv", quiet=1)  # As installing does.
    with tempfile.TemporaryDirectory() as scratch:
        caches = {checkout: tempfile.mkdtemp(dir=scratch) for checkout in checkouts}
        for job, arguments in jobs(Path(scratch)).items():
            if job == chosen.only or (chosen.only not in jobs(Path(scratch)) and chosen.only in job):
                show(job, [compare(job, arguments(), checkouts, caches, chosen.pairs, scratch)], 2)


if __name__ == "__main__":
    main()
