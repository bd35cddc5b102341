"""The template: every epoch aligned, cleaned and summed on its own wavelengths."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayeshgrv._core.checkpoints import open_checkpoints
from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.runner import in_batches, no_progress, open_runner
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv._regression import CONTINUUM_KNOTS, Match
from bayeshgrv.hgrv._seed import Seed, make_seed
from bayeshgrv.hgrv._series import Loader, Series
from bayeshgrv.hgrv._smoothing import MOMENTS, add_moments, smooth
from bayeshgrv.hgrv._template import Template, moved
from bayeshgrv.spectra._collection import as_spectra
from bayeshgrv.spectra._pixels import Pixels, make_selection
from bayeshgrv.spectra._spectrum import Spectrum


@dataclass(frozen=True)
class Stack:
    """A template, with each epoch's rough shift from it or the reason why it has none."""

    template: Template
    shifts: Array
    flags: list[str]


def build_template(
    spectra: Iterable[Spectrum],
    *,
    wavelength_range: tuple[float, float] | None = None,
    tellurics: bool = True,
    mask: Any = None,
) -> Template:
    """Estimate a star's mean spectrum by local quadratic regression on all epochs of one instrument.

    The epochs are normalised, cleaned of outliers and moved to their mean velocity, but never resampled.
    The bandwidth comes from generalised cross-validation in sections of at most 8 Å. The options are
    those of `measure`.
    """
    epochs, sources = (list(column) for column in zip(*as_spectra(spectra)._entries, strict=True))
    if len(kinds := {(epoch.instrument, epoch.orders) for epoch in epochs}) > 1:
        found = listing(f"{name} with {orders} orders" for name, orders in sorted(kinds))
        raise InputError(f"A template is made from one instrument, but these spectra are from {found}.")
    loader = Loader(make_selection(wavelength_range, tellurics, mask))
    with open_runner(None, epochs[0].pixels) as runner, open_checkpoints(None) as checkpoints:
        series = Series(epochs[0].instrument, epochs, sources, loader, runner, checkpoints, no_progress)
        return stack(series, least=1, resumable=False).template


def stack(series: Series, *, least: int, resumable: bool) -> Stack:
    """Sum the epochs batch by batch, saving the running sum so that an interrupted run goes on from it."""
    seed = make_seed(series)
    grid = seed.design.grid
    saved = series.checkpoints.get("stack") or {}
    moments = saved.get("moments", np.zeros((grid.size, MOMENTS)))
    shifts, flags = (list(saved[name].tolist()) if saved else [] for name in ("shifts", "flags"))
    batches = in_batches(series.sources, done=len(flags))
    for part, outcomes in series.runner.map(_stack_batch, (seed, series.loader), batches):
        moments += part
        shifts += [shift for shift, _ in outcomes]
        flags += [flag for _, flag in outcomes]
        if resumable:
            so_far = {"moments": moments, "shifts": shifts, "flags": flags}
            series.checkpoints.put("stack", so_far, durable=False)
        series.progress("Stacking the template", len(flags), len(series.sources))
    series.require_majority(flags, least)
    mean = float(np.nanmean(shifts))
    return Stack(
        moved(smooth(grid, moments, seed.pixel, seed.resolution), mean), np.array(shifts) - mean, flags
    )


def _stack_batch(
    shared: tuple[Seed, Loader], sources: Sequence[Any]
) -> tuple[Array, list[tuple[float, str]]]:
    seed, loader = shared
    grid = seed.design.grid
    moments, outcomes = np.zeros((grid.size, MOMENTS)), []
    for source in sources:
        try:
            pixels = loader.pixels(source)
            found = seed.align(pixels)
        except InputError as error:
            outcomes.append((np.nan, str(error)))
            continue
        flux = pixels.flux if _is_normalised(pixels, found) else found.flux
        add_moments(
            moments, grid.locate(pixels.log_wavelength, pixels.starts, found.shift), flux, found.weight
        )
        outcomes.append((found.shift, ""))
    return moments, outcomes


def _is_normalised(pixels: Pixels, found: Match) -> bool:
    """Tell whether the continuum is 1 within its noise, so that dividing by it would only add noise."""
    used = found.weight > 0
    knots = np.ptp(pixels.log_wavelength) / CONTINUUM_KNOTS + 3 * (pixels.starts.size - 1)
    return bool(found.weight[used] @ (found.continuum[used] - 1) ** 2 < 10 * knots * max(found.scale, 1.0))
