"""Whole-process times. A cold run starts with empty caches of compiled code, and the warm run follows it."""

import json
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

    def empty_caches(self):
        cache = tempfile.mkdtemp(dir=self.scratch)
        self.env = {"NUMBA_CACHE_DIR": cache, "PYTENSOR_FLAGS": f"base_compiledir={cache}"}

    def run(self, job, *command):
        self.rows.append({"job": job, **asdict(timed(*command, env=self.env))})

    def command(self, job, *arguments):
        out = self.scratch / f"out {len(self.rows)}"
        self.run(job, *COMMAND, *arguments, "--out", out)
        return out

    def measure(self, job, folder):
        self.run(f"{job}: only reading", sys.executable, "-c", _ONLY_READ, folder)
        return self.command(f"{job}: measure", "measure", folder)

    def simulated(self, writer, count, seed, **layout):
        """Measure simulated files, and check the result against their truth."""
        star, rng = Star.random(layout["span"], seed=seed), np.random.default_rng(seed)
        rv, folder = rng.uniform(-60, 60, count), self.scratch / f"files {len(self.rows)}"
        nights = (
            files.Exposure(star, FIRST_NIGHT + n, v, berv=15e3 * np.sin(n / 58), snr=200, rng=rng, **layout)
            for n, v in enumerate(rv)
        )
        files.write_campaign(folder, writer, nights)
        found = bh.read_velocities(self.measure(f"{count} simulated {writer.__name__} files", folder))
        self.rows[-1]["note"] = f"rms {np.std(found.rv - rv):.2f} m/s, errors {np.median(found.error):.2f}"


def spectra(bench, seed):
    slice_ = list(bh.read_spectra(data_folder() / "51peg_expres/observations.csv"))
    warm = timeit.repeat(lambda: bh.hgrv.build_template(slice_), number=1, repeat=8)[1:]
    bench.rows.append({"job": "template of the 51 Peg slice, in memory", "wall_s": np.median(warm)})
    bench.empty_caches()
    bench.command("HD 189733, 36 e2ds: cold", "measure", data_folder() / "hd189733_harps/e2ds")
    bench.measure("HD 189733, 36 e2ds", data_folder() / "hd189733_harps/e2ds")
    bench.simulated(files.expres, 56, seed, shape=(86, 7920), span=(3800, 8200), pixel=490)
    for count in (20, 200):
        bench.simulated(files.e2ds, count, seed, shape=(72, 4096), span=(3800, 6900))


def orbits(bench, seed):
    bench.run("--help", *COMMAND, "--help")
    bench.run("import bayeshgrv", sys.executable, "-c", "import bayeshgrv")
    table = data_folder() / "51peg_expres/reference/published_47.csv"
    fit = ("fit", table, "--split", "2019-08-01", "--seed", seed)
    bench.empty_caches()
    for state in ("cold", "warm"):
        out = bench.command(f"fit 47 velocities, no report: {state}", *fit, "--no-report")
    bench.rows[-1]["note"] = (
        f"bulk ESS {json.loads((out / 'summary.json').read_text())['diagnostics']['ess_bulk_min']:.0f}"
    )
    bench.command("the same with its report", *fit)
    bench.command("fit another star, no report", "fit", data_folder() / "rv_tables/51Peg.rv", "--no-report")
    bench.empty_caches()
    for state in ("cold", "warm"):
        bench.command(f"demo: {state}", "demo")


def main():
    chosen = options(__doc__, parts="spectra,orbits")
    for part in chosen.parts.split(","):
        with tempfile.TemporaryDirectory() as scratch:
            bench = Bench(Path(scratch))
            {"spectra": spectra, "orbits": orbits}[part](bench, chosen.seed)
        show(part.capitalize(), bench.rows, 2)


if __name__ == "__main__":
    main()
