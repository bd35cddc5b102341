"""Whether the sizes of a table's velocities and errors can be true."""

from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.messages import Messages
from bayeshgrv._core.units import Array
from bayeshgrv.velocities._rows import TableRows
from bayeshgrv.velocities._tables.table import VelocityTable

# No spectrograph measures to 5 cm/s, and no star of the Galaxy moves at 1,000 km/s.
_SMALLEST_ERROR, _FASTEST = 0.05, 1e6
# In m/s: the best spectrographs seldom get below the first, and few others below the second and third.
_RARE_ERROR, _FINE_ERROR, _GOOD_ERROR = 0.15, 0.3, 0.6
# In km/s: the Galaxy's escape speed, below which nearly every star's own velocity lies.
_ESCAPE_SPEED = 550.0
# A binary is measured at least this many times more finely than it moves.
_BINARY_SIGNAL = 20.0
# A wrong unit is a factor of 100 or 1,000. Seasons of one orbit seldom differ by more than this.
_ABSURD_RATIO = 50.0
# Even generous errors are not this many times the scatter that they describe.
_ABSURD_ERRORS = 30.0
_CLEAR_SIGNAL = 3.0  # In errors.
_FEWEST_ROWS = 4


@dataclass(frozen=True)
class TableScale:
    """A table's typical numbers, taken within each offset. They are NaN where it has too few rows."""

    size: float  # The median absolute velocity.
    level: float  # The smallest distance of any offset's median from zero.
    scatter: float  # The standard deviation of the velocities.
    error: float  # The median error.

    @property
    def evident_factor(self) -> float | None:
        """The factor to m/s of the unit that these numbers look like, if they cannot be m/s."""
        if self.error < _SMALLEST_ERROR:
            return 1000.0
        return 0.01 if self.size > _FASTEST else None

    @property
    def impossible_in_m_s(self) -> str:
        """Why these numbers cannot be m/s, if they cannot."""
        if self.error < _SMALLEST_ERROR:
            return f"errors near {self.error:.2g} look like km/s"
        return f"velocities near {self.size:.3g} look like cm/s" if self.size > _FASTEST else ""

    @property
    def like_a_binary_in_km_s(self) -> str:
        """Why these numbers may be km/s, if they may.

        In m/s, velocities are either relative, and so lie about zero, or absolute, and so in the thousands.
        A level between the two is a star's own velocity in km/s. It may also be an arbitrary offset, so the
        errors must be small too.
        """
        is_between = 3 * self.scatter < self.level and self.size < _ESCAPE_SPEED
        is_strong = self.scatter > _BINARY_SIGNAL * self.error
        too_fine = self.error < _RARE_ERROR or (self.error <= _FINE_ERROR and is_strong)
        if (is_between and (self.error < _GOOD_ERROR or is_strong)) or (
            too_fine and self.size < _ESCAPE_SPEED
        ):
            return (
                f"velocities near {self.size:.3g} with errors near {self.error:.2g} may be a binary's in km/s"
            )
        return ""


def scale_of(rows: TableRows) -> TableScale:
    """Measure the usable rows."""
    if not rows.usable.any():
        return TableScale(np.nan, np.nan, np.nan, np.nan)
    by_group = [rows.rv[members] for members in _members(rows.group, rows.usable).values()]
    scatters = [np.std(rv) for rv in by_group if rv.size >= _FEWEST_ROWS]
    return TableScale(
        size=float(np.median(np.abs(rows.rv[rows.usable]))),
        level=min(abs(float(np.median(rv))) for rv in by_group),
        scatter=float(np.median(scatters)) if scatters else np.nan,
        error=float(np.median(rows.error[rows.usable])),
    )


def _members(labels: Array, usable: Array) -> dict[str, list[int]]:
    members: dict[str, list[int]] = {}
    for row in np.flatnonzero(usable).tolist():
        members.setdefault(labels[row], []).append(row)
    return members


def warn_of_absurd_scales(
    tables: list[VelocityTable], rows_by_table: list[TableRows], is_open: list[bool], messages: Messages
) -> None:
    """Check tables that are now in m/s. `is_open` marks those whose unit was not stated for them alone."""
    scales = [scale_of(rows) for rows in rows_by_table]
    for table, rows, scale, has_open_unit in zip(tables, rows_by_table, scales, is_open, strict=True):
        if table.relative_to_template:
            continue
        if scale.error > _ABSURD_ERRORS * scale.scatter > 0:
            messages.warn(
                "errors-exceed-scatter",
                f"{table.name}: the errors are near {scale.error:.3g} m/s, but the velocities scatter by "
                f"only {scale.scatter:.2g}. Check which columns were taken, and their units.",
            )
        if scale.error >= _SMALLEST_ERROR:
            _warn_of_mixed_units(table, rows, messages)
        for other_table, other in zip(tables, scales, strict=True):
            if has_open_unit and _differ_absurdly(scale, other):
                sizes = sorted([_described(table, scale), _described(other_table, other)])
                messages.warn(
                    "unit-unlikely",
                    f"A unit is likely wrong: {', but '.join(sizes)}. "
                    "Give each file its own, with --rv-unit FILE=UNIT.",
                )


def _described(table: VelocityTable, scale: TableScale) -> str:
    scatter = f" and a scatter of {scale.scatter:.3g}" if scale.scatter > 0 else ""
    return f"{table.name} has errors near {scale.error:.3g}{scatter} m/s"


def _differ_absurdly(suspect: TableScale, other: TableScale) -> bool:
    """A wrong unit scales velocities and errors together, unlike a short stretch of a wide orbit."""
    large, small = (suspect, other) if suspect.error > other.error else (other, suspect)
    if large is other and not other.scatter > _CLEAR_SIGNAL * other.error:
        return False  # A coarse instrument's noise tells nothing of the star.
    ratios = [large.error / small.error]
    if large.scatter > 0 and small.scatter > 0:
        ratios.append(large.scatter / small.scatter)
    return max(ratios) > _ABSURD_RATIO and min(ratios) > _ABSURD_RATIO / 10


def _warn_of_mixed_units(table: VelocityTable, rows: TableRows, messages: Messages) -> None:
    for instrument, members in _members(rows.instrument, rows.usable).items():
        if (error := np.median(rows.error[members])) < _SMALLEST_ERROR:
            messages.warn(
                "unit-unlikely",
                f"{table.name}: the errors of '{instrument}', near {error:.2g}, look like km/s, unlike the "
                "other instruments'. Put its rows in a file of their own.",
            )
