"""A star's velocities over time: the seam between spectra or tables and every fit."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from itertools import pairwise
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.messages import Severity, as_messages, note
from bayeshgrv._core.parsing import date_label, to_instant
from bayeshgrv._core.tabular import Tabular
from bayeshgrv._core.units import RJD_ZERO, Array, as_array, as_days, assign, frozen
from bayeshgrv.velocities._series.nights import error_of_mean, night_numbers, weighted_mean

LABELS = ("instrument", "group", "file", "flag")
SHAPE_DEGREES = (0, 2, 3, 4, 5)
"""The Hermite functions that describe a change of line shape. Degree 1 is the shift itself."""
SHAPE_TERMS = tuple(f"psi{degree}" for degree in SHAPE_DEGREES)
"""Their columns, in velocities that come from spectra."""
ACTIVITY, ACTIVITY_RATE, LINE_CHANGES = (
    "line_activity",
    "line_activity_rate",
    ("line_change_1", "line_change_2"),
)
"""The columns of the few indicators to which `measure` reduces those terms and the velocities by depth."""
SECOND_VELOCITY, SECOND_ERROR = "rv2_m_s", "rv2_err_m_s"
"""The columns of the fainter star of a double-lined binary."""
LINE_INDICATORS = (ACTIVITY, ACTIVITY_RATE, *LINE_CHANGES)


@dataclass(frozen=True, eq=False, repr=False)
class Velocities(Tabular):
    """One row for each epoch, kept in order of time. Labels may be given as one text for all rows.

    Attributes:
        time: Barycentric Julian dates. Every array has one entry for each epoch.
        rv: In m/s, positive receding. NaN in a flagged row that has no velocity.
        error: One sigma, in m/s.
        instrument: Epochs of one instrument share a jitter.
        group: Epochs of one group share an offset. By default the instrument.
        file: Where each epoch came from.
        flag: Why an epoch is left out of every fit; empty if it is not.
        columns: Other numbers by epoch, such as activity indices. `NAME_err` is the error of `NAME`.
        star: The star's name.
        notes: What was assumed or passed over on the way here.
        warnings: Those of the notes that say that the answer may be wrong. Both are strings with a `code`.

    Example:
        >>> import bayeshgrv as bh
        >>> velocities = bh.Velocities([2460000.5, 2460001.6], [12.3, -4.5], [1.0, 1.2], instrument="HARPS")
    """

    time: Array
    rv: Array
    error: Array
    _: KW_ONLY
    instrument: Any = "spectrograph"
    group: Any = None
    file: Any = ""
    flag: Any = ""
    columns: Mapping[str, Array] = field(default_factory=dict)
    star: str = ""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        time = as_days(self.time, "time")
        if time.ndim != 1 or not time.size:
            raise InputError("time must be a list of at least one Julian date.")
        rows = {
            "time": time,
            "rv": as_array(self.rv, "m/s", "rv"),
            "error": as_array(self.error, "m/s", "error"),
        }
        group = self.instrument if self.group is None else self.group
        for name, label in zip(LABELS, (self.instrument, group, self.file, self.flag), strict=True):
            text = np.asarray(label, dtype=str)
            rows[name] = text if text.ndim else np.full(time.size, text)
        # A column may have any unit, so a Quantity is taken by its value.
        columns = {name: as_array(getattr(v, "value", v), "", name) for name, v in self.columns.items()}
        for name, values in [*rows.items(), *columns.items()]:
            if values.shape != time.shape:
                raise InputError(f"{name} has {values.size} values, but there are {time.size} times.")

        usable, error = rows["flag"] == "", rows["error"]
        _refuse_rows(usable & ~np.isfinite(time), "The time is NaN or infinite")
        _refuse_rows(usable & ~np.isfinite(rows["rv"]), "The velocity is NaN or infinite")
        _refuse_rows(usable & ~(np.isfinite(error) & (error > 0)), "The error is NaN, zero or negative")

        by_time = np.argsort(time, kind="stable")
        sorted_columns = {name: frozen(values[by_time]) for name, values in columns.items()}
        assign(self, **{name: values[by_time] for name, values in rows.items()})
        assign(
            self,
            columns=MappingProxyType(sorted_columns),
            notes=as_messages(self.notes, Severity.NOTE),
            warnings=as_messages(self.warnings, Severity.WARNING),
        )

    def __len__(self) -> int:
        return self.time.size

    def __repr__(self) -> str:
        kind, usable = type(self).__name__, self.flag == ""
        if not usable.any():
            return f"<{kind}: {len(self)} epochs, all flagged>"
        of_star = f" of {self.star}" if self.star else ""
        flagged = "" if usable.all() else f" and {np.sum(~usable)} flagged"
        return (
            f"<{kind}{of_star}: {usable.sum()} epochs{flagged} over {np.ptp(self.time[usable]):.4g} d, "
            f"median error {np.median(self.error[usable]):.3g} m/s; "
            f"groups {listing(dict.fromkeys(self.group[usable]))}>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        # The read-only view of the columns cannot be pickled as it is.
        return _rebuild, (type(self), vars(self) | {"columns": dict(self.columns)})

    def usable(self) -> "Velocities":
        """Return the rows without a flag, which are the epochs of every fit."""
        good = self.flag == ""
        if not good.any():
            raise InputError(f"Every epoch is flagged: {listing(dict.fromkeys(self.flag), 3)}.")
        rows = {name: getattr(self, name)[good] for name in ("time", "rv", "error", *LABELS)}
        columns = {name: values[good] for name, values in self.columns.items()}
        return Velocities(**rows, columns=columns, star=self.star, notes=self.notes, warnings=self.warnings)

    def split(self, *dates: Any) -> Self:
        """Start a new offset at each date (ISO text, `Time` or Julian date), in every group that spans it."""
        if not dates:
            return self
        usable = self.flag == ""
        cuts = sorted({to_instant(date, "split") for date in dates})
        _require_epochs_between(cuts, self.time[usable])
        era = np.searchsorted(cuts, self.time, side="right")  # Era n starts at cut n - 1.
        names = self.group.astype(object)
        for group in set(self.group[usable]):
            in_group = self.group == group
            later_eras = np.unique(era[in_group & usable])[1:]
            if later_eras.size:
                starts = [date_label(cuts[later - 1]) for later in later_eras]
                labels = [f"{group} before {starts[0]}", *(f"{group} from {start}" for start in starts)]
                names[in_group] = np.array(labels)[np.searchsorted(later_eras, era[in_group], side="right")]
        return replace(self, group=names)

    def by_night(self) -> "Velocities":
        """Return one epoch for each night of each group: the weighted mean of its usable exposures.

        The errors are those of the means, so noise that a night's exposures share is left to the jitter.
        """
        data = self.usable()
        night = night_numbers(data.time, data.group, data.instrument)
        _, first = np.unique(night, return_index=True)
        weight = data.error**-2.0
        columns = {
            name: error_of_mean(values, weight, night)
            if name.endswith("_err") or name == SECOND_ERROR
            else weighted_mean(values, weight, night)
            for name, values in data.columns.items()
        }
        return Velocities(
            weighted_mean(data.time, weight, night),
            weighted_mean(data.rv, weight, night),
            error_of_mean(data.error, weight, night),
            **{name: getattr(data, name)[first] for name in LABELS},
            columns=columns,
            star=data.star,
            notes=(
                *data.notes,
                note("nights-binned", f"{len(data)} exposures were binned into {first.size} nights."),
            ),
            warnings=data.warnings,
        )

    def _table(self) -> dict[str, Any]:
        labels = {name: getattr(self, name) for name in LABELS}
        return {"bjd": self.time, "rv_m_s": self.rv, "rv_err_m_s": self.error, **labels, **self.columns}


def _refuse_rows(bad: Array, problem: str) -> None:
    if bad.any():
        raise InputError(f"{problem} in rows {listing(np.flatnonzero(bad))}. Mend or flag them.")


def _require_epochs_between(cuts: list[float], time: Array) -> None:
    for start, end in pairwise([-np.inf, *cuts, np.inf]):
        if not np.any((time >= start) & (time < end)):
            hint = "" if time.min() > RJD_ZERO else " These times are not full JD; see --time-offset."
            raise InputError(
                f"The split at {date_label(end if end < np.inf else start)} leaves a group empty: "
                f"the epochs run from {date_label(time.min())} to {date_label(time.max())}. "
                f"Move or remove it.{hint}"
            )


def _rebuild(kind: type[Velocities], fields: dict[str, Any]) -> Velocities:
    return kind(**fields)
