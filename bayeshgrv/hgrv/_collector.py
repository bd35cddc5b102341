"""Collects the estimates of all epochs into one `Measurement`."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from bayeshgrv._core.errors import InputError, Notes
from bayeshgrv._core.limits import MAX_MODEL_PIXELS, MAX_STORED_VALUES
from bayeshgrv._core.units import YEAR, Array
from bayeshgrv.hgrv._combination import Combination, Estimate
from bayeshgrv.hgrv._epochs import Record
from bayeshgrv.hgrv._measurement import Measurement
from bayeshgrv.hgrv._reference import Reference
from bayeshgrv.spectra._survey import Epoch

_J2000 = 2_451_545.0


@dataclass
class Collector:
    """Rows follow `epochs`, which are by time."""

    epochs: list[Epoch]
    by_line: bool
    secular_acceleration: float
    notes: Notes
    references: list[Reference] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.flags = [epoch.flag for epoch in self.epochs]
        self.groups = [f"{epoch.instrument} {epoch.era}".strip() for epoch in self.epochs]
        self._columns: dict[str, Array] = defaultdict(lambda: np.full(len(self.epochs), np.nan))
        self._parts: dict[str, list[dict[str, Array]]] = defaultdict(list)
        self._sizes: dict[str, int] = defaultdict(int)

    def flag(self, row: int, reason: str) -> None:
        """Leave an epoch without a velocity."""
        self.flags[row] = reason
        self.notes.warn(f"{self.epochs[row].file} is flagged and left out: {reason}.")

    def add(self, row: int, combination: Combination, record: Record) -> Estimate:
        """Estimate an epoch's velocity and keep it."""
        found, cells, weight = (
            combination.estimate(record),
            combination.method.cells,
            combination.weights.weight,
        )
        # A fixed zero of time lets epochs measured later against a saved template line up with these.
        drift = self.secular_acceleration * (self.epochs[row].time - _J2000) / YEAR
        for name, value in {"rv": found.rv - drift, "error": found.error, **found.columns}.items():
            self._columns[name][row] = value
        orders = np.flatnonzero(np.isfinite(found.by_order[0]))
        rv, error = found.by_order[:, orders]
        self._keep("order", row, order=orders, rv_m_s=rv - drift, rv_err_m_s=error)
        if self.by_line:
            kept = np.flatnonzero((cells.feature >= 0) & np.isfinite(found.by_cell[0]))
            where = {"order": cells.order[kept], "wavelength": cells.wavelength[kept], "weight": weight[kept]}
            self._keep(
                "line", row, **where, rv_m_s=found.by_cell[0, kept] - drift, rv_err_m_s=found.by_cell[1, kept]
            )
        if "pixels" in record:
            self._keep("pixel", row, **_regression(record, weight, found.rv - drift, found.error))
        if self._sizes["line"] > MAX_STORED_VALUES // 6 or self._sizes["pixel"] > MAX_MODEL_PIXELS:
            raise InputError(
                f"More than the limit of {MAX_STORED_VALUES // 6:,} velocities by line or "
                f"{MAX_MODEL_PIXELS:,} "
                "pixels would be kept. Narrow the wavelength range, or do without them."
            )
        return found

    def measurement(self, star: str) -> Measurement:
        """Return the finished result."""
        columns = dict(self._columns) | {
            "snr": np.array([e.snr if e.orders else np.nan for e in self.epochs])
        }
        parts = {kind: _joined(rows) for kind, rows in self._parts.items()}
        return Measurement(
            np.array([epoch.time for epoch in self.epochs]),
            columns.pop("rv"),
            columns.pop("error"),
            instrument=np.array([epoch.instrument for epoch in self.epochs]),
            group=np.array(self.groups),
            file=np.array([epoch.file for epoch in self.epochs]),
            flag=np.array(self.flags),
            columns=columns,
            star=star,
            notes=tuple(self.notes),
            _references=tuple(self.references),
            _by_order=parts["order"],
            _by_line=parts.get("line", {}),
            _pixels=parts.get("pixel", {}),
        )

    def _keep(self, kind: str, row: int, **columns: Array) -> None:
        size = len(next(iter(columns.values())))
        self._sizes[kind] += size
        self._parts[kind].append({"epoch": np.full(size, row), **columns})


def _joined(rows: list[dict[str, Array]]) -> dict[str, Array]:
    rows = sorted(rows, key=lambda row: row["epoch"][:1].tolist())
    return {name: np.concatenate([row[name] for row in rows]) for name in rows[0]}


def _regression(record: Record, line_weight: Array, rv: float, error: float) -> dict[str, Array]:
    """Return the pixels as y = v x + noise, with x scaled to carry the gain and the pixels' correlation.

    Plain weighted least squares on them then gives the epoch's velocity and its error exactly.
    """
    cell, x, residual, weight = record["pixels"]
    x = x * np.sqrt(line_weight[cell.astype(int)])
    used = np.abs(x) > 1e-3 * np.abs(x).max()
    x, residual, weight = x[used], residual[used], weight[used]
    residual = residual - x * (weight * x @ residual) / (weight * x @ x)
    scale = np.sqrt(weight * residual @ residual / (x.size - 1))
    x *= scale / (error * np.sqrt(weight * x @ x))
    return {"x": x, "y": residual + rv * x, "sigma": weight**-0.5}
