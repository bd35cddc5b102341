"""The paper's smaller studies: false features, the template's error, and one non-Gaussian line."""

import numpy as np

import bayeshgrv as bh
from bayeshgrv.hgrv.template import Grid, Template
from bayeshgrv.simulate import Spectrograph, Star, observe
from benchmarks._common import FIRST_NIGHT, authors_lines, log_grid, options, rms, show, sun

# The paper does not state its solar atlas's step. This one is a resolution element at its R of 2 million.
_ATLAS_STEP, _WINDOW, _LINE = 0.00275, (5240.0, 5245.0), (5243.7, 5244.2)


def false_features(repeats, seed):
    """Search flat noise at S/N 500 from 5000 to 6000 Å, as the paper does and as `measure` would."""
    rng, rows, step = np.random.default_rng(seed), [], _ATLAS_STEP / 5500
    grid = Grid(np.log([5000.0]), np.array([step]), np.array([0, int(np.log(1.2) / step)]))
    error, settings = np.full(grid.size, 1 / 500), {"window": 25, "alpha": 0.01, "eta": 0.05}
    noise = [Template(grid, 1 + error * rng.standard_normal(grid.size), error, error) for _ in range(repeats)]
    smoothed = [_smoothed(seed + repeat) for repeat in range(repeats)]
    for label, templates, keywords in (
        ("the paper's settings, any depth", noise, settings | {"min_depth": 0.0}),
        ("the paper's settings, depth 0.015", noise, settings | {"min_depth": 0.015}),
        ("our defaults, on a smoothed template", smoothed, {}),
    ):
        depth = np.concatenate([bh.hgrv.find_features(template, **keywords).depth for template in templates])
        spacing = 1000 * repeats / depth.size if depth.size else np.inf
        rows.append(
            {
                "search": label,
                "features": depth.size,
                "angstrom_per_feature": spacing,
                "deepest": depth.max(initial=0),
            }
        )
    return rows


def _smoothed(seed):
    """A template needs lines to align on, so a few lie just below the range that is searched."""
    star = Star.from_lines(np.arange(4991.0, 4999.0), 0.6, 0.05)
    wider = Spectrograph(wavelength_range=(4990, 6000))
    spectra = observe(star, FIRST_NIGHT + np.arange(5), 0.0, snr=150, spectrograph=wider, seed=seed)
    template = bh.hgrv.build_template(spectra, tellurics=False)
    flux = np.where(template.wavelength > 5000, template.flux, np.nan)
    return Template(template.grid, flux, template.error, template.bandwidth)


def smooth_sun():
    """Return the Sun smoothed as the paper's true template is. Some of its noise stays, as fine structure."""
    star = sun()
    near = np.abs(star.wavelength - 5244) < 30
    template = bh.hgrv.build_template([bh.Spectrum(star.wavelength[near], star.flux[near], time=FIRST_NIGHT)])
    known = np.isfinite(template.flux)
    return Star(template.wavelength[known], template.flux[known])


def template_error(star, window, count, snr, repeats, seed):
    """Return the mean rms of templates from `count` spectra that move by 10 sin(t) m/s."""
    rng, errors = np.random.default_rng(seed), []
    device = Spectrograph(wavelength_range=window, pixel=490)
    for _ in range(repeats):
        rv = 10 * np.sin(rng.uniform(0, 2 * np.pi, count))
        spectra = observe(
            star, FIRST_NIGHT + np.arange(count), rv, snr=snr, spectrograph=device, seed=rng.integers(2**31)
        )
        template = bh.hgrv.build_template(spectra)
        known = np.isfinite(template.flux)
        errors.append(rms(template.flux[known] - star(template.wavelength[known])))
    return float(np.mean(errors))


def non_gaussian_line(star, window, velocities):
    """Return the estimate over the truth for one noise-free line, by the paper's design and ours."""
    wavelength = log_grid(window, 250.0, margin=0.05)
    still = bh.Spectrum(wavelength, star(wavelength), np.full(wavelength.size, 1e-3), time=FIRST_NIGHT)
    template, rows = bh.hgrv.build_template([still]), []
    for design in ("paper", "hermite"):
        moved = [bh.Spectrum(wavelength, star(wavelength, rv), still.uncertainty) for rv in (0, *velocities)]
        found = np.array(
            [bh.hgrv.estimate_velocity(spectrum, template, design=design)[0] for spectrum in moved]
        )
        rows.append(
            {"design": design}
            | {
                f"{rv:g} m/s": ratio
                for rv, ratio in zip(velocities, (found[1:] - found[0]) / velocities, strict=True)
            }
        )
    return rows


def main():
    chosen, star = options(__doc__, repeats=50), smooth_sun()
    show(
        "False features in 20 x 1000 Å of flat noise (the paper: 55, one per 363 Å, deepest 0.0098)",
        false_features(20, chosen.seed),
        4,
    )
    rows = [
        {"star": name, "spectra": count}
        | {
            f"S/N {snr}": template_error(truth, _WINDOW, count, snr, chosen.repeats, chosen.seed)
            for snr in (100, 200)
        }
        for name, truth in (("lines", authors_lines()), ("sun", star))
        for count in (1, 5, 11, 21, 31)
    ]
    show(
        "The template's rms error (the paper: about 0.001 for 21 at S/N 100, and for 11 at S/N 200)", rows, 5
    )
    show(
        "Estimate over truth for the line at 5244 Å (the paper: 1.005 to 1.004)",
        non_gaussian_line(star, _LINE, (1.0, 10.0, 100.0)),
        5,
    )


if __name__ == "__main__":
    main()
