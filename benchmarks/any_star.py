"""Simulated stars of any rotation, behind fixed-pattern noise, weak tellurics and a blaze.

Nothing tells the program of the fixed pattern or the tellurics. The limit is that of photon noise alone.
"""

from dataclasses import dataclass

import numpy as np
from scipy import signal

import bayeshgrv as bh
from bayeshgrv.simulate import Star
from benchmarks._common import (
    FIRST_NIGHT,
    data_folder,
    log_grid,
    options,
    rms,
    show,
    standardised,
    sun,
    without_noise,
)

C = 299_792_458.0
SPAN = (4830.0, 5050.0)
ROTATIONS = (2, 5, 10, 20, 50, 100, 150)
# In m/s: the step of the stars' own grid, HARPS's pixel, and the sigma of a telluric line.
_STEP, _PIXEL, _TELLURIC_WIDTH = 250.0, 820.0, 1900.0
_H_BETA = 4862.7


def _grid(span):
    return log_grid(span, _STEP, margin=12)


def rotating(star, vsini, span=SPAN):
    """Broaden a star by rigid rotation at `vsini` km/s, with a linear limb darkening of 0.6."""
    wavelength, reach = _grid(span), int(1000 * vsini / _STEP)
    disc = np.maximum(1 - (np.arange(-reach, reach + 1) * _STEP / (1000 * vsini)) ** 2, 0)
    profile = 2 * 0.4 * np.sqrt(disc) + np.pi / 2 * 0.6 * disc
    return Star(wavelength, 1 + signal.fftconvolve(star(wavelength) - 1, profile / profile.sum(), "same"))


def hot(star, span=SPAN):
    """Make an A star of a cool one: a broad H beta, and only the cores of its strongest lines."""
    wavelength = _grid(span)
    from_h_beta = C * np.log(wavelength / _H_BETA)
    metals = 1 - 1.5 * np.maximum(0.45 - star(wavelength), 0) * (np.abs(from_h_beta) > 3e5)
    return Star(wavelength, metals * (1 - 0.65 / (1 + (from_h_beta / 4e5) ** 2)))


def real_stars():
    """Return a G, an M and an A star, from real spectra whose own noise has been smoothed away."""
    barnard = map(Star.from_spectrum, bh.read_spectra(data_folder() / "gj699_harps/s1d"))
    g_star, m_star = (without_noise(spectra, _grid(SPAN), sigma=750.0) for spectra in ([sun()], barnard))
    return {"G": g_star, "M": m_star, "A": hot(g_star)}


@dataclass(frozen=True)
class Campaign:
    """Simulated spectra, with their true velocities and the photon limit of one, in m/s."""

    spectra: list
    rv: np.ndarray
    limit: float


def campaign(
    star, *, year, seed, k=0.0, epochs=30, snr=250.0, pattern=0.003, tellurics=0.3, span=SPAN, orders=5
):
    """Observe through one night or one year. There are `tellurics` lines, 1-2% deep, to an Ångström."""
    rng = np.random.default_rng(seed)
    days = (np.arange(epochs) + rng.uniform(0, 0.9, epochs)) * (365.25 if year else 0.3) / epochs
    berv = 28_000 * np.sin(2 * np.pi * days / 365.25 + 1) - 350 * np.sin(2 * np.pi * (days - 0.15))
    rv = k * np.sin(2 * np.pi * days / (7.3 if year else 0.11))

    # The orders overlap by a fifth, and hold a third of the light at their ends.
    length = np.log(span[1] / span[0]) / (orders - 0.2 * (orders - 1))
    along = np.arange(0, length, _PIXEL / C)
    detector = np.log(span[0]) + 0.8 * length * np.arange(orders)[:, None] + along
    blaze = np.sinc(1.1 * (along / length - 0.5)) ** 2
    gain = 1 + pattern * rng.standard_normal(detector.shape)
    optical_depth = np.zeros(detector.shape)
    for centre in rng.uniform(*np.log(span), round(tellurics * np.ptp(span))):
        optical_depth += rng.uniform(0.01, 0.02) * np.exp(
            -0.5 * (C * (detector - centre) / _TELLURIC_WIDTH) ** 2
        )

    spectra = []
    for day, velocity, correction in zip(days, rv, berv, strict=True):
        wavelength = np.exp(detector) * (1 + correction / C)
        sky = np.exp(-rng.uniform(0.6, 1.4) * optical_depth)
        counts = rng.poisson(snr**2 * np.maximum(star(wavelength, velocity), 0) * sky * gain * blaze)
        error = np.sqrt(np.maximum(counts, 1))
        spectra.append(bh.Spectrum(wavelength, counts, error, time=FIRST_NIGHT + day, berv=correction))
    clean = star(wavelength)
    limit = bh.hgrv.photon_limit(bh.Spectrum(wavelength, clean, np.sqrt(np.abs(clean) / blaze) / snr))
    return Campaign(spectra, rv, limit)


def judge(star, *, year, seed, design="auto", **observing):
    """Measure the gain under a signal far above the noise, and all else under one of ten photon errors."""
    limit = campaign(star, year=year, seed=seed, **observing | {"epochs": 1}).limit
    loud = campaign(star, year=year, seed=seed, k=min(max(60 * limit, 300), 20_000), **observing)
    quiet = campaign(star, year=year, seed=seed, k=10 * limit, **observing)
    found = bh.measure(quiet.spectra, design=design)
    phase, miss = 2 * np.pi * found.time / 365.25, (found.rv - quiet.rv) / found.error
    yearly = np.column_stack([np.sin(phase), np.cos(phase)])
    yearly = (yearly - yearly.mean(axis=0)) / found.error[:, None]
    return {
        "width_km_s": next(iter(found.templates.values())).line_width / 1000,
        "limit": limit,
        "gain": np.polyfit(loud.rv, bh.measure(loud.spectra, design=design).rv, 1)[0],
        "rms_over_limit": np.std(found.rv - quiet.rv, ddof=1) / limit,
        "error_over_limit": np.median(found.error) / limit,
        "residual_over_error": rms(standardised(found.rv, found.error, quiet.rv)),
        # Chi-square with two degrees of freedom if there is no signal.
        "yearly_chi2": np.sum((yearly @ np.linalg.lstsq(yearly, miss)[0]) ** 2) if year else np.nan,
        "warned": float(bool(getattr(found, "warnings", 0))),
    }


def main():
    chosen = options(
        __doc__,
        repeats=8,
        stars="G,M,A",
        rotations=",".join(map(str, ROTATIONS)),
        design="auto",
        pattern=0.003,
        tellurics=0.3,
        snr=250.0,
    )
    settings = {name: getattr(chosen, name) for name in ("design", "pattern", "tellurics", "snr")}
    stars = real_stars()
    for name in chosen.stars.split(","):
        rows = []
        for vsini in map(int, chosen.rotations.split(",")):
            star = rotating(stars[name], vsini)
            for year in (False, True):
                seeds = 1000 * chosen.seed + 10 * vsini + np.arange(chosen.repeats)
                runs = [judge(star, year=year, seed=seed, **settings) for seed in seeds]
                means = {key: np.mean([run[key] for run in runs]) for key in runs[0]}
                rows.append({"vsini": vsini, "span": "year" if year else "night"} | means)
        show(f"The {name} star: means of {chosen.repeats} campaigns of 30 epochs", rows, 2)


if __name__ == "__main__":
    main()
