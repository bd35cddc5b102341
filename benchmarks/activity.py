"""Planets under activity: the fitting challenge, the two kernels, the cost by epochs, and the indices."""

import json
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import bayeshgrv as bh
from benchmarks._common import COMMAND, FIRST_NIGHT, data_folder, options, show, timed

INDICATORS = ("bis", "fwhm", "s_index")
PLANETS = {
    1: (9.89, 23.37, 33.28, 112.5, 273),
    3: (1.1188, 17.01, 26.3, 48.75, 201, 600, 2300),
    4: (),
}
"""The periods in the sets of the radial-velocity fitting challenge (Dumusque 2016), in days."""
_K_OF_SET_1 = (1.4, 1.7, 2.1)
_OPTIONS = ("--rotation", 25, *(word for name in INDICATORS for word in ("--indicator", name)))


def _table(number):
    return data_folder() / f"rv_challenge/ChallengeDataSet{number}_HARPS.dat"


def challenge(number):
    """Return one set's velocities."""
    return bh.read_velocities(_table(number))


def is_planet(period, planets, baseline):
    """Tell whether a period lies on the peak of one of some others."""
    return any(abs(1 / period - 1 / true) * baseline < 0.5 for true in planets)


def searches(seed):
    """Search each set with the same options."""
    for number, planets in PLANETS.items():
        with tempfile.TemporaryDirectory() as out:
            cost = timed(*COMMAND, "search", _table(number), *_OPTIONS, "--seed", seed, "--out", out)
            signals = pd.read_csv(Path(out, "signals.csv"))
        real = np.array([is_planet(period, planets, 1500) for period in signals.period_d], bool)
        yield {
            "set": number,
            "detected": " ".join(f"{period:.5g}" for period in signals.period_d[signals.probability >= 0.9]),
            "likeliest_false": max(signals.probability[~real], default=0.0),
            "wall_s": cost.wall_s,
        }


def fit(seed):
    """Sample set 1's three planets."""
    periods = [word for period in PLANETS[1][:3] for word in ("--period", period)]
    with tempfile.TemporaryDirectory() as out:
        cost = timed(*COMMAND, "fit", _table(1), *periods, *_OPTIONS, "--seed", seed, "--out", out)
        summary = json.loads(Path(out, "summary.json").read_text())
    for planet, known in zip(summary["planets"], _K_OF_SET_1, strict=True):
        k = planet["k_m_s"]
        row = {"k": k["value"], "sd": k["sd"], "sigmas_off": (k["value"] - known) / k["sd"]}
        yield (
            row
            | {name: summary["diagnostics"][name] for name in ("ok", "r_hat_max")}
            | {"wall_s": cost.wall_s}
        )


def kernels(seed):
    """Sample CoRoT-7 under both kernels."""
    velocities = bh.read_velocities(data_folder() / "rv_tables/corot7.txt")
    spec = bh.read_model(Path(__file__).parents[1] / "models/active_star.toml")
    for kernel in ("semiseparable", "exact"):
        summary = bh.sample(
            velocities, replace(spec, gp=replace(spec.gp, kernel=kernel)), seed=seed
        ).summary()
        quantities = {f"k_{planet['name']}": planet["k_m_s"] for planet in summary["planets"]}
        quantities |= {name: summary[name] for name in summary if name.startswith("gp_")}
        yield {"kernel": kernel} | {
            name: f"{q['value']:.3f} ± {q['sd']:.3f}" for name, q in quantities.items()
        }


def _spotted_star(epochs, days, seed):
    """Return simulated velocities of a planet under the exact kernel."""
    rng = np.random.default_rng(seed)
    time = np.sort(rng.uniform(0, days, epochs))
    lag = time[:, None] - time
    covariance = 9 * np.exp(-((lag / 50) ** 2) - 2 * np.sin(np.pi * lag / 23) ** 2) + 2 * np.eye(epochs)
    rv = np.linalg.cholesky(covariance) @ rng.standard_normal(epochs) + 3 * np.sin(2 * np.pi * time / 5.3)
    return bh.Velocities(FIRST_NIGHT + time, rv, np.ones(epochs))


def scaling(seed, pairs=1):
    """Time whole fits of 500 and of 5,000 epochs in turn, in one process."""
    spec = bh.ModelSpec(
        planets=[bh.Planet(period=5.3)], gp=bh.GaussianProcess(period=23), nightly_jitter=True
    )
    for spread, days in (("in the same 1,000 days", 1000), ("at the same rate", 10_000)):
        series = [_spotted_star(500, 1000, seed), _spotted_star(5000, days, seed)]
        for method in (bh.fit_orbit, bh.sample):
            method(series[0], spec)
            seconds = np.zeros((pairs, 2))
            for place in np.ndindex(seconds.shape):
                start = time.perf_counter()
                method(series[place[1]], spec)
                seconds[place] = time.perf_counter() - start
            ratio = np.median(seconds[:, 1] / seconds[:, 0])
            yield {
                "5,000 epochs": spread,
                "by": method.__name__,
                "500_s": seconds[:, 0].mean(),
                "ratio": ratio,
            }


def indices(seed):
    """Compare HD 189733's indices with SERVAL's, and the absolute velocities with the pipeline's."""
    serval = pd.read_csv(data_folder() / "hd189733_harps/serval_indices.csv")
    serval["nad"] = (serval.na_5890 + serval.na_5896) / 2
    for star in ("hd189733", "gj699"):
        pipeline = pd.read_csv(data_folder() / f"{star}_harps/reference_rvs.csv").ccf_m_s.mean()
        for product in ("e2ds", "s1d"):
            columns = bh.measure(bh.read_spectra(data_folder() / f"{star}_harps/{product}")).columns
            row = {
                "spectra": f"{star} {product}",
                "km_s_off": (columns["rv_absolute_m_s"].mean() - pipeline) / 1000,
            }
            for name in ("halpha", "nad") if star == "hd189733" else ():
                row[f"{name}_ratio"] = columns[name].mean() / serval[name].mean()
                row[f"{name}_correlation"] = np.corrcoef(columns[name], serval[name])[0, 1]
            yield row
    for path in sorted((data_folder() / "sun").glob("*.fits")):
        sun = bh.spectra.read_spectrum(path)
        star, device = (
            bh.simulate.Star.from_spectrum(sun),
            bh.simulate.Spectrograph(wavelength_range=(4850, 6750)),
        )
        nights = bh.simulate.observe(star, FIRST_NIGHT + np.arange(4), 0.0, spectrograph=device, seed=seed)
        yield {"spectra": path.name, "km_s_off": bh.measure(nights).columns["rv_absolute_m_s"].mean() / 1000}


def main():
    chosen = options(__doc__, only="")
    for study in (searches, fit, kernels, scaling, indices):
        if study.__name__.startswith(chosen.only):
            show(study.__doc__, list(study(chosen.seed)))


if __name__ == "__main__":
    main()
