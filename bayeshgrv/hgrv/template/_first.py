"""A first template from the best few epochs, against which all are aligned and cleaned before stacking."""

from functools import partial

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.runner import in_threads
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.template._correlation import Correlator
from bayeshgrv.hgrv.template._line_width import line_width
from bayeshgrv.hgrv.template._on_grid.grid import Grid
from bayeshgrv.hgrv.template._on_grid.knots import piece_starts
from bayeshgrv.hgrv.template._on_grid.lookup import tabulate
from bayeshgrv.hgrv.template._on_grid.matching import Match, match
from bayeshgrv.hgrv.template._on_grid.rejection import Rejection
from bayeshgrv.hgrv.template._on_grid.scales import Scales
from bayeshgrv.hgrv.template._on_grid.slope import smoothed_slope
from bayeshgrv.hgrv.template._on_grid.template import Template
from bayeshgrv.hgrv.template._resampling import grid_of, resample
from bayeshgrv.hgrv.template._series import Series
from bayeshgrv.spectra import Pixels, envelope, fit_spline

# The median of five survives two cosmic rays in one place, and five spectra fit in memory.
_MEMBERS = 5
# After so many unusable epochs among the brightest, the rest are not worth reading.
_MOST_UNUSABLE = 20
# A spectrum with more than this share of its pixels masked is of no use.
_MOST_MASKED = 0.98
# Normalised flux outside this range is an emission line or a failed extraction.
_BELIEVABLE = (-0.2, 1.6)


class FirstTemplate:
    """A rough template.

    Attributes:
        grid: The grid that the final template will have too.
        element: (points,): the width of an element at each point, in grid steps.
        resolution: The instrument's resolving power, if known.
        scales: The star's.
    """

    def __init__(
        self, grid: Grid, flux: Array, element: Array, resolution: float | None, scales: Scales
    ) -> None:
        self.grid, self.element, self.resolution, self.scales = grid, element, resolution, scales
        believable = (flux > _BELIEVABLE[0]) & (flux < _BELIEVABLE[1])
        unknown = np.zeros(grid.size, np.float32)
        flux = np.where(believable, flux, np.nan)
        template = Template(grid, flux, error=unknown, bandwidth=unknown, line_width=scales.line_width)
        # No lines have been fitted yet, so the regressor is the template's own slope.
        self._lookup = tabulate(template, smoothed_slope(template))
        self._correlator = Correlator(self._lookup)

    def align(self, pixels: Pixels) -> Match:
        """Lay a spectrum on it, from any velocity."""
        return match(self._lookup, pixels, self._correlator.shift(pixels), rough=True)


def first_template(series: Series) -> FirstTemplate:
    """Take the median of the brightest epochs, aligned on the first that half of the rest match."""
    members, rejected = _brightest(series)
    scales = Scales(line_width(list(members.values())))
    for leader_index, leader in members.items():
        grid, element = grid_of(leader, scales)
        resolution = series.exposures[leader_index].epoch.resolution
        normalised = _normalised(leader, scales, np.diff(piece_starts(grid, scales)))
        leader_flux = resample(grid, element, leader, normalised, shift=0.0)
        leader_alone = FirstTemplate(grid, leader_flux, element, resolution, scales)

        others = {index: pixels for index, pixels in members.items() if index != leader_index}
        outcomes = in_threads(partial(_aligned_flux, leader_alone), others.values())
        fluxes = [outcome for outcome in outcomes if not isinstance(outcome, Rejection)]
        if 2 * len(fluxes) >= len(others):
            return FirstTemplate(grid, _median([leader_flux, *fluxes]), element, resolution, scales)
        by_index = zip(others, outcomes, strict=True)
        rejected = {index: outcome for index, outcome in by_index if isinstance(outcome, Rejection)}
    raise series.disagreement(rejected, tried=max(len(members), len(rejected)))


def scales_of(series: Series) -> Scales:
    """Return the scales that a template of this series would have."""
    members, _ = _brightest(series)
    return Scales(line_width(list(members.values())))


def _brightest(series: Series) -> tuple[dict[int, Pixels], dict[int, Rejection]]:
    """Return the pixels of the brightest usable epochs, and the faults of any brighter ones, by index."""
    members: dict[int, Pixels] = {}
    rejected: dict[int, Rejection] = {}
    for index in sorted(range(len(series)), key=lambda index: -series.exposures[index].epoch.snr):
        try:
            members[index] = _with_starlight(series.loader.pixels(series.exposures[index]))
        except InputError as error:
            rejected[index] = Rejection.of(error)
        if len(members) == _MEMBERS or len(rejected) > _MOST_UNUSABLE:
            break
    return members, rejected


def _with_starlight(pixels: Pixels) -> Pixels:
    if pixels.telluric.mean() > _MOST_MASKED:
        raise InputError("every pixel lies in a telluric band or the mask; --no-tellurics lifts the bands")
    return pixels


def _aligned_flux(template: FirstTemplate, pixels: Pixels) -> Array | Rejection:
    try:
        aligned = template.align(pixels)
    except InputError as error:
        return Rejection.of(error)
    return resample(template.grid, template.element, pixels, aligned.flux, aligned.shift)


def _median(fluxes: list[Array]) -> Array:
    """The median of what is known at each point; of two values the lower, as cosmic rays only add."""
    # An exchange sort on whole arrays, which is several times faster than sorting each point's few values.
    ordered = [np.where(np.isnan(flux), np.inf, flux) for flux in fluxes]
    for last in range(len(ordered) - 1, 0, -1):
        for n in range(last):
            ordered[n : n + 2] = np.minimum(*ordered[n : n + 2]), np.maximum(*ordered[n : n + 2])
    median = ordered[0]
    for middle in range(1, (len(ordered) + 1) // 2):
        median = np.where(np.isfinite(ordered[2 * middle]), ordered[middle], median)
    return np.where(np.isfinite(median), median, np.nan).astype(float)


def _normalised(pixels: Pixels, scales: Scales, pieces: Array) -> Array:
    """Divide each order by its envelope. `pieces` is (orders,): how many the continuum's spline has there."""
    flux = np.full(pixels.flux.size, np.nan)
    for order, in_order in enumerate(map(pixels.order, range(pieces.size))):
        log_wavelength = pixels.log_wavelength[in_order]
        if log_wavelength.size < 2:
            continue
        continuum = envelope(log_wavelength, pixels.flux[in_order], scales.envelope_spacing)
        if scales.is_broad:
            # What the other epochs' splines could not follow of the envelope would pass for a shift.
            continuum = fit_spline(log_wavelength, continuum, continuum**-2.0, pieces[order])
        flux[in_order] = pixels.flux[in_order] / continuum
    return flux
