"""Velocities from spectra, with what was learnt on the way."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array
from bayeshgrv.velocities import Velocities

# The stages are not imported, so that asking a table for its products loads no compiled kernels.
if TYPE_CHECKING:
    import pandas as pd

    from bayeshgrv.hgrv.lines import Lines
    from bayeshgrv.hgrv.saved import SavedTemplate
    from bayeshgrv.hgrv.template import Template

Columns = Mapping[str, Array]


@dataclass(frozen=True, eq=False)
class Products:
    """What measuring gives beside the velocities. A table that was not kept has no columns.

    In each table `epoch` is the row of the velocities, and there are many rows to an epoch.
    """

    templates: "tuple[SavedTemplate, ...]" = ()  # One for each series.
    by_order: Columns = field(default_factory=dict)  # `epoch, order, rv_m_s, rv_err_m_s`.
    # The same, with each line's `wavelength` in Ångström and its `weight`.
    by_line: Columns = field(default_factory=dict)
    # `epoch`, and the regression's `x` per m/s, `y` and `sigma`.
    pixels: Columns = field(default_factory=dict)

    @property
    def tellurics(self) -> Columns:
        """The learned transmissions of all series, as one table."""
        tables = {one.name: one.tellurics.table() for one in self.templates if one.tellurics}
        if not tables:
            return {}
        instrument = np.repeat(list(tables), [table["order"].size for table in tables.values()])
        names = next(iter(tables.values()))
        columns = {name: np.concatenate([table[name] for table in tables.values()]) for name in names}
        return {"instrument": instrument} | columns


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Measurement(Velocities):
    """What `measure` returns: `Velocities`, with the templates, the lines and the finer velocities.

    Its `columns` are the line-shape terms `psi0`, `psi2` to `psi5` (m/s), their F-statistic `shape_f` with
    its p-value `shape_p`, the chromatic index `crx` (m/s per e-fold of wavelength), the velocities by line
    depth `dv_shallow`, `dv_medium` and `dv_deep` (m/s), the activity indices that the spectra cover
    (`halpha`, `nad`, `s_index`, `ca_irt`), their errors as `..._err`, and `snr`.

    Where they apply, there are also `rv_absolute_m_s`; the indicators `line_activity`, `line_activity_rate`,
    `line_change_1` and `line_change_2`; the amounts of `water` and of `moonlight` that were taken out; and a
    second star's `rv2_m_s` and `rv2_err_m_s`.
    """

    _products: Products = field(default_factory=Products)

    @property
    def templates(self) -> "dict[str, Template]":
        """Each instrument's template."""
        return {saved.name: saved.template for saved in self._products.templates}

    @property
    def lines(self) -> "dict[str, Lines]":
        """Each instrument's lines."""
        return {saved.name: saved.lines for saved in self._products.templates}

    def by_order(self) -> "pd.DataFrame":
        """Return a row for each epoch and order: `epoch, bjd, order, rv_m_s, rv_err_m_s`."""
        return self._frame(self._products.by_order)

    def by_line(self) -> "pd.DataFrame":
        """Return a row for each epoch and line: as `by_order`, with its `wavelength` and `weight`."""
        if not self._products.by_line:
            raise InputError("Velocities by line were not kept. Measure with by_line=True (--by-line).")
        return self._frame(self._products.by_line)

    def tellurics(self) -> "pd.DataFrame":
        """Return the learned transmission of the median epoch, wherever it is not 1.

        The columns are `instrument`, `order`, `wavelength` in vacuum Ångström of the observatory's frame,
        and the `transmission` with its two factors, `dry_air` and `water`.
        """
        import pandas as pd

        if not (table := self._products.tellurics):
            raise InputError("No tellurics were learned from these spectra; the notes say why.")
        return pd.DataFrame(table)

    def _frame(self, columns: Columns) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(with_times(columns, self.time))


def products_of(velocities: Velocities) -> Products:
    """Return what was kept from the spectra, which for velocities from a table is nothing."""
    return velocities._products if isinstance(velocities, Measurement) else Products()


def with_products(velocities: Velocities, products: Products) -> Measurement:
    """Put a measurement together again from its stored parts."""
    rows = {one.name: getattr(velocities, one.name) for one in fields(Velocities)}
    return Measurement(**rows, _products=products)


def with_times(columns: Columns, time: Array) -> dict[str, Array]:
    """Put each row's time after its epoch."""
    return {"epoch": columns["epoch"], "bjd": time[np.asarray(columns["epoch"], dtype=int)], **columns}
