"""Give the command input just past each limit of docs/conventions.md, with 3 GB of addresses and two minutes.

Each run must end with exit code 2 and name its cause, or go on with a warning where the manual says so.
"""

import gzip
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from astropy.io import fits

from bayeshgrv._core import limits
from benchmarks._common import COMMAND, FIRST_NIGHT, options, show

_ADDRESSES, _SECONDS = 3_000_000 * 1024, 120
_AXIS = {"CRVAL1": 5000, "CDELT1": 1e-6, "BJD": FIRST_NIGHT}


def packed(path, start, size, filling=b"\0"):
    """Write a small gzipped file that unpacks to `start` and `size` more bytes."""
    block = filling * (2**24 // len(filling))
    with gzip.open(path, "wb", compresslevel=1) as file:
        file.write(start)
        for written in range(0, size, len(block)):
            file.write(block[: size - written])
    return path


def image_header(pixels, **cards):
    header = {"SIMPLE": True, "BITPIX": 8, "NAXIS": 1, "NAXIS1": pixels, **_AXIS, **cards}
    return fits.Header(header).tostring().encode()


def written(path, content):
    path.write_bytes(content)
    return path


def table(path, epochs, days=1000.0, nights=0):
    """Write noise at random times, which may crowd into a few nights."""
    rng = np.random.default_rng(0)
    days = (
        rng.integers(nights, size=epochs) + rng.uniform(0, 0.2, epochs)
        if nights
        else rng.uniform(0, days, epochs)
    )
    rows = np.c_[FIRST_NIGHT + np.sort(days), rng.normal(0, 2, epochs), np.ones(epochs)]
    np.savetxt(path, rows, fmt="%.8f", delimiter=",", header="bjd,rv,rv_err", comments="")
    return path


def many_extensions(path):
    fits.HDUList(
        [fits.PrimaryHDU(), *(fits.ImageHDU() for _ in range(limits.MAX_FITS_EXTENSIONS + 1))]
    ).writeto(path)
    return path


def long_manifest(folder):
    np.savetxt(folder / "a.txt", np.c_[5000 + 0.01 * np.arange(100), np.ones(100)])
    rows = "".join(f"a.txt,{FIRST_NIGHT + n / 1000:.3f}\n" for n in range(limits.MAX_SPECTRA + 1))
    return written(folder / "list.csv", f"file,bjd\n{rows}".encode())


def wide_spectra(folder):
    """Spectra of 400 orders, each with a dense patch of pixels that sets a fine grid for all its span."""
    steps = np.r_[np.full(150, 2e-5), np.full(49, 0.08)]
    for number in range(3):
        wavelength = (4000 + 5 * np.arange(400))[:, None] + np.r_[0, np.cumsum(steps)]
        flux = np.random.default_rng(number).normal(1, 0.01, wavelength.shape)
        rows = np.c_[wavelength.ravel(), flux.ravel(), np.repeat(np.arange(400), 200)]
        np.savetxt(
            folder / f"{number}.txt", rows, header=f"BJD = {FIRST_NIGHT + number}\nwavelength flux order"
        )
    return folder


def cases(folder):
    """Return, for each limit, the words that name it and a function that makes the command's arguments."""
    spectrum, gzipped, csv = folder / "a.fits", folder / "a.fits.gz", folder / "a.csv"
    exact = ["--gp", "--gp-kernel", "exact"]
    comment = b"COMMENT".ljust(80)
    return {
        "FITS bytes, claimed": ("1024 MiB", lambda: ["measure", written(spectrum, image_header(2**30 + 1))]),
        "FITS bytes, unpacked": ("1024 MiB", lambda: ["measure", packed(gzipped, image_header(100), 2**30)]),
        "FITS extensions": ("limit of 200", lambda: ["measure", many_extensions(spectrum)]),
        "FITS cards": (
            "50,000 cards",
            lambda: ["measure", packed(gzipped, image_header(1)[:80], 10**8, comment)],
        ),
        "text bytes": ("128 MiB", lambda: ["measure", packed(folder / "a.txt.gz", b"", 2**27 + 1, b"1 1\n")]),
        "table bytes": ("256 MiB", lambda: ["fit", packed(folder / "a.csv.gz", b"", 2**28 + 1, b"1,1,1\n")]),
        "pixels, FITS": ("10,000,000", lambda: ["measure", packed(gzipped, image_header(10**9), 10**9)]),
        "pixels, text": (
            "10,000,000",
            lambda: ["measure", packed(folder / "a.txt.gz", b"", 2**27, b"1 1\n")],
        ),
        "template points": ("40,000,000", lambda: ["measure", wide_spectra(folder)]),
        "spectra": ("1,000,000", lambda: ["measure", long_manifest(folder)]),
        "epochs in a fit": ("200,000", lambda: ["fit", table(csv, 200_001), "--method", "wls"]),
        "12 million rows, within the bytes": (
            "memory ran out",
            lambda: [
                "fit",
                packed(folder / "a.csv.gz", b"bjd,rv,rv_err\n", 22 * 12 * 10**6, b"2460000.500,1.00,1.00\n"),
            ],
        ),
        "epochs in a search": ("5,000", lambda: ["search", table(csv, 5001)]),
        "pairs in a night": ("500,000", lambda: ["search", table(csv, 4000, nights=10), "--method", "wls"]),
        "epochs under a Gaussian process": ("20,000", lambda: ["fit", table(csv, 20_001), "--gp"]),
        "epochs under the exact kernel": ("1,000", lambda: ["fit", table(csv, 1001), *exact]),
        "stored values": ("100,000,000", lambda: ["fit", table(csv, 100), "--draws", 250_001]),
        "frequencies": ("5,000,000", lambda: ["search", table(csv, 100), "--min-period", 0.001]),
        "planets": ("limit of 20", lambda: ["fit", table(csv, 100), "--planets", 21]),
    }


def capped(*arguments):
    """Run the command under the caps, and return its exit code and all that it printed."""
    run = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (_ADDRESSES, _ADDRESSES)),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=_SECONDS,
    )
    return run.returncode, run.stdout


def main():
    chosen, rows = options(__doc__, only=""), []
    for name in cases(Path()):
        if chosen.only in name:
            with tempfile.TemporaryDirectory() as scratch:
                words, make = cases(Path(scratch))[name]
                arguments, start = make(), time.perf_counter()
                try:
                    code, output = capped(*arguments, "--no-report", "--out", Path(scratch, "out"))
                except subprocess.TimeoutExpired:
                    code, output = None, "No end within the time."
            named = words in output and "Traceback" not in output
            rows.append({"limit": name, "exit": code, "named": named, "s": time.perf_counter() - start})
            if not named:
                print(name, output[-600:], file=sys.stderr)
    show("Past each limit", rows, 1)


if __name__ == "__main__":
    main()
