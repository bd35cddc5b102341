"""The windows of the activity indices. docs/activity.md lists them for users."""

from typing import NamedTuple

import numpy as np

from bayeshgrv._core.units import C
from bayeshgrv.spectra import air_to_vacuum


class Window(NamedTuple):
    """A range of ln(vacuum wavelength) in the star's frame. A triangle's weight is zero at both ends."""

    low: float
    high: float
    is_triangle: bool = False


class Ratio(NamedTuple):
    """The mean flux of some cores over that of some bands. Each window counts equally."""

    cores: tuple[Window, ...]
    bands: tuple[Window, ...]


def _by_velocity(air: float, low: float, high: float) -> Window:
    """From `low` to `high` km/s of an air wavelength in Ångström."""
    centre = np.log(float(air_to_vacuum(np.array(air))))
    return Window(centre + 1000 * low / C, centre + 1000 * high / C)


def _by_wavelength(air: float, half_width: float, *, is_triangle: bool = False) -> Window:
    low, high = np.log(air_to_vacuum(np.array([air - half_width, air + half_width])))
    return Window(low, high, is_triangle)


def _between_bands(air: float, core: float, near: float, far: float) -> Ratio:
    bands = (_by_velocity(air, -far, -near), _by_velocity(air, near, far))
    return Ratio((_by_velocity(air, -core, core),), bands)


_BLUE_OF_D, _BETWEEN_D, _RED_OF_D = (_by_velocity(air, -40, 40) for air in (5885.0, 5892.94, 5905.0))
INDICES = {
    # H-alpha and sodium have SERVAL's windows (Zechmeister et al. 2018).
    "halpha": (_between_bands(6562.808, core=40, near=300, far=500),),
    "nad": (
        Ratio((_by_velocity(5889.951, -15, 15),), (_BLUE_OF_D, _BETWEEN_D)),
        Ratio((_by_velocity(5895.924, -15, 15),), (_BETWEEN_D, _RED_OF_D)),
    ),
    # Mount Wilson's (Duncan et al. 1991): triangles of 1.09 Å FWHM on K and H, and the bands V and R.
    "s_index": (
        Ratio(
            cores=tuple(_by_wavelength(air, 1.09, is_triangle=True) for air in (3933.664, 3968.470)),
            bands=tuple(_by_wavelength(air, 10.0) for air in (3901.07, 4001.07)),
        ),
    ),
    "ca_irt": tuple(_between_bands(air, core=15, near=200, far=300) for air in (8498.02, 8542.09, 8662.14)),
}
"""Each index is the mean of those of its ratios that the spectra cover."""
CORES = np.array([core[:2] for ratios in INDICES.values() for ratio in ratios for core in ratio.cores])
"""(cores, 2): the ends of all cores, which change with the star's activity."""
