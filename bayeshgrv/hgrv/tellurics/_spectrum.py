"""What is learned of the atmosphere, and saved with the template."""

from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.numerics import local_maxima
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.disentangling import Span
from bayeshgrv.hgrv.template import Grid

DRY, WATER = 0, 1
"""The rows of the two gases."""
# A cubic B-spline's value at a knot, from the coefficients about it.
_AT_A_KNOT = np.array([1, 4, 1]) / 6
# The shallowest line that is counted when the user is told how many there are.
_COUNTED_DEPTH = 0.01
# In knots: its depth is taken against the level so far beside it.
_BESIDE = 8


@dataclass(frozen=True, eq=False, kw_only=True)
class TelluricSpectrum:
    """The optical depths in the series' median epoch. Its arrays are the coefficients of splines."""

    grid: Grid  # The knots, in the observatory's frame.
    depths: Array  # (2, knots): of dry air and of water; zero where no line was found.
    variances: Array  # (2, knots): of their errors.
    misfit: Array  # (knots,): the variance of what the two gases miss in an epoch, as in a saturated line.
    is_learned: Array  # (knots,): False where the epochs had no pixels.
    # (cores, 2), in ln(barycentric wavelength): the star's chromospheric lines. Their changes would pass for
    # tellurics, so they are left out of the fit, and stay masked where they were.
    cores: Array
    airmass: float  # The median; NaN if the airmasses were not known.
    # An epoch's own amounts of the gases are fitted in the spans that show them best, beside the star.
    spans: Array  # (spans, 3): the fields of each `Span`.
    star: Array  # (knots,): the star's lines in those spans.
    continuum_spacing: float  # In m/s.

    @property
    def is_sound(self) -> bool:
        """Whether the arrays fit the grid, as those of a damaged file may not."""
        by_gas = {self.depths.shape, self.variances.shape} == {(2, self.grid.size)}
        by_knot = {self.misfit.shape, self.is_learned.shape, self.star.shape} == {(self.grid.size,)}
        return by_gas and by_knot and Span.are_rows(self.spans, self.grid)

    @property
    def line_count(self) -> int:
        """How many lines are at least 1% deep, counting those in two orders twice."""
        depth = self._at_knots().sum(axis=0)
        peaks = local_maxima(depth)
        beside = np.minimum(*(depth.take(peaks + step, mode="clip") for step in (-_BESIDE, _BESIDE)))
        return int(np.count_nonzero(depth[peaks] - beside > _COUNTED_DEPTH))

    def table(self) -> dict[str, Array]:
        """Return the knots in and beside the lines, by order: where they are, and their transmissions."""
        depths = self._at_knots()
        knots = np.flatnonzero(np.convolve(depths.any(axis=0), np.ones(3), "same"))
        order = self.grid.order_of(knots)
        return {
            "order": order,
            "wavelength": np.exp(self.grid.log_wavelength(knots, order)),
            "transmission": np.exp(-depths[:, knots].sum(axis=0)),
            "dry_air": np.exp(-depths[DRY, knots]),
            "water": np.exp(-depths[WATER, knots]),
        }

    def _at_knots(self) -> Array:
        return np.array([np.convolve(depth, _AT_A_KNOT, "same") for depth in self.depths])
