"""From spectra to velocities: the four stages in their order, for each instrument."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from bayeshgrv._core.checkpoints import Checkpoints, open_checkpoints
from bayeshgrv._core.errors import Notes
from bayeshgrv._core.files import PathLike
from bayeshgrv._core.runner import Progress, no_progress, open_runner
from bayeshgrv._core.units import as_float
from bayeshgrv.hgrv._example import make_example
from bayeshgrv.hgrv._grouping import group_epochs
from bayeshgrv.hgrv._measurement import Measurement, products_of
from bayeshgrv.hgrv._pass import sum_epochs
from bayeshgrv.hgrv._rows import MeasurementRows
from bayeshgrv.hgrv._saved import SavedTemplate, choose_template, read_templates, template_arrays
from bayeshgrv.hgrv.designs import Design, design_named
from bayeshgrv.hgrv.lines import Lines
from bayeshgrv.hgrv.regression import (
    Coverage,
    Estimator,
    LineWeights,
    Regression,
    find_coverage,
    learn_weights,
)
from bayeshgrv.hgrv.template import (
    NO_OVERLAP,
    Loader,
    Series,
    Stack,
    has_saved_stack,
    only_others_have_a_stack,
    stack,
)
from bayeshgrv.spectra import Exposure, Spectrum, as_spectra, inventory, make_selection


@dataclass(frozen=True)
class _Options:
    """What holds for every series of one call. A series needs `least_epochs` good ones."""

    design: type[Design]
    keep_pixels: bool
    resumable: bool
    least_epochs: int
    notes: Notes


def measure(
    spectra: Iterable[Spectrum],
    *,
    design: str = "hermite",
    template: Measurement | PathLike | None = None,
    wavelength_range: tuple[float, float] | None = None,
    tellurics: bool = True,
    mask: Any = None,
    stitch: bool = False,
    secular_acceleration: float = 0.0,
    by_line: bool = False,
    keep_pixels: bool = False,
    scheduler: str | None = None,
    checkpoints: PathLike | None = None,
    progress: Progress = no_progress,
) -> Measurement:
    """Measure each spectrum's velocity relative to its instrument's template.

    An epoch that cannot be measured keeps its row, with NaN and the reason in `flag`.

    Args:
        spectra: The result of `read_spectra`, or any `Spectrum` objects of one star.
        design: `hermite` (Gaussian lines, gain-corrected), `slope` (the template's smoothed slope),
            `paper` (Holzer et al. 2021 to the letter) or `ccf` (cross-correlation, as a baseline).
        template: An earlier result, or its folder, whose templates, lines and zero point to use.
        wavelength_range: Use only this part of the spectra, in Ångström.
        tellurics: Mask by the pipeline's telluric model, or else by the built-in bands.
        mask: More ranges to mask, in the observatory frame: pairs of vacuum Ångström, or a file of them.
        stitch: Join the orders first, as the paper does.
        secular_acceleration: Remove this drift, in m/s per year, counted from J2000.
        by_line: Keep every line's velocity, for `Measurement.by_line`.
        keep_pixels: Keep the regression's pixels, for a model with the full pixel likelihood.
        scheduler: The address of a Dask scheduler whose workers see the same files.
        checkpoints: A folder for finished work, so that an interrupted call resumes.
        progress: Called with a stage's name, the steps done and the steps in all.
    """
    design_type = design_named(design)
    observed = inventory(as_spectra(spectra))
    epochs = [exposure.epoch for exposure in observed.exposures]
    loader = Loader(make_selection(wavelength_range, tellurics, mask), stitch)
    acceleration = as_float(secular_acceleration, "m/(s yr)", "secular_acceleration")
    earlier = _earlier_templates(template)

    notes = Notes(observed.notes)
    least_epochs = 2 if earlier is None else 1  # Velocities are relative, to each other or to a template.
    options = _Options(design_type, keep_pixels, checkpoints is not None, least_epochs, notes)
    templates: list[SavedTemplate] = []
    with (
        open_runner(scheduler, max(epoch.pixels for epoch in epochs)) as runner,
        open_checkpoints(checkpoints) as all_work,
        threadpool_limits(1),  # The threads are ours, and BLAS's would only compete with them.
    ):
        grouping = group_epochs(epochs, stitched=stitch, least_epochs=least_epochs, notes=notes)
        table = MeasurementRows(
            epochs, grouping, by_line=by_line, secular_acceleration=acceleration, notes=notes
        )
        for layout in grouping.layouts:
            exposures = [observed.exposures[row] for row in layout.rows]
            saved = None
            if earlier is not None:
                saved = choose_template(
                    earlier,
                    instrument=layout.instrument,
                    orders=layout.orders,
                    star=observed.star,
                    notes=notes,
                )
            work = _work_for(all_work, exposures, loader, saved)
            if has_saved_stack(work):
                notes.info("Resuming from the work of an interrupted run.")
            elif only_others_have_a_stack(work) and not templates:
                notes.info("The inputs or settings have changed since the interrupted run; starting afresh.")
            series = Series(layout.name, exposures, loader, runner, work, progress)
            templates.append(_measure_series(series, saved, options, table, layout.rows))
    return table.measurement(observed.star, templates)


def _measure_series(
    series: Series, saved: SavedTemplate | None, options: _Options, table: MeasurementRows, rows: list[int]
) -> SavedTemplate:
    """Fill in the `rows` of the table that are the series', and return what was learnt."""
    # Stages 1 and 2: the template and its lines.
    stacked, lines = _template_and_lines(series, saved, options)

    # Stage 3: the design.
    regression = Regression(stacked.template, lines, options.design, keep_pixels=options.keep_pixels)
    design = regression.design

    # Stage 4: each epoch's sums, then the lines' weights and the noise, then the velocities.
    sums_work = series.checkpoints.narrowed(design.name, options.keep_pixels)
    epochs = sum_epochs(
        replace(series, checkpoints=sums_work), regression, stacked.shifts, stacked.rejections
    )
    series.require_majority(epochs.rejections, options.least_epochs)
    coverage = find_coverage(epochs, epochs.accepted)
    epochs = epochs.without(coverage.incomplete, NO_OVERLAP)
    series.require_majority(epochs.rejections, options.least_epochs)
    estimator = _estimator(regression, coverage, saved, options.notes)
    line_weight = estimator.weights.weight

    velocities = {}
    for index, sums in epochs:
        velocity = estimator.estimate(sums)
        table.add(rows[index], velocity, sums, design.cells, line_weight)
        velocities[index] = velocity.rv
    for row, rejection in zip(rows, epochs.rejections, strict=True):
        if rejection is not None:
            table.flag(row, rejection.reason)
    for warning in design.warnings(velocities.values()):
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
        example=make_example(series, design, velocities, strongest_line),
    )


def _template_and_lines(
    series: Series, saved: SavedTemplate | None, options: _Options
) -> tuple[Stack, Lines]:
    if saved is not None:
        unknown_shifts = np.full(len(series), np.nan)
        return Stack(saved.template, unknown_shifts, rejections=[None] * len(series)), saved.lines
    stacked = stack(series, least_epochs=options.least_epochs, resumable=options.resumable)
    series.progress("Fitting lines", 0, 1)
    lines = options.design.fit_lines(stacked.template)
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
            return Estimator(regression, weights, sample_epochs, offsets_from_sample=False)
        notes.warn(f"The template was made with --design {saved.design}; the zero point may differ.")
    weights = learn_weights(usable, sample_epochs, reweight=design.reweights_lines)
    return Estimator(regression, weights, sample_epochs, offsets_from_sample=True)


def _earlier_templates(template: Measurement | PathLike | None) -> tuple[SavedTemplate, ...] | None:
    if template is None:
        return None
    if isinstance(template, Measurement):
        return products_of(template).templates
    return read_templates(Path(template))


def _work_for(
    all_work: Checkpoints, exposures: list[Exposure], loader: Loader, saved: SavedTemplate | None
) -> Checkpoints:
    """Return the checkpoints of one series, named by all that its template depends on."""
    digests = [exposure.epoch.digest for exposure in exposures]
    saved_arrays = template_arrays([saved]).values() if saved else ()
    return all_work.narrowed(digests, *astuple(loader.selection), loader.stitch, *saved_arrays)
