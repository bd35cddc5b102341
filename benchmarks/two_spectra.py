"""A second set of lines, simulated from real spectra: a companion's, or the Sun's by way of the Moon."""

from dataclasses import dataclass

import numpy as np

import bayeshgrv as bh
from bayeshgrv._core.units import C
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
from benchmarks.any_star import rotating

SPAN = (5000.0, 5100.0)
PERIOD, K1 = 7.3, 30_000.0
# In m/s: the step of the stars' own grid, and HARPS's pixel.
_STEP, _PIXEL = 250.0, 820.0


def real_stars():
    """Return the Sun and the K dwarf HD 189733, whose spectra's own noise has been smoothed away."""
    wavelength = log_grid(SPAN, _STEP, margin=12)
    some = list(bh.read_spectra(data_folder() / "hd189733_harps/s1d"))[:6]
    k_dwarf = map(Star.from_spectrum, some)
    return [without_noise(spectra, wavelength, sigma=600.0) for spectra in ([sun()], k_dwarf)]


def _year(epochs, rng):
    """Return the days and the barycentric corrections."""
    day = np.sort(rng.uniform(0, 365.25, epochs))
    return day, 28_000 * np.sin(2 * np.pi * day / 365.25)


def _exposed(light, day, berv, span, snr, rng):
    """`light` gives the flux of an epoch, from its number and its barycentric wavelengths."""
    detector, spectra = log_grid(span, _PIXEL), []
    for n in range(day.size):
        wavelength = detector * (1 + berv[n] / C)
        counts = rng.poisson(snr**2 * np.maximum(light(n, wavelength), 0))
        error = np.sqrt(np.maximum(counts, 1))
        spectra.append(bh.Spectrum(wavelength, counts, error, time=FIRST_NIGHT + day[n], berv=berv[n]))
    return spectra


@dataclass(frozen=True)
class Simulated:
    """Spectra, with the true velocities in m/s; those of a binary are (2, epochs)."""

    spectra: list
    rv: np.ndarray


def binary(first, second, *, flux_ratio, mass_ratio, seed, epochs=30, snr=200.0, span=SPAN, blended=0):
    """Observe at random phases, and so many `blended` epochs within 500 m/s of conjunction."""
    rng = np.random.default_rng(seed)
    day, berv = _year(epochs, rng)
    if blended:
        phase = rng.uniform(-500, 500, blended) / K1 / (2 * np.pi)
        day[:blended] = PERIOD * (np.arange(-blended, 0) + phase)
    of_first = bh.orbits.keplerian(FIRST_NIGHT + day, period=PERIOD, k=K1, t_conj=FIRST_NIGHT)
    rv = np.array([of_first, -of_first / mass_ratio])

    def light(n, wavelength):
        return (first(wavelength, rv[0, n]) + flux_ratio * second(wavelength, rv[1, n])) / (1 + flux_ratio)

    return Simulated(_exposed(light, day, berv, span, snr, rng), rv)


def moonlit(star, its_sun, *, share, velocity, seed, epochs=24, snr=200.0, span=SPAN):
    """Add sunlight, at rest in the observatory, to every fourth epoch of a star at `velocity`."""
    rng = np.random.default_rng(seed)
    day, berv = _year(epochs, rng)
    rv = 10 * np.sin(2 * np.pi * day / 7.7)

    def light(n, wavelength):
        return star(wavelength, velocity + rv[n]) + share * (n % 4 == 0) * its_sun(wavelength, berv[n])

    return Simulated(_exposed(light, day, berv, span, snr, rng), rv)


def judge_binary(first, second, **settings):
    simulated = binary(first, second, **settings)
    found = bh.measure(simulated.spectra, components=2)
    fitted = bh.fit_orbit(found).summary()
    return {
        "k1_miss_percent": 100 * abs(fitted["k1_m_s"]["value"] / K1 - 1),
        "k2_miss_percent": 100 * abs(fitted["k2_m_s"]["value"] * settings["mass_ratio"] / K1 - 1),
        "z1": rms(standardised(found.rv, found.error, simulated.rv[0])),
        "z2": rms(standardised(found.columns["rv2_m_s"], found.columns["rv2_err_m_s"], simulated.rv[1])),
        "warned": bool(found.warnings),
    }


def misses_at_conjunction(first, second, **settings):
    """Return both stars' in sigmas, as (2, blended epochs)."""
    simulated = binary(first, second, **settings)
    found = bh.measure(simulated.spectra, components=2)
    stars = ((found.rv, found.error), (found.columns["rv2_m_s"], found.columns["rv2_err_m_s"]))
    sigmas = np.array([standardised(*star, truth) for star, truth in zip(stars, simulated.rv, strict=True)])
    return sigmas[:, : settings["blended"]]


def judge_moonlight(star, its_sun, **settings):
    simulated = moonlit(star, its_sun, **settings)
    found = bh.measure(simulated.spectra)
    is_named = found.columns.get("moonlight", np.zeros(found.rv.size)) > 0
    return {
        "rms": np.std(found.rv - simulated.rv),
        "z": rms(standardised(found.rv, found.error, simulated.rv)),
        "named_of_6": is_named[::4].sum(),
        "named_wrongly": is_named.sum() - is_named[::4].sum(),
    }


def main():
    chosen = options(__doc__, repeats=6)
    seeds = 100 * chosen.seed + np.arange(chosen.repeats)
    g_star, k_star = real_stars()
    companions = {"K dwarf": k_star, "twin": g_star, "K dwarf, 20 km/s": rotating(k_star, 20, SPAN)}
    pairs = [("K dwarf", ratio, 0.77) for ratio in (0.1, 0.3, 1.0)] + [("K dwarf, 20 km/s", 0.3, 0.77)]
    pairs += [("twin", 0.1, 0.6), ("twin", 0.5, 0.85), ("twin", 0.9, 0.97), ("twin", 1.0, 0.77)]
    rows = []
    for name, flux_ratio, mass_ratio in pairs:
        ratios = {"flux_ratio": flux_ratio, "mass_ratio": mass_ratio}
        runs = [judge_binary(g_star, companions[name], seed=seed, **ratios) for seed in seeds]
        worst = {key: max(run[key] for run in runs) for key in ("k1_miss_percent", "k2_miss_percent")}
        means = {key: rms([run[key] for run in runs]) for key in ("z1", "z2")}
        rows.append({"companion": name} | ratios | worst | means | {"warned": sum(r["warned"] for r in runs)})
    show(
        f"The Sun and a companion: the worst K and the residuals over errors of {chosen.repeats} series", rows
    )

    rows = []
    for name, flux_ratio, mass_ratio in pairs:
        settings = {"flux_ratio": flux_ratio, "mass_ratio": mass_ratio, "blended": 6}
        sigmas = [misses_at_conjunction(g_star, companions[name], seed=seed, **settings) for seed in seeds]
        rows.append({"companion": name} | settings | {"z": rms(sigmas), "largest": np.abs(sigmas).max()})
    show("Both stars' residuals over errors, in the epochs at conjunction alone", rows)

    rows = []
    for name, star in (("twin", g_star), ("K dwarf", k_star)):
        for share in (0.0, 0.003, 0.01, 0.03):
            runs = [judge_moonlight(star, g_star, share=share, velocity=9000.0, seed=seed) for seed in seeds]
            means = {key: np.mean([run[key] for run in runs]) for key in runs[0]}
            rows.append({"star": name, "sunlight": share} | means)
    show(f"Moonlight in 6 of 24 epochs: means of {chosen.repeats} series, in m/s", rows)


if __name__ == "__main__":
    main()
