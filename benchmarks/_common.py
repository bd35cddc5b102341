"""What the benchmarks share: the data folder, their options, timing and tables."""

import argparse
import logging
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import ndimage

import bayeshgrv as bh
from bayeshgrv._core.units import C

COMMAND = (sys.executable, "-m", "bayeshgrv")
FIRST_NIGHT = 2_460_000.5


def data_folder():
    """Return the folder of public data that docs/validation.md describes."""
    if not os.environ.get("BAYESHGRV_DATA"):
        sys.exit("Set BAYESHGRV_DATA to the folder of public data; docs/validation.md lists it.")
    return Path(os.environ["BAYESHGRV_DATA"])


def sun():
    """Return a real HARPS spectrum of the Sun as a star to observe."""
    return bh.simulate.Star.from_spectrum(
        bh.spectra.read_spectrum(data_folder() / "sun/HARPS.Archive_Sun-4_norm.fits")
    )


def log_grid(span, step, margin=0.0):
    """Return wavelengths that are `step` m/s apart, and reach `margin` Ångström beyond a span."""
    return np.exp(np.arange(*np.log([span[0] - margin, span[1] + margin]), step / C))


def without_noise(stars, wavelength, sigma):
    """Return the mean of a real star's spectra on a `log_grid`, smoothed by a Gaussian of `sigma` m/s."""
    step = C * np.log(wavelength[1] / wavelength[0])
    flux = np.mean([star(wavelength) for star in stars], axis=0)
    return bh.simulate.Star(wavelength, ndimage.gaussian_filter1d(flux, sigma / step))


def authors_lines():
    """Return the Gaussians that the paper's authors fitted to 51 Peg, as a star to observe."""
    lines = pd.read_csv(data_folder() / "51peg_expres/reference/lines_full_range.csv").query("Gauss_amp > 0")
    return bh.simulate.Star.from_lines(*(lines[f"Gauss_{name}"].to_numpy() for name in ("mu", "amp", "sig")))


def options(about, **defaults):
    """Parse one option for each default, and a seed."""
    logging.getLogger("bayeshgrv").setLevel(logging.ERROR)
    parser = argparse.ArgumentParser(description=about)
    for name, value in ({"seed": 1} | defaults).items():
        parser.add_argument(f"--{name}", type=type(value), default=value, help=f"default: {value}")
    return parser.parse_args()


def show(title, rows, digits=3):
    """Print rows, given as dictionaries, as a table."""
    table = pd.DataFrame(rows).to_string(
        index=False, float_format=lambda number: f"{number:.{digits}f}", na_rep=""
    )
    print(f"\n{title}\n{table}", flush=True)


def rms(values):
    """Return the root mean square."""
    return float(np.sqrt(np.mean(np.square(values))))


def standardised(rv, error, truth):
    """Return the errors in sigmas, after removing the one constant that a template leaves open."""
    weight = error**-2.0
    return (rv - truth - np.average(rv - truth, weights=weight)) / np.sqrt(error**2 - 1 / weight.sum())


@dataclass(frozen=True)
class Cost:
    """What a whole process took."""

    wall_s: float
    cpu_s: float
    memory_mb: float

    def over(self, other):
        """Return each figure's ratio to another's."""
        return {name: value / vars(other)[name] for name, value in vars(self).items()}


def timed(*command, env=None):
    """Run a command to its end, and return its cost."""
    start = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    # A child's peak memory starts from its parent's, so a small process stands between the two.
    code = "import os,sys;r=os.wait4(os.spawnvp(os.P_NOWAIT,sys.argv[2],sys.argv[2:]),0);"
    code += "os.write(int(sys.argv[1]),f'{r[1]} {r[2].ru_utime+r[2].ru_stime} {r[2].ru_maxrss}'.encode())"
    reader, writer = os.pipe()
    go_between = [sys.executable, "-S", "-c", code, str(writer), *map(str, command)]
    subprocess.run(go_between, env=os.environ | (env or {}), pass_fds=[writer], check=True, **quiet)
    wall = time.perf_counter() - start
    os.close(writer)
    with os.fdopen(reader) as pipe:
        status, cpu, memory = map(float, pipe.read().split())
    if status:
        sys.exit(f"This command failed: {' '.join(map(str, command))}")
    return Cost(wall, cpu, memory / 1024)
