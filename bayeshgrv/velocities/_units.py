"""The unit of a table's velocities and errors."""

import re

import numpy as np

from bayeshgrv._core import parsing
from bayeshgrv._core.errors import InputError, Notes
from bayeshgrv._core.tables import TextTable
from bayeshgrv.velocities._columns import Roles

UNITS = {"m/s": 1.0, "km/s": 1000.0, "cm/s": 0.01}
# No spectrograph measures to 5 cm/s, and no star of the Galaxy moves at 1,000 km/s.
_SMALLEST_ERROR, _FASTEST = 0.05, 1e6
# A remark about another quantity, or one that gives a value such as "3 km/s", does not state the unit.
_OTHER_QUANTITY = re.compile(
    r"berv|bary\w* (corr|vel)|fwhm|\bbis|systemic|gamma|sin ?i|\bk\b|amplitude|offset|drift"
)
_A_VALUE = re.compile(r"\d\s*[kc]?m ?/ ?s")
_ABOUT_ERRORS = re.compile(r"err|uncert|sigma|\be_")


def named_unit(table: TextTable, column: int) -> float | None:
    """Return the factor to m/s that a column's name states."""
    factors = parsing.speed_units(table.names[column]) if table.names else set()
    return factors.pop() if len(factors) == 1 else None


def find_units(
    table: TextTable, roles: Roles, user_factor: float | None, notes: Notes
) -> tuple[float, float]:
    """Return the factors to m/s of the velocities and of their errors.

    The columns' names decide, then the user's option, then a comment. A unit that is stated for only one of
    the two columns holds for both.
    """
    rv, error = named_unit(table, roles.rv), named_unit(table, roles.error)
    source = "the column's name"
    if rv is None and error is None:
        rv, source = user_factor, "--rv-unit"
    if rv is None and error is None:
        rv, error = _from_comments(table)
        source = "a comment"
    rv, error = rv or error, error or rv
    if rv is None or error is None:
        _require_plausible_in_m_s(table, roles)
        rv = error = 1.0
        source = "no unit is stated; --rv-unit sets another"
    names = {factor: name for name, factor in UNITS.items()}
    notes.info(
        f"{table.path.name}: velocities from {table.label(roles.rv)} in {names[rv]} ({source}), "
        f"errors from {table.label(roles.error)} in {names[error]}."
    )
    return rv, error


def _from_comments(table: TextTable) -> tuple[float | None, float | None]:
    """Read the units of velocity and error from comments, passing over those about other quantities."""
    clauses = [clause.lower() for line in table.comments for clause in re.split(r"[,;]", line)]
    rv_factors: set[float] = set()
    error_factors: set[float] = set()
    for clause in clauses:
        if _OTHER_QUANTITY.search(clause) or _A_VALUE.search(clause):
            continue
        factors = error_factors if _ABOUT_ERRORS.search(clause) else rv_factors
        factors.update(parsing.speed_units(clause))
    if len(rv_factors) > 1 or len(error_factors) > 1:
        raise InputError(f"{table.path}: the comments name several velocity units. Say which with --rv-unit.")
    return next(iter(rv_factors), None), next(iter(error_factors), None)


def _require_plausible_in_m_s(table: TextTable, roles: Roles) -> None:
    rv, error = _typical_size(table, roles.rv), _typical_size(table, roles.error)
    if 0 < error < _SMALLEST_ERROR:
        doubt = f"errors near {error:.2g} look like km/s"
    elif rv > _FASTEST:
        doubt = f"velocities near {rv:.3g} look like cm/s"
    elif table.names and re.fullmatch(r"E_(V|CCF|FM)", table.names[roles.error]):
        doubt = "the EXPRES team writes such tables in cm/s"
    else:
        return
    raise InputError(f"{table.path}: no unit is stated, and {doubt}. Give --rv-unit m/s, km/s or cm/s.")


def _typical_size(table: TextTable, column: int) -> float:
    values = table.numbers(column)
    finite = values[np.isfinite(values)]
    return float(np.median(np.abs(finite))) if finite.size else float("nan")
