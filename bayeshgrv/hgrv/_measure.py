"""From spectra to velocities: the passes in their order, for each instrument."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import astuple, replace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from bayeshgrv._core.checkpoints import open_checkpoints
from bayeshgrv._core.errors import InputError, Notes, listing, require_choice
from bayeshgrv._core.files import PathLike
from bayeshgrv._core.runner import Progress, no_progress, open_runner
from bayeshgrv._core.units import Array, as_float
from bayeshgrv.hgrv._collector import Collector
from bayeshgrv.hgrv._combination import Combination
from bayeshgrv.hgrv._design import DESIGNS
from bayeshgrv.hgrv._epochs import LINEAR_LIMIT, Method, Records, make_method
from bayeshgrv.hgrv._lines import fit_lines
from bayeshgrv.hgrv._lookup import FLUX, POWER, REGRESSOR
from bayeshgrv.hgrv._measurement import Measurement
from bayeshgrv.hgrv._reference import Reference, read_references, to_arrays
from bayeshgrv.hgrv._regression import match, sample
from bayeshgrv.hgrv._series import Loader, Series
from bayeshgrv.hgrv._stacking import stack
from bayeshgrv.hgrv._weights import LineWeights, common_cells, learn_weights
from bayeshgrv.spectra._collection import as_spectra, plain_name
from bayeshgrv.spectra._pixels import make_selection
from bayeshgrv.spectra._spectrum import Spectrum

_LEAST_SNR, _LEAST_SHARE_OF_SNR = 2.0, 0.1
_EXAMPLE_REACH = 2.5e-4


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
    require_choice("design", design, DESIGNS)
    held = as_spectra(spectra)
    loader = Loader(make_selection(wavelength_range, tellurics, mask), stitch)
    entries = held._all()
    drift = as_float(secular_acceleration, "m/(s yr)", "secular_acceleration")
    results = Collector([epoch for epoch, _ in entries], by_line, drift, Notes(held._notes))
    star = Counter(epoch.star for epoch, _ in held._entries).most_common(1)[0][0]
    saved = None
    if template is not None:
        saved = (
            list(template._references)
            if isinstance(template, Measurement)
            else read_references(Path(template))
        )
    pixels = max(epoch.pixels for epoch, _ in entries)
    with (
        open_runner(scheduler, pixels) as runner,
        open_checkpoints(checkpoints) as store,
        threadpool_limits(1),
    ):
        for (name, orders), rows in _divide(results, stitch, least=2 if saved is None else 1).items():
            epochs, sources = [entries[row][0] for row in rows], [entries[row][1] for row in rows]
            reference = (
                None
                if saved is None
                else _saved_for(saved, epochs[0].instrument, orders, star, results.notes)
            )
            given = to_arrays([reference]).values() if reference else ()
            job = store.narrowed([e.digest for e in epochs], *astuple(loader.selection), stitch, *given)
            if job.get("stack", only=["flags"]) is not None:
                results.notes.info("Resuming from the work of an interrupted run.")
            elif job.others("stack") and not results.references:
                results.notes.info(
                    "The inputs or settings have changed since the interrupted run; starting afresh."
                )
            series = Series(name, epochs, sources, loader, runner, job, progress)
            _measure_series(series, rows, results, design, reference, keep_pixels, checkpoints is not None)
    return results.measurement(star)


def _divide(results: Collector, stitch: bool, least: int) -> dict[tuple[str, int], list[int]]:
    """Sort the rows by instrument and layout, and flag the clouded-out and the solitary."""
    kinds, series = defaultdict(list), {}
    for row, epoch in enumerate(results.epochs):
        if not epoch.flag:
            kinds[epoch.instrument, 1 if stitch else epoch.orders].append(row)
    for (instrument, orders), rows in kinds.items():
        name = instrument
        if sum(other == instrument for other, _ in kinds) > 1:
            name = f"{instrument} ({orders} orders)" if orders > 1 else f"{instrument} (merged)"
            results.notes.warn(f"{name} gets its own template and offset, as its files differ in layout.")
        usual = float(np.median([results.epochs[row].snr for row in rows]))
        for row in rows:
            epoch = results.epochs[row]
            results.groups[row] = f"{name} {epoch.era}".strip()
            if not epoch.snr >= max(_LEAST_SNR, _LEAST_SHARE_OF_SNR * usual):
                results.flag(row, f"too little light: S/N {epoch.snr:.1f}, against a median of {usual:.0f}")
        if len(rows := [row for row in rows if not results.flags[row]]) >= least:
            series[name, orders] = rows
        elif rows and len(kinds) > 1:
            results.flag(rows[0], f"the only usable epoch from {name}, and a velocity needs two")
    if not series:
        reasons = [f"{e.file}: {flag}" for e, flag in zip(results.epochs, results.flags, strict=True) if flag]
        raise InputError(
            "Fewer than two usable epochs of one instrument, and velocities are relative to their mean. "
            f"Give more spectra, or an earlier --template. {listing(reasons, 3) if reasons else ''}".strip()
        )
    return series


def _saved_for(saved: list[Reference], instrument: str, orders: int, star: str, notes: Notes) -> Reference:
    for reference in saved:
        if (reference.instrument, reference.template._grid.origins.size) == (instrument, orders):
            if star and reference.star and plain_name(star) != plain_name(reference.star):
                notes.warn(f"The template is of {reference.star}, but the spectra are of {star}.")
            return reference
    have = listing(f"{r.instrument} with {r.template._grid.origins.size} orders" for r in saved)
    raise InputError(
        f"The template is for {have}, but these spectra are from {instrument} with {orders} orders."
    )


def _measure_series(
    series: Series,
    rows: list[int],
    results: Collector,
    design: str,
    saved: Reference | None,
    keep_pixels: bool,
    resumable: bool,
) -> None:
    least = 2 if saved is None else 1
    if saved is None:
        stacked = stack(series, least=least, resumable=resumable)
        template, starts, flags = stacked.template, stacked.shifts, stacked.flags
        series.progress("Fitting lines", 0, 1)
        lines = fit_lines(template, paper=design == "paper")
        series.progress("Fitting lines", 1, 1)
    else:
        template, lines, starts, flags = (
            saved.template,
            saved.lines,
            np.full(len(rows), np.nan),
            [""] * len(rows),
        )
    method = make_method(template, lines, design, keep_pixels)
    records = Records(
        replace(series, checkpoints=series.checkpoints.narrowed(design, keep_pixels)), method, starts, flags
    )
    series.require_majority(records.flags, least)
    usable, some = common_cells(records)
    series.require_majority(records.flags, least)
    kept = (
        saved
        if saved is not None and saved.design == design and saved.weights.weight.shape == usable.shape
        else None
    )
    if kept is None:
        weights = learn_weights(usable, some, adapt=design in ("hermite", "slope"))
    else:
        weights = LineWeights(kept.weights.weight * usable, kept.weights.offset)
    if saved is not None and kept is None:
        results.notes.warn(f"The template was made with --design {saved.design}; the zero point may differ.")
    combination = Combination(method, weights, some, own=kept is None)
    rv = {index: results.add(rows[index], combination, record).rv for index, record in records}
    for row, flag in zip(rows, records.flags, strict=True):
        if flag:
            results.flag(row, flag)
    if design == "paper" and max(map(abs, rv.values())) > LINEAR_LIMIT:
        results.notes.warn(
            f"The paper's linear step holds below {LINEAR_LIMIT:.0f} m/s; larger shifts were iterated."
        )
    shown = max(rv, key=lambda index: min(abs(rv[index]), LINEAR_LIMIT / 2) * series.epochs[index].snr)
    best = int(np.argmax(weights.weight * some[0]["sums"][:, POWER]))
    example = _example(series, method, shown, rv[shown], best)
    epoch = series.epochs[0]
    learnt = (template, lines, weights, method.cells.feature, *example)
    results.references.append(Reference(series.name, epoch.instrument, epoch.star, design, *learnt))


def _example(series: Series, method: Method, index: int, rv: float, cell: int) -> tuple[Array, float]:
    """Return the difference spectrum and its fit around one cell, within the linear range."""
    pixels = series.loader.pixels(series.sources[index])
    found = match(method.design, pixels, rv)
    step = float(np.clip(rv, -LINEAR_LIMIT / 2, LINEAR_LIMIT / 2))
    model, x = sample(method.design, pixels, rv - step, FLUX, REGRESSOR)
    near = np.zeros(x.size, bool)
    near[pixels.order(method.cells.order[cell])] = True
    near &= (np.abs(pixels.log_wavelength - np.log(method.cells.wavelength[cell])) < _EXAMPLE_REACH) & (
        found.weight > 0
    )
    return np.stack([np.exp(pixels.log_wavelength), found.flux - model, step * x])[:, near], step
