"""One series through the four stages, and then through the checks."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayeshgrv._core.errors import InputError, Notes
from bayeshgrv._core.units import FWHM_IN_SIGMAS
from bayeshgrv.hgrv import checks
from bayeshgrv.hgrv._example import make_example
from bayeshgrv.hgrv._indexing import index_meter
from bayeshgrv.hgrv._pass import SummedEpochs, sum_epochs
from bayeshgrv.hgrv._rows import MeasurementRows
from bayeshgrv.hgrv._saved import SavedTemplate
from bayeshgrv.hgrv.designs import Design
from bayeshgrv.hgrv.lines import Lines
from bayeshgrv.hgrv.regression import (
    Coverage,
    Estimator,
    LineWeights,
    Regression,
    ShapeChange,
    find_coverage,
    learn_weights,
)
from bayeshgrv.hgrv.template import NO_OVERLAP, STRANGER, Series, Stack, Template, scales_of, stack, strangers


@dataclass(frozen=True)
class Options:
    """What holds for every series of one call. A series needs `least_epochs` good ones.

    `absolute_velocity` is the star's in m/s, if the user gave it.
    """

    design: type[Design]
    keep_pixels: bool
    resumable: bool
    least_epochs: int
    notes: Notes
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
    _note_scales(series.name, stacked, options.notes)

    # Stage 3: the design.
    regression = Regression(
        stacked.template,
        lines,
        options.design,
        keep_pixels=options.keep_pixels,
        has_own_template=saved is None,
    )
    design = regression.design

    # The star's own frame, in which the activity indices are taken as each epoch passes.
    meter = index_meter(
        series,
        regression,
        stacked.rejections,
        stated=options.absolute_velocity,
        earlier=saved.absolute_velocity if saved else np.nan,
        notes=options.notes,
    )
    absolute_velocity, index_names = (meter.absolute_velocity, meter.names) if meter else (np.nan, [])

    # Stage 4: each epoch's sums, then the lines' weights and the noise, then the velocities.
    sums_work = series.checkpoints.narrowed(
        design.name, options.keep_pixels, options.absolute_velocity, index_names
    )
    epochs = sum_epochs(
        replace(series, checkpoints=sums_work), regression, meter, stacked.shifts, stacked.rejections
    )
    series.require_majority(epochs.rejections, options.least_epochs)
    if saved is not None:
        epochs = _without_strangers(series, epochs)
    coverage = find_coverage(epochs, epochs.accepted)
    epochs = epochs.without(coverage.incomplete, NO_OVERLAP)
    series.require_majority(epochs.rejections, options.least_epochs)
    estimator = _estimator(regression, coverage, saved, options.notes)
    line_weight = estimator.weights.weight

    outcomes = {}
    for index, sums in epochs:
        velocity = estimator.estimate(sums)
        table.add(rows[index], velocity, sums, design.cells, line_weight)
        table.add_in_stellar_frame(rows[index], velocity.rv + absolute_velocity, index_names, sums.indices)
        outcomes[index] = _Outcome(velocity.rv, velocity.error, velocity.shape, misfit=sums.misfit[0])
    for row, rejection in zip(rows, epochs.rejections, strict=True):
        if rejection is not None:
            table.flag(row, rejection.reason)

    velocities = {index: outcome.rv for index, outcome in outcomes.items()}
    for warning in (
        *_warnings(series, stacked.template, [table.group(row) for row in rows], outcomes),
        *design.warnings(velocities.values()),
        *checks.precision_warnings(series.name, stacked.template, design, line_weight),
    ):
        options.notes.warn(warning)

    strongest_line = int(np.argmax(line_weight * coverage.sample_epochs[0].lines.power))
    first_epoch = series.exposures[0].epoch
    return SavedTemplate(
        name=series.name,
        instrument=first_epoch.instrument,
        star=first_epoch.star,
        design=design.name,
        template=stacked.template,
        lines=lines,
        weights=estimator.weights,
        cell_feature=design.cells.feature,
        absolute_velocity=absolute_velocity,
        example=make_example(series, design, velocities, strongest_line),
    )


def _template_and_lines(series: Series, saved: SavedTemplate | None, options: Options) -> tuple[Stack, Lines]:
    if saved is not None:
        if not saved.template.line_width and scales_of(series).is_broad:
            options.notes.warn(
                f"{series.name}: the star's lines are broad, but the template was made without their width, "
                "and may take detector pattern or tellurics for lines. Measure its spectra again."
            )
        unknown_shifts = np.full(len(series), np.nan)
        return Stack(saved.template, unknown_shifts, rejections=[None] * len(series)), saved.lines
    stacked = stack(series, least_epochs=options.least_epochs, resumable=options.resumable)
    series.progress("Fitting lines", 0, 1)
    try:
        lines = options.design.fit_lines(stacked.template)
    except InputError as error:
        raise InputError(f"{error}{series.hint()}") from None
    series.progress("Fitting lines", 1, 1)
    return stacked, lines


def _estimator(
    regression: Regression, coverage: Coverage, saved: SavedTemplate | None, notes: Notes
) -> Estimator:
    """Keep a saved template's weights and offsets, and with them its zero point, if they suit the design."""
    design, usable, sample_epochs = regression.design, coverage.usable, coverage.sample_epochs
    if saved is not None:
        if saved.design == design.name and saved.weights.weight.shape == usable.shape:
            weights = LineWeights(saved.weights.weight * usable, saved.weights.offset)
            return Estimator(regression, weights, sample_epochs, learnt_from_sample=False)
        notes.warn(f"The template was made with --design {saved.design}; the zero point may differ.")
    weights = learn_weights(usable, sample_epochs, reweight=design.reweights_lines)
    return Estimator(regression, weights, sample_epochs, learnt_from_sample=saved is None)


def _note_scales(name: str, stacked: Stack, notes: Notes) -> None:
    """Say what was inferred of the star and the instrument."""
    if width := stacked.template.line_width:
        fwhm = FWHM_IN_SIGMAS * width / 1000
        notes.info(
            f"{name}: the star's lines are about {fwhm:.{int(fwhm < 20)}f} km/s wide (FWHM), which sets the "
            "method's scales."
        )
    if stacked.pattern is not None:
        notes.info(
            f"{name}: a pattern of {stacked.pattern.rms:.2%} rms is fixed in the observatory, as the "
            "detector's and weak tellurics are, and was divided out."
        )


def _without_strangers(series: Series, epochs: SummedEpochs) -> SummedEpochs:
    """Against an earlier template there was no stacking, which would have found them."""
    misfits = np.full((len(epochs.rejections), 2), np.nan)
    for index, sums in epochs:
        misfits[index] = sums.misfit
    return epochs.without(strangers(series, *misfits.T), STRANGER)


def _warnings(
    series: Series, template: Template, groups: list[str], outcomes: dict[int, _Outcome]
) -> list[str]:
    """Run the checks; `groups` and `outcomes` are by index."""
    rv, error, shapes, misfits = zip(*outcomes.values(), strict=True)
    measured = checks.MeasuredSeries(
        name=series.name,
        epochs=[series.exposures[index].epoch for index in outcomes],
        group=np.array([groups[index] for index in outcomes]),
        rv=np.array(rv),
        error=np.array(error),
        shapes=list(shapes),
        line_width=template.line_width,
        has_own_template=series.has_own_template,
    )
    warnings = (
        [] if series.has_own_template else checks.template_warnings(measured, template, np.array(misfits))
    )
    if series.loader.pattern is not None:
        warnings += checks.pattern_warnings(measured)
    return [
        *warnings,
        *checks.series_warnings(measured),
        *checks.correction_warnings(measured),
    ]
