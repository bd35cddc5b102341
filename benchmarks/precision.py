"""The paper's study of rms, SD and bias against S/N and velocity, for every estimator.

As in the paper, the template is known and the spectra are normalised, so each draw runs the estimators
alone. `--whole` draws also go through all of `measure`, which has to estimate the template.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

import bayeshgrv as bh
from bayeshgrv.hgrv.estimators import ESTIMATORS
from bayeshgrv.hgrv.template import solve_shift, to_velocity
from bayeshgrv.simulate import Spectrograph, observe
from bayeshgrv.spectra import Selection, select_pixels
from benchmarks._common import FIRST_NIGHT, authors_lines, options, rms, show, sun

SNRS, VELOCITIES = (100, 150, 200, 250, 300), (0.01, 0.215, 4.64, 100.0)
LIKE_EXPRES = Spectrograph(pixel=490)
STARS = {"lines": (authors_lines, (4850, 6780)), "sun": (sun, (4850, 5850))}
PAPER = {"hgrv": (0.804, 0.516, 0.408, 0.324, 0.268), "ccf": (0.953, 0.625, 0.475, 0.371, 0.303)}


class Estimators:
    """Every estimator, prepared once on a noise-free template."""

    def __init__(self, star, device):
        clean = list(observe(star, FIRST_NIGHT + np.arange(6), 0.0, snr=np.inf, spectrograph=device))
        template = bh.hgrv.build_template(clean)
        self.estimators = {
            name: design(template, design.fit_lines(template)) for name, design in ESTIMATORS.items()
        }
        self.star, self.pixels = star, select_pixels(clean[0], Selection())
        self.wavelength = np.exp(self.pixels.log_wavelength)
        position = template.grid.locate(self.pixels.log_wavelength, self.pixels.starts, 0.0)
        self.model, self.x, _ = np.nan_to_num(self.estimators["paper"].lookup.regression_at(position))
        self.used = ~self.pixels.telluric & (self.model != 0)
        self.zero = self(star(self.wavelength), 1e4)

    def __call__(self, flux, snr):
        weight = self.used / np.maximum(flux, 1 / snr**2)
        shifts = {
            name: solve_shift(self.estimators[name].lookup, self.pixels, flux, weight, 0.0, 0.05)
            for name in ("hermite", "slope")
        }
        residual, ccf = (flux - self.model) * self.used, self.estimators["ccf"]
        shifts["paper"] = (weight * self.x) @ residual / ((weight * self.x) @ self.x)
        # As in `measure`, the CCF's window is centred on the regression's shift.
        position = ccf.lookup.grid.locate(self.pixels.log_wavelength, self.pixels.starts, shifts["hermite"])
        centred = np.nan_to_num(flux - ccf.lookup.regression_at(position)[0]) * self.used
        profiles = ccf.profiles(self.pixels, shifts["hermite"], centred)
        shifts["ccf"] = shifts["hermite"] + ccf.ccf_shift(profiles, 1.0)
        return to_velocity(np.array([shifts[name] for name in ESTIMATORS]))

    def limit(self, snr):
        """Return the photon limit of all pixels outside the telluric bands."""
        flux = self.star(self.wavelength)
        return bh.hgrv.photon_limit(
            bh.Spectrum(self.wavelength, flux, np.sqrt(np.maximum(flux, 1e-4)) / snr, mask=~self.used)
        )

    def errors(self, snr, rv, draws, rng):
        """Return (draws, estimators) errors, counted from each estimator's reading of the star at rest."""
        photons = np.maximum(self.star(self.wavelength, rv), 0) * snr**2
        return np.array([self(rng.poisson(photons) / snr**2, snr) for _ in range(draws)]) - self.zero - rv


def whole(star, draws, seed, snr=200, span=(5000, 5080)):
    """Return each estimator's rms over the photon limit through `measure`, on the same short spectra."""
    rv, device = (
        np.random.default_rng(seed).uniform(-100, 100, draws),
        replace(LIKE_EXPRES, wavelength_range=span),
    )
    spectra = list(observe(star, FIRST_NIGHT + np.arange(draws), rv, snr=snr, spectrograph=device, seed=seed))
    flux = star(spectra[0].wavelength)
    limit = bh.hgrv.photon_limit(bh.Spectrum(spectra[0].wavelength, flux, np.sqrt(flux) / snr))
    return {name: np.std(bh.measure(spectra, design=name).rv - rv, ddof=1) / limit for name in ESTIMATORS}


def noise_free_bias(star, device, design, pairs=10):
    """Return the bias at 100 m/s through `measure`, averaged over detector grids, and its standard error."""
    rv = np.tile([0.0, 100.0], pairs)
    spectra = observe(star, FIRST_NIGHT + np.arange(rv.size), rv, snr=np.inf, spectrograph=device)
    still, moved = (bh.measure(spectra, design=design).rv - rv).reshape(-1, 2).T
    return np.mean(moved - still), np.std(moved - still, ddof=1) / np.sqrt(pairs)


def main():
    chosen = options(__doc__, draws=2000, whole=2000, stars="lines,sun")
    for name in chosen.stars.split(","):
        star, device = STARS[name][0](), replace(LIKE_EXPRES, wavelength_range=STARS[name][1])
        estimators, rng, rows = Estimators(star, device), np.random.default_rng(chosen.seed), []
        for snr in SNRS:
            for rv in VELOCITIES:
                for design, errors in zip(
                    ESTIMATORS, estimators.errors(snr, rv, chosen.draws, rng).T, strict=True
                ):
                    numbers = {"rms": rms(errors), "sd": errors.std(), "bias": errors.mean()}
                    rows.append(
                        {"snr": snr, "rv": rv, "design": design, **numbers, "limit": estimators.limit(snr)}
                    )
        show(f"{name}: every cell, in m/s", rows)
        table = pd.DataFrame(rows)
        slow = (
            table.query("rv < 10").pivot_table("rms", ["snr", "limit"], "design", aggfunc=rms).reset_index()
        )
        show(
            f"{name}: rms below 10 m/s, beside the paper's",
            slow.assign(paper_hgrv=PAPER["hgrv"], paper_ccf=PAPER["ccf"]),
        )
        ratios = table.assign(ratio=table.rms / table.limit).groupby("design").ratio.agg(["mean", "max"])
        ratios["bias_at_100"] = table.query("rv == 100").groupby("design").bias.mean()
        ratios[["noise_free_bias", "its_error"]] = [
            noise_free_bias(star, device, design) for design in ratios.index
        ]
        if chosen.whole:
            ratios["whole"] = pd.Series(whole(star, chosen.whole, chosen.seed))
        show(f"{name}: rms over the photon limit, and the bias in m/s", ratios.reset_index(), 4)


if __name__ == "__main__":
    main()
