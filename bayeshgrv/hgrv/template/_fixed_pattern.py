"""Fixed-pattern noise: the detector's own, and weak tellurics that no mask holds.

The barycentric correction moves them across the star's lines, so they add noise that repeats every year.
The same motion tells them from the star. Their estimate is the mean residual in the observatory's frame.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayeshgrv._core.numerics import filled
from bayeshgrv._core.units import Array, C
from bayeshgrv.hgrv.template._on_grid.grid import Grid
from bayeshgrv.hgrv.template._on_grid.matching import Match
from bayeshgrv.hgrv.template._on_grid.pixel_loops import DARKEST
from bayeshgrv.hgrv.template._on_grid.scales import OVERSAMPLING
from bayeshgrv.hgrv.template._on_grid.slope import gaussian_profile
from bayeshgrv.spectra import Pixels

# In points. So much smoothing bridges the points that no pixel falls on, and keeps all that a line can feel.
_SMOOTHING = 0.6 * OVERSAMPLING
# Fixed-pattern noise is removed if it adds this share to an epoch's variance, and stands this many sigma
# above zero.
_WORTHWHILE, _SIGNIFICANCE = 0.05, 5.0
# Detail that the template has absorbed is restored by at most the inverse of this, as the epochs' weights
# are only roughly even along an order.
_LEAST_DAMPING = 0.05
# Below this share of an order's usual weight, few epochs have data.
_SPARSE = 0.125


@dataclass(frozen=True, eq=False)
class FixedPattern:
    """A factor on the flux that is fixed in the observatory."""

    grid: Grid  # In the observatory's frame.
    excess: Array  # (points,): the factor less 1.

    @property
    def rms(self) -> float:
        """Its size."""
        return float(np.std(self.excess))

    def removed_from(self, pixels: Pixels) -> Pixels:
        """Divide a spectrum by it."""
        position = self.grid.locate(pixels.log_wavelength, pixels.starts, _observatory_shift(pixels))
        excess = np.interp(position, np.arange(self.grid.size), self.excess)
        return replace(pixels, flux=pixels.flux / (1 + filled(excess)))


def observatory_grid(template_grid: Grid, offsets: Array) -> Grid:
    """Return a grid like the template's, for epochs whose star lies at these `offsets` in m/s."""
    sizes = np.diff(template_grid.starts)
    margins = np.where(sizes > 0, np.ceil(np.ptp(offsets) / (C * template_grid.steps)), 0).astype(int)
    origins = template_grid.origins + offsets.min() / C
    return Grid(origins, template_grid.steps, np.r_[0, np.cumsum(sizes + margins)])


class ResidualSums(NamedTuple):
    """Residuals from the template, as shares of it, summed at the nearest points of the observatory's grid.

    Each (2, points) array has the sums of the weights, and those of the weighted residuals.
    """

    halves: Array  # (2, 2, points): in the observatory's frame, for alternate epochs.
    on_star: Array  # (2, points): in the star's frame, with each order starting where the template's does.

    @classmethod
    def empty(cls, grid: Grid) -> "ResidualSums":
        """Return the sums of no epochs."""
        return cls(np.zeros((2, 2, grid.size)), np.zeros((2, grid.size)))

    def add_epoch(self, grid: Grid, matched: Match, half: int) -> float:
        """Add an epoch to one half, and return its total weight."""
        pixels, difference = matched.pixels, matched.difference(matched.shift)
        fixed = grid.locate(pixels.log_wavelength, pixels.starts, _observatory_shift(pixels))
        moving = replace(grid, origins=matched.lookup.grid.origins).locate(
            pixels.log_wavelength, pixels.starts, matched.shift
        )
        used = difference.used & (difference.template > DARKEST) & np.isfinite(fixed)
        template = difference.template[used]
        weight = difference.weight[used] * template**2 / matched.noise.noise_scale
        weighted_residual = weight * difference.y[used] / template
        for sums, position in ((self.halves[half], fixed), (self.on_star, moving)):
            point = np.rint(position[used]).astype(int)
            sums[0] += np.bincount(point, weight, grid.size)
            sums[1] += np.bincount(point, weighted_residual, grid.size)
        return float(weight.sum())


class PatternFit:
    """Estimates fixed-pattern noise from a series' residuals, and improves it from those that are left.

    Attributes:
        pattern: The estimate so far.
        is_worthwhile: Whether the first residuals show fixed-pattern noise that matters.
    """

    def __init__(self, grid: Grid, sums: ResidualSums, offsets: Array, precisions: Array) -> None:
        """By epoch, `offsets` are the star's velocities in the observatory, and `precisions` weights."""
        shares = precisions / precisions.sum()
        self._orders = []
        for order, points in grid.orders():
            lags = np.rint((offsets - offsets.min()) / (C * grid.steps[order])).astype(int)
            if (sums.halves[:, 0, points].max(axis=1) > 0).all():
                self._orders.append(_OrderFit(points, np.bincount(lags, shares), sums))

        ratio = float(np.median([fit.ratio for fit in self._orders])) if self._orders else 0.0
        # It comes from two variances, each with about one degree of freedom to two elements.
        sigmas = ratio * np.sqrt(sum(fit.size for fit in self._orders) / OVERSAMPLING / 8)
        self.is_worthwhile = bool(sigmas > _SIGNIFICANCE and ratio * (shares @ shares) > _WORTHWHILE)
        self.pattern = FixedPattern(grid, np.zeros(grid.size))
        self.improve(sums)

    def improve(self, sums: ResidualSums) -> None:
        """Take a step, from the residuals of spectra that have been divided by the present estimate."""
        excess = self.pattern.excess.copy()
        for fit in self._orders:
            if fit.ratio > 0:
                excess[fit.points] += fit.step(sums, excess[fit.points])
        self.pattern = replace(self.pattern, excess=excess)


class _OrderFit:
    """The same for one order.

    Attributes:
        ratio: The variance that fixed-pattern noise gives the first mean residual, over that of its noise.
    """

    def __init__(self, points: slice, share_by_lag: Array, sums: ResidualSums) -> None:
        self.points, self.size = points, points.stop - points.start
        self._length = 1 << int(self.size + share_by_lag.size).bit_length()
        # At each frequency: how nearly the epochs are in step in one frame, if they are in the other.
        self._coherence = np.fft.rfft(share_by_lag, self._length)

        (first_weight, first), (second_weight, second) = map(_smoothed_mean, sums.halves[..., points])
        weight = np.maximum(first_weight + second_weight, 1e-300)
        noise = np.sum((first - second) ** 2 * first_weight * (second_weight / weight))
        self.ratio = float(self._mean_residual(sums) ** 2 @ weight / max(noise, 1e-300) - 1)

    def step(self, sums: ResidualSums, estimate: Array) -> Array:
        """Wiener's filter, which also restores the share |coherence|^2 that the template has absorbed."""
        damping = max(1 / self.ratio, _LEAST_DAMPING)
        unexplained = np.fft.rfft(self._mean_residual(sums) - damping * estimate, self._length)
        return self._inverse(unexplained / (1 - np.abs(self._coherence) ** 2 + damping))

    def _mean_residual(self, sums: ResidualSums) -> Array:
        weight, mean = _smoothed_mean(sums.halves[..., self.points].sum(axis=0))
        # What the template itself misses moves with the star, and is no fixed-pattern noise.
        _, missed = _smoothed_mean(sums.on_star[:, self.points])
        mean -= self._inverse(np.fft.rfft(missed, self._length) * self._coherence)
        return mean * np.minimum(weight / max(_SPARSE * np.median(weight), 1e-300), 1)

    def _inverse(self, transform: Array) -> Array:
        return np.fft.irfft(transform, self._length)[: self.size]


def _observatory_shift(pixels: Pixels) -> float:
    assert pixels.berv is not None
    return float(C * np.log1p(pixels.berv / C))


def _smoothed_mean(sums: Array) -> tuple[Array, Array]:
    """Return the weight around each point, and the mean residual there; zero where there is none."""
    gaussian, half = gaussian_profile(_SMOOTHING)
    weight, total = (np.convolve(row, gaussian)[half:-half] for row in sums)
    return weight, total / np.maximum(weight, 1e-300)
