"""The template's grid, which is uniform in log wavelength within each order.

A *point* is an index on the grid, and a *position* a fractional one. A *shift* is c times a change of
ln(wavelength), in m/s: nearly a velocity, but shifts add exactly.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.runner import in_threads
from bayeshgrv._core.units import Array, C
from bayeshgrv.hgrv.template._on_grid.pixel_loops import PixelPositions, locate


@dataclass(frozen=True, eq=False)
class Grid:
    """Points for all orders, one order after another."""

    origins: Array  # (orders,): ln(wavelength) of each order's first point.
    steps: Array  # (orders,): the change of ln(wavelength) from point to point.
    starts: Array  # (orders + 1,): each order's first point, and then the number of points.

    @property
    def size(self) -> int:
        """The number of points."""
        return int(self.starts[-1])

    @property
    def order_count(self) -> int:
        """The number of orders, those without points too."""
        return self.origins.size

    def orders(self) -> list[tuple[int, slice]]:
        """Return the number and the points of each order that has any."""
        spans = enumerate(zip(self.starts[:-1], self.starts[1:], strict=True))
        return [(order, slice(first, last)) for order, (first, last) in spans if last > first]

    def for_each_order(self, work: Callable[[int, slice], None]) -> None:
        """Call a function with each of those, on all cores."""
        in_threads(lambda order_and_points: work(*order_and_points), self.orders())

    def order_of(self, point: Array) -> Array:
        """Return the order in which each point lies."""
        return np.searchsorted(self.starts, point, side="right") - 1

    def log_wavelength(self, position: Array, order: Array | int) -> Array:
        """Convert positions to ln(wavelength)."""
        return self.origins[order] + (position - self.starts[order]) * self.steps[order]

    def position(self, log_wavelength: Array, order: Array | int) -> Array:
        """Invert `log_wavelength`."""
        return self.starts[order] + (log_wavelength - self.origins[order]) / self.steps[order]

    def wavelengths(self, order: int) -> Array:
        """Return the wavelength of each point of one order, in Ångström."""
        return np.exp(self.log_wavelength(np.arange(self.starts[order], self.starts[order + 1]), order))

    def locate(self, log_wavelength: Array, pixel_starts: Array, shift: float) -> Array:
        """Return the positions of pixels once a shift is undone; NaN where that is off their order."""
        return locate(log_wavelength, self.layout(pixel_starts, shift))

    def layout(self, pixel_starts: Array, shift: float) -> PixelPositions:
        """Return what the compiled loops need to locate a spectrum's pixels, once a shift is undone."""
        return PixelPositions(pixel_starts, self.starts, self.origins + shift / C, 1 / self.steps)


def to_velocity(shift: Array | float) -> Array:
    """Convert a shift to the velocity in m/s at which wavelengths grow by 1 + v / c."""
    return C * np.expm1(np.asarray(shift) / C)
