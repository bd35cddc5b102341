"""What a file, a manifest or an option says of a spectrum, before anything is done about it."""

import math
from dataclasses import dataclass, replace
from enum import Enum, StrEnum, auto
from typing import Generic, NamedTuple, TypeVar

from bayeshgrv._core.units import Array
from bayeshgrv.spectra._headers.sky import Position, Site

T = TypeVar("T", covariant=True)

ANGSTROM, NANOMETRE, MICRON, METRE = 1.0, 10.0, 1e4, 1e10
"""A unit of wavelength is its length in Ångström."""
_TDB_MINUS_UTC = 69.0  # In seconds.


class Medium(StrEnum):
    """What the wavelengths are measured in."""

    VACUUM = "vacuum"
    AIR = "air"


class Frame(StrEnum):
    """Where the wavelengths are measured from."""

    BARYCENTRIC = "barycentric"
    OBSERVATORY = "observatory"
    HELIOCENTRIC = "heliocentric"
    GEOCENTRIC = "geocentric"
    STAR = "star's own"
    GALACTIC = "galactic"


class Clock(StrEnum):
    """What kind of Julian date a time is."""

    BJD_TDB = "BJD_TDB"
    BJD_UTC = "BJD on UTC"
    BJD = "BJD"  # On a scale that is not stated.
    HJD = "HJD"
    UTC = "UTC"
    UNSAID = "a Julian date"  # People write JD and MJD for barycentric dates too.

    @property
    def is_barycentric(self) -> bool:
        """Whether the light's travel time to the barycentre is in it."""
        return self in (Clock.BJD_TDB, Clock.BJD_UTC, Clock.BJD)


class Moment(NamedTuple):
    """The middle of an exposure. `error` is how far off it may be, in seconds."""

    jd: float
    clock: Clock
    error: float = 0.0

    @property
    def total_error(self) -> float:
        """In seconds, with that of a BJD which is taken as TDB and may be on UTC."""
        return math.hypot(self.error, _TDB_MINUS_UTC if self.clock is Clock.BJD else 0.0)


class Basis(Enum):
    """How a fact is known. The first two are stated, the others inferred."""

    USER = auto()  # An option, a manifest, or the name that somebody gave a column.
    HEADER = auto()
    FORMAT = auto()  # True of every file of the format.
    USUAL = auto()  # True of most, so that an option overrules it.


@dataclass(frozen=True)
class Fact(Generic[T]):
    """A value, and its source in the words that the user is shown."""

    value: T
    source: str
    basis: Basis = Basis.HEADER


def by_format(value: T) -> Fact[T]:  # type: ignore[misc]
    """Return what holds for every file of a format, though none says so."""
    return Fact(value, "the format", Basis.FORMAT)


def usually(value: T, reason: str = "usual for the format") -> Fact[T]:  # type: ignore[misc]
    """Return what holds unless the user says otherwise."""
    return Fact(value, reason, Basis.USUAL)


@dataclass(frozen=True, kw_only=True)
class Facts:
    """What one source says; None where it is silent."""

    unit: Fact[float] | None = None  # Of the wavelengths, as its length in Ångström.
    medium: Fact[Medium] | None = None  # Of the wavelengths.
    frame: Fact[Frame] | None = None  # Of the wavelengths. It tells whether `correction` has been applied.
    # The barycentric correction in m/s: one value, or (orders, 1), or (orders, pixels).
    correction: Fact[float | Array] | None = None
    # The instrument's, in m/s, still to be removed. NaN if it should be known and is not.
    drift: Fact[float] | None = None
    time: Fact[Moment] | None = None  # The best time that the source has.
    utc: Fact[Moment] | None = None  # The time by the observatory's clock, where `time` is another.
    position: Fact[Position] | None = None  # The star's.
    site: Fact[Site] | None = None  # The telescope's.
    parallax: Fact[float] | None = None  # In milliarcseconds.
    # In milliarcseconds a year, eastward and northward, where it is given apart from `position`.
    proper_motion: Fact[tuple[float, float]] | None = None
    airmass: Fact[float] | None = None

    @property
    def any_proper_motion(self) -> Fact[tuple[float, float]] | None:
        """That one, or else the position's."""
        if self.proper_motion or self.position is None or not any(self.position.value.proper_motion):
            return self.proper_motion
        return Fact(self.position.value.proper_motion, self.position.source, self.position.basis)

    def or_else(self, *, medium: Fact[Medium] | None = None, frame: Fact[Frame] | None = None) -> "Facts":
        """Fill in what is known of a format, where its file is silent."""
        return replace(self, medium=self.medium or medium, frame=self.frame or frame)


class FileWarning(NamedTuple):
    """A warning that files may share. It reads "<finding> in 3 of 9 epochs (<files>). <advice>"."""

    code: str
    finding: str
    advice: str


FAILED_DRIFT = FileWarning(
    "drift-failed",
    "the measurement of the instrument's drift failed",
    "Their velocities may hold that drift.",
)


def warnings_of_removed_drift(drift: float | None) -> tuple[FileWarning, ...]:
    """Return what the `drift` of a user's own `Spectrum` gives to warn of: NaN says that it failed."""
    return (FAILED_DRIFT,) if drift is not None and math.isnan(drift) else ()


@dataclass(frozen=True, eq=False, kw_only=True)
class StoredSpectrum:
    """What a reader returns: the wavelengths as they are in the file, and what the file says of them.

    The fields that it shares with `Spectrum` mean the same.
    """

    wavelength: Array
    flux: Array
    uncertainty: Array | None = None
    facts: Facts  # What the file states, and what is known of its format.
    mask: Array | None = None
    telluric: Array | None = None
    instrument: str = "spectrograph"
    era: str = ""
    resolution: float | None = None
    star: str = ""
    # Whether the format's convention, where nothing is said, is that frame.
    barycentric_by_default: bool = False
    removed_drift: float | None = None  # A drift that is out of the wavelengths already, in m/s.
    # Whether the pipeline's barycentric correction leaves the secular acceleration in; None if not known.
    has_secular_acceleration: bool | None = None
    secular_acceleration: float | None = None  # Its value, where a registered reader gives it.
    remarks: tuple[str, ...] = ()  # What else the user is told once for all such files.
    warnings: tuple[FileWarning, ...] = ()  # What the user is warned of.
