"""EXPRES fitspec files: one table row per order, with a chromatic barycentric correction."""

from pathlib import Path
from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.instruments import era
from bayeshgrv._core.units import MJD_ZERO, Array, C
from bayeshgrv.spectra._headers import common
from bayeshgrv.spectra._headers.conventions import vacuum_pipeline
from bayeshgrv.spectra._headers.facts import Clock, Frame, StoredSpectrum
from bayeshgrv.spectra._headers.usual_cards import Headers, target_name


def recognises(hdus: Any) -> bool:
    """Match EXPRES, whose keyword is spelt INSTRMNT."""
    return common.text(hdus[0].header, "INSTRMNT").upper() == "EXPRES"


def read(hdus: Any, path: Path) -> StoredSpectrum:
    """Read the present layout, or that of 2019, whose normalised flux is the primary image."""
    header = hdus[0].header
    names = common.columns(hdus[1]) if len(hdus) > 1 else set()
    if "uncertainty" not in names:
        if len(hdus) == 1 and "V" not in header:
            raise InputError("The table of orders is missing; the file may be truncated.")
        raise common.NotASpectrumError("a CCF or a calibration")

    def column(name: str) -> Array:
        return np.array(common.data_of(hdus[1])[name], dtype=np.float64)

    # The two wavelength solutions differ by a velocity step, so they never share an offset or an exposure.
    comb = "bary_excalibur" in names and bool(np.isfinite(column("bary_excalibur")).any())
    if not comb and "bary_wavelength" not in names:
        raise InputError("The file has no barycentric wavelengths (bary_excalibur or bary_wavelength).")
    wavelength = column("bary_excalibur" if comb else "bary_wavelength")
    flux = column("spectrum") if "spectrum" in names else common.image(hdus, 0)
    sigma = common.positive(column("uncertainty"))
    if "continuum" in names:
        continuum = common.positive(column("continuum"))
        sigma = sigma / continuum
        if "spectrum" in names:
            flux = flux / continuum
    good = np.ones(flux.shape, bool)
    for name in names & ({"pixel_mask", "excalibur_mask"} if comb else {"pixel_mask"}):
        good &= column(name) > 0
    headers = [hdu.header for hdu in hdus[:3]]
    time = common.dated(common.required_fact(Headers(*headers), "BARYMJD"), Clock.BJD_TDB, zero=MJD_ZERO)
    return StoredSpectrum(
        wavelength=wavelength,
        flux=flux,
        uncertainty=sigma,
        mask=~good,
        telluric=column("tellurics") if "tellurics" in names else None,
        facts=vacuum_pipeline(
            header,
            frame=Frame.BARYCENTRIC,
            correction=common.numeric_fact(headers[-1], "wtd_mdpt_bc", times=C),
            time=time,
        ),
        instrument="EXPRES",
        era=era("EXPRES", time.value.jd) + ("" if comb else " polynomial"),
        resolution=137_000.0,
        star=target_name(header),
        has_secular_acceleration=False,
    )
