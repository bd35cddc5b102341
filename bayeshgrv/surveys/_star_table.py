"""The table of `--stars`: what is known of each star, by its name."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bayeshgrv._core import parsing
from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.stars import plain_name
from bayeshgrv._core.text.tables import TextTable
from bayeshgrv.model.spec import GaussianProcess, ModelSpec, Planet, has_auto_noise, listed_planets
from bayeshgrv.velocities import any_table

# Each column's names, without case, punctuation or unit.
# Those with st_ and pl_ are the NASA Exoplanet Archive's.
_NAMES = ("star", "name", "star_name", "target", "object", "host", "hostname")
_COLUMNS = {
    "mass": re.compile(r"(stellar_|star_|st_)?mass(_m?sun|_solar)?|m_?star"),
    "mass_error": re.compile(
        r"(stellar_|star_|st_)?mass_?(err|error|err1|sigma|unc)(_m?sun)?|e_(mass|m_?star)"
    ),
    "rotation": re.compile(r"(rotation(_period)?|p_?rot|st_rotp)(_d|_days)?"),
    "periods": re.compile(
        r"((known_|planet_|orbital_)?periods?|known(_planets?)?|planets|pl_orbper)(_d|_days)?"
    ),
}
_SOLAR_MASSES, _DAYS = re.compile(r"sun|sol|[☉⊙]|odot"), re.compile(r"\bd(ays?)?\b")
# In solar masses: from a light brown dwarf to the heaviest stars. Beyond it the unit must be another.
_MASS_RANGE = (0.01, 300.0)
# Two periods that differ by a smaller share are one planet, as from two papers.
_SAME_PERIOD = 0.01


@dataclass
class StarFacts:
    """What the table says of one star."""

    mass: float | None = None  # In solar masses.
    mass_error: float | None = None
    rotation: float | None = None  # In days.
    periods: list[float] = field(default_factory=list)  # Of its known planets, in days.

    def applied_to(self, spec: ModelSpec) -> ModelSpec:
        """Return the survey's model, with these facts in place of its own."""
        if self.mass:
            spec = replace(spec, stellar_mass=self.mass, stellar_mass_error=self.mass_error or 0.0)
        if self.rotation and has_auto_noise(spec, by_default=True):
            spec = replace(spec, rotation=self.rotation)
        elif self.rotation:
            spec = replace(spec, gp=replace(spec.gp or GaussianProcess(), period=self.rotation))
        if self.periods:
            known = [*listed_planets(spec), *(Planet(period=period) for period in sorted(self.periods))]
            spec = replace(spec, planets="auto", known=known)
        return spec


def facts_by_star(source: Any, stars: Sequence[str], messages: Messages) -> dict[str, StarFacts]:
    """Read the table, and return its facts by the survey's names. A star may have several rows."""
    table = any_table(source, _NAMES)
    name_column, columns = _columns_of(table, messages)
    names = table.text(name_column)
    in_table: dict[str, StarFacts] = defaultdict(StarFacts)
    numbers = {fact: table.numbers(column) for fact, column in columns.items() if fact != "periods"}
    for row, name in enumerate(names):
        if not plain_name(name):
            raise table.fault(row, name_column, "names no star")
        facts = in_table[plain_name(name)]
        for fact, values in numbers.items():
            _add_number(facts, fact, float(values[row]), table, row, columns[fact])
        for period in _periods_in(table, row, columns["periods"]) if "periods" in columns else ():
            if all(abs(period / other - 1) > _SAME_PERIOD for other in facts.periods):
                facts.periods.append(period)

    keys: dict[str, str] = {}
    for star in stars:
        if matches := [spelling for spelling in _spellings(star) if spelling in in_table]:
            keys[star] = matches[0]
    _report_matches(table, names, stars, keys, messages)
    return {star: in_table[key] for star, key in keys.items()}


def _columns_of(table: TextTable, messages: Messages) -> tuple[int, dict[str, int]]:
    name_column, columns = table.find(_NAMES), {}
    for fact, pattern in _COLUMNS.items():
        matches = [column for column, key in enumerate(table.keys) if pattern.fullmatch(key)]
        if len(matches) > 1:
            raise InputError(f"{table.path}: {listing(map(table.label, matches))} mean the same. Keep one.")
        if matches:
            columns[fact] = matches[0]
            _require_unit(table, matches[0], is_mass=fact.startswith("mass"))
    if name_column is None or not set(columns) - {"mass_error"}:
        raise InputError(
            f"{table.path}: it needs a column 'star', and one of 'mass', 'rotation' and 'period'. "
            f"Its columns are {listing(table.names, 12)}."
        )
    if unused := [
        table.label(one) for one in range(table.width) if one not in (name_column, *columns.values())
    ]:
        messages.note(
            "columns-unused", f"{table.path.name}: these columns are not used: {listing(unused, 12)}."
        )
    return name_column, columns


def _require_unit(table: TextTable, column: int, is_mass: bool) -> None:
    stated = re.search(r"[\[(](.*\w.*|[☉⊙])[\])]", table.names[column].lower())
    if stated and not (_SOLAR_MASSES if is_mass else _DAYS).search(stated[1]):
        unit = "solar masses" if is_mass else "days"
        raise InputError(f"{table.path}: {table.label(column)} must be in {unit}.")


def _add_number(facts: StarFacts, fact: str, value: float, table: TextTable, row: int, column: int) -> None:
    if np.isnan(value) or (fact == "mass_error" and value == 0):
        return
    if not 0 < value < np.inf:
        raise table.fault(row, column, "is not above zero; leave the cell empty if it is unknown")
    if fact == "mass" and not _MASS_RANGE[0] < value < _MASS_RANGE[1]:
        raise table.fault(row, column, "is no star's mass in solar masses")
    if getattr(facts, fact) not in (None, value):
        raise table.fault(row, column, f"differs from this star's {getattr(facts, fact):g} in an earlier row")
    setattr(facts, fact, value)


def _periods_in(table: TextTable, row: int, column: int) -> list[float]:
    """A cell may hold several, between spaces or semicolons."""
    entries = re.split(r",?[\s;]+", table.rows[row][column].strip(" []"))
    try:
        periods = [parsing.to_number(entry, table.decimal_comma) for entry in entries]
    except ValueError:
        raise table.fault(row, column, "is no list of periods in days, such as 4.23; 310") from None
    if table.keys[column].endswith("planets") and all(entry.isdecimal() for entry in entries):
        raise table.fault(row, column, "may be a number of planets; call a column of periods 'period'")
    if any(period <= 0 or period == np.inf for period in periods):
        raise table.fault(row, column, "is not above zero; leave the cell empty if no planet is known")
    return [period for period in periods if not np.isnan(period)]


def _spellings(star: str) -> list[str]:
    """Return its plain name, and then the same without the last words, as those of HD4308_HARPS_TERRA.

    A number, or the letter of a binary's component, is part of the name.
    """
    cuts = [word.start() for word in re.finditer(r"[_ .-](?!(?i:[a-d]{1,2})(?![A-Za-z]))[A-Za-z]", star)]
    return [plain_name(star[:cut]) for cut in (len(star), *reversed(cuts))]


def _report_matches(
    table: TextTable, names: Sequence[str], stars: Sequence[str], keys: dict[str, str], messages: Messages
) -> None:
    if not keys:
        raise InputError(
            f"{table.path} names none of the survey's stars. It has {listing(dict.fromkeys(names), 3)}, "
            f"and the survey {listing(stars, 3)}."
        )
    used = set(keys.values())
    spare = list(dict.fromkeys(name for name in names if plain_name(name) not in used))
    unlisted = [star for star in stars if star not in keys]
    text = f"{table.path.name} has {len(keys)} of the {len(stars)} stars"
    if spare and unlisted:
        messages.warn(
            "star-names-unmatched",
            f"{text}. It lacks {listing(unlisted)}, and also names {listing(spare)}: are they the same?",
        )
    else:
        messages.note("star-table-used", text + f"; it lacks {listing(unlisted)}" * bool(unlisted) + ".")
