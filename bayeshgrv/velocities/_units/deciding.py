"""The unit of each table's velocities and errors."""

import re
import warnings
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from bayeshgrv._core import parsing
from bayeshgrv._core.errors import InputError, require_choice
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.text.tables import TextTable
from bayeshgrv.velocities._columns import Roles
from bayeshgrv.velocities._options import Option
from bayeshgrv.velocities._rows import TableRows
from bayeshgrv.velocities._tables.table import VelocityTable
from bayeshgrv.velocities._units.remarks import UnitRemarks, unit_remarks
from bayeshgrv.velocities._units.scales import TableScale, scale_of, warn_of_absurd_scales

UNITS = {"m/s": 1.0, "km/s": 1000.0, "cm/s": 0.01}
# Two tables of one star scatter alike to about this factor, and the units differ by 100 or more.
_ALIKE = 5.0


class _Ground(Enum):
    """What a unit rests on."""

    NAME = auto()
    OWN_OPTION = auto()
    BARE_OPTION = auto()
    REMARK = auto()
    NOTHING = auto()


@dataclass(frozen=True)
class _Unit:
    """The factors to m/s of velocities and errors. `source` says whence, for the user."""

    rv: float
    error: float
    basis: _Ground
    source: str


_UNSTATED = _Unit(1.0, 1.0, _Ground.NOTHING, "no unit is stated; --rv-unit sets another")


@dataclass(frozen=True, eq=False)
class _UnitClues:
    """All that one table tells of its unit. `scale` is of its numbers as they are written."""

    table: VelocityTable
    roles: Roles
    scale: TableScale
    remarks: UnitRemarks

    @property
    def impossible_in_m_s(self) -> str:
        """Why its numbers cannot be m/s, if they cannot."""
        if self._is_from_expres:
            return self.scale.impossible_in_m_s or "the EXPRES team writes such tables in cm/s"
        return self.scale.impossible_in_m_s

    @property
    def evident_factor(self) -> float | None:
        """The factor to m/s of the unit that it looks like, if that cannot be m/s."""
        return self.scale.evident_factor or (0.01 if self._is_from_expres else None)

    @property
    def _is_from_expres(self) -> bool:
        names = self.table.entries.names
        return bool(names and re.fullmatch(r"E_(V|CCF|FM)", names[self.roles.error]))

    @property
    def advice(self) -> str:
        """How the user can resolve it."""
        return f"Give --rv-unit {self.table.name}=UNIT, with m/s, km/s or cm/s."


def in_m_s(
    tables: list[VelocityTable],
    roles_by_table: list[Roles],
    rows_by_table: list[TableRows],
    option: Option,
    messages: Messages,
) -> list[TableRows]:
    """Convert each table's velocities and errors.

    The columns' names decide, then an option for that file, then a comment, then a bare option.
    """
    evidence = [
        _UnitClues(table, roles, scale_of(rows), unit_remarks(table.entries, roles))
        for table, roles, rows in zip(tables, roles_by_table, rows_by_table, strict=True)
    ]
    units = [_stated(one, _factor(option.for_file(index))) for index, one in enumerate(evidence)]
    if (bare := _factor(option.for_all)) is not None:
        units = _with_bare_option(evidence, units, bare, messages)
    converted = []
    for one, stated, rows in zip(evidence, units, rows_by_table, strict=True):
        unit = _assumed(one, messages) if stated.basis is _Ground.NOTHING else stated
        entries = one.table.entries
        messages.note(
            "columns-found",
            f"{one.table.name}: velocities from {entries.label(one.roles.rv)} in {_name(unit.rv)} "
            f"({unit.source}), errors from {entries.label(one.roles.error)} in {_name(unit.error)}.",
        )
        converted.append(replace(rows, rv=rows.rv * unit.rv, error=rows.error * unit.error))
    is_open = [unit.basis in (_Ground.BARE_OPTION, _Ground.NOTHING) for unit in units]
    warn_of_absurd_scales(tables, converted, is_open, messages)
    return converted


def _factor(unit: str | None) -> float | None:
    if unit is None:
        return None
    require_choice("velocity unit", unit.replace(" ", ""), UNITS)
    return UNITS[unit.replace(" ", "")]


def _name(factor: float) -> str:
    return next((name for name, known in UNITS.items() if known == factor), f"{factor:g} m/s")


def _stated(evidence: _UnitClues, own_option: float | None) -> _Unit:
    """A unit that is stated for only one of the two columns holds for both."""
    table, roles, remarks = evidence.table, evidence.roles, evidence.remarks
    rv, error = _named_unit(table.entries, roles.rv), _named_unit(table.entries, roles.error)
    if named := rv or error:
        if own_option not in (None, named):
            raise _contradiction(table, own_option)
        return _Unit(named, error or named, _Ground.NAME, "the column's name")
    if own_option is not None:
        return _Unit(own_option, own_option, _Ground.OWN_OPTION, "--rv-unit")
    if len(remarks.rv) <= 1 and len(remarks.error) <= 1 and (remarks.rv or remarks.error):
        (rv_factor,), (error_factor,) = remarks.rv or remarks.error, remarks.error or remarks.rv
        return _Unit(rv_factor, error_factor, _Ground.REMARK, "a comment")
    # A layout's other columns, such as a CCF's velocities, may have another unit.
    if table.rv_unit and not evidence.impossible_in_m_s:
        return _Unit(UNITS[table.rv_unit], UNITS[table.rv_unit], _Ground.REMARK, f"as from {table.layout}")
    return _UNSTATED


def _contradiction(table: VelocityTable, factor: float) -> InputError:
    return InputError(
        f"{table.entries.path}: --rv-unit {_name(factor)} contradicts the unit in the column's name. Leave "
        "out the option, or rename the column."
    )


def _with_bare_option(
    evidence: list[_UnitClues], units: list[_Unit], bare: float, messages: Messages
) -> list[_Unit]:
    """Give the unit to the tables that state none. It overrules a comment only in a lone table."""
    if all(unit.basis is _Ground.NAME for unit in units):
        for one, unit in zip(evidence, units, strict=True):
            if unit.rv != bare:
                raise _contradiction(one.table, bare)
    overruled = (_Ground.NOTHING, _Ground.REMARK) if len(units) == 1 else (_Ground.NOTHING,)
    is_for_nobody = not any(unit.basis in overruled for unit in units)
    # The option was surely meant for these, so they show how much the star's velocities scatter.
    scatters = [
        one.scale.scatter * bare
        for one, unit in zip(evidence, units, strict=True)
        if unit.basis is _Ground.NOTHING and one.impossible_in_m_s and one.scale.scatter > 0
    ]
    resolved = []
    for one, unit in zip(evidence, units, strict=True):
        name = one.table.name
        is_alike_in_m_s = any(1 / _ALIKE < one.scale.scatter / scatter < _ALIKE for scatter in scatters)
        if unit.basis not in overruled:
            if is_for_nobody and unit.basis is _Ground.REMARK and unit.rv != bare:
                messages.warn(
                    "option-unused",
                    f"--rv-unit is not applied to {name}, which is in {_name(unit.rv)}. {one.advice}",
                )
            resolved.append(unit)
        elif bare != 1 and is_alike_in_m_s and not one.impossible_in_m_s:
            messages.warn(
                "option-unused",
                f"--rv-unit {_name(bare)} is not applied to {name}, whose velocities scatter like the other "
                f"tables' only if they are in m/s. Give each file its own, as in --rv-unit {name}=m/s.",
            )
            resolved.append(_Unit(1.0, 1.0, _Ground.REMARK, "by their scatter"))
        else:
            resolved.append(_Unit(bare, bare, _Ground.BARE_OPTION, "--rv-unit"))
    return resolved


def _assumed(evidence: _UnitClues, messages: Messages) -> _Unit:
    """Take m/s, unless the numbers or a comment of unknown subject speak against it."""
    table, remarks = evidence.table, evidence.remarks
    if remarks.rv or remarks.error:
        raise InputError(f"{table.entries.path}: the comments name several velocity units. {evidence.advice}")
    against = evidence.impossible_in_m_s or evidence.scale.like_a_binary_in_km_s
    if len(remarks.unattributed) == 1:
        (factor,) = remarks.unattributed
        if factor == evidence.evident_factor:
            return _Unit(factor, factor, _Ground.REMARK, "a comment, and their size")
        if factor != 1:
            against = against or f"a comment has {_name(factor)}, but not plainly of the velocities"
    if evidence.impossible_in_m_s:
        raise InputError(f"{table.entries.path}: no unit is stated, and {against}. {evidence.advice}")
    if against:
        messages.warn(
            "unit-assumed",
            f"{table.name}: no unit is stated and m/s is assumed, but {against}. {evidence.advice}",
        )
    return _UNSTATED


def _named_unit(table: TextTable, column: int) -> float | None:
    """Return the factor to m/s that a column's name states."""
    name = table.names[column] if table.names else ""
    factors = parsing.speed_units(name)
    # Such as mm/s or 0.1km/s, which catalogues have now and then.
    rare = re.search(r"[\[(]((?:\d|mm|dm|km ?/ ?h|um|nm)[^\[\]]*)[\])]$", name)
    if rare and (factor := _astropy_factor(rare[1])):
        return factor
    return factors.pop() if len(factors) == 1 else None


def _astropy_factor(text: str) -> float | None:
    from astropy.units import Unit

    for style in ("generic", "cds"):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                factor = float(Unit(text, format=style).to("m/s"))
        except (ValueError, TypeError):
            continue
        return factor if 0 < factor < np.inf else None
    return None
