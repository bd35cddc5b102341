"""From a sample of a series' epochs to the telluric spectrum."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np

from bayeshgrv._core.runner import Progress, in_threads
from bayeshgrv._core.units import Array, C, evenly_spread
from bayeshgrv.hgrv.disentangling import (
    Contrasts,
    SpectralModel,
    SpectraPrior,
    Stretch,
    cross_correlation,
    improved_spectra,
    knot_grid,
    sample_size,
    spans_of,
    stretches_of,
)
from bayeshgrv.hgrv.indices import CORES, absolute_velocity
from bayeshgrv.hgrv.tellurics._amounts import (
    first_amounts,
    observatory_shifts,
    relative_airmasses,
    with_better_epochs,
    without_cores,
)
from bayeshgrv.hgrv.tellurics._lines import (
    above_their_floor,
    information_and_misfit,
    narrowed_variances,
    shows_lines,
    with_gases_apart,
)
from bayeshgrv.hgrv.tellurics._spectrum import DRY, TelluricSpectrum
from bayeshgrv.hgrv.template import FOREIGN_WIDTH, LARGEST_SHIFT, Grid, Scales, Series, scales_of
from bayeshgrv.spectra import Epoch, Exposure, masked_in_any_case

# Each knot has three unknowns: the star, dry air and water. With fewer epochs they would follow the noise.
_LEAST_EPOCHS = 8
# Of the pairs of epochs, no more than this share may have a stellar line on the same telluric one. Epochs at
# just two velocities have a half, and cannot tell which of the two spectra has a line.
_MOST_OVERLAP = 0.45
# In pixels: between the knots. At one pixel the splines would miss the core of an unresolved line.
_KNOT_SPACING = 0.8
# In knots: the sigma of an unresolved line that has three pixels to its FWHM.
_UNRESOLVED = 1.6
# The priors' variances: of the star's lines, and of an optical depth. Both only keep the equations solvable.
_STAR_VARIANCE, _DEPTH_VARIANCE = 1.0, 0.3
# The gases are fitted freely in so many rounds, and then under priors that follow their lines.
_FREE_ROUNDS, _LEAST_ROUNDS, _MOST_ROUNDS = 3, 6, 18
# The rounds end when the optical depths change by less than this many of their errors, as an rms.
_CONVERGED = 0.3
# The continuum and the level between the lines give way to each other by only an eighth in a round. So each
# round starts this share of the last change further on, which is the quickest at that rate.
_MOMENTUM = 0.5
# So many stretches fix an epoch's shift, and so many more each gas's amount.
_FOR_SHIFTS, _FOR_EACH_GAS = 6, 3
_STAGE = "Learning the tellurics"


def obstacle_to_learning(series: Series) -> str:
    """Say why a series cannot tell the atmosphere's lines from the star's; nothing if it can."""
    epochs = [exposure.epoch for exposure in series.exposures]
    if any(epoch.berv is None for epoch in epochs):
        return "the barycentric corrections are not known"
    if len(epochs) < _LEAST_EPOCHS:
        return f"there are fewer than {_LEAST_EPOCHS} epochs"
    berv = observatory_shifts(epochs)
    span = f"the barycentric velocities, which span {np.ptp(berv) / 1000:.2g} km/s"
    if _overlap(berv, 0.0) > _MOST_OVERLAP:
        return f"{span}, spread too little to tell them from the star's lines"
    scales = scales_of(series)
    if scales.is_broad:
        return "the star's lines are so broad that a learned spectrum would take up some of them"
    if _overlap(berv, scales.line_width) > _MOST_OVERLAP:
        return f"the star's lines are too broad to be told from them by {span}"
    return ""


def _overlap(velocities: Array, line_width: float) -> float:
    """Return the mean over pairs of epochs of how far the star's lines lie on the same tellurics."""
    some = np.sort(velocities)[evenly_spread(velocities.size, 500)]
    return float(np.mean(np.exp(-0.5 * (some[:, None] - some) ** 2 / (line_width**2 + FOREIGN_WIDTH**2))))


def learn_tellurics(series: Series) -> TelluricSpectrum | None:
    """Fit the star and the two gases by turns with each epoch's numbers. None if there is no telluric."""
    sample = _sample(series)
    if len(sample) < _LEAST_EPOCHS:
        return None
    series.progress(_STAGE, 0, _MOST_ROUNDS)
    epochs = [exposure.epoch for exposure in sample]
    brightest = int(np.argmax([epoch.snr for epoch in epochs]))
    reference, cores = series.loader.pixels(sample[brightest]), _chromospheric_cores(sample[brightest])
    grid = knot_grid(reference, lambda pixel: _KNOT_SPACING * pixel)
    load = partial(without_cores, series.unmasked().loader, cores)
    everywhere = stretches_of(sample, load, grid, spans_of(grid))
    if not everywhere:
        return None
    median_airmass = float(np.median(np.array([epoch.airmass for epoch in epochs], dtype=float)))
    airmass = relative_airmasses(epochs, median_airmass)
    model = _star_alone(everywhere, grid, epochs, airmass, brightest)

    # Wherever the mask is to be lifted, the gases are fitted; and elsewhere if a line shows.
    is_lifted = reference.telluric & ~masked_in_any_case(reference, series.loader.selection)

    def is_fitted(stretch: Stretch) -> bool:
        return bool(is_lifted[stretch.span.pixels_in(reference)].any()) or shows_lines(stretch, model)

    stretches = list(compress(everywhere, in_threads(is_fitted, everywhere)))
    if not stretches:
        return None
    model, is_free = _with_free_gases(model, stretches, grid, airmass, series.progress)
    model, prior = _with_gases_in_lines(model, stretches, is_free, airmass, series.progress)

    information, misfit = information_and_misfit(stretches, model)
    telling, star = _most_telling(stretches, model), np.zeros(grid.size, np.float32)
    for stretch in telling:
        star[stretch.knots] = model.spectra[0, stretch.knots]
    return TelluricSpectrum(
        grid=grid,
        depths=model.spectra[1:].astype(np.float32),
        # A spline that has more knots than pixels is as noisy as the mean of a pixel, and not of a knot.
        variances=(prior / (1 + prior * information / _KNOT_SPACING)).astype(np.float32),
        misfit=(misfit * (prior[0] > 0)).astype(np.float32),
        is_learned=_seen(everywhere, model),
        cores=cores,
        airmass=median_airmass,
        spans=np.reshape([stretch.span for stretch in telling], (-1, 3)),
        star=star,
        continuum_spacing=model.continuum_spacing,
    )


def _star_alone(
    stretches: Sequence[Stretch], grid: Grid, epochs: list[Epoch], airmass: Array, brightest: int
) -> SpectralModel:
    """Return the model without gases. A few stretches first give the star's shifts."""
    few = [stretches[index] for index in evenly_spread(len(stretches), _FOR_SHIFTS)]
    first = _first_model(few, grid, epochs, airmass, brightest)
    prior = _prior(np.zeros((2, grid.size)))
    rough = replace(first, spectra=improved_spectra(few, first, prior, robust=False))
    model = replace(first, shifts=with_better_epochs(rough, few, airmass).shifts)
    return replace(model, spectra=improved_spectra(stretches, model, prior, robust=False))


def _with_free_gases(
    model: SpectralModel, stretches: Sequence[Stretch], grid: Grid, airmass: Array, progress: Progress
) -> tuple[SpectralModel, Array]:
    """Let the gases have any spectrum. Return the model, and True for the knots at which they are fitted."""
    is_free = _seen(stretches, model)
    variances = np.where(is_free, _DEPTH_VARIANCE, np.zeros((2, 1)))
    for done in range(_FREE_ROUNDS):
        # At first the telluric lines themselves would pass for outliers.
        model = _after_a_round(model, stretches, variances, airmass, robust=done > 0)
        progress(_STAGE, done + 1, _MOST_ROUNDS)
    return above_their_floor(model, grid, is_free=is_free), is_free


def _with_gases_in_lines(
    model: SpectralModel, stretches: Sequence[Stretch], is_free: Array, airmass: Array, progress: Progress
) -> tuple[SpectralModel, Array]:
    """Confine the gases to their lines. Return the model, and the (2, knots) variances of the last priors."""
    information = information_and_misfit(stretches, model)[0][DRY]
    is_kept = np.array([np.ones_like(is_free), is_free, is_free])  # Of the star, dry air and water.
    change = np.zeros(model.spectra.shape)
    for done in range(_FREE_ROUNDS, _MOST_ROUNDS):
        variances = narrowed_variances(model, information) * is_kept[1:]
        is_kept[1:] = variances > 0
        before = model.spectra * is_kept
        ahead = replace(model, spectra=before + _MOMENTUM * change * is_kept)
        model = _after_a_round(ahead, stretches, variances, airmass)
        # The first of these rounds mends the edges of what is kept, which is no trend to be carried on.
        change = (model.spectra - before) * (done > _FREE_ROUNDS)
        squared_sigmas = information * change[1:].sum(axis=0) ** 2
        if done + 1 >= _LEAST_ROUNDS and squared_sigmas.sum() <= _CONVERGED**2 * is_kept[1].sum():
            break
        progress(_STAGE, done + 1, _MOST_ROUNDS)
    progress(_STAGE, _MOST_ROUNDS, _MOST_ROUNDS)
    return model, variances


def _after_a_round(
    model: SpectralModel,
    stretches: Sequence[Stretch],
    variances: Array,
    airmass: Array,
    *,
    robust: bool = True,
) -> SpectralModel:
    """Fit the three spectra under the gases' (2, knots) prior variances, and then each epoch's numbers."""
    model = replace(model, spectra=improved_spectra(stretches, model, _prior(variances), robust=robust))
    model = with_better_epochs(model, _most_telling(stretches, model), airmass)
    return with_gases_apart(model, has_airmass=not np.isnan(airmass).all())


def _seen(stretches: Sequence[Stretch], model: SpectralModel) -> Array:
    """Return True for the knots of the observatory's frame that some stretches' pixels span."""
    is_seen = np.zeros(model.spectra.shape[1], bool)
    for stretch in stretches:
        places = (stretch.place + stretch.offsets(model.shifts[-1])[:, None])[stretch.weight > 0]
        is_seen[stretch.knots][max(int(places.min()) - 1, 0) : int(places.max()) + 3] = True
    return is_seen


def _sample(series: Series) -> list[Exposure]:
    """Spread it over the barycentric velocities. An epoch that cannot be read is flagged later."""
    by_velocity = sorted(series.exposures, key=lambda exposure: exposure.epoch.berv or 0.0)
    size = sample_size(max(exposure.epoch.pixels for exposure in by_velocity))
    return series.readable([by_velocity[index] for index in evenly_spread(len(series), size)])


def _chromospheric_cores(exposure: Exposure) -> Array:
    velocity = absolute_velocity(exposure.load())
    return CORES + velocity / C if np.isfinite(velocity) else np.empty((0, 2))


def _first_model(
    stretches: Sequence[Stretch], grid: Grid, epochs: list[Epoch], airmass: Array, brightest: int
) -> SpectralModel:
    """Return a model without lines, with the star's shifts from a cross-correlation with one epoch."""
    berv = observatory_shifts(epochs)
    shifts = np.array([np.zeros(berv.size), berv, berv])
    model = SpectralModel(np.zeros((3, grid.size)), shifts, first_amounts(airmass), Scales().knot_spacing)
    contrasts = Contrasts.of_epochs(stretches, model)
    reach = int(LARGEST_SHIFT / contrasts.step) // 2
    lags = contrasts.step * np.arange(-reach, reach + 1)
    correlation = cross_correlation(contrasts.lines, contrasts.lines[brightest], reach)
    # The tellurics make a peak of their own, which may be the higher. It is passed over unless it lies
    # where the star is expected too, at zero.
    of_tellurics = np.abs(lags - (berv - berv[brightest])[:, None]) < 3 * FOREIGN_WIDTH
    correlation[of_tellurics & (lags != 0)] = -np.inf
    shifts[0] = lags[np.argmax(correlation, axis=1)]
    return model


def _prior(of_gases: Array) -> SpectraPrior:
    """Take the (2, knots) variances of the gases. The star's lines may have any width."""
    variances = np.vstack([np.full(of_gases.shape[1], _STAR_VARIANCE), of_gases])
    return SpectraPrior.for_lines(variances, np.array([[0.0], [_UNRESOLVED], [_UNRESOLVED]]))


def _most_telling(stretches: Sequence[Stretch], model: SpectralModel) -> list[Stretch]:
    """Return those that tell most of each gas. Saturated lines, which let no light pass, tell nothing."""
    chosen: set[int] = set()
    for depth in model.spectra[1:]:
        signal = (depth * np.exp(-np.abs(model.spectra[1:].sum(axis=0)))) ** 2
        information = [signal[stretch.knots].sum() * stretch.weight.mean() for stretch in stretches]
        chosen.update(np.argsort(information)[-_FOR_EACH_GAS:].tolist())
    return [stretches[index] for index in sorted(chosen)]
