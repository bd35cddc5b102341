"""Dividing each epoch by its own tellurics."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.numerics import filled
from bayeshgrv._core.runner import in_batches
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.disentangling import (
    Contrasts,
    Span,
    SpectralModel,
    cross_correlation,
    spline_at,
    stretches_of,
)
from bayeshgrv.hgrv.tellurics._amounts import (
    first_amounts,
    observatory_shifts,
    relative_airmasses,
    with_better_epochs,
    without_cores,
)
from bayeshgrv.hgrv.tellurics._spectrum import WATER, TelluricSpectrum
from bayeshgrv.hgrv.template import LARGEST_SHIFT, Loader, Series
from bayeshgrv.spectra import Epoch, Exposure, Pixels, Selection, in_ranges, masked_in_any_case

# A line that lets less light pass stays masked. It is near saturation, where its depth no longer goes as the
# amount of gas, and little is left of the star.
_LEAST_TRANSMISSION = 0.05
# From the median amounts, so many steps fix an epoch's own to a small part of their errors.
_STEPS = 5


@dataclass(frozen=True, eq=False)
class TelluricCorrection:
    """A telluric spectrum, and the amounts of dry air and of water at the time of each epoch."""

    spectrum: TelluricSpectrum
    amounts: Mapping[float, Array]
    selection: Selection  # The user's, whose own mask stays.

    def water(self, epoch: Epoch) -> float:
        """Return the water in an epoch's line of sight, over that in the median epoch's."""
        return float(self.amounts[epoch.time][WATER])

    def removed_from(self, pixels: Pixels, epoch: Epoch) -> Pixels:
        """Divide by the transmission, add its error to the pixels', and lift the mask where it is known."""
        spectrum, amounts = self.spectrum, self.amounts[epoch.time]
        place = spectrum.grid.locate(pixels.log_wavelength, pixels.starts, observatory_shifts([epoch])[0])
        place = filled(place)
        knot = place.astype(int)

        depth = spline_at(amounts @ spectrum.depths, place[None], np.zeros(1))[0][0]
        depth_variance = (amounts**2 @ spectrum.variances + spectrum.misfit)[knot]
        transmission = np.exp(-np.clip(depth, -1.0, -np.log(_LEAST_TRANSMISSION) + 1))
        flux = pixels.flux / transmission
        variance = pixels.variance / transmission**2 + flux**2 * depth_variance

        # In spectra without errors the noise is found anew, as if by the Poisson rule, times this factor.
        factor = variance * transmission / pixels.variance
        is_learned = spectrum.is_learned[knot] & ~in_ranges(pixels, spectrum.cores)
        masked = np.where(is_learned, masked_in_any_case(pixels, self.selection), pixels.telluric)
        return replace(
            pixels,
            flux=flux,
            variance=variance,
            variance_factor=None if pixels.has_errors else factor,
            telluric=masked | (transmission < _LEAST_TRANSMISSION),
        )


def correction_for(series: Series, spectrum: TelluricSpectrum) -> TelluricCorrection:
    """Fit every epoch's amounts. All must have a barycentric correction."""
    amounts: list[Array] = []
    shared = (spectrum, series.unmasked().loader)
    for of_batch in series.runner.map(_amounts_of_batch, shared, in_batches(series.exposures)):
        amounts += of_batch
        series.progress("Fitting each epoch's tellurics", len(amounts), len(series))
    times = (exposure.epoch.time for exposure in series.exposures)
    return TelluricCorrection(spectrum, dict(zip(times, amounts, strict=True)), series.loader.selection)


def _amounts_of_batch(shared: tuple[TelluricSpectrum, Loader], exposures: Sequence[Exposure]) -> list[Array]:
    return [_amounts(*shared, exposure) for exposure in exposures]


def _amounts(spectrum: TelluricSpectrum, loader: Loader, exposure: Exposure) -> Array:
    airmass = relative_airmasses([exposure.epoch], spectrum.airmass)
    spans = [Span.of(row) for row in spectrum.spans]
    try:
        stretches = stretches_of(
            [exposure], partial(without_cores, loader, spectrum.cores), spectrum.grid, spans
        )
    except InputError:  # The stacking will flag it.
        stretches = []
    if not stretches:
        return first_amounts(airmass)[:, 0]

    berv = observatory_shifts([exposure.epoch])
    spectra = np.vstack([spectrum.star, spectrum.depths])
    shifts = np.array([[0.0], berv, berv])
    model = SpectralModel(spectra, shifts, first_amounts(airmass), spectrum.continuum_spacing)
    observed, star = Contrasts.of_epochs(stretches, model), Contrasts.of_star(stretches, spectrum.star)
    reach = int(LARGEST_SHIFT / observed.step)
    shifts[0] = observed.step * (np.argmax(cross_correlation(observed.lines, star.lines, reach)) - reach)
    for _ in range(_STEPS):
        model = with_better_epochs(model, stretches, airmass)
    return model.amounts[:, 0]
