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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Measurement(Velocities):
    """What `measure` returns: `Velocities`, with the templates, the lines and the finer velocities.

    Its `columns` are the line-shape terms `psi0`, `psi2` to `psi5` (m/s), their F-statistic `shape_f` with
    its p-value `shape_p`, the chromatic index `crx` (m/s per e-fold of wavelength), the activity indices
    that the spectra cover (`halpha`, `nad`, `s_index`, `ca_irt`), their errors as `..._err`, `snr`, and
    `rv_absolute_m_s` if the star's absolute velocity is known.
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
