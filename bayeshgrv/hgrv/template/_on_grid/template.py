"""The star's mean spectrum."""

from dataclasses import dataclass, replace

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.tabular import Tabular
from bayeshgrv._core.units import Array, C, as_array, assign
from bayeshgrv.hgrv.template._on_grid.grid import Grid
from bayeshgrv.hgrv.template._on_grid.pixel_loops import interpolate_flux
from bayeshgrv.hgrv.template._on_grid.scales import Scales


@dataclass(frozen=True, eq=False, repr=False)
class Template(Tabular):
    """A star's mean normalised spectrum, from `build_template`.

    It has three points to a pixel or, if its lines are broad, 18 to their sigma. All arrays are (points,),
    order after order, and NaN where the spectra have no data.

    Attributes:
        flux: The local quadratic regression, in units of the continuum.
        error: Its standard error.
        bandwidth: The sigma of its Gaussian kernel, in Ångström.
        resolution: The instrument's resolving power, if known.
        line_width: The sigma of the star's lines in m/s, which sets the method's scales; 0 if unknown.
    """

    _grid: Grid
    flux: Array
    error: Array
    bandwidth: Array
    resolution: float | None = None
    line_width: float = 0.0

    def __post_init__(self) -> None:
        if not self.flux.shape == self.error.shape == self.bandwidth.shape == (self.grid.size,):
            raise InputError("A template needs one flux, error and bandwidth for each point of its grid.")
        assign(self, flux=self.flux, error=self.error, bandwidth=self.bandwidth)

    def __repr__(self) -> str:
        covered = self.wavelength[np.isfinite(self.flux)]
        orders = len(self.grid.orders())
        return f"<Template {covered.min():.1f}-{covered.max():.1f} Å, {orders} orders, S/N {self.snr:.0f}>"

    def _table(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in ("wavelength", "flux", "error", "bandwidth", "order")}

    @property
    def grid(self) -> Grid:
        """How the points lie in each order. The later stages work on it; users have `wavelength`."""
        return self._grid

    @property
    def scales(self) -> Scales:
        """What follows from `line_width`, for the later stages."""
        return Scales(self.line_width)

    @property
    def wavelength(self) -> Array:
        """Vacuum Ångström of each point, at the star's mean velocity."""
        return np.exp(self.grid.log_wavelength(np.arange(self.grid.size), self.order))

    @property
    def order(self) -> Array:
        """The order of each point."""
        return self.grid.order_of(np.arange(self.grid.size))

    @property
    def snr(self) -> float:
        """The median signal-to-noise ratio."""
        # Neighbouring points share their pixels, so every fifth is enough.
        return float(np.nanmedian(self.flux[::5] / np.maximum(self.error[::5], 1e-12)))

    def __call__(self, wavelength: Array, *, order: int = 0) -> Array:
        """Interpolate one order at wavelengths in Ångström; NaN outside it and in its gaps."""
        wanted = as_array(wavelength, "AA", "wavelength")
        all_in_one_order = np.where(np.arange(self.grid.order_count + 1) > order, wanted.size, 0)
        position = self.grid.locate(np.log(wanted.ravel()), all_in_one_order, 0.0)
        return flux_at(self, position).reshape(wanted.shape)


def flux_at(template: Template, position: Array) -> Array:
    """Interpolate a template at positions on its grid."""
    return interpolate_flux(template.flux[:, None].copy(), position)


def shifted(template: Template, shift: float) -> Template:
    """Return the template at another velocity."""
    return replace(template, _grid=replace(template.grid, origins=template.grid.origins + shift / C))
