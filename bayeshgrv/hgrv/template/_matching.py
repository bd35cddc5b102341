"""One spectrum laid on the template: its continuum, its noise and its shift, by turns."""

from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.kernels import kernel
from bayeshgrv._core.units import Array, C
from bayeshgrv.hgrv.template._grid import OVERSAMPLING
from bayeshgrv.hgrv.template._interpolation import score_and_gain
from bayeshgrv.hgrv.template._lookup import Lookup
from bayeshgrv.hgrv.template._pixel_noise import DARKEST, clip_outliers, poisson_variance
from bayeshgrv.hgrv.template._rejection import NO_OVERLAP, OTHER_LINES, MismatchError
from bayeshgrv.spectra import Pixels, fit_splines

CONTINUUM_KNOTS = 250_000.0 / C
"""Their spacing in ln(wavelength): dozens of line widths, so that the continuum takes little of a shift."""

# Two rounds and a few steps are usual. The limits only end a match that will not settle.
_MAX_ROUNDS, _MAX_STEPS = 6, 40
# The first shift is rough, and the flanks of lines must not be clipped for it: their tolerance grows by this.
_FIRST_ROUND_LENIENCE = 10.0
# In m/s. A shift that moves by less than this leaves the continuum and the outliers as they are.
_SETTLED = 30.0
# In m/s. A step leaves about a hundredth of its size, and one more is taken when the lines are combined.
_PRECISION = 0.05
# In pixels: the regression is far from linear beyond this.
_LONGEST_STEP = 2
# The share of the spectrum, or of the template if that is shorter, that the two must have in common.
_LEAST_OVERLAP = 0.3


@dataclass(frozen=True, eq=False)
class Difference:
    """The paper's difference spectrum at one shift. The arrays are (pixels,), and NaN off the template.

    Attributes:
        position: Where each pixel lies on the template's grid.
        template: T there.
        y: The normalised flux less T.
        x: The design, per m/s.
        s: The template's true slope, per m/s.
        weight: The inverse variance of y.
    """

    position: Array
    template: Array
    y: Array
    x: Array
    s: Array
    weight: Array

    @property
    def used(self) -> Array:
        """True for the pixels that enter the regression."""
        return (self.weight > 0) & np.isfinite(self.template)


@dataclass(frozen=True, eq=False)
class Match:
    """A spectrum laid on the template.

    Attributes:
        lookup: The template and its design.
        pixels: The spectrum as it was read.
        shift: In m/s.
        continuum: (pixels,): the slow factor between the spectrum and the template.
        flux: (pixels,): the spectrum divided by it.
        weight: (pixels,): the inverse variance of that; zero for clipped, telluric and unmatched pixels.
        noise_scale: The variance of the residuals, in units of 1 / weight.
        correlation: The factor by which correlated neighbours raise the variance of a sum of residuals.
    """

    lookup: Lookup
    pixels: Pixels
    shift: float
    continuum: Array
    flux: Array
    weight: Array
    noise_scale: float
    correlation: float

    def difference(self, shift: float) -> Difference:
        """Return the spectrum less the template, with the template and its design moved by `shift`."""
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
    clear = ~pixels.telluric
    least_overlap = _LEAST_OVERLAP * min(float(clear.sum()), lookup.grid.size / OVERSAMPLING)
    sound, raw_variance = clear, pixels.variance
    for round_number in range(_MAX_ROUNDS):
        first_round = round_number == 0
        position = lookup.grid.locate(pixels.log_wavelength, pixels.starts, shift)
        template, tolerance, contrast = lookup.expectation_at(position)
        if np.count_nonzero(clear & np.isfinite(template)) <= least_overlap:
            raise MismatchError(NO_OVERLAP)

        continuum = _continuum(pixels, template, raw_variance, sound)
        flux = pixels.flux / continuum
        residual = np.where(clear, flux - template, np.nan)

        if pixels.has_errors or rough:
            variance = pixels.variance / continuum**2
        else:
            variance = poisson_variance(residual, template, pixels.starts)
            raw_variance = variance * continuum**2
        if first_round:
            tolerance *= _FIRST_ROUND_LENIENCE
        clipping = clip_outliers(
            residual,
            variance,
            template=template,
            tolerance=tolerance,
            contrast=contrast,
            least_scale=1.0 if rough else 0.0,
        )
        sound = clipping.weight > 0
        if not first_round and not clipping.has_the_templates_lines:
            raise MismatchError(OTHER_LINES)

        previous_shift = shift
        precision = _SETTLED if first_round or rough else _PRECISION
        shift = solve_shift(lookup, pixels, flux, clipping.weight, shift, precision)
        if not first_round and abs(shift - previous_shift) < _SETTLED:
            break
    return Match(
        lookup=lookup,
        pixels=pixels,
        shift=shift,
        continuum=continuum,
        flux=flux,
        weight=clipping.weight,
        noise_scale=clipping.noise_scale,
        correlation=clipping.correlation,
    )


def solve_shift(
    lookup: Lookup, pixels: Pixels, flux: Array, weight: Array, shift: float, precision: float
) -> float:
    """Find the shift at which sum(w x y) vanishes, with x and the template both moved by it.

    Each step is the gain-corrected estimate sum(w x y) / sum(w x s). Because the design moves too, the
    result follows a shift of any size exactly, whatever the lines' true shapes.
    """
    longest_step = _LONGEST_STEP * OVERSAMPLING * C * float(lookup.grid.steps.max())
    previous_shift = previous_score = np.nan
    for _ in range(_MAX_STEPS):
        position = lookup.grid.locate(pixels.log_wavelength, pixels.starts, shift)
        score, gain = score_and_gain(lookup.table, position, flux, weight)
        if not gain > 0:
            raise MismatchError(OTHER_LINES)
        # A noisy template overstates the gain. The secant of the last two steps does not, and is taken
        # unless it is too far from the gain to be believed.
        secant = (previous_score - score) / (shift - previous_shift)
        if 0.2 * gain < secant < 2 * gain:
            gain = secant
        step = float(np.clip(score / gain, -longest_step, longest_step))
        previous_shift, previous_score = shift, score
        shift += step
        if abs(step) < precision:
            break
    return shift


def _continuum(pixels: Pixels, template: Array, variance: Array, sound: Array) -> Array:
    """Return the spline through the spectrum over the template; NaN where it is not positive."""
    ratio, weight = _ratios(pixels.flux, template, variance, sound)
    continuum = fit_splines(pixels.log_wavelength, ratio, weight, pixels.starts, CONTINUUM_KNOTS)
    continuum[~(continuum > 0)] = np.nan
    return continuum


@kernel
def _ratios(flux: Array, template: Array, variance: Array, sound: Array) -> tuple[Array, Array]:
    """Return flux / template and its inverse variance, both zero where a pixel says nothing."""
    ratio, weight = np.zeros(flux.size), np.zeros(flux.size)
    for i in range(flux.size):
        if sound[i] and template[i] > DARKEST and variance[i] > 0:
            ratio[i] = flux[i] / template[i]
            weight[i] = template[i] ** 2 / variance[i]
    return ratio, weight
