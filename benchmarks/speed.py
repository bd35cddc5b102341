"""Whole-process times. A cold run starts with empty caches of compiled code, and warm runs follow it.

Short warm jobs run five times, and the run of median wall time is shown.
"""

import os
import sys
import tempfile
import timeit
from dataclasses import asdict
from pathlib import Path

import numpy as np

import bayeshgrv as bh
from bayeshgrv.simulate import Star
from benchmarks import pipeline_files as files
from benchmarks._common import COMMAND, FIRST_NIGHT, data_folder, options, show, timed

_REPEATS = 5
_ONLY_READ = """
import pathlib, sys, numpy
from astropy.io import fits
for path in pathlib.Path(sys.argv[1]).glob("*.fits"):
    with fits.open(path, memmap=False) as hdus:
        [(len(hdu.header), numpy.asarray(hdu.data)) for hdu in hdus]
"""


class Bench:
    """Runs commands in a scratch folder, and keeps a row for each."""

    def __init__(self, scratch):
        self.scratch, self.rows, self.env = scratch, [], {}

    def new_folder(self):
        return tempfile.mkdtemp(dir=self.scratch)

    def empty_caches(self):
        cache = self.new_folder()
        self.env = {"NUMBA_CACHE_DIR": cache, "PYTENSOR_FLAGS": f"base_compiledir={cache}"}

    def run(self, job, *command, repeats=1):
        costs = sorted((timed(*command, env=self.env) for _ in range(repeats)), key=lambda cost: cost.wall_s)
        note = f"{costs[0].wall_s:.2f} to {costs[-1].wall_s:.2f} s. " * (repeats > 1)
        self.rows.append({"job": job, **asdict(costs[repeats // 2]), "note": note})

    def command(self, job, *arguments, repeats=1):
        out = self.scratch / f"out {len(self.rows)}"
        self.run(job, *COMMAND, *arguments, "--out", out, repeats=repeats)
        return out

    def measure(self, job, folder, repeats=1):
        self.run(f"{job}: only reading", sys.executable, "-c", _ONLY_READ, folder, repeats=repeats)
        return self.command(f"{job}: measure", "measure", folder, repeats=repeats)

    def simulated(self, writer, count, seed, **layout):
        """Measure simulated files, and check the result against their truth."""
        star, rng = Star.random(layout["span"], seed=seed), np.random.default_rng(seed)
        rv, folder = rng.uniform(-60, 60, count), self.scratch / f"files {len(self.rows)}"
        nights = (
            files.Exposure(star, FIRST_NIGHT + n, v, berv=15e3 * np.sin(n / 58), snr=200, rng=rng, **layout)
            for n, v in enumerate(rv)
        )
        files.write_campaign(folder, writer, nights)
        os.sync()  # Or the disk would still be busy with the input while the clock runs.
        found = bh.read_velocities(self.measure(f"{count} simulated {writer.__name__} files", folder))
        self.rows[-1]["note"] = f"rms {np.std(found.rv - rv):.2f} m/s, errors {np.median(found.error):.2f}"


def spectra(bench, seed):
    slice_ = list(bh.read_spectra(data_folder() / "51peg_expres/observations.csv"))
    warm = timeit.repeat(lambda: bh.hgrv.build_template(slice_), number=1, repeat=8)[1:]
    bench.rows.append({"job": "template of the 51 Peg slice, in memory", "wall_s": np.median(warm)})
    bench.empty_caches()
    bench.command("HD 189733, 36 e2ds: cold", "measure", data_folder() / "hd189733_harps/e2ds")
    bench.measure("HD 189733, 36 e2ds", data_folder() / "hd189733_harps/e2ds", _REPEATS)
    bench.simulated(files.expres, 56, seed, shape=(86, 7920), span=(3800, 8200), pixel=490)
    for count in (20, 200):
        bench.simulated(files.e2ds, count, seed, shape=(72, 4096), span=(3800, 6900))


def orbits(bench, seed):
    bench.run("--help", *COMMAND, "--help", repeats=_REPEATS)
    bench.run("import bayeshgrv", sys.executable, "-c", "import bayeshgrv", repeats=_REPEATS)
    table = data_folder() / "51peg_expres/reference/published_47.csv"
    fit = ("fit", table, "--split", "2019-08-01", "--seed", seed)
    search = ("search", data_folder() / "systems/hd69830/HD69830_1_3.6M.vels", "--seed", seed)
    jobs = {"fit 47 velocities": fit, "the same, no report": (*fit, "--no-report")}
    for job, arguments in (jobs | {"search HD 69830": search, "demo": ("demo",)}).items():
        bench.empty_caches()
        bench.command(f"{job}: cold", *arguments)
        bench.command(f"{job}: warm", *arguments, repeats=_REPEATS)


def another_model(bench, seed):
    """After one circular fit, two eccentric planets and three instruments: the first run over the second."""
    circular = (data_folder() / "51peg_expres/reference/published_47.csv",)
    eccentric = (data_folder() / "rv_tables/164922_fixed.txt", "--planets", 2, "--eccentric")

    def seconds(job):
        common = ("--no-report", "--seed", seed, "--out", bench.new_folder())
        return timed(*COMMAND, "fit", *job, *common, env=bench.env).wall_s

    for pair in range(_REPEATS):
        bench.empty_caches()
        seconds(circular)
        first_s, warm_s = seconds(eccentric), seconds(eccentric)
        bench.rows.append({"pair": pair, "first_s": first_s, "warm_s": warm_s, "ratio": first_s / warm_s})


def beside_import(bench, seed):
    """A small fit over the time that importing the sampler takes, in pairs that alternate."""
    table = data_folder() / "51peg_expres/reference/published_47.csv"
    fit = (*COMMAND, "fit", table, "--split", "2019-08-01", "--seed", seed, "--no-report")
    fit += ("--out", bench.scratch / "out")
    timed(*fit)  # Fills the caches.
    for pair in range(_REPEATS):
        import_s, fit_s = timed(sys.executable, "-c", "import pymc, nutpie").wall_s, timed(*fit).wall_s
        bench.rows.append({"pair": pair, "import_s": import_s, "fit_s": fit_s, "ratio": fit_s / import_s})


PARTS = {"spectra": spectra, "orbits": orbits, "another": another_model, "import": beside_import}


def main():
    chosen = options(__doc__, parts=",".join(PARTS))
    for part in chosen.parts.split(","):
        with tempfile.TemporaryDirectory() as scratch:
            bench = Bench(Path(scratch))
            PARTS[part](bench, chosen.seed)
        show(part.capitalize(), bench.rows, 2)


if __name__ == "__main__":
    main()
