"""The measuring pass: each spectrum becomes a few sums for every cell, saved batch by batch."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.runner import in_batches
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv._alignment import Stretch, choose_stretches, coarse_shift
from bayeshgrv.hgrv._ccf import Mask, make_mask, profiles
from bayeshgrv.hgrv._cells import Cells, make_cells
from bayeshgrv.hgrv._design import Design, make_design
from bayeshgrv.hgrv._lines import Lines
from bayeshgrv.hgrv._lookup import FLUX, POWER, REGRESSOR, cell_sums
from bayeshgrv.hgrv._regression import Match, match, sample
from bayeshgrv.hgrv._series import Loader, Series
from bayeshgrv.hgrv._template import Template
from bayeshgrv.spectra._pixels import Pixels

LINEAR_LIMIT = 500.0
Record = dict[str, Array]
"""One epoch's `sums` by cell, `telluric` cells, `shift`, `scale`, `correlation`, and a design's extras."""


@dataclass(frozen=True, eq=False)
class Method:
    """All that a worker needs to measure spectra against one template."""

    name: str
    design: Design
    cells: Cells
    stretches: list[Stretch]
    mask: Mask | None
    keep_pixels: bool


def make_method(template: Template, lines: Lines, name: str, keep_pixels: bool = False) -> Method:
    """Prepare a design for many spectra."""
    design = make_design(template, lines, name)
    cells = make_cells(template, lines, design)
    mask = make_mask(lines, design, cells) if name == "ccf" else None
    return Method(name, design, cells, choose_stretches(design), mask, keep_pixels)


def measure_epoch(method: Method, pixels: Pixels, start: float) -> Record:
    """Match a spectrum from a first shift, or from none if that is NaN, and sum it up."""
    start = coarse_shift(pixels, method.stretches) if np.isnan(start) else start
    return summarise(method, pixels, match(method.design, pixels, start))


def summarise(method: Method, pixels: Pixels, found: Match) -> Record:
    """Sum a matched spectrum by cell."""
    design, cells = method.design, method.cells

    def sums_at(shift: float) -> tuple[Array, Array]:
        position = design.grid.locate(pixels.log_wavelength, pixels.starts, shift)
        return position, cell_sums(design.table, cells.shapes, cells.cell, position, found.flux, found.weight)

    position, sums = sums_at(found.shift)
    telluric = np.zeros(len(sums), bool)
    telluric[cells.cell[position[pixels.telluric & np.isfinite(position)].astype(int)]] = True
    scalars = {name: np.array(getattr(found, name)) for name in ("shift", "scale", "correlation")}
    record = {"sums": sums.astype(np.float32), "telluric": telluric, **scalars}
    if method.name == "paper":
        origin = paper_origin(found.shift)
        record |= {"origin": np.array(origin), "linear": sums_at(origin)[1][:, [0, POWER]]}
    if method.mask is not None or method.keep_pixels:
        model, x = sample(design, pixels, found.shift, FLUX, REGRESSOR)
        used = (found.weight > 0) & np.isfinite(model)
        residual, cell = np.where(used, found.flux - model, 0.0), cells.cell[position[used].astype(int)]
        if method.mask is not None:
            # As in a pipeline, lines count by their depth and by the photons in the continuum around them.
            photons = np.bincount(cell, (found.weight * model)[used], len(sums))
            record["photons"] = photons / np.maximum(np.bincount(cell, minlength=len(sums)), 1)
            record["profiles"] = profiles(method.mask, pixels, found.shift, residual).astype(np.float32)
        if method.keep_pixels:
            record["pixels"] = np.stack([cell, x[used], residual[used], found.weight[used]])[:, x[used] != 0]
    return record


def paper_origin(shift: float) -> float:
    """Return where the paper's one linear step starts: at the template, unless the shift is too large."""
    return float(np.sign(shift) * np.clip(2 * (abs(shift) - LINEAR_LIMIT), 0, abs(shift)))


class Records:
    """Every epoch's record, measured where no checkpoint has it, and then read back a batch at a time."""

    def __init__(self, series: Series, method: Method, starts: Array, flags: list[str]) -> None:
        self._checkpoints = series.checkpoints
        self._batches = in_batches(range(len(flags)))
        saved = [self._checkpoints.get(f"epochs {batch[0]}", only=["flags"]) for batch in self._batches]
        tasks = (
            [(series.sources[index], starts[index], flags[index]) for index in batch]
            for batch, old in zip(self._batches, saved, strict=True)
            if old is None
        )
        fresh = series.runner.map(_measure_batch, (method, series.loader), tasks)
        self.flags: list[str] = []
        for batch, arrays in zip(self._batches, saved, strict=True):
            if arrays is None:
                arrays = next(fresh)
                self._checkpoints.put(f"epochs {batch[0]}", arrays)
            self.flags += arrays["flags"].tolist()
            series.progress("Measuring velocities", len(self.flags), len(flags))

    def __iter__(self) -> Iterator[tuple[int, Record]]:
        """Yield the index and the record of each epoch that has no flag."""
        for batch in self._batches:
            arrays = self._checkpoints.get(f"epochs {batch[0]}")
            if arrays is None:
                raise InputError(f"{self._checkpoints.folder}: saved work was removed or damaged. Run again.")
            for place, index in enumerate(batch):
                if not self.flags[index]:
                    prefix = f"{place}."
                    yield (
                        index,
                        {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)},
                    )


def _measure_batch(
    shared: tuple[Method, Loader], tasks: Sequence[tuple[Any, float, str]]
) -> dict[str, Array]:
    method, loader = shared
    arrays: dict[str, Array] = {}
    flags = []
    for place, (source, start, flag) in enumerate(tasks):
        try:
            if not flag:
                record = measure_epoch(method, loader.pixels(source), start)
                arrays |= {f"{place}.{name}": values for name, values in record.items()}
        except InputError as error:
            flag = str(error)
        flags.append(flag)
    return arrays | {"flags": np.array(flags)}
