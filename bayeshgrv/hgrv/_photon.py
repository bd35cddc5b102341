"""The least error with which a spectrum's velocity can be measured."""

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import C
from bayeshgrv.spectra import Spectrum


def photon_limit(spectrum: Spectrum) -> float:
    """Return the photon-noise limit in m/s of all unmasked pixels (Bouchy et al. 2001).

    The slope comes from the flux itself. Noise in the flux adds slope and makes the limit too small, so
    give a noise-free or very high S/N flux, with the uncertainties of the exposure in question.

    Args:
        spectrum: One exposure, with uncertainties.

    Returns:
        The least possible error of its velocity, in m/s.

    Example:
        >>> import bayeshgrv as bh
        >>> from dataclasses import replace
        >>> (exact,) = bh.simulate.observe(bh.simulate.Star.random(), [2460000.5], 0.0, snr=float("inf"))
        >>> limit = bh.hgrv.photon_limit(replace(exact, uncertainty=exact.flux**0.5 / 200))
    """
    from scipy.interpolate import CubicSpline

    if spectrum.uncertainty is None:
        raise InputError("The photon limit needs a spectrum with uncertainties.")
    information = 0.0
    for order, good in enumerate(spectrum.good):
        pixels = np.flatnonzero(good)
        # Each unbroken run of pixels gets its own spline, so that no slope is drawn across a gap.
        for run in np.split(pixels, np.flatnonzero(np.diff(pixels) > 1) + 1):
            if run.size > 3:
                velocity = C * np.log(spectrum.wavelength[order, run])
                velocity -= velocity[0]
                slope = CubicSpline(velocity, spectrum.flux[order, run])(velocity, 1)
                information += np.sum((slope / spectrum.uncertainty[order, run]) ** 2)
    return float(information**-0.5) if information > 0 else float("inf")
