"""Simulated FITS files in the archives' layouts, and of spectrographs whose files have no correction.

Those are observed from their real sites, by a plain calculation with ERFA in place of astropy.
"""

from datetime import datetime, timedelta

import erfa
import numpy as np
from astropy.io import fits

from benchmarks.pipeline_files import (
    C,
    classic_cards,
    fits_file,
    header_of,
    new_pipeline_cards,
    table_of,
    vacuum,
)

EXPOSURE = 600.0  # In seconds.
# Longitude east, latitude and height.
LA_SILLA, PARANAL, TOLOLO = (-70.734, -29.258, 2400), (-70.405, -24.627, 2648), (-70.807, -30.169, 2207)
MCDONALD, MAUNA_KEA, BACKYARD = (-104.015, 30.681, 2026), (-155.475, 19.826, 4145), (1.0, 47.0, 90)
# Stars that never set on their hemisphere's sites, as (RA, Dec) in degrees.
NORTH, SOUTH = (90.0, 75.0), (270.0, -75.0)


def star_of(site):
    return NORTH if site[1] > 0 else SOUTH


def sighting(bjd_tdb, site, star=None):
    """Return the UTC Julian date at which light of this BJD reached a site, and the correction z there."""
    direction, utc = erfa.s2c(*np.radians(star or star_of(site))), bjd_tdb
    for _ in range(3):
        place = (*np.radians(site[:2]), site[2])
        observer = erfa.apco13(utc, 0.0, 0.0, *place, 0, 0, 0, 0, 0, 0.5)[0]
        tt = erfa.taitt(*erfa.utctai(utc, 0.0))
        tdb = sum(tt) + erfa.dtdb(*tt, 0, 0, 0, 0) / 86400
        utc += bjd_tdb - (tdb + observer["eb"] @ direction * erfa.AULT / 86400)
    # The second term is the clock's slowing on the Earth, by its motion and by gravity.
    return utc, observer["v"] @ direction + 1.55e-8


def iso(jd):
    return (datetime(2000, 1, 1, 12) + timedelta(days=jd - 2_451_545.0)).isoformat(timespec="microseconds")


def _start(utc):
    return utc - EXPOSURE / 2 / 86400


def _sexagesimal(star):
    return {"RA": f"{star[0] / 15:02.0f}:00:00.0", "DEC": f"{star[1]:+03.0f}:00:00"}


def _axis(air):
    return {"CRVAL1": air[0], "CDELT1": air[1] - air[0], "CRPIX1": 1.0}


def _eso_cards(e, instrument, site):
    utc, z = sighting(e.time, site)
    start = _start(utc) - 2_400_000.5
    cards = {"INSTRUME": instrument, "OBJECT": e.name, "RA": SOUTH[0], "DEC": SOUTH[1], "EXPTIME": EXPOSURE}
    cards |= {"MJD-OBS": start, "MJD-END": start + EXPOSURE / 86400}
    return cards | dict(zip(("ESO TEL GEOLON", "ESO TEL GEOLAT", "ESO TEL GEOELEV"), site, strict=True)), z


def phase3_file(cards, wavelength, flux, error=None, *, unit="angstrom", air=True, **columns):
    """The ESO archive's layout: no primary data, and one row of arrays."""
    error = np.full(flux.size, np.nan) if error is None else error
    arrays = {"WAVE": wavelength, "FLUX": flux, "ERR": error, **columns}
    table = table_of({name: values[None] for name, values in arrays.items()})
    table.name, table.columns["WAVE"].unit = "SPECTRUM", unit
    table.header["TUCD1"] = "em.wl;obs.atmos" if air else "em.wl"
    return fits_file(
        {"PRODCATG": "SCIENCE.SPECTRUM", "SPECSYS": "BARYCENT", "NCOMBINE": 1} | cards, tables=[table]
    )


def phase3_classic(e):
    air = np.arange(*e.span, 0.01)
    return phase3_file(classic_cards(e), air, e.counts(vacuum(air) / (1 + e.drift / C)))


def phase3_new(e, instrument="ESPRESSO"):
    wavelength = np.exp(np.arange(*np.log(e.span), 500 / C))
    counts, quality = e.counts(wavelength), np.zeros(wavelength.size, "i4")
    quality[700:720] = 1
    cards = new_pipeline_cards(e, instrument, "S1D_FINAL_A")
    more = {"QUAL": quality, "WAVE_AIR": wavelength / 1.00028}
    return phase3_file(cards, wavelength, counts * (1 - 0.3 * quality), np.sqrt(counts), air=False, **more)


def phase3_feros(e):
    cards, z = _eso_cards(e, "FEROS", LA_SILLA)
    air = np.arange(*e.span, 0.01)
    return phase3_file(cards | {"ESO DRS BARYCORR": z * C / 1000}, air, e.counts(vacuum(air)))


def phase3_slit(e, instrument="XSHOOTER", arm="UVB", with_correction=True):
    cards, z = _eso_cards(e, instrument, PARANAL)
    cards |= {"SPECSYS": "TOPOCENT", "ESO SEQ ARM": arm, "ESO INS PATH": arm}
    cards |= {"ESO QC VRAD BARYCOR": z * C / 1000} if with_correction else {}
    air = np.arange(*e.span, 0.01)
    counts = e.counts(vacuum(air) * (1 + z))
    return phase3_file(cards, air / 10, counts, np.sqrt(counts), unit="nm")


def elodie(e):
    air = np.arange(*e.span, 0.01)
    counts = e.counts(vacuum(air) * (1 + e.z))
    cards = {
        "INSTRUME": "ELODIE",
        "OBJECT": e.name,
        "CTYPE1": "AWAV",
        "CUNIT1": "0.1 nm",
        "BERV": e.berv / 1000,
    }
    cards |= {"JDB1": e.time // 1, "JDB2": e.time % 1, "MJD-OBS": e.time - 2_400_000.51}
    return fits_file(cards | _axis(air), counts, NOISE=np.sqrt(counts))


def sophie_e2ds(e):
    """With its wavelengths and its blaze as images."""
    counts = e.counts(vacuum(e.grid) * (1 + e.z) / (1 + e.drift / C), e.blaze)
    cards = classic_cards(e, "OHP") | {"OHP DRS DRIFT RV": e.drift, "OHP INS FIBER": "HE"}
    return fits_file(cards, counts, WAVE_A=e.grid, BLAZE_A=e.blaze)


def bess(e):
    utc, z = sighting(e.time, BACKYARD)
    air = np.arange(*e.span, 0.01)
    cards = {"OBJNAME": e.name, "BSS_VHEL": 0, "BSS_INST": "a telescope", "CUNIT1": "Angstrom"}
    cards |= {"DATE-OBS": iso(_start(utc)), "EXPTIME": EXPOSURE, **_sexagesimal(NORTH)}
    cards |= dict(zip(("GEO_LONG", "GEO_LAT", "GEO_ELEV"), BACKYARD, strict=True))
    return fits_file(cards | _axis(air), e.counts(vacuum(air) * (1 + z)))


def multispec_cards(descriptions):
    """Cut the orders' descriptions into cards, as IRAF does, in the middle of any number."""
    whole = "wtype=multispec " + " ".join(f'spec{n + 1} = "{words}"' for n, words in enumerate(descriptions))
    pieces = {
        f"WAT2_{n + 1:03d}": whole[start : start + 68] for n, start in enumerate(range(0, len(whole), 68))
    }
    return {"CTYPE1": "MULTISPE", "WAT1_001": "wtype=multispec label=Wavelength units=angstroms", **pieces}


def tres(e):
    pixels = e.shape[1]
    terms = np.polynomial.legendre.legfit(np.linspace(-1, 1, pixels), e.grid.T, 2).T
    descriptions = [
        f"{n + 1} {88 - n} 2 {e.grid[n, 0]} 0.01 {pixels} 0. 0. 0. 1. 0. 2 3 1 {pixels} "
        + " ".join(map(str, row))
        for n, row in enumerate(terms)
    ]
    cards = {"DETECTOR": "tres", "OBJECT": e.name, "WS_BJD": e.time, "BCV": e.berv / 1000, "IODINE": "OUT"}
    return fits_file(cards | multispec_cards(descriptions), e.counts(vacuum(e.grid) * (1 + e.z), e.blaze))


def chiron(e):
    utc, z = sighting(e.time, TOLOLO)
    cards = {"FPA": "CHIRON", "OBJECT": e.name, "IODCELL": "OUT", "DECKER": "fiber", **_sexagesimal(SOUTH)}
    # The light's mean time is a minute after the exposure's middle.
    cards |= {"EMMNWB": iso(utc), "UTSHUT": iso(_start(utc) - 60 / 86400), "EXPTIME": EXPOSURE}
    return fits_file(cards, np.stack([e.grid, e.counts(vacuum(e.grid) * (1 + z), e.blaze)], axis=-1))


def hpf(e):
    utc, z = sighting(e.time, MCDONALD)
    counts = e.counts(e.grid * (1 + z), e.blaze)
    cards = {"INSTRUME": "HPF", "OBJECT": e.name, "RA": NORTH[0] / 15 + 0.02, "DEC": NORTH[1]}
    cards |= {f"Q{key}": value for key, value in _sexagesimal(NORTH).items()}
    cards |= {f"JD_FW{order}": utc for order in range(e.shape[0])}
    return fits_file(cards, **{"Sci Flux": counts, "Sci Variance": counts, "Sci Wavl": e.grid})


def hires(e):
    utc, z = sighting(e.time, MAUNA_KEA)
    counts = e.counts(vacuum(e.grid) * (1 + z), e.blaze)
    cards = {"INSTRUME": "HIRES: High Resolution Echelle Spectrometer", "TARGNAME": e.name, "IODIN": False}
    cards |= {"MJD": str(_start(utc) - 2_400_000.5), "EXPTIME": EXPOSURE, **_sexagesimal(NORTH)}
    return fits_file(cards, counts, tables=[fits.ImageHDU(counts**-0.5), fits.ImageHDU(e.grid)])


def order_in_each_hdu(e):
    """Orders of unequal length, each followed by its errors."""
    hdus = fits_file({"OBJECT": e.name, "BJD": e.time, "SPECSYS": "TOPOCENT", "BERV": e.berv / 1000})
    for order, row in enumerate(e.grid):
        air = np.linspace(row[0], row[-1], row.size - 50 * order)
        counts, axis = e.counts(vacuum(air) * (1 + e.z)), _axis(air) | {"CTYPE1": "AWAV"}
        hdus.append(fits.ImageHDU(counts, header_of(axis), name="SCI"))
        hdus.append(fits.ImageHDU(np.sqrt(counts), header_of(axis), name="ERR"))
    return hdus
