"""Each epoch's two shifts, and its spectrum with one of the stars taken out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.runner import in_batches
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.binary._correlating import (
    Line,
    best_shifts,
    is_likelier,
    mirrored,
    off_line,
    transforms_of,
)
from bayeshgrv.hgrv.binary._first_shifts import straight_line
from bayeshgrv.hgrv.binary._pair import StellarPair
from bayeshgrv.hgrv.binary._widths import widened
from bayeshgrv.hgrv.disentangling import (
    Contrasts,
    EpochEquations,
    Span,
    SpectralModel,
    Stretch,
    epoch_equations,
    fit_stretch,
    spans_of,
    stretches_of,
    whole_orders,
)
from bayeshgrv.hgrv.template import LARGEST_SHIFT, Loader, Series
from bayeshgrv.spectra import Epoch, Exposure, Pixels

# In line widths: the longest step of a shift, beyond which the flux is far from linear in it.
_LONGEST_STEP = 0.5
# The steps end below this share of their errors. Blended lines of like stars can need many.
_CONVERGED, _MOST_STEPS = 0.03, 12
# So many steps before those keep to the line of the two stars' shifts, which leads to the right minimum.
_STEPS_ON_THE_LINE = 2
# In sigmas: shifts that lie further from that line may be those of the stars in each other's places.
_OFF_LINE = 3.0
BLENDED = 1.5
"""An epoch counts as blended if not knowing one shift raises the other's error by this factor."""


class PairShifts(NamedTuple):
    """One epoch's joint fit."""

    shifts: Array  # (2,), in m/s from the disentangled spectra; NaN if the epoch has no pixels.
    # The factor by which not knowing one shift raises the other's error: 1 / sqrt(1 - their correlation^2).
    blending: float
    added_errors: Array  # (2,), in m/s: what the lines of a blended epoch leave open beyond that.


def with_better_shifts(model: SpectralModel, stretches: Sequence[Stretch], width: float) -> SpectralModel:
    """Take one step of every epoch's shifts; `width` is the lines' sigma in m/s."""
    return replace(model, shifts=model.shifts + _step(epoch_equations(stretches, model), width)[0])


def on_the_line(
    model: SpectralModel, stretches: Sequence[Stretch], width: float, line: Line | None
) -> SpectralModel:
    """Take one step, and then go the likeliest way to a line: the given one, or else that of these epochs.

    Blended lines tell little more than the centre of their light. The line then gives both shifts.
    """
    step, covariance = _step(epoch_equations(stretches, model), width)
    shifts = model.shifts + step
    slope, intercept = line or straight_line(shifts)
    across = np.array([-slope, 1.0])
    way = (covariance @ across).T
    return replace(model, shifts=shifts - way * (across @ shifts - intercept) / (across @ way))


def blending_factors(model: SpectralModel, stretches: Sequence[Stretch], width: float) -> Array:
    """Return, for each epoch, the factor by which not knowing one shift raises the other's error."""
    return _blending(_step(epoch_equations(stretches, model), width)[1])


def _blending(covariance: Array) -> Array:
    """That is 1 / sqrt(1 - correlation^2), of one or more (2, 2) covariances."""
    return (1 - covariance[..., 0, 1] ** 2 / (covariance[..., 0, 0] * covariance[..., 1, 1])) ** -0.5


def _step(equations: EpochEquations, width: float) -> tuple[Array, Array]:
    """Return the (stars, epochs) step, and the (epochs, stars, stars) covariance of the shifts."""
    matrix, right, _ = equations
    covariance = np.linalg.inv(matrix + np.eye(right.shape[1]) / width**2)  # No shift is less sure than that.
    step = np.einsum("eab,eb->ae", covariance, right)
    return step / np.maximum(np.abs(step).max(axis=0) / (_LONGEST_STEP * width), 1.0), covariance


def shifts_of_pair(series: Series, pair: StellarPair) -> dict[float, PairShifts]:
    """Fit every epoch, and return the results by its time."""
    fits: list[PairShifts] = []
    for of_batch in series.runner.map(_fit_batch, (pair, series.loader), in_batches(series.exposures)):
        fits += of_batch
        series.progress("Placing the two stars", len(fits), len(series))
    return {exposure.epoch.time: fit for exposure, fit in zip(series.exposures, fits, strict=True)}


def _fit_batch(shared: tuple[StellarPair, Loader], exposures: Sequence[Exposure]) -> list[PairShifts]:
    fits = []
    for exposure in exposures:
        try:
            fits.append(_fit(shared[0], shared[1].pixels(exposure)))
        except InputError:  # The stacking will flag it.
            fits.append(PairShifts(np.full(2, np.nan), 1.0, np.zeros(2)))
    return fits


def _fit(pair: StellarPair, pixels: Pixels) -> PairShifts:
    few = stretches_of([pixels], lambda same: same, pair.grid, [Span.of(row) for row in pair.spans])
    if not few:
        raise InputError("it has no light where the two stars are sought")
    model = _model(pair, np.zeros(2))
    observed = Contrasts.of_epochs(few, model)
    lines = np.vstack([observed.lines, *(Contrasts.of_star(few, star).lines for star in pair.lines)])
    width = pair.line_width / observed.step
    both = transforms_of(lines, width, int(LARGEST_SHIFT / observed.step))
    epoch, stars = both._replace(values=both.values[:1]), both.values[1:]
    shifts = best_shifts(epoch, stars, (pair.slope, pair.intercept / observed.step))
    model = replace(model, shifts=observed.step * shifts)
    line = (pair.slope, pair.intercept)
    for _ in range(_STEPS_ON_THE_LINE):
        model = on_the_line(model, few, pair.line_width, line)

    stretches = stretches_of([pixels], lambda same: same, pair.grid, spans_of(pair.grid))
    best = _converged(model, stretches, pair.line_width)

    def mirror_of(shifts: Array) -> Array:
        return observed.step * mirrored(epoch, stars, shifts[:, None] / observed.step)[:, 0]

    if _sigmas_off_line(best, line) > _OFF_LINE:
        other = _converged(_model(pair, mirror_of(best.shifts)), stretches, pair.line_width)
        if is_likelier(other.shifts, other.chi_square, best.shifts, best.chi_square, line):
            best = other
    blending = float(_blending(best.covariance))
    if blending < BLENDED:
        return PairShifts(best.shifts, blending, added_errors=np.zeros(2))

    # Like stars this close show only as one set of wider lines. Their width gives the size of the stars'
    # separation, and only the line of the two shifts can give its sign.
    best, mirror = sorted(
        (best, best._replace(shifts=mirror_of(best.shifts))), key=lambda one: _sigmas_off_line(one, line)
    )
    odds_of_mirror = np.exp((_sigmas_off_line(best, line) ** 2 - _sigmas_off_line(mirror, line) ** 2) / 2)
    of_sign = np.abs(mirror.shifts - best.shifts) * np.sqrt(odds_of_mirror / (1 + odds_of_mirror))
    of_size = _error_of_unknown_width(pair, best.shifts, stretches)
    return PairShifts(best.shifts, blending, added_errors=np.hypot(of_sign, of_size))


class _Minimum(NamedTuple):
    """One epoch's nearest minimum of the chi-square."""

    shifts: Array  # (2,).
    covariance: Array  # (2, 2).
    chi_square: Array  # A single number.


def _sigmas_off_line(minimum: _Minimum, line: Line) -> float:
    across = np.array([-line[0], 1.0])
    return float(off_line(minimum.shifts, line) / np.sqrt(across @ minimum.covariance @ across))


def _error_of_unknown_width(pair: StellarPair, shifts: Array, stretches: Sequence[Stretch]) -> Array:
    """Return (2,): how far the shifts move if the lines are narrower or wider by the error of their width."""
    model, width = _model(pair, shifts), pair.line_width
    narrower, wider = (
        _converged(widened(model, stretches, width, share), stretches, width).shifts
        for share in (-pair.width_error, pair.width_error)
    )
    return np.abs(narrower - wider) / 2


def _converged(model: SpectralModel, stretches: Sequence[Stretch], width: float) -> _Minimum:
    for _ in range(_MOST_STEPS):
        equations = epoch_equations(stretches, model)
        step, (covariance,) = _step(equations, width)
        model = replace(model, shifts=model.shifts + step)
        if np.all(np.abs(step[:, 0]) < _CONVERGED * np.sqrt(np.diag(covariance))):
            break
    return _Minimum(model.shifts[:, 0], covariance, equations.chi_square[0])


def _model(pair: StellarPair, shifts: Array) -> SpectralModel:
    return SpectralModel(pair.lines, shifts[:, None], np.empty((0, 1)), pair.continuum_spacing)


@dataclass(frozen=True, eq=False)
class WithoutCompanion:
    """Leaves one `star` of a pair, 0 or 1, as if it shone alone. `fits` are by the epochs' times."""

    pair: StellarPair
    fits: Mapping[float, PairShifts]
    star: int

    def removed_from(self, pixels: Pixels, epoch: Epoch) -> Pixels:
        """Return the normalised spectrum minus the other star's lines, with this one's at full depth."""
        shifts, light = self.fits[epoch.time].shifts, self.pair.light[self.star]
        if np.isnan(shifts).any():
            raise InputError("it has no light where the two stars are sought")
        model = _model(self.pair, shifts)
        flux, variance = np.ones(pixels.flux.size), np.ones(pixels.flux.size)
        is_unusable = np.ones(pixels.flux.size, bool)
        for stretch in stretches_of(
            [pixels], lambda same: same, self.pair.grid, whole_orders(self.pair.grid)
        ):
            fit, inside = fit_stretch(stretch, model), stretch.span.pixels_in(pixels)
            flux[inside] = 1 + (fit.values[self.star, 0] + fit.residual[0]) / light
            is_unusable[inside] = ~(fit.weight[0] > 0)
            variance[inside] = 1 / np.where(is_unusable[inside], 1.0, fit.weight[0]) / light**2
        # The noise is that of both stars' light, and does not follow this one's lines by the Poisson rule.
        return replace(pixels, flux=flux, variance=variance, telluric=is_unusable, has_errors=True)
