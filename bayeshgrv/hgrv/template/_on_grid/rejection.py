"""Why an epoch cannot be measured."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array


class Cause(StrEnum):
    """The kinds of fault that call for different advice when most of a series has them."""

    OVERLAP = "overlap"
    LINES = "lines"
    OTHER = "other"


@dataclass(frozen=True)
class Rejection:
    """An epoch's fault. `reason` is what its flag will say."""

    cause: Cause
    reason: str

    @classmethod
    def of(cls, error: InputError) -> "Rejection":
        """Return the fault behind an error from reading or matching a spectrum."""
        return error.rejection if isinstance(error, MismatchError) else cls(Cause.OTHER, str(error))


NO_OVERLAP = Rejection(Cause.OVERLAP, "too little overlap in wavelength with the other spectra")
OTHER_LINES = Rejection(Cause.LINES, "its lines do not match the other spectra")
MISIDENTIFIED = Rejection(
    Cause.LINES,
    "its lines are unlike those of the other spectra, so it is likely another star, or mixed with one",
)


class MismatchError(InputError):
    """A sound spectrum does not fit the template."""

    def __init__(self, rejection: Rejection) -> None:
        super().__init__(rejection.reason)
        self.rejection = rejection


def pack_rejections(rejections: Sequence[Rejection | None]) -> dict[str, Array]:
    """Return arrays for a checkpoint; None stands for an epoch that is accepted."""
    pairs = [("", "") if one is None else (one.cause.value, one.reason) for one in rejections]
    return {"rejections": np.array(pairs)}


def unpack_rejections(arrays: Mapping[str, Array]) -> list[Rejection | None]:
    """Invert `pack_rejections`."""
    pairs = arrays["rejections"].tolist()
    return [Rejection(Cause(cause), reason) if cause else None for cause, reason in pairs]
