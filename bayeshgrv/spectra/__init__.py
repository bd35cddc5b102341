"""Spectra: reading them, and everything between the file and the regression.

`__all__` is for users. The other names are for the neighbouring packages, and may change.
"""

from bayeshgrv.spectra._collection import Spectra, as_spectra, inventory, read_spectra
from bayeshgrv.spectra._discovery import files_below, listed_files
from bayeshgrv.spectra._epochs import Epoch, Exposure
from bayeshgrv.spectra._headers.fits_file import is_fits
from bayeshgrv.spectra._headers.sky import is_solar_system_target
from bayeshgrv.spectra._preparation.cache import PixelCache
from bayeshgrv.spectra._preparation.continuum import envelope, normalise
from bayeshgrv.spectra._preparation.pixels import (
    INDEX_REGIONS,
    Pixels,
    Selection,
    in_ranges,
    index_pixels,
    make_selection,
    masked_in_any_case,
    select_pixels,
)
from bayeshgrv.spectra._preparation.spectrum import Spectrum, air_to_vacuum
from bayeshgrv.spectra._preparation.spline import fit_spline, splines_from_sums
from bayeshgrv.spectra._preparation.stitching import stitch
from bayeshgrv.spectra._readers import has_registered_readers, register_reader
from bayeshgrv.spectra._single import from_specutils, read_in_any_frame, read_spectrum

__all__ = [
    "Spectra",
    "Spectrum",
    "air_to_vacuum",
    "from_specutils",
    "normalise",
    "read_spectra",
    "read_spectrum",
    "register_reader",
    "stitch",
]
