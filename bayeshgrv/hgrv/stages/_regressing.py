"""One star through the four stages: from its spectra to what gives any epoch's velocity."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.runner import in_threads
from bayeshgrv._core.units import FWHM_IN_SIGMAS
from bayeshgrv.hgrv.estimators import AUTO, Estimator, chosen_design, estimator_named
from bayeshgrv.hgrv.indices import IndexMeter
from bayeshgrv.hgrv.lines import Lines
from bayeshgrv.hgrv.regression import (
    Coverage,
    EpochSums,
    EpochVelocity,
    LineWeights,
    Regression,
    VelocityFit,
    find_coverage,
    learn_calibration_noise,
    learn_weights,
)
from bayeshgrv.hgrv.saved import SavedTemplate
from bayeshgrv.hgrv.stages._indexing import index_meter
from bayeshgrv.hgrv.stages._pass import SummedEpochs, sum_epochs
from bayeshgrv.hgrv.stages._tellurics import telluric_correction
from bayeshgrv.hgrv.tellurics import TelluricCorrection
from bayeshgrv.hgrv.template import (
    MISIDENTIFIED,
    NO_OVERLAP,
    Series,
    Stack,
    Template,
    misidentified,
    scales_of,
    stack,
)
from bayeshgrv.hgrv.zero_point import ZeroPoint

# So many epochs' sums are held in memory while their velocities are worked out.
_AT_ONCE = 8


@dataclass(frozen=True)
class Options:
    """What the user asks of a series. It needs `least_epochs` good ones.

    `absolute_velocity` is the star's in m/s, if the user gave it.
    """

    zero_point: ZeroPoint
    keep_pixels: bool
    resumable: bool
    least_epochs: int
    absolute_velocity: float | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Regressed:
    """What the stages leave."""

    series: Series  # With all that is taken out of its spectra.
    tellurics: TelluricCorrection | None  # Among that, what was learned of the atmosphere.
    stacked: Stack  # The template.
    lines: Lines  # Its features and Gaussians.
    regression: Regression  # The estimator on them.
    meter: IndexMeter | None  # The absolute velocity, and the activity indices that the spectra cover.
    epochs: SummedEpochs  # Each one's sums, or its fault.
    coverage: Coverage  # The lines that all have.
    velocity_fit: VelocityFit  # Their weights, and the noise.
    messages: Messages  # What was inferred on the way. None has been announced, as the stages may run again.

    @property
    def absolute_velocity(self) -> float:
        """The template's, in m/s; NaN if it is not known."""
        return self.meter.absolute_velocity if self.meter else np.nan

    def velocities(self) -> Iterator[tuple[int, EpochSums, EpochVelocity]]:
        """Yield each accepted epoch's index, sums and velocity. A few are worked out side by side."""
        epochs = iter(self.epochs)
        while some := dict(islice(epochs, _AT_ONCE)):
            velocities = in_threads(self.velocity_fit.estimate, some.values())
            yield from zip(some, some.values(), velocities, strict=True)


def regress(series: Series, saved: SavedTemplate | None, options: Options) -> Regressed:
    """Run the stages, or the last one alone against a saved template."""
    messages = Messages(quiet=True)

    tellurics = telluric_correction(series, saved, options.zero_point, messages)
    series = series.without_tellurics(tellurics)

    # Stages 1 and 2: the template and its lines.
    stacked, lines = _template_and_lines(series, saved, options, messages)
    series = series.without(stacked.pattern)
    _note_scales(series.name, stacked, messages)

    # Stage 3: the estimator.
    regression = Regression(
        stacked.template,
        lines,
        _estimator(options.zero_point.design, stacked.template, lines, series.name, messages),
        keep_pixels=options.keep_pixels,
        has_own_template=saved is None,
    )

    # The star's own frame, in which the activity indices are taken as each epoch passes. A binary has none,
    # as both stars' lines are in them.
    meter = None
    if options.zero_point.components == 1:
        earlier = saved.absolute_velocity if saved else np.nan
        stated = options.absolute_velocity
        meter = index_meter(
            series, regression, stacked.rejections, stated=stated, earlier=earlier, messages=messages
        )

    # Stage 4: each epoch's sums, then the lines' weights and the noise.
    sums_work = series.checkpoints.narrowed(
        regression.estimator.name, options.keep_pixels, options.absolute_velocity, meter and meter.names
    )
    epochs = sum_epochs(
        replace(series, checkpoints=sums_work), regression, meter, stacked.shifts, stacked.rejections
    )
    series.require_majority(epochs.rejections, options.least_epochs)
    if saved is not None:
        epochs = _without_misidentified(series, epochs)
    coverage = find_coverage(epochs, epochs.accepted)
    epochs = epochs.without(coverage.incomplete, NO_OVERLAP)
    series.require_majority(epochs.rejections, options.least_epochs)
    epochs, coverage = _without_calibration_noise(series, regression.estimator, epochs, coverage, messages)
    return Regressed(
        series=series,
        tellurics=tellurics,
        stacked=stacked,
        lines=lines,
        regression=regression,
        meter=meter,
        epochs=epochs,
        coverage=coverage,
        velocity_fit=_velocity_fit(regression, coverage, saved),
        messages=messages,
    )


def _estimator(
    design: str, template: Template, lines: Lines, name: str, messages: Messages
) -> type[Estimator]:
    """Name the one that is used, and choose it if the user has not."""
    design, reason = chosen_design(template, lines) if design == AUTO else (design, "")
    reason = reason and f", as {reason}"
    messages.note("design", f"{name}: the radial-velocity estimator (--design) is {design}{reason}.")
    return estimator_named(design)


def _without_calibration_noise(
    series: Series, estimator: Estimator, epochs: SummedEpochs, coverage: Coverage, messages: Messages
) -> tuple[SummedEpochs, Coverage]:
    """An estimator with its own final shift reproduces another method, and takes the files as they are."""
    if estimator.Extra is not None:
        return epochs, coverage
    eras = [exposure.epoch.era for exposure in series.exposures]
    sample_eras = [eras[index] for index in coverage.sample_indices]
    noise = learn_calibration_noise(coverage.sample_epochs, sample_eras, estimator.cells, coverage.usable)
    if noise is None:
        return epochs, coverage
    messages.note(
        "calibration-noise-removed",
        f"{series.name}: the nightly wavelength solutions differ from order to order by {noise.rms:.2g} m/s "
        "rms, which the star's lines show to be noise. It was taken out.",
    )
    sample = list(map(noise.removed_from, coverage.sample_epochs, sample_eras))
    corrected = epochs.corrected(lambda index, sums: noise.removed_from(sums, eras[index]))
    return corrected, replace(coverage, sample_epochs=sample)


def _template_and_lines(
    series: Series, saved: SavedTemplate | None, options: Options, messages: Messages
) -> tuple[Stack, Lines]:
    if saved is not None:
        return _saved_stack(series, saved, messages), saved.lines
    stacked = stack(series, least_epochs=options.least_epochs, resumable=options.resumable)
    series.progress("Fitting lines", 0, 1)
    try:
        lines = estimator_named(options.zero_point.design).fit_lines(stacked.template)
    except InputError as error:
        raise InputError(f"{error}{series.hint()}") from None
    series.progress("Fitting lines", 1, 1)
    return stacked, lines


def _saved_stack(series: Series, saved: SavedTemplate, messages: Messages) -> Stack:
    """Return an earlier template as if it had been stacked, and warn of what it cannot bring along."""
    if not saved.template.line_width and scales_of(series).is_broad:
        messages.warn(
            "template-without-width",
            f"{series.name}: the star's lines are broad, but the template was made without their width, "
            "and may take fixed-pattern noise or tellurics for lines. Measure its spectra again.",
        )
    if saved.unrecorded:
        messages.warn(
            "template-incomplete",
            f"{series.name}: the template was saved without {' and '.join(saved.unrecorded)}, so these "
            "velocities may have another zero point. Measure its spectra again.",
        )
    pattern = saved.fixed_pattern
    if pattern and any(exposure.epoch.berv is None for exposure in series.exposures):
        pattern = None
        messages.warn(
            "template-incomplete",
            f"{series.name}: the template's fixed-pattern noise cannot be divided out of spectra without a "
            "barycentric correction, so their zero point may differ. Give it in a manifest.",
        )
    return Stack(saved.template, np.full(len(series), np.nan), [None] * len(series), pattern)


def _velocity_fit(regression: Regression, coverage: Coverage, saved: SavedTemplate | None) -> VelocityFit:
    """Keep a saved template's weights and offsets, and so its zero point, if they suit the estimator."""
    estimator, usable, sample_epochs = regression.estimator, coverage.usable, coverage.sample_epochs
    if saved and saved.zero_point.design == estimator.name and saved.weights.weight.shape == usable.shape:
        weights = LineWeights(saved.weights.weight * usable, saved.weights.offset)
        return VelocityFit(regression, weights, sample_epochs, learnt_from_sample=False)
    weights = learn_weights(usable, sample_epochs, reweight=estimator.reweights_lines)
    return VelocityFit(regression, weights, sample_epochs, learnt_from_sample=saved is None)


def _note_scales(name: str, stacked: Stack, messages: Messages) -> None:
    """Say what was inferred of the star and the instrument."""
    if width := stacked.template.line_width:
        fwhm = FWHM_IN_SIGMAS * width / 1000
        messages.note(
            "line-width",
            f"{name}: the star's lines are about {fwhm:.{int(fwhm < 20)}f} km/s wide (FWHM), which sets the "
            "method's smoothing and continuum scales.",
        )
    if stacked.pattern is not None:
        messages.note(
            "fixed-pattern-removed",
            f"{name}: fixed-pattern noise of {stacked.pattern.rms:.2%} rms, from the detector or from weak "
            "tellurics, was divided out.",
        )


def _without_misidentified(series: Series, epochs: SummedEpochs) -> SummedEpochs:
    """Against an earlier template there was no stacking, which would have found them."""
    misfits = np.full((len(epochs.rejections), 2), np.nan)
    for index, sums in epochs:
        misfits[index] = sums.misfit
    return epochs.without(misidentified(series, *misfits.T), MISIDENTIFIED)
