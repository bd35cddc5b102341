"""A star's velocities over time: the seam between spectra or tables and every fit."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from bayeshgrv._core.cells import date_label, to_instant
from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.tabular import Tabular
from bayeshgrv._core.units import RJD_ZERO, Array, as_array, as_days, assign, frozen

LABELS = ("instrument", "group", "file", "flag")


@dataclass(frozen=True, eq=False, repr=False)
class Velocities(Tabular):
    """One row for each epoch, kept in order of time. Labels may be given as one text for all rows.

    Attributes:
        time: Barycentric Julian dates.
        rv: In m/s, positive receding. NaN in a flagged row that has no velocity.
        error: One sigma, in m/s.
        instrument: Epochs of one instrument share a jitter.
        group: Epochs of one group share an offset. By default the instrument.
        file: Where each epoch came from.
        flag: Why an epoch is left out of every fit; empty if it is not.
        columns: Other numbers by epoch, such as activity indices. `NAME_err` is the error of `NAME`.
        star: The star's name.
        notes: What was assumed or passed over on the way here.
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

    def __post_init__(self) -> None:
        time = as_days(self.time, "time")
        if time.ndim != 1 or not time.size:
            raise InputError("time must be a list of at least one Julian date.")
        rows = {
            "time": time,
            **{name: as_array(getattr(self, name), "m/s", name) for name in ("rv", "error")},
        }
        for name in LABELS:
            value = getattr(self, name)
            text = np.asarray(self.instrument if value is None and name == "group" else value, dtype=str)
            rows[name] = text if text.ndim else np.full(time.size, text)
        columns = {name: as_array(getattr(v, "value", v), "", name) for name, v in self.columns.items()}
        for name, values in [*rows.items(), *columns.items()]:
            if values.shape != time.shape:
                raise InputError(f"{name} has {values.size} values, but there are {time.size} times.")
        checks = {
            "time": time,
            "velocity": rows["rv"],
            "error": np.where(rows["error"] > 0, rows["error"], np.nan),
        }
        for name, values in checks.items():
            if (bad := np.flatnonzero(~np.isfinite(values) & (rows["flag"] == ""))).size:
                wrong = "NaN, zero or negative" if name == "error" else "NaN or infinite"
                raise InputError(f"The {name} is {wrong} in rows {listing(bad)}. Mend or flag them.")
        order = np.argsort(time, kind="stable")
        assign(self, **{name: values[order] for name, values in rows.items()}, notes=tuple(self.notes))
        assign(
            self, columns=MappingProxyType({name: frozen(values[order]) for name, values in columns.items()})
        )

    def __len__(self) -> int:
        return self.time.size

    def __repr__(self) -> str:
        good = self.flag == ""
        if not good.any():
            return f"<{type(self).__name__}: {len(self)} epochs, all flagged>"
        return (
            f"<{type(self).__name__}{' of ' + self.star if self.star else ''}: {good.sum()} epochs"
            f"{f' and {np.sum(~good)} flagged' * (not good.all())} over {np.ptp(self.time[good]):.4g} d, "
            f"median error {np.median(self.error[good]):.3g} m/s; "
            f"groups {listing(dict.fromkeys(self.group[good]))}>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (type(self), vars(self) | {"columns": dict(self.columns)})

    def usable(self) -> "Velocities":
        """Return the rows without a flag, which are the epochs of every fit."""
        good = self.flag == ""
        if not good.any():
            raise InputError(f"Every epoch is flagged: {listing(dict.fromkeys(self.flag), 3)}.")
        rows = {name: getattr(self, name)[good] for name in ("time", "rv", "error", *LABELS)}
        columns = {name: values[good] for name, values in self.columns.items()}
        return Velocities(**rows, columns=columns, star=self.star, notes=self.notes)

    def split(self, *dates: Any) -> Self:
        """Start a new offset at each date (ISO text, `Time` or Julian date), in every group that spans it."""
        if not dates:
            return self
        good = self.flag == ""
        times, cuts = self.time[good], sorted({to_instant(date, "split") for date in dates})
        for low, high in zip([-np.inf, *cuts], [*cuts, np.inf], strict=True):
            if not np.any((times >= low) & (times < high)):
                hint = "" if times.min() > RJD_ZERO else " These times are not full JD; see --time-offset."
                raise InputError(
                    f"The split at {date_label(high if high < np.inf else low)} leaves a group empty: "
                    "the epochs run "
                    f"from {date_label(times.min())} to {date_label(times.max())}. Move or remove it.{hint}"
                )
        part, names = np.searchsorted(cuts, self.time, side="right"), self.group.astype(object)
        for group in set(self.group[good]):
            mine = self.group == group
            if (parts := np.unique(part[mine & good])).size > 1:
                labels = [f"{group} before {date_label(cuts[parts[1] - 1])}"]
                labels += [f"{group} from {date_label(cuts[later - 1])}" for later in parts[1:]]
                names[mine] = np.array(labels)[np.searchsorted(parts[1:], part[mine], side="right")]
        return replace(self, group=names)

    def _table(self) -> dict[str, Any]:
        labels = {name: getattr(self, name) for name in LABELS}
        return {"bjd": self.time, "rv_m_s": self.rv, "rv_err_m_s": self.error, **labels, **self.columns}


def _rebuild(kind: type[Velocities], fields: dict[str, Any]) -> Velocities:
    return kind(**fields)
