"""One spectrum by itself, from a file or from specutils."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.files import PathLike
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.units import as_float
from bayeshgrv.spectra._account import give_account
from bayeshgrv.spectra._epochs import Epoch
from bayeshgrv.spectra._files import Source
from bayeshgrv.spectra._generic.specutils import stored_specutils, time_fact
from bayeshgrv.spectra._headers.common import NotASpectrumError
from bayeshgrv.spectra._headers.facts import Basis, Fact, Facts, Frame
from bayeshgrv.spectra._headers.other_files import UnknownLayoutError
from bayeshgrv.spectra._headers.user_facts import facts_of_options
from bayeshgrv.spectra._preparation.spectrum import Spectrum
from bayeshgrv.spectra._resolving import Provenance, resolve


def read_spectrum(
    path: PathLike,
    *,
    position: Any = None,
    proper_motion: Any = None,
    site: Any = None,
    frame: str | None = None,
    medium: str | None = None,
    wavelength_unit: Any = None,
) -> Spectrum:
    """Read one FITS or text file, plain or gzipped, choosing the reader from its content.

    What was inferred is logged, as is every warning.

    Args:
        path: The file.
        position: The star's J2000 coordinates in degrees. This and the following are as in `read_spectra`.
        proper_motion: In milliarcseconds a year.
        site: The observatory.
        frame: `barycentric` or `observatory`.
        medium: `vacuum` or `air`.
        wavelength_unit: `angstrom`, `nm`, `um` or `m`.

    Returns:
        The exposure, with barycentric wavelengths in vacuum Ångström.

    Example:
        >>> import bayeshgrv as bh
        >>> spectrum = bh.spectra.read_spectrum("spectra/spectra/epoch_0000.csv")
    """
    options = facts_of_options(position, proper_motion, site, frame, medium, wavelength_unit)
    return _accounted_for(*_read(Source(Path(path), str(path), options=options)))


def read_in_any_frame(path: PathLike) -> Spectrum:
    """Read a spectrum for the shape of its lines alone, even if it cannot be brought to the barycentre."""
    source = Source(Path(path), str(path))
    try:
        return source.load()
    except InputError:
        as_it_is = Facts(frame=Fact(Frame.BARYCENTRIC, "any will do", Basis.USER))
        return _read(Source(source.path, source.label, manifest=as_it_is))[0]


def from_specutils(
    spectrum: Any,
    *,
    bjd: Any = None,
    utc: Any = None,
    berv: Any = None,
    position: Any = None,
    proper_motion: Any = None,
    site: Any = None,
    frame: str | None = None,
    medium: str | None = None,
) -> Spectrum:
    """Convert a `Spectrum` of specutils, or a `SpectrumCollection` of one exposure's orders.

    `measure` takes them as they are, if their `meta` has a time. What is given here overrules the `meta` and
    the FITS header in it.

    Args:
        spectrum: The one to convert.
        bjd: The barycentric Julian date of the exposure's middle.
        utc: That middle by the observatory's clock, as a Julian date or an astropy `Time`, in place of `bjd`.
        berv: The barycentric correction in m/s. It is applied if the frame is the observatory's.
        position: The star's J2000 coordinates in degrees. This and the following are as in `read_spectra`.
        proper_motion: The star's, in milliarcseconds a year.
        site: The observatory.
        frame: `barycentric` or `observatory`.
        medium: `vacuum` or `air`.

    Returns:
        The exposure, with barycentric wavelengths in vacuum Ångström.

    Example:
        >>> import bayeshgrv as bh
        >>> import numpy as np, specutils
        >>> from astropy import units as u
        >>> wavelength = np.linspace(500, 501, 200) * u.nm
        >>> theirs = specutils.Spectrum(spectral_axis=wavelength, flux=np.ones(200) * u.ct)
        >>> ours = bh.spectra.from_specutils(theirs, bjd=2460000.5, frame="barycentric", medium="vacuum")
    """
    if bjd is not None and utc is not None:
        raise InputError("Give the time as bjd or as utc, and not as both.")
    given = facts_of_options(position, proper_motion, site, frame, medium, wavelength_unit=None)
    time = bjd if utc is None else utc
    given = replace(
        given,
        time=None if time is None else time_fact(time, is_barycentric=utc is None),
        correction=None if berv is None else Fact(as_float(berv, "m/s", "berv"), "berv", Basis.USER),
    )
    return _accounted_for(*resolve(stored_specutils(spectrum), manifest=given, options=Facts()))


def _read(source: Source) -> tuple[Spectrum, Provenance]:
    try:
        return source.read()
    except NotASpectrumError as error:
        raise InputError(f"{source.label}: this is not a stellar spectrum but {error}.") from None
    except UnknownLayoutError as error:
        raise InputError(f"{source.label}: {error}") from None


def _accounted_for(spectrum: Spectrum, provenance: Provenance) -> Spectrum:
    name = spectrum.file or "the spectrum"
    epoch = Epoch(name, spectrum.time, "", spectrum.instrument, drift=spectrum.drift, provenance=provenance)
    give_account([epoch], Messages())
    return spectrum
