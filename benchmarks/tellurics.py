"""Learned tellurics: a simulated atmosphere before the real Sun, and the real one before Barnard's star."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

import bayeshgrv as bh
from bayeshgrv._core.units import C
from bayeshgrv.spectra._preparation.tellurics import BANDS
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

# In Ångström. The built-in mask covers a third of the first, from 5880 on. In the second the spectra come
# with a pipeline's model, which masks a third when there are so many lines to an Ångström.
IN_A_BAND, UNDER_A_MODEL, _LINES_UNDER_A_MODEL = (5640.0, 6000.0), (5000.0, 5200.0), 2.0
# In m/s: the step of the atmosphere's grid, and HARPS's pixel and the sigma of its line-spread function.
_STEP, _PIXEL, _BLUR = 150.0, 820.0, 1100.0
# In m/s: a telluric line's own Gaussian sigma and Lorentzian half width, and how far its wings are followed.
_SIGMA, _GAMMA, _REACH = 400.0, 900.0, 60_000.0
# In vacuum Ångström: the known bands, and a stretch that is rich in the star's lines and has no telluric.
PLACES = {
    "water near 5900": (5885.0, 5995.0),
    "oxygen at 6280": (6277.0, 6320.0),
    "water near 6500": (6465.0, 6600.0),
    "no band": (4500.0, 5000.0),
}


def in_telluric_bands(wavelength):
    """Tell which vacuum wavelengths of the observatory's frame lie in the built-in bands."""
    return np.searchsorted(BANDS.ravel(), wavelength) % 2 == 1


@dataclass(frozen=True)
class Atmosphere:
    """The optical depths of oxygen at the zenith and of the usual water, before a spectrograph blurs them."""

    wavelength: np.ndarray
    oxygen: np.ndarray
    water: np.ndarray

    @classmethod
    def random(cls, span, rng, *, density=1.0, deepest=0.5, everywhere=False):
        """Draw `density` lines to an Ångström. Outside the built-in bands they are few and up to 2% deep."""
        wavelength = log_grid(span, _STEP, margin=2)
        profile = special.voigt_profile(np.arange(-_REACH, _REACH + 1, _STEP), _SIGMA, _GAMMA)
        profile /= ndimage.gaussian_filter1d(profile, _BLUR / _STEP).max()
        in_a_band = in_telluric_bands(wavelength) | everywhere
        chance = density * np.where(in_a_band, 1.0, 0.1) * wavelength * _STEP / C
        largest = np.where(in_a_band, -np.log(1 - deepest), 0.02)

        def gas(share):
            is_centre = rng.random(wavelength.size) < share * chance
            strength = largest * 30.0 ** -rng.random(wavelength.size)  # Weak lines are the more common.
            return np.convolve(is_centre * strength, profile, "same")

        return cls(wavelength, oxygen=gas(0.3), water=gas(0.7))

    def transmission(self, wavelength, airmass, humidity):
        """Deep lines saturate before they are blurred, so they do not scale as the program assumes."""
        sharp = np.exp(-airmass * (self.oxygen + humidity * self.water))
        return np.interp(wavelength, self.wavelength, ndimage.gaussian_filter1d(sharp, _BLUR / _STEP))


@dataclass(frozen=True)
class Series:
    """Simulated spectra, with the true velocities in m/s and the water in each line of sight."""

    spectra: list
    rv: np.ndarray
    water: np.ndarray


def through(atmosphere, star, span, *, seed, epochs=40, days=365.25, snr=300.0, tells=("airmass",)):
    """Observe a star that has a planet. The weather is wetter in one half of the year.

    `tells` is what the spectra come with: their `airmass`, and a pipeline's `telluric` model.
    """
    rng = np.random.default_rng(seed)
    day = (np.arange(epochs) + rng.random(epochs)) * days / epochs
    season = 2 * np.pi * day / 365.25
    berv, rv = 28_000 * np.sin(season), 10 * np.sin(2 * np.pi * day / 7.7)
    airmass = 1 + 0.6 * rng.random(epochs) ** 2
    humidity = 0.7 * np.exp(0.3 * np.cos(season + 1) + rng.normal(0, 0.3, epochs))
    detector = log_grid(span, _PIXEL)

    spectra = []
    for n in range(epochs):
        wavelength = detector * (1 + berv[n] / C)
        sky = atmosphere.transmission(detector, airmass[n], humidity[n]) if atmosphere else detector**0
        expected = snr**2 * star(wavelength, rv[n]) * sky
        error = np.sqrt(np.maximum(expected, 1.0))
        known = {"airmass": airmass[n], "telluric": sky}
        facts = {"time": FIRST_NIGHT + day[n], "berv": berv[n]} | {name: known[name] for name in tells}
        spectra.append(bh.Spectrum(wavelength, rng.normal(expected, error), error, **facts))
    return Series(spectra, rv, airmass * humidity)


def yearly_terms(time, values):
    """Return the cosine and sine terms of a year."""
    phase = 2 * np.pi * time / 365.25
    return np.linalg.lstsq(np.column_stack([np.cos(phase), np.sin(phase), phase * 0 + 1]), values)[0][:2]


def smooth_sun(span):
    """Return the real Sun without the noise of its spectrum."""
    return without_noise([sun()], log_grid(span, _STEP, margin=5), sigma=600.0)


def judge(star, span, seed, **observing):
    """The same noise without an atmosphere shows what the yearly terms owe to chance."""
    has_model = "telluric" in observing["tells"]
    lines = {"density": _LINES_UNDER_A_MODEL, "everywhere": True} if has_model else {}
    atmosphere = Atmosphere.random(span, np.random.default_rng([seed, 1]), **lines)
    series = through(atmosphere, star, span, seed=seed, **observing)
    clear = bh.measure(through(None, star, span, seed=seed, **observing).spectra, tellurics=False)
    masked = [
        one.telluric < 0.99 if has_model else in_telluric_bands(one.wavelength) for one in series.spectra
    ]
    row = {"masked": np.mean(masked), "clear_error": np.median(clear.error)}
    for name in ("learned", "mask"):
        found = bh.measure(series.spectra, learn_tellurics=name == "learned")
        row |= {
            f"{name}_error": np.median(found.error),
            f"{name}_z": rms(standardised(found.rv, found.error, series.rv)),
            f"{name}_yearly": np.hypot(*yearly_terms(found.time, found.rv - clear.rv)),
        }
    return row


def absorption_by_place(measured):
    """Return, for each of `PLACES`, the deepest learned line and each gas's equivalent width in Å."""
    table, rows = measured.tellurics(), {}
    for name, (low, high) in PLACES.items():
        inside = table[table.wavelength.between(low, high)]
        step = inside.groupby("order").wavelength.diff().median()
        rows[name] = {
            "deepest": 1 - np.min(inside.transmission.to_numpy(), initial=1.0),
            "dry_air": np.nan_to_num(step * np.sum(1 - inside.dry_air)),
            "water": np.nan_to_num(step * np.sum(1 - inside.water)),
        }
    return rows


def main():
    chosen = options(__doc__, repeats=8)
    seeds, rows = 100 * chosen.seed + np.arange(chosen.repeats), []
    for span, tells in ((UNDER_A_MODEL, ("airmass", "telluric")), (IN_A_BAND, ("airmass",)), (IN_A_BAND, ())):
        star = smooth_sun(span)
        for snr in (300.0, 1000.0):
            runs = [judge(star, span, seed, snr=snr, tells=tells) for seed in seeds]
            means = {key: np.mean([run[key] for run in runs]) for key in runs[0]}
            worst = max(run["learned_yearly"] for run in runs)
            rows.append(
                {"from": span[0], "with": "+".join(tells), "snr": snr} | means | {"worst_yearly": worst}
            )
    show(f"The Sun under a simulated atmosphere: means of {chosen.repeats} years of 40 epochs, in m/s", rows)

    barnard = bh.measure(bh.read_spectra(data_folder() / "gj699_harps/e2ds"))
    rows = [{"place": name} | row for name, row in absorption_by_place(barnard).items()]
    show("The tellurics that are learned from Barnard's star", rows)


if __name__ == "__main__":
    main()
