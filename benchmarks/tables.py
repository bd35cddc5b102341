"""Published tables against their known orbits, and the time to take one star from a survey's catalogue."""

import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import numpy as np

import bayeshgrv as bh
from benchmarks._common import data_folder
from benchmarks.table_files import WRITERS, simulated_series

# The files in more_tables by their starts, the options, and each planet's period (d) and K (m/s).
# An outer planet without a K is fitted but not compared. Beside a lone planet, a line is fitted.
ORBITS = [
    (["HD_114783__CLS"], {}, [(492.5, 29.5), (4300, None)]),
    (["GJ_849__HIRES", "GJ_849__CARMENES"], {}, [(1940, 23), (6000, None)]),
    (["14_Her__HJS"], {}, [(1767, 89.5)]),
    (["55_Cnc__SOPHIE", "55_Cnc__ELODIE"], {}, [(14.652, 71)]),
    (["GJ_687__APF"], {}, [(38.15, 6.2)]),
    (["HD_134987__HARPS"], {}, [(258.25, 50.2)]),
    (
        ["HD_217107__CLS", "HD_217107__CORALIE"],
        {"rv_unit": "HD_217107__CORALIE_rv_raw.csv=km/s"},
        [(7.12687, 141.9), (5135, 53)],
    ),
]
STARS, ROWS_PER_STAR = 3000, 100
# A process of its own gives the memory of the reading alone. Linux counts it in kB.
_READING = """
import sys, time, bayeshgrv as bh
start = time.perf_counter()
rows = len(bh.read_velocities(sys.argv[1], star="HD 901500"))
seconds = time.perf_counter() - start
status = open("/proc/self/status").read() if sys.platform == "linux" else "VmHWM: nan"
print(rows, seconds, float(status.partition("VmHWM:")[2].split()[0]) / 1024)
"""
_PANDAS = """
import sys, time, pandas
start = time.perf_counter()
pandas.read_csv(sys.argv[1], dtype=str)
print(time.perf_counter() - start)
"""


def orbits():
    folder = data_folder() / "more_tables"
    for starts, options, known in ORBITS:
        found = bh.read_velocities([next(folder.glob(f"{start}*")) for start in starts], **options)
        planets = tuple(bh.Planet(period=period, eccentric=True) for period, _ in known)
        orbit = bh.fit_orbit(found, bh.ModelSpec(planets=planets, trend=int(len(known) == 1)))
        for fitted, (period, k) in zip(orbit.summary()["planets"], known, strict=True):
            texts = [f"{fitted[key]['value']:.6g} ± {fitted[key]['sd']:.2g}" for key in ("period_d", "k_m_s")]
            if k is not None:
                print(f"{' + '.join(starts)}: P {texts[0]} ({period}), K {texts[1]} ({k})")


def wide_catalogue(series, path):
    """As wide as the HARPS RVBank: 58 columns."""
    others = ",".join(f"{value:.6f}" for value in np.random.default_rng(0).normal(0, 30, 53))
    with path.open("w") as file:
        file.write(",".join(["target,BJD,RV,e_RV,inst", *(f"x{n}" for n in range(53))]) + "\n")
        file.writelines(f"{star},{t},{v},{e},{i},{others}\n" for t, v, e, i, _, star in series.rows)


def _numbers(script, path):
    done = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True, check=True)
    return [float(word) for word in done.stdout.split()]


def catalogues(scratch):
    series = simulated_series(0, ROWS_PER_STAR, STARS)
    names = ("pandas.csv", "spaced-names.txt", "aas.txt", "vizier.txt", "astropy.fits", "astropy.ecsv")
    writers = {"wide.csv": wide_catalogue} | {name: WRITERS[name] for name in names}
    for name, write in writers.items():
        write(series, scratch / name)
    for name in writers:
        runs = [
            (*_numbers(_READING, scratch / name), *_numbers(_PANDAS, scratch / "wide.csv")) for _ in range(3)
        ]
        rows, seconds, memory, _ = (median(column) for column in zip(*runs, strict=True))
        ratio = median(run[1] / run[3] for run in runs)
        print(f"{name}: {rows:.0f} rows in {seconds:.1f} s, {memory:.0f} MiB; {ratio:.2f} of pandas' time")


if __name__ == "__main__":
    orbits()
    with tempfile.TemporaryDirectory() as folder:
        catalogues(Path(folder))
