"""One exposure of a star."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.limits import MAX_PIXELS, require_at_most
from bayeshgrv._core.units import Array, as_array, as_days, as_float, assign


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum:
    """One exposure, in the barycentric frame.

    Arrays may be given as (pixels,) or (orders, pixels), and are kept as (orders, pixels).

    Attributes:
        wavelength: Vacuum Ångström, barycentric, drift removed; NaN where undefined.
        flux: In any unit, with or without the blaze.
        uncertainty: One sigma, in the unit of the flux. Without it the noise is estimated.
        time: Barycentric Julian date.
        mask: True for pixels to leave out. Pixels that are not finite are always left out.
        telluric: The pipeline's model of the atmosphere's transmission, if it has one.
        berv: The barycentric correction that was applied, in m/s. It locates telluric bands.
        instrument: Epochs of one instrument share a template and a jitter.
        era: The stretch between two changes of the instrument; each era gets its own offset.
        resolution: Resolving power, if known.
        star: The name of the target.
        position: Right ascension and declination in degrees.
        file: Where the spectrum came from.
        drift: The instrumental drift that was removed, in m/s; NaN if its measurement failed or is
            lost, and None if there was none.
        airmass: At the exposure's middle, if known. It scales the learned lines of dry air.
        secular_acceleration: The star's, in m/s per year, if it is known and still in the wavelengths.

    Example:
        >>> import bayeshgrv as bh
        >>> import numpy as np
        >>> spectrum = bh.Spectrum(np.linspace(5000, 5010, 1000), np.ones(1000), time=2460000.5)
    """

    wavelength: Array
    flux: Array
    uncertainty: Array | None = None
    _: KW_ONLY
    time: float = float("nan")
    mask: Array | None = None
    telluric: Array | None = None
    berv: float | None = None
    instrument: str = "spectrograph"
    era: str = ""
    resolution: float | None = None
    star: str = ""
    position: tuple[float, float] | None = None
    file: str = ""
    drift: float | None = None
    airmass: float | None = None
    secular_acceleration: float | None = None

    def __post_init__(self) -> None:
        wavelength = np.atleast_2d(as_array(self.wavelength, "AA", "wavelength"))
        if wavelength.ndim != 2 or wavelength.shape[1] < 2:
            raise InputError(f"wavelength must be (pixels,) or (orders, pixels), not {wavelength.shape}.")
        require_at_most(wavelength.size, MAX_PIXELS, "pixels")
        unit = str(getattr(self.flux, "unit", None) or "")
        arrays = {"wavelength": wavelength}
        for name, scale in (("flux", unit), ("uncertainty", unit), ("telluric", "")):
            if getattr(self, name) is not None:
                arrays[name] = np.atleast_2d(as_array(getattr(self, name), scale, name))
        arrays["mask"] = np.zeros(wavelength.shape, bool) if self.mask is None else _flags(self.mask)
        for name, values in arrays.items():
            if values.shape != wavelength.shape:
                raise InputError(f"{name} has shape {values.shape}, but wavelength has {wavelength.shape}.")
        arrays["mask"] = arrays["mask"] | _unusable(arrays)
        berv = None if self.berv is None else as_float(self.berv, "m/s", "berv")
        drift = None if self.drift is None else float(as_array(self.drift, "m/s", "drift"))
        assign(self, **_rising(arrays), time=float(as_days(self.time, "time")), berv=berv, drift=drift)
        for name, its_unit in (("airmass", ""), ("secular_acceleration", "m/(s yr)")):
            if getattr(self, name) is not None:
                assign(self, **{name: as_float(getattr(self, name), its_unit, name)})

    def __repr__(self) -> str:
        orders, pixels = self.flux.shape
        return f"<Spectrum {self.instrument}, BJD {self.time:.5f}, {orders} x {pixels} pixels>"

    @property
    def good(self) -> Array:
        """True for the pixels that count."""
        return ~np.asarray(self.mask)


def _flags(mask: Any) -> Array:
    return np.atleast_2d(np.asarray(mask, dtype=bool))


def _unusable(arrays: dict[str, Array]) -> Array:
    wavelength = arrays["wavelength"]
    good = np.isfinite(wavelength) & (wavelength > 0) & np.isfinite(arrays["flux"]) & ~arrays["mask"]
    if not good.any():
        raise InputError("No pixel has a finite flux and wavelength.")
    if "uncertainty" in arrays:
        sigma = arrays["uncertainty"]
        if negative := np.count_nonzero(good & (sigma < 0)):
            raise InputError(f"{negative} pixels have a negative uncertainty. Mask them or mend the errors.")
        good &= np.isfinite(sigma) & (sigma > 0)
        if not good.any():
            raise InputError("Every uncertainty is NaN or zero. Give real errors, or none at all.")
    return ~good


def _rising(arrays: dict[str, Array]) -> dict[str, Array]:
    """Turn round the orders whose wavelengths fall, and refuse those that go back and forth."""
    wavelength = arrays["wavelength"]
    for order in np.flatnonzero(~np.all(wavelength[:, 1:] > wavelength[:, :-1], axis=1)):
        used = wavelength[order, ~arrays["mask"][order]]
        if np.all(used[1:] > used[:-1]):
            continue
        if not np.all(used[1:] < used[:-1]):
            raise InputError(
                f"The wavelengths of order {order} repeat or are out of order. Sort the pixels, and give "
                "each echelle order its own number."
            )
        falling = (np.arange(len(arrays["mask"])) == order)[:, None]
        arrays = {name: np.where(falling, values[:, ::-1], values) for name, values in arrays.items()}
    return arrays


# So many wavelengths stay in the processor's cache through all steps of their conversion.
_IN_CACHE = 32_768


def air_to_vacuum(wavelength: Array) -> Array:
    """Convert wavelengths in Ångström from standard air to vacuum (Ciddor 1996).

    Args:
        wavelength: In air, in Ångström.

    Returns:
        The vacuum wavelengths in Ångström, in the same shape.

    Example:
        >>> import bayeshgrv as bh
        >>> print(f"{bh.spectra.air_to_vacuum(6562.808):.2f}")
        6564.62
    """
    air = as_array(wavelength, "AA", "wavelength")
    vacuum = air.flatten()
    for start in range(0, vacuum.size, _IN_CACHE):
        piece = vacuum[start : start + _IN_CACHE]
        wavenumber_squared = 1e8 / (piece * piece)  # In inverse square microns.
        piece *= 1 + 0.05792105 / (238.0185 - wavenumber_squared) + 0.00167917 / (57.362 - wavenumber_squared)
    return vacuum.reshape(air.shape)[()]
