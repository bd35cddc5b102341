"""A survey's result, and its files beside the stars' folders."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayeshgrv._core.files import write_csv
from bayeshgrv._core.messages import Message
from bayeshgrv._core.tabular import columns_of
from bayeshgrv._core.units import Array
from bayeshgrv._store._traces import write_trace
from bayeshgrv.detection.completeness.maps import MASSES, PERIODS, Completeness
from bayeshgrv.detection.occurrence.result import Occurrence
from bayeshgrv.detection.periodogram.signals import SignalVerdict

if TYPE_CHECKING:
    import pandas as pd

SIGNAL_COLUMNS = (
    "period_d",
    "k_m_s",
    "eccentricity",
    "false_alarm",
    "probability",
    "alias_of_d",
    "verdict",
    "reason",
)
"""Those of a search's signals.csv."""


class SurveyedStar(NamedTuple):
    """A star in the catalogue."""

    name: str
    folder: str = ""  # Within the survey's, with forward slashes. Empty if it failed.
    cause: str = ""  # Why it failed.
    epochs: int | None = None  # Those that were usable, if it could be read.
    stellar_mass: float | None = None
    signals: Sequence[Mapping[str, Any]] = ()  # By `SIGNAL_COLUMNS` and, with a mass, `msini_earth`.
    warnings: tuple[Message, ...] = ()

    @property
    def planets(self) -> list[Mapping[str, Any]]:
        """The signals whose verdict is "planet", by rising period."""
        planets = (signal for signal in self.signals if signal["verdict"] == SignalVerdict.PLANET)
        return sorted(planets, key=lambda signal: signal["period_d"])


@dataclass(frozen=True, eq=False, repr=False)
class Survey:
    """The catalogue of a survey. `bh.load(survey.folder / row.folder)` gives a star's whole result.

    Attributes:
        folder: Where it is saved.
        completeness: The mean over the stars, if it was asked for.
        occurrence: How common planets are, likewise.
        warnings: Those about the survey as a whole. Each star's are counted in `stars`.
        notes: What was assumed.
    """

    folder: Path
    completeness: Completeness | None
    occurrence: Occurrence | None
    warnings: tuple[Message, ...]
    notes: tuple[Message, ...]
    _stars: tuple[SurveyedStar, ...]
    _by_mass: Array | None  # (periods, masses): the mean completeness of the stars that have a mass.

    @property
    def stars(self) -> "pd.DataFrame":
        """The rows of stars.csv."""
        import pandas as pd

        return pd.DataFrame(_star_columns(self._stars))

    @property
    def signals(self) -> "pd.DataFrame":
        """The rows of signals.csv."""
        import pandas as pd

        return pd.DataFrame(_signal_columns(self._stars))

    def __repr__(self) -> str:
        planets = sum(len(star.planets) for star in self._stars)
        failed = sum(bool(star.cause) for star in self._stars)
        return f"<Survey of {len(self._stars)} stars: {planets} planets; {failed} stars failed>"


def stars_of(survey: Survey) -> tuple[SurveyedStar, ...]:
    """Return its stars, by name."""
    return survey._stars


def completeness_by_mass(survey: Survey) -> Array | None:
    """Return the mean completeness at `PERIODS` and `MASSES`, if any star has one and a mass."""
    return survey._by_mass


def write_survey(survey: Survey, folder: Path) -> None:
    """Write the tables, and the occurrence's draws."""
    write_csv(folder / "stars.csv", _star_columns(survey._stars))
    write_csv(folder / "signals.csv", _signal_columns(survey._stars))
    if survey.completeness is not None:
        write_csv(folder / "completeness.csv", columns_of(survey.completeness))
    if survey._by_mass is not None:
        period, msini = np.meshgrid(PERIODS, MASSES, indexing="ij")
        columns = {"period_d": period, "msini_earth": msini, "probability": survey._by_mass}
        write_csv(folder / "completeness_by_mass.csv", {name: one.ravel() for name, one in columns.items()})
    if survey.occurrence is not None:
        from bayeshgrv.inference.libraries.versions import groups_of

        write_csv(folder / "occurrence.csv", columns_of(survey.occurrence))
        write_trace(folder / "occurrence.nc", groups_of(survey.occurrence.trace))


def _star_columns(stars: Sequence[SurveyedStar]) -> dict[str, list[Any]]:
    return {
        "star": [star.name for star in stars],
        "status": ["failed" if star.cause else "ok" for star in stars],
        "cause": [star.cause for star in stars],
        "epochs": [np.nan if star.epochs is None else star.epochs for star in stars],
        "planets": [np.nan if star.cause else len(star.planets) for star in stars],
        "warnings": [len(star.warnings) for star in stars],
        "warning_codes": [" ".join(warning.code for warning in star.warnings) for star in stars],
        "stellar_mass": [star.stellar_mass or np.nan for star in stars],
        "folder": [star.folder for star in stars],
    }


def _signal_columns(stars: Sequence[SurveyedStar]) -> dict[str, list[Any]]:
    names = [*SIGNAL_COLUMNS, *["msini_earth"] * any(star.stellar_mass for star in stars)]
    columns = {
        name: [signal.get(name, np.nan) for star in stars for signal in star.signals] for name in names
    }
    return {"star": [star.name for star in stars for _ in star.signals], **columns}
