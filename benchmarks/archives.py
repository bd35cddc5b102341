"""Real files as the archives deliver them, against their known answers."""

import tempfile
from pathlib import Path

import numpy as np
from astropy.io import fits
from astropy.time import Time
from scipy.ndimage import gaussian_filter1d

import bayeshgrv as bh
from benchmarks._common import data_folder
from benchmarks.archive_files import phase3_file
from benchmarks.pipeline_files import C

ALPHA_DRA = (211.0973, 64.3759)
# In m/s: the step and the reach of the cross-correlation, and the scale of what it takes for continuum.
_STEP, _REACH, _CONTINUUM = 250.0, 120_000.0, 100_000.0


def line_shift(spectrum, reference, span=(5100, 5800)):
    """Return the orders' median shift from a merged spectrum, in m/s, by a plain cross-correlation."""
    lags, shifts = np.arange(-round(_REACH / _STEP), round(_REACH / _STEP) + 1), []
    for wavelength, flux, good in zip(spectrum.wavelength, spectrum.flux, spectrum.good, strict=True):
        inside = good & (wavelength > span[0]) & (wavelength < span[1])
        if inside.sum() < good.size / 2 and len(spectrum.flux) > 1:
            continue
        grid = np.exp(np.arange(*np.log(wavelength[inside][[0, -1]]), _STEP / C))
        ours, theirs = (
            np.interp(grid, wavelength[inside], flux[inside]),
            np.interp(grid, reference.wavelength[0], reference.flux[0]),
        )
        if theirs.all():  # Not in HARPS's gap.
            ours, theirs = (f / gaussian_filter1d(f, _CONTINUUM / _STEP) - 1 for f in (ours, theirs))
            shifts.append(_STEP * lags[np.argmax(np.correlate(ours, theirs[lags[-1] : lags[0]]))])
    return float(np.median(shifts))


def computed_less_pipeline(paths, scratch, *, catalogue, metered=False):
    """Return the differences of correction (m/s) and BJD (s) for HARPS files stripped of their own.

    The position is the catalogue's with its proper motion, or else the telescope's pointing. If `metered`,
    the exposure meter's mean time is stated as the middle, as version 3.5 of the pipeline takes it.
    """
    differences = []
    for path in paths:
        header = fits.getheader(path)
        keys = ["RA", "DEC", "MJD-OBS", "EXPTIME", *header["ESO TEL GEO*"]]
        keys += header["ESO TEL TARG*"] if catalogue else []
        bare = fits.Header([header.cards[key] for key in keys])
        bare.update(CRVAL1=5000.0, CDELT1=0.01, SPECSYS="TOPOCENT")
        if metered and header["ESO DRS VERSION"] == "HARPS_3.5":
            share, total, mean = (header[f"ESO INS DET1 {key}"] for key in ("TMMEAN", "CTTOT", "CTMEAN"))
            bare["MJD-AVG"] = header["MJD-OBS"] + share * total / mean / 86400
        fits.writeto(scratch / "bare.fits", np.ones(100), bare, overwrite=True)
        spectrum = bh.spectra.read_spectrum(scratch / "bare.fits")
        pipelines_tdb = Time(header["ESO DRS BJD"], format="jd", scale="utc").tdb.jd
        differences.append(
            (spectrum.berv - 1000 * header["ESO DRS BERV"], 86400 * (spectrum.time - pipelines_tdb))
        )
    return np.array(differences).T


def as_phase3(paths, folder):
    """Write classic s1d again in the archive's layout."""
    for number, path in enumerate(paths):
        flux, header = fits.getdata(path, header=True)
        air = header["CRVAL1"] + header["CDELT1"] * np.arange(flux.size)
        hdus = phase3_file({}, air, flux)
        for key in ("CRVAL1", "CDELT1", "CRPIX1", "CTYPE1"):
            del header[key]
        hdus[0].header.extend(header, strip=True)
        hdus.writeto(folder / f"ADP.{number:03d}.fits", output_verify="ignore")


def main():
    data = data_folder()
    archives = data / "archives"
    elodie = bh.measure(bh.read_spectra(archives / "gj436_elodie"))
    print(f"GJ 436, ELODIE: the epochs differ by {np.ptp(elodie.rv):.0f} m/s; errors {elodie.error.round()}")

    velocities = bh.measure(bh.read_spectra(archives / "alphadra_bess", position=ALPHA_DRA), tellurics=False)
    orbit = bh.fit_orbit(velocities, bh.ModelSpec(planets=[bh.Planet(period=51.4189, eccentric=True)]))
    k = orbit.summary()["planets"][0]["k_m_s"]
    print(f"alpha Dra, {len(velocities.usable())} epochs: K {k['value']:.0f} ± {k['sd']:.0f} m/s", end=", ")
    print(f"rms {np.std(orbit.residuals):.0f} m/s")

    barnard = sorted((data / "gj699_harps/s1d").iterdir())
    harps = bh.spectra.read_spectrum(barnard[0])
    for name in ("Gls699.fits", "tchi140917.1119.fits", "rj130.2075.fits"):
        spectrum = bh.spectra.read_spectrum(archives / "singles" / name)
        print(f"Barnard's star, {spectrum.instrument} less HARPS: {line_shift(spectrum, harps):.0f} m/s")

    transit = sorted((data / "hd189733_harps/s1d").iterdir())
    with tempfile.TemporaryDirectory() as scratch:
        for catalogue, metered in ((True, True), (True, False), (False, False)):
            berv, bjd = computed_less_pipeline(
                barnard + transit, Path(scratch), catalogue=catalogue, metered=metered
            )
            print(
                f"Computed less HARPS's, from the {'catalogue' if catalogue else 'pointing'} and the "
                f"{'metered' if metered else 'plain'} middle: a constant "
                f"{berv.mean():.2f} m/s, at most {np.abs(berv - berv.mean()).max():.2f} m/s about it, and at "
                f"most {np.abs(bjd).max():.1f} s ({np.sum(np.abs(bjd) > 10)} of {bjd.size} over 10 s)"
            )
    with tempfile.TemporaryDirectory() as scratch:
        as_phase3(transit, Path(scratch))
        native, rewritten = (bh.measure(bh.read_spectra(paths)) for paths in (transit, scratch))
    print(f"HD 189733 as Phase 3: at most {np.abs(native.rv - rewritten.rv).max():.2g} m/s from its s1d")


if __name__ == "__main__":
    main()
