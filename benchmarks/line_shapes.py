"""The line-shape terms: false alarms on pure shifts, and a simulated spot beside a small planet."""

import numpy as np

import bayeshgrv as bh
from bayeshgrv.orbits._spec import SHAPE_TERMS
from bayeshgrv.simulate import Spectrograph, Spot, Star, observe
from benchmarks._common import FIRST_NIGHT, options, rms, show

PLANET = {"period": 7.3, "k": 1.0, "t_conj": FIRST_NIGHT}


def pure_shifts(total, seed, epochs=25, **instrument):
    """Return how often the F-test fires at 5%, and each term's rms in sigmas, for shifts up to 500 m/s."""
    rng, results = np.random.default_rng(seed), []
    device = Spectrograph(**instrument)
    for _ in range(-(-total // epochs)):
        star, rv = Star.random(device.wavelength_range, profile="blended", seed=rng.integers(2**31)), rng.uniform(-500, 500, epochs)
        spectra = observe(star, FIRST_NIGHT + np.arange(epochs), rv, snr=rng.uniform(100, 300, epochs), spectrograph=device, seed=rng.integers(2**31))
        results.append(bh.measure(spectra).to_pandas())
    column = lambda name: np.concatenate([table[name] for table in results])  # noqa: E731
    return {"fires_percent": 100 * np.mean(column("shape_p") < 0.05)} | {n: rms(column(n) / column(f"{n}_err")) for n in SHAPE_TERMS}


def spotted(seed, epochs=100, width=400, snr=400):
    """Return a campaign's velocities, and the spot's true share of them from noise-free spectra."""
    rng, device = np.random.default_rng(seed), Spectrograph(wavelength_range=(5000, 5000 + width), pixel=800)
    time = FIRST_NIGHT + np.sort(rng.uniform(0, 200, epochs))
    star, settings = Star.random(device.wavelength_range, seed=seed), {"spectrograph": device, "spot": Spot(), "seed": seed}
    activity = bh.measure(observe(star, time, 0.0, snr=1e5, **settings)).rv
    return bh.measure(observe(star, time, bh.orbits.keplerian(time, **PLANET), snr=snr, **settings)), activity


def correction(velocities, activity, fit=bh.fit_orbit):
    """Fit the planet with and without the regressors, and see how much of the activity is left."""
    planet = bh.Planet(period=bh.Prior("normal", PLANET["period"], 0.01))
    plain, shaped = (fit(velocities, bh.ModelSpec(planets=[planet], shape_terms=terms)) for terms in (False, True))
    before, after = (result.summary()["planets"][0]["k_m_s"] for result in (plain, shaped))
    removed = velocities.rv - shaped.residuals - shaped.predict(velocities.time)
    return {
        "activity_rms": activity.std(),
        "left_rms": np.std(activity - removed),
        "k_plain": before["value"],
        "k_plain_sd": before["sd"],
        "k": after["value"],
        "k_sd": after["sd"],
    }


def main():
    chosen = options(__doc__, total=4000, campaigns=30)
    cases = {"plain": {}, "resampled, no errors": {"resampled": True, "uncertainties": False}, "blaze": {"blaze": True, "orders": 3}}
    cases["5 Å"] = {"wavelength_range": (5000, 5005)}
    show("Pure shifts", [{"case": name} | pure_shifts(chosen.total, chosen.seed, **case) for name, case in cases.items()], 2)
    rows = [correction(*spotted(chosen.seed + n), fit=bh.sample) for n in range(chosen.campaigns)]
    table = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    statistics = {"mean": np.mean, "sd": np.std, "largest": np.max}
    show("A spot and a 1 m/s planet, in m/s", [{"over campaigns": label} | {n: f(v) for n, v in table.items()} for label, f in statistics.items()])


if __name__ == "__main__":
    main()
