"""From a sample of a binary's epochs to both stars' spectra."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import MEDIAN_DEVIATION, Array, C, evenly_spread
from bayeshgrv.hgrv.binary._correlating import transforms_of
from bayeshgrv.hgrv.binary._first_shifts import first_shifts, straight_line
from bayeshgrv.hgrv.binary._pair import StellarPair
from bayeshgrv.hgrv.binary._separating import BLENDED, blending_factors, on_the_line, with_better_shifts
from bayeshgrv.hgrv.binary._widths import widenings
from bayeshgrv.hgrv.checks import USUAL_LINE_WIDTH
from bayeshgrv.hgrv.disentangling import (
    Contrasts,
    SpectralModel,
    SpectraPrior,
    Stretch,
    cross_correlation,
    epoch_equations,
    improved_spectra,
    knot_grid,
    sample_size,
    spans_of,
    stretches_of,
)
from bayeshgrv.hgrv.template import LARGEST_SHIFT, Grid, Series, running_mean, scales_of

# Two spectra take two epochs' worth of pixels, and each further one is needed to find the shifts.
_LEAST_EPOCHS = 6
# So many stretches, spread over the spectrum, give the shifts while the spectra are learned.
_STRETCHES = 4
# Spectra and shifts are improved by turns: so often in those stretches, and the spectra so often in all.
_ROUNDS, _ROUNDS_IN_ALL = 8, 2
# In the first of them the shifts keep to one straight line, as those of two bodies do.
_ROUNDS_ON_THE_LINE = 5
# The prior variance of a star's lines, at first.
_LINE_VARIANCE = 0.1
# Later it is this many times the star's own, for lines of this share of the typical width.
_PRIOR_OVER_LINES, _NARROWEST = 4.0, 0.8
# In line widths: the stars must move against each other by this much, as a standard deviation.
_LEAST_MOTION = 1.0
# The second star is real if it takes this many times the chi-square that its coefficients would by chance.
_REAL = 1.5
# The more massive star is taken as the brighter, unless the other's lines are so much stronger, or the masses
# agree within this share.
_FAR_STRONGER, _EQUAL_MASSES = 1.5, 0.02
# In m/s, to either side: what is wider does not count in the strength of a star's lines.
_WIDEST_LINES = 100_000.0
_STAGE = "Disentangling the two stars"


def learn_pair(series: Series) -> StellarPair:
    """Raises `InputError` if the spectra do not show two stars that move against each other."""
    size = sample_size(max(exposure.epoch.pixels for exposure in series.exposures))
    sample = series.readable([series.exposures[index] for index in evenly_spread(len(series), size)])
    if len(sample) < _LEAST_EPOCHS:
        raise InputError(
            f"Two stars cannot be told apart in {len(sample)} spectra from {series.name}. Give at least "
            f"{_LEAST_EPOCHS}, spread over the orbit, or an earlier --template."
        )
    series.progress(_STAGE, 0, _ROUNDS + _ROUNDS_IN_ALL)
    scales = scales_of(series)
    width = scales.line_width or USUAL_LINE_WIDTH
    grid = knot_grid(series.loader.pixels(max(sample, key=lambda one: one.epoch.snr)), scales.element)
    stretches = stretches_of(sample, series.loader.pixels, grid, spans_of(grid))
    if not stretches:
        raise InputError(
            f"The spectra from {series.name} have no pixels to tell two stars apart.{series.hint()}"
        )
    few = _richest(stretches)

    # The continuum's knots move with one star only, so they lie further apart than the two stars move.
    nothing = np.zeros((2, grid.size)), np.zeros((2, len(sample))), np.empty((0, len(sample)))
    model = SpectralModel(*nothing, continuum_spacing=2 * scales.knot_spacing)
    contrasts = Contrasts.of_epochs(few, model)
    epochs = transforms_of(contrasts.lines, width / contrasts.step, int(LARGEST_SHIFT / contrasts.step))
    model = replace(model, shifts=contrasts.step * first_shifts(epochs, width / contrasts.step))

    prior = _prior(grid, np.full(2, _LINE_VARIANCE), width)
    for done in range(_ROUNDS):
        model = replace(model, spectra=improved_spectra(few, model, prior, robust=done > 0))
        is_early = done < _ROUNDS_ON_THE_LINE
        model = on_the_line(model, few, width, None) if is_early else with_better_shifts(model, few, width)
        prior = _prior(grid, _PRIOR_OVER_LINES * _autocovariances(model, few)[:, 0], width)
        series.progress(_STAGE, done + 1, _ROUNDS + _ROUNDS_IN_ALL)
    _require_two_stars(model, prior, few, width, series.name)

    # A blended epoch's noise would enter the spectra, and then hold its two shifts wherever they are now.
    is_clear = blending_factors(model, few, width) < BLENDED
    if np.count_nonzero(is_clear) >= _LEAST_EPOCHS and not is_clear.all():
        model = replace(model, shifts=model.shifts[:, is_clear], amounts=model.amounts[:, is_clear])
        few, stretches = ([one.of_epochs(is_clear) for one in some] for some in (few, stretches))
    for done in range(_ROUNDS_IN_ALL):
        model = replace(model, spectra=improved_spectra(stretches, model, prior, robust=done > 0))
        series.progress(_STAGE, _ROUNDS + done + 1, _ROUNDS + _ROUNDS_IN_ALL)
    return _brighter_first(grid, model, few, width)


def _richest(stretches: Sequence[Stretch]) -> list[Stretch]:
    """Cut the spectrum into a few parts, and take from each the stretch with the most signal in its lines."""

    def signal(stretch: Stretch) -> float:
        steps = (stretch.flux[:, 3:] - stretch.flux[:, :-3]) * np.sqrt(stretch.weight[:, 3:])
        steps *= stretch.weight[:, :-3] > 0
        return float(np.sum(np.clip(steps[:, 1:] * steps[:, :-1], -1e4, 1e4)))  # Noise has no part in it.

    parts = np.array_split(np.arange(len(stretches)), min(_STRETCHES, len(stretches)))
    return [max((stretches[index] for index in part.tolist()), key=signal) for part in parts]


def _require_two_stars(
    model: SpectralModel, prior: SpectraPrior, stretches: Sequence[Stretch], width: float, name: str
) -> None:
    """Hold the model against one of the stronger star alone."""
    stronger = int(np.argmax(model.spectra.var(axis=1)))
    alone = replace(model, spectra=model.spectra[[stronger]], shifts=model.shifts[[stronger]])
    prior = SpectraPrior(*(variance[[stronger]] for variance in prior))
    for _ in range(2):
        alone = with_better_shifts(
            replace(alone, spectra=improved_spectra(stretches, alone, prior)), stretches, width
        )
    with_one, with_two = (np.median(epoch_equations(stretches, one).chi_square) for one in (alone, model))

    pixels = sum(np.count_nonzero(stretch.weight) for stretch in stretches)
    knots = sum(np.ptp(stretch.place, axis=1).max() for stretch in stretches)
    by_chance = with_two * knots / max(pixels - 2 * knots, 1.0)
    if with_one - with_two < _REAL * by_chance:
        raise InputError(
            f"The spectra from {name} show no second set of lines that moves against the first. Measure them "
            "without --components 2; or, if the star is a binary, give epochs that are spread over its orbit."
        )
    if (motion := np.std(model.shifts[0] - model.shifts[1])) < _LEAST_MOTION * width:
        raise InputError(
            f"In the spectra from {name} two stars would move against each other by only {motion / 1000:.2g} "
            "km/s, which is too little to tell their lines apart. Give epochs that are spread over the "
            "orbit, or measure them without --components 2."
        )


def _brighter_first(grid: Grid, model: SpectralModel, few: Sequence[Stretch], width: float) -> StellarPair:
    autocovariances = _autocovariances(model, few)
    # Up to its first zero. Rotation makes lines shallower and wider, and leaves that sum as it is.
    strength = np.sqrt(
        np.sum(autocovariances * np.logical_and.accumulate(autocovariances > 0, axis=1), axis=1)
    )
    mass = 1 / model.shifts.std(axis=1)
    by_lines = strength.max() > _FAR_STRONGER * strength.min() or np.ptp(mass) < _EQUAL_MASSES * mass.max()
    order = np.argsort(-(strength if by_lines else mass))
    slope, intercept = straight_line(model.shifts[order])
    return StellarPair(
        grid=grid,
        lines=model.spectra[order].astype(np.float32),
        light=strength[order] / strength.sum(),
        spans=np.array([stretch.span for stretch in few]),
        likeness=_likeness(model, few),
        line_width=width,
        # About zero, and not about their median: the prior has smoothed the lines a little.
        width_error=float(np.median(np.abs(widenings(model, few, width)))) / MEDIAN_DEVIATION,
        slope=slope,
        intercept=intercept,
        continuum_spacing=model.continuum_spacing,
        epochs=float(model.shifts.shape[1]),
    )


def _likeness(model: SpectralModel, stretches: Sequence[Stretch]) -> float:
    first, second = (Contrasts.of_star(stretches, star).lines for star in model.spectra)
    shared = cross_correlation(first, second[0], int(LARGEST_SHIFT / stretches[0].step)).max()
    return float(2 * shared / max(np.sum(first**2) + np.sum(second**2), 1e-300))


def _autocovariances(model: SpectralModel, stretches: Sequence[Stretch]) -> Array:
    """Return (2, lags): those of each star's lines, from a lag of two knots, where noise adds little."""
    reach = round(_WIDEST_LINES / stretches[0].step)
    lines = np.hstack(
        [[one - running_mean(one, reach) for one in model.spectra[:, at.knots]] for at in stretches]
    )
    points = sum(np.ptp(stretch.place, axis=1).max() for stretch in stretches)
    sums = np.array([cross_correlation(one[None], one, reach + 2)[0, reach + 4 :] for one in lines])
    sums[:, 0] = np.maximum(sums[:, 0], 1e-12 * points)
    return sums / points


def _prior(grid: Grid, variances: Array, width: float) -> SpectraPrior:
    """Without it a faint star's spectrum would be mostly noise, which holds each epoch at its first shift."""
    step = C * grid.steps[grid.order_of(np.arange(grid.size))]
    return SpectraPrior.for_lines(np.outer(variances, np.ones(grid.size)), _NARROWEST * width / step)
