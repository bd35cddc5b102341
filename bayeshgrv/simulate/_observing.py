"""A simulated spectrograph and its exposures."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.limits import MAX_PIXELS
from bayeshgrv._core.units import Array, C, as_array, as_days, assign
from bayeshgrv.simulate._spots import Spot, light_of
from bayeshgrv.simulate._stars import Star, checked_range
from bayeshgrv.spectra import Spectrum

# The share of an order that the next one covers too.
_OVERLAP = 0.15
# In pixels: the step of the resampled grid.
_COARSER = 1.02
# Telluric lines: the range of their depths at the zenith, and their sigma in m/s.
_TELLURIC_DEPTHS, _TELLURIC_WIDTH = (0.03, 0.4), 1200


@dataclass(frozen=True, kw_only=True)
class Spectrograph:
    """How spectra are recorded. By default: one normalised order, with photon noise and nothing else.

    Attributes:
        wavelength_range: In the observatory frame, in Ångström.
        orders: They share the range, and overlap a little.
        pixel: Its mean width in m/s.
        wander: The grid moves at random by up to this many pixels from one exposure to the next.
        blaze: Record counts that fall toward each order's ends, under a slope that changes with the exposure.
        tellurics: How many atmospheric lines there are. Each spectrum carries their model.
        pattern: The rms of the pixels' fixed errors of gain.
        cosmic_rays: How many hit each exposure.
        resampled: Interpolate linearly onto another grid, which correlates neighbouring pixels.
        uncertainties: Whether the spectra state their errors.
        name: The instrument's name.
    """

    wavelength_range: tuple[float, float] = (5000.0, 5050.0)
    orders: int = 1
    pixel: float = 500.0
    wander: float = 0.5
    blaze: bool = False
    tellurics: int = 0
    pattern: float = 0.0
    cosmic_rays: int = 0
    resampled: bool = False
    uncertainties: bool = True
    name: str = "simulated"

    def __post_init__(self) -> None:
        low, high = checked_range(self.wavelength_range)
        assign(self, wavelength_range=(low, high))
        if (
            min(self.wander, self.tellurics, self.pattern, self.cosmic_rays) < 0
            or self.orders < 1
            or not self.pixel > 0
        ):
            raise InputError("A spectrograph needs an order, pixels of some width, and no negative amounts.")
        if not 50 * self.orders < C * np.log(high / low) / self.pixel < MAX_PIXELS / (1 + 2 * _OVERLAP):
            raise InputError(
                f"The spectrograph must have 50 pixels to an order, and under {MAX_PIXELS:,} in all."
            )


def observe(
    star: Star,
    time: Array,
    rv: Array | float,
    *,
    snr: Array | float = 200.0,
    berv: Array | float = 0.0,
    spectrograph: Spectrograph | None = None,
    spot: Spot | None = None,
    seed: int = 0,
) -> Iterator[Spectrum]:
    """Yield one simulated spectrum for each time, with Poisson noise, in the barycentric frame.

    Args:
        star: What is observed.
        time: Barycentric Julian dates.
        rv: The star's velocity at each, in m/s.
        snr: Per pixel in the continuum, at the top of the blaze; infinity for no noise.
        berv: The barycentric correction at each time, in m/s. It moves the detector and the tellurics.
        spectrograph: By default 5000 to 5050 Å in one order.
        spot: A spot that distorts the lines as the star turns.
        seed: For the noise, the grids, the fixed-pattern noise and the tellurics.

    Yields:
        Each exposure, with wavelengths in vacuum Ångström.

    Example:
        >>> import bayeshgrv as bh
        >>> times, shifts = [2460000.5, 2460001.5, 2460002.5, 2460003.5], [-30, -10, 10, 30]
        >>> spectra = list(bh.simulate.observe(bh.simulate.Star.random(), times, shifts))
        >>> len(spectra)
        4
    """
    device, rng = spectrograph or Spectrograph(), np.random.default_rng(seed)
    times = np.atleast_1d(as_days(time, "time"))
    rvs, snrs = as_array(rv, "m/s", "rv"), as_array(snr, "", "snr")
    if any(values.shape not in ((), times.shape) for values in (rvs, snrs)) or not np.all(snrs > 0):
        raise InputError("rv and snr must be one number or one for each time, and snr must be positive.")
    detector, light = _detector(device), light_of(star, spot)
    pixel_gain = 1 + device.pattern * rng.standard_normal(detector.shape)
    centres = rng.uniform(*device.wavelength_range, device.tellurics)
    depths = rng.uniform(*_TELLURIC_DEPTHS, device.tellurics)
    sky = Star.from_lines(centres, depths, centres * _TELLURIC_WIDTH / C) if device.tellurics else None

    def exposure(time: float, rv: float, snr: float, berv: float) -> Spectrum:
        in_observatory = detector * (1 + device.wander * rng.uniform(-1, 1) * device.pixel / C)
        wavelength = in_observatory * (1 + berv / C)
        flux, transmission = light(wavelength, rv, time) * pixel_gain, None
        if sky:
            airmass = rng.uniform(1, 2)
            transmission = sky(in_observatory) ** airmass
            flux = flux * transmission
        flux, sigma = _record(np.maximum(flux, 0), snr, device, rng)
        if device.resampled:
            wavelength, flux, sigma, transmission = _resampled(
                rng.uniform(), wavelength, flux, sigma, transmission
            )
        return Spectrum(
            wavelength,
            flux,
            sigma if device.uncertainties and np.isfinite(snr) else None,
            time=time,
            telluric=transmission,
            berv=berv,
            instrument=device.name,
            star="simulated star",
        )

    return (exposure(*row) for row in np.broadcast(times, rvs, snrs, as_array(berv, "m/s", "berv")))


def _detector(device: Spectrograph) -> Array:
    """Return (orders, pixels) wavelengths, with pixels that shrink along each order as an echelle's do."""
    low, high = np.log(device.wavelength_range)
    length = (high - low) / (device.orders - _OVERLAP * (device.orders - 1))
    along = np.linspace(0, 1, round(length * C / device.pixel))
    first = low + length * (1 - _OVERLAP) * np.arange(device.orders)
    return np.exp(first[:, None] + length * (along + 0.08 * along * (1 - along)))


def _record(flux: Array, snr: float, device: Spectrograph, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return the flux and its uncertainty as the detector records them."""
    if device.blaze:
        along = np.linspace(-1, 1, flux.shape[1])
        blaze = np.sinc(0.55 * along) ** 2  # A third of the peak at the ends.
        flux = flux * blaze * (1 + 0.05 * rng.standard_normal() * along)
    photons = snr**2 if np.isfinite(snr) else 1.0
    counts = rng.poisson(flux * photons).astype(float) if np.isfinite(snr) else flux
    hits = rng.integers(counts.size, size=device.cosmic_rays)
    counts.flat[hits] += photons * rng.uniform(0.1, 3, device.cosmic_rays)
    unit = 1.0 if device.blaze else photons
    return counts / unit, np.sqrt(np.maximum(counts, 1)) / unit


def _resampled(
    start: float, wavelength: Array, flux: Array, sigma: Array, transmission: Array | None
) -> tuple[Array, Array, Array, Array | None]:
    """Interpolate onto a slightly coarser grid, which slides in and out of step with the pixels."""
    place = np.arange(start, flux.shape[1] - 1, _COARSER)
    left, share = place.astype(int), place % 1

    def between(values: Array) -> Array:
        return (1 - share) * values[:, left] + share * values[:, left + 1]

    new_sigma = np.sqrt(((1 - share) * sigma[:, left]) ** 2 + (share * sigma[:, left + 1]) ** 2)
    return (
        between(wavelength),
        between(flux),
        new_sigma,
        None if transmission is None else between(transmission),
    )
