"""Simulated data with a known truth, for all tests."""

import re
from pathlib import Path

import numpy as np

import bayeshgrv as bh
from bayeshgrv.simulate import Spectrograph, Star, observe
from bayeshgrv.spectra import inventory

ROOT = Path(__file__).parent.parent
C = 299_792_458.0
T0 = 2_460_000.5
ORBIT = {"period": 4.2308, "k": 56.0, "t_conj": T0 + 50}
SPAN = (5000.0, 5020.0)
STAR = Star.random(SPAN)


def spectra_of(rv, *, star=STAR, snr=200.0, berv=0.0, seed=0, time=None, **instrument):
    """Return one spectrum for each velocity, a day apart unless times are given."""
    time = T0 + np.arange(len(rv)) if time is None else time
    device = Spectrograph(**{"wavelength_range": SPAN} | instrument)
    return list(
        observe(star, time, np.asarray(rv, float), snr=snr, berv=berv, spectrograph=device, seed=seed)
    )


def velocities_of(*orbits, epochs=50, days=100, error=1.0, jitter=0.0, seed=0, **labels):
    """Return noisy velocities of Keplerian orbits at random times."""
    rng = np.random.default_rng(seed)
    time = T0 + np.sort(rng.uniform(0, days, epochs))
    rv = sum(bh.orbits.keplerian(time, **orbit) for orbit in orbits) + rng.normal(
        0, np.hypot(error, jitter), epochs
    )
    return bh.Velocities(time, rv, np.full(epochs, error), **labels)


def in_nights(*orbits, nights=30, exposures=4, nightly_jitter=3.0, seed=0):
    """Return velocities with unequal errors, of nights that each have a random offset."""
    rng = np.random.default_rng(seed)
    night = np.repeat(np.sort(rng.choice(200, nights, replace=False)), exposures)
    time, error = T0 + np.sort(night + rng.uniform(0, 0.3, night.size)), rng.uniform(0.7, 1.5, night.size)
    shared = np.repeat(rng.normal(0, nightly_jitter, nights), exposures)
    rv = sum(bh.orbits.keplerian(time, **orbit) for orbit in orbits) + shared + rng.normal(0, error)
    return bh.Velocities(time, rv, error)


def misses(measured, truth):
    """Return the usable epochs' errors, less the one constant that a template leaves open."""
    miss = (measured.rv - truth)[measured.flag == ""]
    return miss - miss.mean()


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def recovers(measured, truth, sigmas=4.5):
    """Tell whether every usable velocity lies within its errors of the truth."""
    return bool(np.all(np.abs(misses(measured, truth)) < sigmas * measured.usable().error))


def value(fit, key, planet=0):
    return fit.summary()["planets"][planet][key]["value"]


def agrees(quantity, truth, sigmas=3.5):
    """Tell whether a quantity of a summary lies within its errors of the truth."""
    return abs(quantity["value"] - truth) < sigmas * quantity["sd"]


def write_table(path, velocities):
    rows = zip(velocities.time, velocities.rv, velocities.error, strict=True)
    path.write_text("bjd,rv,rv_err\n" + "".join(f"{t:.6f},{v:.4f},{e:.4f}\n" for t, v, e in rows))
    return path


def codes(messages):
    return [message.code for message in messages]


def warnings_of(spectra):
    """Return what reading the spectra warned of."""
    return tuple(message for message in inventory(spectra).messages if message.severity == "warning")


def survey_nights(rng, nights=110, years=6):
    """Return the times of a star that is observed for eight months in each year."""
    days = np.arange(365 * years)
    chosen = np.sort(rng.choice(days[days % 365.25 < 240], nights, replace=False))
    return T0 + chosen + rng.normal(0.2, 0.06, nights)


def spotted(time, rng, rotation=27.0):
    """Return a rotation signal of unit rms, whose amplitude and phase change every four turns or so."""
    knots = np.arange(time[0], time[-1] + 4 * rotation, 4 * rotation)
    cos, sin = (np.interp(time, knots, rng.standard_normal(knots.size)) for _ in range(2))
    angle = 2 * np.pi * time / rotation
    level, rate = cos * np.cos(angle) + sin * np.sin(angle), sin * np.cos(angle) - cos * np.sin(angle)
    return level / level.std(), rate / rate.std()


def snippets(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
