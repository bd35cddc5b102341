"""Spectra: reading them, and everything between the file and the regression."""

from bayeshgrv.spectra._collection import Spectra, read_spectra
from bayeshgrv.spectra._continuum import normalise
from bayeshgrv.spectra._files import read_spectrum
from bayeshgrv.spectra._readers import register_reader
from bayeshgrv.spectra._spectrum import Spectrum, air_to_vacuum
from bayeshgrv.spectra._stitching import stitch

__all__ = [
    "Spectra",
    "Spectrum",
    "air_to_vacuum",
    "normalise",
    "read_spectra",
    "read_spectrum",
    "register_reader",
    "stitch",
]
