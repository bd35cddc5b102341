"""The star's mean spectrum, on a grid that is uniform in log wavelength within each order."""

from dataclasses import dataclass, replace

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.tabular import Tabular
from bayeshgrv._core.units import Array, C, as_array, assign
from bayeshgrv.hgrv._lookup import interpolate, locate

OVERSAMPLING = 3


@dataclass(frozen=True, eq=False)
class Grid:
    """Order k has the points `starts[k]:starts[k + 1]`, from `origins[k]` in `steps[k]` of ln(wavelength)."""

    origins: Array
    steps: Array
    starts: Array

    @property
    def size(self) -> int:
        """The number of points."""
        return int(self.starts[-1])

    def orders(self) -> list[tuple[int, slice]]:
        """Return the number and the points of each order that has any."""
        spans = enumerate(zip(self.starts[:-1], self.starts[1:], strict=True))
        return [(order, slice(first, last)) for order, (first, last) in spans if last > first]

    def order_of(self, point: Array) -> Array:
        """Return the order in which each point lies."""
        return np.searchsorted(self.starts, point, side="right") - 1

    def log_wavelength(self, point: Array, order: Array | int) -> Array:
        """Convert positions on the grid, whole or not, to ln(wavelength)."""
        return self.origins[order] + (point - self.starts[order]) * self.steps[order]

    def position(self, log_wavelength: Array, order: Array | int) -> Array:
        """Invert `log_wavelength`."""
        return self.starts[order] + (log_wavelength - self.origins[order]) / self.steps[order]

    def axis(self) -> Array:
        """Return ln(wavelength) of every point."""
        return self.log_wavelength(np.arange(self.size), self.order_of(np.arange(self.size)))

    def locate(self, log_wavelength: Array, starts: Array, shift: float) -> Array:
        """Return where pixels lie once a shift in m/s is undone; NaN where that is off their order."""
        return locate(log_wavelength, starts, shift / C, self.origins, self.steps, self.starts)


@dataclass(frozen=True, eq=False, repr=False)
class Template(Tabular):
    """A star's mean normalised spectrum, with three points to a pixel. `build_template` makes it.

    All arrays are flat, order after order, and NaN where the spectra have no data.

    Attributes:
        flux: The local quadratic regression.
        error: Its standard error.
        bandwidth: The sigma of its Gaussian kernel, in Ångström.
        resolution: The instrument's resolving power, if known.
    """

    _grid: Grid
    flux: Array
    error: Array
    bandwidth: Array
    resolution: float | None = None

    def __post_init__(self) -> None:
        if not self.flux.shape == self.error.shape == self.bandwidth.shape == (self._grid.size,):
            raise InputError("A template needs one flux, error and bandwidth for each point of its grid.")
        assign(self, flux=self.flux, error=self.error, bandwidth=self.bandwidth)

    def __repr__(self) -> str:
        known = self.wavelength[np.isfinite(self.flux)]
        orders = len(self._grid.orders())
        return f"<Template {known.min():.1f}-{known.max():.1f} Å, {orders} orders, S/N {self.snr:.0f}>"

    def _table(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in ("wavelength", "flux", "error", "bandwidth", "order")}

    @property
    def wavelength(self) -> Array:
        """Vacuum Ångström of each point, at the star's mean velocity."""
        return np.exp(self._grid.axis())

    @property
    def order(self) -> Array:
        """The order of each point."""
        return self._grid.order_of(np.arange(self.flux.size))

    @property
    def snr(self) -> float:
        """The median signal-to-noise ratio."""
        return float(np.nanmedian(self.flux[::5] / np.maximum(self.error[::5], 1e-12)))

    def __call__(self, wavelength: Array, *, order: int = 0) -> Array:
        """Interpolate one order at wavelengths in Ångström; NaN outside it and in its gaps."""
        wanted = as_array(wavelength, "AA", "wavelength")
        starts = np.where(np.arange(self._grid.starts.size) > order, wanted.size, 0)
        position = self._grid.locate(np.log(wanted.ravel()), starts, 0.0)
        return interpolate(self.flux[:, None].copy(), position, np.array([0]))[0].reshape(wanted.shape)


def moved(template: Template, shift: float) -> Template:
    """Return the template at another velocity, given as c times the change of ln(wavelength)."""
    return replace(template, _grid=replace(template._grid, origins=template._grid.origins + shift / C))
