"""One spectrum laid on the template: its continuum, its noise and its shift, by turns."""

from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.units import Array, C
from bayeshgrv.hgrv.template._on_grid.foreign_lines import foreign_lines
from bayeshgrv.hgrv.template._on_grid.lookup import Lookup
from bayeshgrv.hgrv.template._on_grid.pixel_loops import (
    PixelPositions,
    clip_and_sum,
    continuum_sums,
    divide_by_continuum,
    score_and_gain,
)
from bayeshgrv.hgrv.template._on_grid.pixel_noise import (
    Autocovariance,
    Likeness,
    clipping_limits,
    poisson_variance,
)
from bayeshgrv.hgrv.template._on_grid.rejection import NO_OVERLAP, OTHER_LINES, MismatchError
from bayeshgrv.hgrv.template._on_grid.scales import LONGEST_STEP, MISFIT_LAG, OVERSAMPLING
from bayeshgrv.spectra import Pixels, splines_from_sums

# Two rounds and a few steps are usual. The limits only end a match that will not converge.
_MAX_ROUNDS, _MAX_STEPS = 6, 40
# The first shift is rough, and the flanks of lines must not be clipped for it: their tolerance grows by this.
_FIRST_ROUND_LENIENCE = 10.0
# In m/s. A step leaves about a hundredth of its size, and one more is taken when the lines are combined.
_PRECISION = 0.05
# The share of the spectrum, or of the template if that is shorter, that the two must have in common.
_LEAST_OVERLAP = 0.3


@dataclass(frozen=True, eq=False)
class Difference:
    """The paper's difference spectrum at one shift. The arrays are (pixels,), and NaN off the template."""

    position: Array  # Where each pixel lies on the template's grid.
    template: Array  # T there.
    y: Array  # The normalised flux minus T.
    x: Array  # The spectrum's change per m/s.
    s: Array  # The template's true slope, per m/s.
    weight: Array  # The inverse variance of y.

    @property
    def used(self) -> Array:
        """True for the pixels that enter the regression."""
        return (self.weight > 0) & np.isfinite(self.template)


@dataclass(frozen=True, eq=False)
class Match:
    """A spectrum laid on the template."""

    lookup: Lookup  # The template and its regressor.
    pixels: Pixels  # The spectrum as it was read.
    shift: float  # In m/s.
    # (pixels,): the spectrum divided by its continuum, the slow factor between it and the template.
    flux: Array
    weight: Array  # (pixels,): the inverse variance of that; zero for clipped, telluric and unmatched pixels.
    noise: Autocovariance  # How large the residuals are, and how they are correlated.
    likeness: Likeness  # How like the template's its lines are.

    @property
    def misfit(self) -> tuple[float, float]:
        """The variance that the template misses, as a share of its lines', and the error of that."""
        return self.likeness.misfit(self.noise)

    def difference(self, shift: float) -> Difference:
        """Return the spectrum minus the template, with the template and its regressor moved by `shift`."""
        position = self.lookup.grid.locate(self.pixels.log_wavelength, self.pixels.starts, shift)
        template, x, s = self.lookup.regression_at(position)
        return Difference(
            position=position, template=template, y=self.flux - template, x=x, s=s, weight=self.weight
        )


def match(lookup: Lookup, pixels: Pixels, shift: float, *, rough: bool = False) -> Match:
    """Alternate between continuum, noise and shift, from a first `shift` within a line's width.

    `rough` is for a template that is mostly this very spectrum, whose residuals understate its noise: the
    first variances stay. Raises `InputError` with the reason if the spectrum does not match.
    """
    scales = lookup.scales
    masked, sound, raw_variance = pixels.telluric, ~pixels.telluric, pixels.variance
    least_overlap = _LEAST_OVERLAP * min(float(np.count_nonzero(sound)), lookup.grid.size / OVERSAMPLING)
    pixel = C * pixels.typical_width
    lag = round(MISFIT_LAG * scales.element(pixel) / pixel)
    # Where continuum and shift can stand in for each other, a round corrects only a share, and all are
    # needed.
    longest_order = C * np.max(np.diff(lookup.grid.starts) * lookup.grid.steps)
    converged = 0.0 if scales.is_short(longest_order) else scales.converged
    for round_number in range(_MAX_ROUNDS):
        first_round = round_number == 0
        layout = lookup.grid.layout(pixels.starts, shift)
        template, flux, variance = _normalise(lookup, layout, pixels, raw_variance, sound, least_overlap)
        if not (pixels.has_errors or rough):
            inverse_square_continuum = variance / raw_variance
            factor = 1.0 if pixels.variance_factor is None else pixels.variance_factor
            residual = np.where(pixels.telluric, np.nan, flux - template) / np.sqrt(factor)
            variance = factor * poisson_variance(residual, template, pixels.starts)
            raw_variance = np.where(variance > 0, variance / inverse_square_continuum, pixels.variance)
        if scales.dwarfs_foreign_lines and not first_round:
            masked = pixels.telluric | foreign_lines(pixels, flux - template, variance)

        lenience = _FIRST_ROUND_LENIENCE if first_round else 1.0
        limits = clipping_limits(
            flux, template, variance, masked, least_scale=float(rough), lenience=lenience, lag=lag
        )
        weight, first_sums, noise_sums, line_sums = clip_and_sum(
            lookup.table, layout, limits, pixels.log_wavelength, flux, template, variance, masked
        )
        sound, likeness = weight > 0, Likeness(*line_sums)
        if not first_round and not likeness.has_the_templates_lines:
            raise MismatchError(OTHER_LINES)

        previous_shift = shift
        precision = scales.converged if first_round or rough else _PRECISION
        shift = solve_shift(lookup, pixels, flux, weight, shift, precision, first_sums)
        if not first_round and abs(shift - previous_shift) < converged:
            break
    return Match(lookup, pixels, shift, flux, weight, noise=Autocovariance(*noise_sums), likeness=likeness)


def solve_shift(
    lookup: Lookup,
    pixels: Pixels,
    flux: Array,
    weight: Array,
    shift: float,
    precision: float,
    first_sums: tuple[float, float] | None = None,
) -> float:
    """Find the shift at which sum(w x y) vanishes, with x and the template both moved by it.

    Each step is the gain-corrected estimate sum(w x y) / sum(w x s). Because x moves too, the
    result follows a shift of any size exactly, whatever the lines' true shapes. `first_sums` are those two
    at the given shift, if they are known.
    """

    def sums_at(shift: float) -> tuple[float, float]:
        layout = lookup.grid.layout(pixels.starts, shift)
        return score_and_gain(lookup.table, layout, pixels.log_wavelength, flux, weight)

    longest_step = LONGEST_STEP * OVERSAMPLING * C * float(lookup.grid.steps.max())
    previous_shift = previous_score = np.nan
    score, gain = first_sums or sums_at(shift)
    for _ in range(_MAX_STEPS):
        if not gain > 0:
            raise MismatchError(OTHER_LINES)
        # A noisy template overstates the gain. The secant of the last two steps does not, and is taken
        # unless it is too far from the gain to be believed.
        secant = (previous_score - score) / (shift - previous_shift)
        if 0.2 * gain < secant < 2 * gain:
            gain = secant
        step = min(max(score / gain, -longest_step), longest_step)
        previous_shift, previous_score = shift, score
        shift += step
        if abs(step) < precision:
            break
        score, gain = sums_at(shift)
    return float(shift)


def _normalise(
    lookup: Lookup,
    layout: PixelPositions,
    pixels: Pixels,
    variance: Array,
    sound: Array,
    least_overlap: float,
) -> tuple[Array, Array, Array]:
    """Fit the continuum to the `sound` pixels. Return T, and the flux and variance in its units."""
    place = (layout, lookup.piece_starts, pixels.log_wavelength)
    template, sums, overlap = continuum_sums(lookup.table, *place, pixels.flux, variance, sound)
    if overlap <= least_overlap:
        raise MismatchError(NO_OVERLAP)
    cubics = splines_from_sums(sums, lookup.piece_starts)
    return template, *divide_by_continuum(cubics, *place, pixels.flux, variance)
