"""The line-shape terms: false alarms on pure shifts, and a simulated spot beside a small planet."""

from functools import partial

import numpy as np
import pandas as pd

import bayeshgrv as bh
from bayeshgrv.optimise.activity_curves import FittedActivity
from bayeshgrv.optimise.solution import model_of
from bayeshgrv.simulate import Spectrograph, Spot, Star, observe
from bayeshgrv.velocities import SHAPE_TERMS
from benchmarks._common import FIRST_NIGHT, options, rms, show

PLANET = {"period": 7.3, "k": 1.0, "t_conj": FIRST_NIGHT}
SPOTS = [
    {"vsini": vsini, "latitude": latitude, "precision": precision}
    for vsini, latitude, precision in (
        (4000, 30, 0.1),
        (7000, 30, 0.2),
        (4000, 30, 0.3),
        (4000, 0, 0.1),
        (2000, 30, 0.1),
    )
]


def pure_shifts(total, seed, epochs=25, **instrument):
    """Return how often the F-test fires at 5%, and each term's rms in sigmas, for shifts up to 500 m/s."""
    rng, results = np.random.default_rng(seed), []
    device = Spectrograph(**instrument)
    for _ in range(-(-total // epochs)):
        star, rv = (
            Star.random(device.wavelength_range, profile="blended", seed=rng.integers(2**31)),
            rng.uniform(-500, 500, epochs),
        )
        spectra = observe(
            star,
            FIRST_NIGHT + np.arange(epochs),
            rv,
            snr=rng.uniform(100, 300, epochs),
            spectrograph=device,
            seed=rng.integers(2**31),
        )
        results.append(bh.measure(spectra).to_pandas())
    column = lambda name: np.concatenate([table[name] for table in results])  # noqa: E731
    return {"fires_percent": 100 * np.mean(column("shape_p") < 0.05)} | {
        n: rms(column(n) / column(f"{n}_err")) for n in SHAPE_TERMS
    }


def spotted(seed, precision=0.1, epochs=100, planet=PLANET, **spot):
    """Return velocities with a given photon error, and the spot's true share of them, which is 3 m/s rms.

    A short piece of spectrum at a very high S/N stands for a whole one with that error.
    """
    rng, device = np.random.default_rng(seed), Spectrograph(wavelength_range=(5000, 5060), pixel=800)
    time = FIRST_NIGHT + np.sort(rng.uniform(0, 200, epochs))
    star = Star.random(device.wavelength_range, seed=seed)

    def measured(rv, snr, size):
        return bh.measure(
            observe(star, time, rv, snr=snr, spectrograph=device, spot=Spot(size=size, **spot), seed=seed)
        )

    trial = measured(0.0, 1e6, 0.01)
    scale, snr = 3 / trial.rv.std(), 1e3 * np.median(measured(0.0, 1e3, 0.0).error) / precision
    return measured(bh.orbits.keplerian(time, **planet), snr, 0.01 * scale), scale * trial.rv


def correction(velocities, activity, fit=bh.fit_orbit, *, as_indicators=False):
    """Fit the planet with and without the line-shape terms, and see how much of the activity is left."""
    planet = bh.Planet(period=bh.Prior("normal", PLANET["period"], 0.01))
    terms = {"indicators": ["shape"]} if as_indicators else {"shape_terms": True}
    plain = bh.fit_orbit(velocities, bh.ModelSpec(planets=[planet], nightly_jitter=False))
    shaped = fit(velocities, bh.ModelSpec(planets=[planet], nightly_jitter=False, **terms))
    before, after = (result.summary()["planets"][0]["k_m_s"] for result in (plain, shaped))
    removed = velocities.rv - shaped.residuals - shaped.predict(velocities.time)
    if as_indicators:
        model = model_of(shaped)
        removed += FittedActivity(model.problem, model.best, shaped.residuals).in_velocities()
    return {
        "activity_rms": activity.std(),
        "left_rms": np.std(activity - removed),
        "k_plain": before["value"],
        "k_plain_sd": before["sd"],
        "k": after["value"],
        "k_sd": after["sd"],
    }


def shifts(chosen):
    cases = {
        "plain": {},
        "resampled, no errors": {"resampled": True, "uncertainties": False},
        "blaze": {"blaze": True, "orders": 3},
        "5 Å": {"wavelength_range": (5000, 5005)},
    }
    rows = [{"case": name} | pure_shifts(chosen.total, chosen.seed, **case) for name, case in cases.items()]
    show("Pure shifts", rows, 2)


def regressors(chosen):
    _spots("regressors", chosen, partial(bh.sample, chains=2, draws=500, target_accept=0.9))


def indicators(chosen):
    _spots("indicators", chosen, bh.sample if chosen.method == "nuts" else bh.fit_orbit)


def _spots(role, chosen, fit):
    rows = []
    for case in SPOTS:
        campaigns = (spotted(chosen.seed + n, **case) for n in range(chosen.campaigns))
        table = pd.DataFrame(correction(*one, fit, as_indicators=role == "indicators") for one in campaigns)
        rows.append(
            case | dict(table.mean()) | {"most_left": table.left_rms.max(), "k_mean_error": table.k.sem()}
        )
    show(f"A spot and a 1 m/s planet, with the terms as {role}: means of {chosen.campaigns}, in m/s", rows, 3)


def main():
    chosen = options(__doc__, total=4000, campaigns=20, only="", method="wls")
    for study in (shifts, regressors, indicators):
        if study.__name__.startswith(chosen.only):
            study(chosen)


if __name__ == "__main__":
    main()
