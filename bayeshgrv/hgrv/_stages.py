"""One series through the four stages, and then through the checks."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.files import digest
from bayeshgrv._core.messages import Message, Messages
from bayeshgrv._core.units import FWHM_IN_SIGMAS
from bayeshgrv.hgrv import checks
from bayeshgrv.hgrv._example import make_example
from bayeshgrv.hgrv._indexing import index_meter
from bayeshgrv.hgrv._pass import SummedEpochs, sum_epochs
from bayeshgrv.hgrv._rows import MeasurementRows
from bayeshgrv.hgrv._zero_point import ZeroPoint
from bayeshgrv.hgrv.estimators import estimator_named
from bayeshgrv.hgrv.lines import Lines
from bayeshgrv.hgrv.regression import (
    Coverage,
    LineWeights,
    Regression,
    ShapeChange,
    VelocityFit,
    find_coverage,
    learn_weights,
)
from bayeshgrv.hgrv.saved import SavedTemplate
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


@dataclass(frozen=True)
class Options:
    """What holds for every series of one call. A series needs `least_epochs` good ones.

    `absolute_velocity` is the star's in m/s, if the user gave it.
    """

    zero_point: ZeroPoint
    keep_pixels: bool
    resumable: bool
    least_epochs: int
    messages: Messages
    absolute_velocity: float | None


class _Outcome(NamedTuple):
    """What the checks need of an epoch that has a velocity."""

    rv: float
    error: float
    shape: ShapeChange
    misfit: float


def measure_series(
    series: Series, saved: SavedTemplate | None, options: Options, table: MeasurementRows, rows: list[int]
) -> SavedTemplate:
    """Fill in the `rows` of the table that are the series', and return what was learnt."""
    # Stages 1 and 2: the template and its lines.
    stacked, lines = _template_and_lines(series, saved, options)
    series = series.without(stacked.pattern)
    _note_scales(series.name, stacked, options.messages)

    # Stage 3: the estimator.
    regression = Regression(
        stacked.template,
        lines,
        estimator_named(options.zero_point.design),
        keep_pixels=options.keep_pixels,
        has_own_template=saved is None,
    )
    estimator = regression.estimator

    # The star's own frame, in which the activity indices are taken as each epoch passes.
    meter = index_meter(
        series,
        regression,
        stacked.rejections,
        stated=options.absolute_velocity,
        earlier=saved.absolute_velocity if saved else np.nan,
        messages=options.messages,
    )
    absolute_velocity, index_names = (meter.absolute_velocity, meter.names) if meter else (np.nan, [])

    # Stage 4: each epoch's sums, then the lines' weights and the noise, then the velocities.
    sums_work = series.checkpoints.narrowed(
        estimator.name, options.keep_pixels, options.absolute_velocity, index_names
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
    velocity_fit = _velocity_fit(regression, coverage, saved)
    line_weight = velocity_fit.weights.weight

    outcomes = {}
    for index, sums in epochs:
        velocity = velocity_fit.estimate(sums)
        table.add(rows[index], velocity, sums, estimator.cells, line_weight)
        table.add_in_stellar_frame(rows[index], velocity.rv + absolute_velocity, index_names, sums.indices)
        outcomes[index] = _Outcome(velocity.rv, velocity.error, velocity.shape, misfit=sums.misfit[0])
    for row, rejection in zip(rows, epochs.rejections, strict=True):
        if rejection is not None:
            table.flag(row, rejection.reason)

    velocities = {index: outcome.rv for index, outcome in outcomes.items()}
    found = _warnings(series, stacked.template, [table.group(row) for row in rows], outcomes)
    found.append(checks.precision_warning(stacked.template, estimator, line_weight))
    options.messages.add(*(message.about(series.name) for message in found if message))
    options.messages.add(*estimator.warnings(velocities.values()))
    strongest_line = int(np.argmax(line_weight * coverage.sample_epochs[0].lines.power))
    revision = saved.revision if saved else ""
    in_use = (options.zero_point, stacked.pattern is None)
    if saved and in_use != (saved.zero_point, saved.fixed_pattern is None):
        revision = digest(*in_use)
    first_epoch = series.exposures[0].epoch
    return SavedTemplate(
        name=series.name,
        instrument=first_epoch.instrument,
        star=first_epoch.star,
        zero_point=options.zero_point,
        fixed_pattern=stacked.pattern,
        unrecorded=saved.unrecorded if saved else (),
        revision=revision,
        template=stacked.template,
        lines=lines,
        weights=velocity_fit.weights,
        cell_feature=estimator.cells.feature,
        absolute_velocity=absolute_velocity,
        example=make_example(series, estimator, velocities, strongest_line),
    )


def _template_and_lines(series: Series, saved: SavedTemplate | None, options: Options) -> tuple[Stack, Lines]:
    if saved is not None:
        return _saved_stack(series, saved, options.messages), saved.lines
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
            "method's scales.",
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


def _warnings(
    series: Series, template: Template, groups: list[str], outcomes: dict[int, _Outcome]
) -> list[Message | None]:
    """Run the checks; `groups` and `outcomes` are by index."""
    rv, error, shapes, misfits = zip(*outcomes.values(), strict=True)
    measured = checks.MeasuredSeries(
        epochs=[series.exposures[index].epoch for index in outcomes],
        group=np.array([groups[index] for index in outcomes]),
        rv=np.array(rv),
        error=np.array(error),
        shapes=list(shapes),
        line_width=template.line_width,
        has_own_template=series.has_own_template,
    )
    found = []
    if not series.has_own_template:
        found.append(checks.template_warning(measured, template, np.array(misfits)))
    elif series.loader.pattern is not None:
        found.append(checks.pattern_warning(measured))
    if wrong_frame := checks.frame_warning(measured):
        found.append(wrong_frame)  # It explains whatever the other three would find.
    else:
        found += [checks.shape_warning(measured), checks.berv_warning(measured), checks.snr_warning(measured)]
    return [*found, checks.correction_warning(measured)]
