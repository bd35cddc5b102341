"""Which column of a velocity table is which, and in what unit."""

import re
from dataclasses import dataclass

import numpy as np

from bayeshgrv._core import cells
from bayeshgrv._core.errors import InputError, Notes, listing
from bayeshgrv._core.tables import Table
from bayeshgrv._core.times import find_time_column

UNITS = {"m/s": 1.0, "km/s": 1000.0, "cm/s": 0.01}
_VELOCITY = re.compile(
    r"(^|_)(rvc?\d*|vel|mnvel|vrad|vr|radvel|velocity|velocities)(_|$)|^v(_(?!span|mag|sin)|$)"
)
_ERROR = re.compile(
    r"(^|_)(e|err\w*|unc\w*|sig|sigma|sd|std|svrad|erv|e_?vel|[ds]rv|rve|rverr\w*|velerr)(_|$)"
)
_GENERIC_ERROR = re.compile(
    r"e|err(or)?s?|unc(ertainty)?|sig(ma)?|sd|errvel|svrad|erv|evel|[ds]rv|rve|(rv|vel)err(or)?"
)
_ERROR_FORMS = (
    "{}_err",
    "{}_error",
    "{}_unc",
    "{}_uncertainty",
    "{}_sigma",
    "{}_sd",
    "{}_e",
    "e_{}",
    "err_{}",
)
_ERROR_FORMS_TOO = ("error_{}", "sig_{}", "sigma_{}", "s{}", "s_{}", "e{}", "{}err")
_INSTRUMENTS = ("instrument", "tel", "inst", "ins", "telescope", "spectrograph", "ins_name", "instr")
# No spectrograph measures to 5 cm/s, and no star of the Galaxy moves at 1,000 km/s.
_SMALLEST_ERROR, _FASTEST = 0.05, 1e6


@dataclass(frozen=True)
class Choices:
    """What a user has said about a table's columns, by name or by number from 1."""

    time: str | None = None
    rv: str | None = None
    error: str | None = None


@dataclass(frozen=True)
class Roles:
    """The column of each role."""

    time: int
    rv: int
    error: int
    instrument: int | None


def find_roles(table: Table, choices: Choices) -> Roles:
    """Assign the columns, or stop where there is doubt and name the option that settles it."""
    if table.width < 3:
        raise InputError(f"{table.path}: {table.width} columns, but time, velocity and error are needed.")
    time, rv, error = (None if name is None else table.choose(name) for name in vars(choices).values())
    instrument = table.find(_INSTRUMENTS)
    if not table.names:
        words = [c for c in range(table.width) if _holds_words(table, c)]
        numeric = [c for c in range(table.width) if c not in words and not _is_row_number(table, c)]
        free = iter(c for c in numeric if c not in (time, rv, error))
        time, rv, error = (next(free, None) if column is None else column for column in (time, rv, error))
        instrument = next((c for c in words if 2 * len(set(table.text(c))) <= len(table.rows)), None)
    elif rv is None:
        rv = _velocity_column(table)
    if table.names and time is None:
        time = find_time_column(table)
    if table.names and error is None and rv is not None:
        error = error_column(table, rv)
        others = [c for c, key in enumerate(table.keys) if _GENERIC_ERROR.fullmatch(key) or _is_rv_error(key)]
        error = others[0] if error is None and len(others) == 1 else error
    if time is None or rv is None or error is None:
        role = "time" if time is None else "rv" if rv is None else "error"
        raise InputError(
            f"{table.path}: no {role.replace('rv', 'velocity')} column was recognised among "
            f"{listing(table.names or range(1, table.width + 1), 12)}. Name it with --{role}-column."
        )
    if len({time, rv, error}) < 3:
        raise InputError(f"{table.path}: time, velocity and error must be three different columns.")
    return Roles(time, rv, error, instrument)


def error_column(table: Table, column: int) -> int | None:
    """Return the column that holds another's errors, by the usual ways to name it."""
    key = table.keys[column]
    names = [form.format(key) for form in (*_ERROR_FORMS, *_ERROR_FORMS_TOO)]
    names += [re.sub(r"^r?v_", "e_", key), re.sub(r"^(rv|vel)_", r"\1_err_", key)]
    return table.find(name for name in names if name != key)


def _is_rv_error(key: str) -> bool:
    return bool(_ERROR.search(key) and _VELOCITY.search(key))


def _holds_words(table: Table, column: int) -> bool:
    return not any(map(cells.is_value, table.text(column)[:50]))


def _is_row_number(table: Table, column: int) -> bool:
    texts = table.text(column)
    return (
        column == 0 and table.width > 3 and texts in ([str(n + i) for n in range(len(texts))] for i in (0, 1))
    )


def _velocity_column(table: Table) -> int | None:
    if {"vrad", "svrad"} <= set(table.keys) and table.keys.count("vrad") == 1:
        return table.keys.index("vrad")
    plain = [c for c, key in enumerate(table.keys) if not _ERROR.search(key) and not _holds_words(table, c)]
    found = [
        c
        for c in plain
        if _VELOCITY.search(table.keys[c]) and not re.search("bary|drift|berv", table.keys[c])
    ]
    found = found or [
        c for c in plain if cells.speed_units(table.names[c]) and error_column(table, c) is not None
    ]
    # A column that is named as velocities but holds none is taken too, so that its first cell is reported.
    found = found or [c for c, key in enumerate(table.keys) if _VELOCITY.fullmatch(key)]
    if len(found) > 1:
        names = listing((table.label(c) for c in found), 8)
        raise InputError(
            f"{table.path}: several columns hold velocities: {names}. Choose one with --rv-column."
        )
    return found[0] if found else None


def named_unit(table: Table, column: int) -> float | None:
    """Return the factor to m/s that a column's name states."""
    found = cells.speed_units(table.names[column]) if table.names else set()
    return found.pop() if len(found) == 1 else None


def find_units(table: Table, roles: Roles, option: float | None, notes: Notes) -> tuple[float, float]:
    """Return the factors to m/s of the velocities and of their errors."""
    rv, error = named_unit(table, roles.rv), named_unit(table, roles.error)
    source = "the column's name"
    if rv is None and error is None:
        rv, source = option, "--rv-unit"
    if rv is None and error is None:
        rv, error, source = *_from_comments(table), "a comment"
    rv, error = rv or error, error or rv
    if rv is None or error is None:
        _require_plausible(table, roles)
        rv, error, source = 1.0, 1.0, "no unit is stated; --rv-unit sets another"
    names = {factor: name for name, factor in UNITS.items()}
    notes.info(
        f"{table.path.name}: velocities from {table.label(roles.rv)} in {names[rv]} ({source}), "
        f"errors from {table.label(roles.error)} in {names[error]}."
    )
    return rv, error


def _from_comments(table: Table) -> tuple[float | None, float | None]:
    """Read the units of velocity and error from comments, passing over those about other quantities."""
    clauses = [part.lower() for line in table.comments for part in re.split(r"[,;]", line)]
    other = re.compile(
        r"berv|bary\w* (corr|vel)|fwhm|\bbis|systemic|gamma|sin ?i|\bk\b|amplitude|offset|drift"
    )
    rv: set[float] = set()
    error: set[float] = set()
    for clause in clauses:
        if not other.search(clause) and not re.search(r"\d\s*[kc]?m ?/ ?s", clause):
            (error if re.search(r"err|uncert|sigma|\be_", clause) else rv).update(cells.speed_units(clause))
    if len(rv) > 1 or len(error) > 1:
        raise InputError(f"{table.path}: the comments name several velocity units. Say which with --rv-unit.")
    return next(iter(rv), None), next(iter(error), None)


def _require_plausible(table: Table, roles: Roles) -> None:
    rv, error = (
        np.abs(values[np.isfinite(values)]) for values in map(table.numbers, (roles.rv, roles.error))
    )
    doubt = ""
    if error.size and 0 < np.median(error) < _SMALLEST_ERROR:
        doubt = f"errors near {np.median(error):.2g} look like km/s"
    elif rv.size and np.median(rv) > _FASTEST:
        doubt = f"velocities near {np.median(rv):.3g} look like cm/s"
    elif table.names and re.fullmatch(r"E_(V|CCF|FM)", table.names[roles.error]):
        doubt = "the EXPRES team writes such tables in cm/s"
    if doubt:
        raise InputError(f"{table.path}: no unit is stated, and {doubt}. Give --rv-unit m/s, km/s or cm/s.")
