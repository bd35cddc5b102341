"""The rows of a measurement, filled in epoch by epoch."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.limits import MAX_MODEL_PIXELS, MAX_STORED_VALUES
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.units import J2000, YEAR, Array
from bayeshgrv.hgrv.lines import Cells
from bayeshgrv.hgrv.measurement import Measurement, Products
from bayeshgrv.hgrv.regression import EpochSums, EpochVelocity, pixel_regression
from bayeshgrv.hgrv.saved import SavedTemplate
from bayeshgrv.hgrv.stages._grouping import Grouping, left_out
from bayeshgrv.spectra import Epoch

# A row by line holds six values.
_MAX_LINE_ROWS = MAX_STORED_VALUES // 6


class _LongTable:
    """A table with many rows for each epoch."""

    def __init__(self) -> None:
        self._by_epoch: dict[int, dict[str, Array]] = {}
        self.length = 0

    def add(self, row: int, **columns: Array) -> None:
        length = len(next(iter(columns.values())))
        self._by_epoch[row] = {"epoch": np.full(length, row), **columns}
        self.length += length

    def remove(self, row: int) -> None:
        if row in self._by_epoch:
            self.length -= self._by_epoch.pop(row)["epoch"].size

    def columns(self) -> dict[str, Array]:
        pieces = [self._by_epoch[row] for row in sorted(self._by_epoch)]
        return (
            {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]} if pieces else {}
        )


class MeasurementRows:
    """One row for each of `epochs`, which are by time."""

    def __init__(self, epochs: list[Epoch], grouping: Grouping, *, by_line: bool, messages: Messages) -> None:
        self._epochs, self._groups, self._flags = epochs, grouping.groups, list(grouping.flags)
        self._keep_lines, self._messages = by_line, messages
        self._rv, self._error = np.full((2, len(epochs)), np.nan)
        self._columns: dict[str, Array] = defaultdict(lambda: np.full(len(epochs), np.nan))
        self._by_order, self._by_line, self._pixels = _LongTable(), _LongTable(), _LongTable()

    def group(self, row: int) -> str:
        """Return the name of an epoch's offset."""
        return self._groups[row]

    def flag(self, row: int, reason: str) -> None:
        """Leave an epoch without a velocity. Of several reasons, the first is kept."""
        self.clear([row])
        if not self._flags[row]:
            self._flags[row] = reason
            self._messages.add(left_out(self._epochs[row], reason))

    def clear(self, rows: list[int]) -> None:
        """Forget what some rows hold."""
        for values in (self._rv, self._error, *self._columns.values()):
            values[rows] = np.nan
        for row in rows:
            for table in (self._by_order, self._by_line, self._pixels):
                table.remove(row)

    def secular_term(self, row: int, acceleration: float) -> float:
        """Return in m/s what so many m/s per year have added to an epoch's velocity."""
        # A fixed zero of time lets epochs measured later against a saved template line up with these.
        return acceleration * (self._epochs[row].time - J2000) / YEAR

    def add_columns(self, rows: int | list[int], columns: Mapping[str, Array | float]) -> None:
        """Keep further numbers of one epoch, or of several."""
        for name, values in columns.items():
            self._columns[name][rows] = values

    def add(
        self,
        row: int,
        velocity: EpochVelocity,
        sums: EpochSums,
        cells: Cells,
        line_weight: Array,
        secular: float,
    ) -> None:
        """Keep an epoch's velocity and the finer ones, less its `secular_term`."""
        self._rv[row], self._error[row] = velocity.rv - secular, velocity.error
        self.add_columns(row, velocity.columns)

        rv, error = velocity.by_order
        orders = np.flatnonzero(np.isfinite(rv))
        self._by_order.add(row, order=orders, rv_m_s=rv[orders] - secular, rv_err_m_s=error[orders])
        if self._keep_lines:
            rv, error = velocity.by_line
            lines = np.flatnonzero((cells.feature >= 0) & np.isfinite(rv))
            self._by_line.add(
                row,
                order=cells.order[lines],
                wavelength=cells.wavelength[lines],
                weight=line_weight[lines],
                rv_m_s=rv[lines] - secular,
                rv_err_m_s=error[lines],
            )
        if sums.pixels is not None:
            x, y, sigma = pixel_regression(sums.pixels, line_weight, velocity.rv - secular, velocity.error)
            self._pixels.add(row, x=x, y=y, sigma=sigma)
        if self._by_line.length > _MAX_LINE_ROWS or self._pixels.length > MAX_MODEL_PIXELS:
            raise InputError(
                f"More than the limit of {_MAX_LINE_ROWS:,} velocities by line or {MAX_MODEL_PIXELS:,} "
                "pixels would be kept. Narrow the wavelength range, or do without them."
            )

    def add_in_stellar_frame(
        self, row: int, absolute_velocity: float, names: list[str], indices: Array
    ) -> None:
        """Keep an epoch's absolute velocity, if it is known, and its (indices, 2) values and errors."""
        for name, (value, error) in zip(names, indices, strict=True):
            self._columns[name][row], self._columns[f"{name}_err"][row] = value, error
        if np.isfinite(absolute_velocity):
            self._columns["rv_absolute_m_s"][row] = absolute_velocity

    def measurement(self, star: str, templates: list[SavedTemplate]) -> Measurement:
        """Return the finished result."""
        snr = np.array([epoch.snr if epoch.orders else np.nan for epoch in self._epochs])
        products = Products(
            templates=tuple(templates),
            by_order=self._by_order.columns(),
            by_line=self._by_line.columns(),
            pixels=self._pixels.columns(),
        )
        return Measurement(
            time=np.array([epoch.time for epoch in self._epochs]),
            rv=self._rv,
            error=self._error,
            instrument=np.array([epoch.instrument for epoch in self._epochs]),
            group=np.array(self._groups),
            file=np.array([epoch.file for epoch in self._epochs]),
            flag=np.array(self._flags),
            columns={**self._columns, "snr": snr},
            star=star,
            notes=tuple(self._messages),
            warnings=self._messages.warnings,
            _products=products,
        )
