"""Velocities from spectra, with what was learnt on the way."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv._lines import Lines
from bayeshgrv.hgrv._reference import Reference
from bayeshgrv.hgrv._template import Template
from bayeshgrv.orbits._velocities import Velocities

if TYPE_CHECKING:
    import pandas as pd

Columns = Mapping[str, Array]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Measurement(Velocities):
    """What `measure` returns: `Velocities`, with the templates, the lines and the finer velocities.

    Its `columns` are the line-shape terms `psi0`, `psi2` to `psi5` (m/s), their F-statistic `shape_f` with
    its p-value `shape_p`, the chromatic index `crx` (m/s per e-fold of wavelength), their errors as
    `..._err`, and `snr`.
    """

    _references: tuple[Reference, ...] = ()
    _by_order: Columns = field(default_factory=dict)
    _by_line: Columns = field(default_factory=dict)
    _pixels: Columns = field(default_factory=dict)

    @property
    def templates(self) -> dict[str, Template]:
        """Each instrument's template."""
        return {reference.name: reference.template for reference in self._references}

    @property
    def lines(self) -> dict[str, Lines]:
        """Each instrument's lines."""
        return {reference.name: reference.lines for reference in self._references}

    def by_order(self) -> "pd.DataFrame":
        """Return a row for each epoch and order: `epoch, bjd, order, rv_m_s, rv_err_m_s`."""
        return self._frame(self._by_order)

    def by_line(self) -> "pd.DataFrame":
        """Return a row for each epoch and line: as `by_order`, with its `wavelength` and `weight`."""
        if not self._by_line:
            raise InputError("Velocities by line were not kept. Measure with by_line=True (--by-line).")
        return self._frame(self._by_line)

    def _frame(self, columns: Columns) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(with_times(columns, self.time))


def with_times(columns: Columns, time: Array) -> dict[str, Array]:
    """Put each row's time after its epoch."""
    return {"epoch": columns["epoch"], "bjd": time[np.asarray(columns["epoch"], dtype=int)], **columns}
