"""Damage our own samples at random, and list what ends in neither a result nor an `InputError`."""

import logging
import random
import re
import signal
import tempfile
import traceback
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import bayeshgrv as bh
from benchmarks import archive_files, pipeline_files, table_files
from benchmarks._common import FIRST_NIGHT, options, show

# In seconds of this process's own time. Every sample is read in a small part of it, imports included.
_HANG = 20
# Odd numbers, the signs that each format gives a meaning, and impossible dates.
_WORDS = r"""
nan inf -inf 1e999 1e308 -1e308 1e-320 9999 -1 0 0.0 99999999999999999999 1,5 1D3 0x10 1_0 true
false T [] {} [[ ]] = , ; : | & \\ { } " ' # ~ ~nobody / .. - + -- +/- ± ² ٣ (km/s) <td> <table>
2019-02-30 0001-01-01 9999-12-31 2020-01-01T25:61:61 12:60:61 [1,2,3] {fixed=0} {normal=[0,0]}
{a={}} "auto" "" 1979-05-27 07:32:00 END XTENSION
"""
_PIECES = [word.encode() for word in _WORDS.split()] + [
    b"",
    b" ",
    b"\n",
    b"\t",
    b"\r",
    b"\0",
    b"\xff",
    b"9" * 5000,
]
_TOKEN = re.compile(rb"[^\s,;=|&]+")
_CARD = 80
_RARE_KEYS = """\
split = [2019-08-01, 2458800.5]
trend = 2
likelihood = "student"
nu = { uniform = [2, 30] }
regressors = ["bis"]
max_planets = 3
min_period = 1.5
false_alarm = 0.01
stellar_mass = 1.0
nightly_jitter = false
planets = "auto"
jitter = { A = { jeffreys = [1, 99] } }
[blind]
period = { loguniform = [1, 100] }
eccentricity = { rayleigh = 0.2 }
"""


@dataclass(frozen=True)
class Sample:
    """A sound file, and the public function that reads it."""

    path: Path
    read: Callable[[Path], object]


def tables(folder):
    series = table_files.simulated_series(0)
    for name, write in table_files.WRITERS.items():
        if not name.endswith((".gz", ".xlsx", ".fits")):
            write(series, folder / name)
            yield Sample(folder / name, bh.read_velocities)


def text_spectra(folder):
    wavelength = 5000 + 0.01 * np.arange(60)
    flux = 1 - 0.5 * np.exp(-(((wavelength - 5000.3) / 0.05) ** 2))
    cards = "# DATE-OBS = 2023-02-25T03:00:00\n# EXPTIME = 600\n# RA = 06:00:00\n# DEC = -75:00:00\n"
    cards += "# GEOLAT = -29.26\n# GEOLON = -70.73\n# SPECSYS = TOPOCENT\n"
    layouts = {
        "named.csv": (
            "# BJD = 2460000.5\nwavelength,flux,error,order,telluric\n",
            "{w:.3f},{f:.4f},0.01,1,1\n",
        ),
        "bare.txt": ("", "{w:.3f} {f:.4f}\n"),
        "cards.dat": (f"{cards}wave_air(A)\tflux\n", "{w:.3f}\t{f:.4f}\n"),
    }
    for name, (header, row) in layouts.items():
        rows = (row.format(w=w, f=f) for w, f in zip(wavelength, flux, strict=True))
        (folder / name).write_text(header + "".join(rows))
        yield Sample(folder / name, bh.spectra.read_spectrum)


def manifests(folder):
    star = bh.simulate.Star.random((5000, 5004))
    wavelength = np.arange(5000, 5004, 0.012)
    for number in range(3):
        flux = star(wavelength, 0.0) + np.random.default_rng(number).normal(0, 0.005, wavelength.size)
        np.savetxt(folder / f"{number}.txt", np.c_[wavelength, flux, np.full(flux.size, 0.005)])
    layouts = {
        "plain.csv": ("file,bjd,instrument,era,berv_km_s", "{n}.txt,246000{n}.5,A,old,12.{n}"),
        "sky.csv": (
            "file;date_obs;exptime;ra;dec;pmra;pmdec;longitude;latitude;height;frame;medium;wavelength_unit",
            "{n}.txt;2023-02-2{n}T03:00:00;600;06:00:00;-75:00:00;10;-20;-70.73;-29.26;2400;observatory;air;AA",
        ),
        "sites.txt": ("path mjd site ra dec frame", "{n}.txt 6000{n}.1 lasilla 90.0 -75.0 observatory"),
    }
    for name, (header, row) in layouts.items():
        (folder / name).write_text("\n".join([header, *(row.format(n=n) for n in range(3))]) + "\n")
        yield Sample(folder / name, lambda path: list(bh.read_spectra(path)))


def fits_files(folder):
    span = (5000.0, 5020.0)
    star = bh.simulate.Star.random(span)
    exposure = pipeline_files.Exposure(star, FIRST_NIGHT, shape=(2, 800), span=span)
    writers = [
        getattr(pipeline_files, name)
        for name in ["plain", "e2ds", "s1d", "s2d", "expres", "neid", "carmenes", "level2"]
    ]
    writers += [getattr(archive_files, name) for name in ["phase3_classic", "bess", "elodie", "tres", "hpf"]]
    for write in writers:
        write(exposure).writeto(folder / f"{write.__name__}.fits")
        yield Sample(folder / f"{write.__name__}.fits", bh.spectra.read_spectrum)
    for name, write in table_files.WRITERS.items():
        if name.endswith(".fits"):
            write(table_files.simulated_series(0), folder / name)
            yield Sample(folder / name, bh.read_velocities)


def model_files(folder):
    texts = {path.name: path.read_text() for path in sorted(Path(__file__).parents[1].glob("models/*.toml"))}
    for name, text in (texts | {"rare_keys.toml": _RARE_KEYS}).items():
        (folder / name).write_text(text)
        yield Sample(folder / name, bh.read_model)


KINDS = {kind.__name__: kind for kind in (tables, text_spectra, manifests, fits_files, model_files)}


def damaged_text(data, rng):
    """Change some bytes, a word, every copy of a word, or some lines; or cut the file short."""
    place, lines, piece = rng.randrange(len(data) + 1), data.split(b"\n"), rng.choice(_PIECES)
    line, word = rng.randrange(len(lines)), rng.choice([*_TOKEN.finditer(data + b" 0")])
    return rng.choice(
        [
            data[:place] + piece + data[place + rng.choice([0, 1, 3, 12]) :],
            *[data[: word.start()] + piece + data[word.end() :]] * 3,
            data.replace(word[0], piece[:100]),
            b"\n".join(lines[:line] + lines[line + rng.choice([1, 3, 30]) :]),
            b"\n".join([*lines[:line], rng.choice(lines), *lines[line:]]),
            data[:place],
        ]
    )


def damaged_fits(data, rng):
    """Change a card's value, replace a card by another or by blanks, change a byte, or cut the file."""
    starts = [
        n for n in range(0, len(data), _CARD) if re.match(rb"END {77}|[A-Z][ -~]{7,40}=", data[n : n + _CARD])
    ]
    if not starts:
        return data
    start, other, place = rng.choice(starts), rng.choice(starts), rng.randrange(len(data))
    key, piece = data[start : start + _CARD].partition(b"=")[0], rng.choice(_PIECES)
    cards = [
        *[key + b"= " + piece.rjust(20)] * 3,
        key + b"= '" + piece + b"'",
        data[other : other + _CARD],
        b"",
    ]
    with_cards = [data[:start] + card.ljust(_CARD)[:_CARD] + data[start + _CARD :] for card in cards]
    return rng.choice([*with_cards, data[:place] + rng.randbytes(1) + data[place + 1 :], data[:place]])


@contextmanager
def _time_limit():
    def on_alarm(*_):
        raise SystemExit("a hang")  # Which no reader catches.

    usual = signal.signal(signal.SIGVTALRM, on_alarm)
    signal.setitimer(signal.ITIMER_VIRTUAL, _HANG)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, usual)


def outcome(sample):
    """Return "read", "refused", or the fault and the line of the package that let it through."""
    try:
        with _time_limit(), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            sample.read(sample.path)
    except bh.InputError:
        return "refused"
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        last = [frame for frame in frames if Path(bh.__file__).parent in Path(frame.filename).parents][-1]
        return f"{type(error).__name__} at {Path(last.filename).name}:{last.lineno}: {str(error)[:60]}"
    return "read"


def fuzz(kind, folder, trials, seed):
    """Count the outcomes. The first file with each fault is kept in the folder."""
    samples, rng, outcomes = list(KINDS[kind](folder)), random.Random(seed), Counter()
    unread = [sample.path.name for sample in samples if outcome(sample) != "read"]
    assert not unread, f"These samples fail before any damage: {unread}"
    damage = damaged_fits if kind == "fits_files" else damaged_text
    for trial in range(trials):
        sample = rng.choice(samples)
        data = sound = sample.path.read_bytes()
        for _ in range(rng.choice([1, 1, 1, 2, 4])):
            data = damage(data, rng)
        sample.path.write_bytes(data)
        result = outcome(sample)
        if result not in ("read", "refused", *outcomes):
            (folder / f"fault-{trial}-{sample.path.name}").write_bytes(data)
        outcomes[result] += 1
        sample.path.write_bytes(sound)
    return outcomes


def main():
    chosen = options(__doc__, trials=5000, only="", keep="")
    logging.disable()
    for kind in KINDS:
        if chosen.only in kind:
            with tempfile.TemporaryDirectory() as scratch:
                folder = Path(chosen.keep or scratch, kind)
                folder.mkdir(parents=True)
                outcomes = fuzz(kind, folder, chosen.trials, chosen.seed)
            show(kind, [{"outcome": result, "files": count} for result, count in outcomes.most_common()])


if __name__ == "__main__":
    main()
