"""The activity indices of each spectrum of a series."""

from typing import NamedTuple

import numpy as np

from bayeshgrv._core.units import Array, C
from bayeshgrv.hgrv.indices._definitions import INDICES, Ratio, Window
from bayeshgrv.spectra import Pixels

# An order must reach so far past a window, in m/s: twice the Earth's speed, by which epochs differ.
_SPARE = 65e3
# A window may lack this share of its width, or three pixels, in one piece. The neighbours then stand in.
_LARGEST_GAP = 0.1
# A cosmic ray stands above the pixels two to either side by this share of their flux, and so many sigmas.
_SPIKE_SHARE, _SPIKE_SIGMAS = 0.5, 8.0
# In m/s. With wider pixels, an emission core could look like that too.
_WIDEST_FOR_SPIKES = 4e3


class _Placed(NamedTuple):
    """A ratio, and the order from which each window is taken: the cores' and then the bands'."""

    ratio: Ratio
    orders: tuple[int, ...]


def covers_an_index(pixels: Pixels) -> bool:
    """Tell whether a spectrum would have any index, if its star were at rest."""
    return bool(IndexMeter(pixels, 0.0, 0.0).names)


class IndexMeter:
    """Takes each window from the same order in every epoch, as another order has another blaze.

    Args:
        reference: The index pixels of a good epoch.
        shift: That epoch's from the template, in m/s.
        absolute_velocity: The template's, in m/s. If it is NaN, there are no indices.

    Attributes:
        names: The indices that the spectra cover.
    """

    def __init__(self, reference: Pixels, shift: float, absolute_velocity: float) -> None:
        self.absolute_velocity = absolute_velocity
        self._ratios: dict[str, list[_Placed]] = {}
        if np.isfinite(absolute_velocity):
            redshift = (absolute_velocity + shift) / C
            for name, ratios in INDICES.items():
                placed = [one for ratio in ratios if (one := _placed(ratio, reference, redshift))]
                self._ratios |= {name: placed} if placed else {}
        self.names = list(self._ratios)

    def measure(self, pixels: Pixels, shift: float, variance_factor: float) -> Array:
        """Return (indices, 2): each value and its error; NaN where this spectrum lacks a window.

        The factor turns the pixels' variances into what a sum over many of them feels.
        """
        redshift, results = (self.absolute_velocity + shift) / C, []
        for ratios in self._ratios.values():
            values, variances = np.array([_ratio(one, pixels, redshift) for one in ratios]).T
            results.append((values.mean(), np.sqrt(variance_factor * variances.sum()) / len(ratios)))
        return np.reshape(results, (-1, 2))


def _placed(ratio: Ratio, pixels: Pixels, redshift: float) -> _Placed | None:
    """Prefer one order for all windows, and else each one's own; of several, that with the most light."""
    windows = (*ratio.cores, *ratio.bands)
    orders = np.flatnonzero(np.diff(pixels.starts) > 0).tolist()
    for spare in (_SPARE / C, 0.0):
        signal_to_noise = np.array(
            [[_light(one, pixels, k, redshift, spare) for k in orders] for one in windows]
        )
        if orders and signal_to_noise.any(axis=1).all():
            worst = signal_to_noise.min(axis=0)
            best = np.full(len(windows), worst.argmax()) if worst.any() else signal_to_noise.argmax(axis=1)
            return _Placed(ratio, tuple(orders[place] for place in best))
    return None


def _light(window: Window, pixels: Pixels, order: int, redshift: float, spare: float) -> float:
    """Return an order's S/N per pixel in a window; 0 unless it reaches so far past both ends."""
    whole = pixels.order(order)
    at_rest = pixels.log_wavelength[whole] - redshift
    if not (at_rest[0] < window.low - spare and window.high + spare < at_rest[-1]):
        return 0.0
    first, last = whole.start + np.searchsorted(at_rest, [window.low, window.high])
    near = slice(first - 1, last + 1)
    return float(np.median(np.abs(pixels.flux[near]) / np.sqrt(pixels.variance[near])))


def _ratio(placed: _Placed, pixels: Pixels, redshift: float) -> tuple[float, float]:
    """Return the value and its variance."""
    windows, cores = (*placed.ratio.cores, *placed.ratio.bands), len(placed.ratio.cores)
    in_orders = zip(windows, placed.orders, strict=True)
    means, variances = np.array(
        [_mean_flux(window, pixels, order, redshift) for window, order in in_orders]
    ).T
    core, band = means[:cores].mean(), means[cores:].mean()
    if not band > 0:
        return np.nan, np.nan
    core_variance = variances[:cores].mean() / cores
    band_variance = variances[cores:].mean() / (len(windows) - cores)
    return core / band, (core_variance + (core / band) ** 2 * band_variance) / band**2


def _mean_flux(window: Window, pixels: Pixels, order: int, redshift: float) -> tuple[float, float]:
    """Return the mean and its variance. Each pixel counts by its part of the window, so nothing jumps."""
    if order >= pixels.starts.size - 1:
        return np.nan, np.nan
    low, width, whole = window.low + redshift, window.high - window.low, pixels.order(order)
    first, last = whole.start + np.searchsorted(pixels.log_wavelength[whole], [low, low + width])
    if first == whole.start or last == whole.stop:
        return np.nan, np.nan
    near = slice(max(first - 3, whole.start), min(last + 3, whole.stop))
    place = (pixels.log_wavelength[near] - low) / width
    steps = np.diff(place)
    if steps.max() > max(_LARGEST_GAP, 4.5 * steps.min()):
        return np.nan, np.nan

    edges = np.clip(np.concatenate([place[:1], place[1:] - steps / 2, place[-1:]]), 0, 1)
    if window.is_triangle:
        edges = np.where(edges < 0.5, 2 * edges**2, 1 - 2 * (1 - edges) ** 2)  # The area up to each edge.
    weight, flux, variance = np.diff(edges), pixels.flux[near], pixels.variance[near]
    if steps.min() * width * C < _WIDEST_FOR_SPIKES:
        flux = _without_spikes(flux, variance)
    return float(weight @ flux), float(weight**2 @ variance)


def _without_spikes(flux: Array, variance: Array) -> Array:
    beside, beside_variance = np.maximum(flux[:-4], flux[4:]), np.maximum(variance[:-4], variance[4:])
    is_spike = flux[2:-2] - beside > _SPIKE_SHARE * np.abs(beside) + _SPIKE_SIGMAS * np.sqrt(beside_variance)
    return np.concatenate([flux[:2], np.where(is_spike, (flux[:-4] + flux[4:]) / 2, flux[2:-2]), flux[-2:]])
