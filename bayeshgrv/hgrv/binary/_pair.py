"""What is learned of two stars, and saved with their templates."""

from dataclasses import dataclass

from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.disentangling import Span
from bayeshgrv.hgrv.template import Grid


@dataclass(frozen=True, eq=False, kw_only=True)
class StellarPair:
    """The disentangled spectra. The brighter star is the first."""

    grid: Grid  # The knots.
    lines: Array  # (2, knots): the splines of each star's flux minus its mean, in units of the joint mean.
    # (2,): each star's share of the light, if both have lines of the same strength. Spectra cannot tell more,
    # and the velocities do not depend on it.
    light: Array
    likeness: float  # 1 if the two sets of lines are the same, in their strength too.
    spans: Array  # (spans, 3): the fields of each `Span` in which an epoch's shifts are first sought.
    # The second star's shift is about this number times the first's, which is minus the ratio of the masses,
    slope: float
    intercept: float  # plus this many m/s (Wilson 1941).
    line_width: float  # The sigma of the lines, in m/s.
    width_error: float  # The share by which an epoch's lines are typically wider or narrower than these.
    continuum_spacing: float  # In m/s.
    epochs: float  # How many the spectra were learned from.

    @property
    def noise_factor(self) -> float:
        """What the other star's spectrum does to a velocity's error.

        It holds one epoch's share of the noise. That is added to the velocity's variance, and is missing from
        the residuals by which the noise is judged.
        """
        return ((self.epochs + 1) / (self.epochs - 1)) ** 0.5

    @property
    def is_sound(self) -> bool:
        """Whether the arrays fit the grid, as those of a damaged file may not."""
        by_star = self.lines.shape == (2, self.grid.size) and self.light.shape == (2,)
        return by_star and self.epochs > 1 and Span.are_rows(self.spans, self.grid)
