"""A drift is removed, or the run says that it is not."""

from dataclasses import replace

import numpy as np
import pytest

import bayeshgrv as bh
from bayeshgrv.spectra import read_spectrum
from benchmarks import archive_files as archive, pipeline_files as files
from tests.helpers import STAR, T0, C, recovers, warnings_of

RV, DRIFT = np.array([-40.0, 10, 55, -5]), np.array([30.0, -45, 2, 20])


def nights():
    return [
        files.Exposure(
            STAR, T0 + n, rv, drift=drift, span=(5000, 5020), shape=(1, 1400), rng=np.random.default_rng(n)
        )
        for n, (rv, drift) in enumerate(zip(RV, DRIFT, strict=True))
    ]


def write(folder, writer, third=None):
    """Write the four nights. `third` holds the cards that differ in the third; None takes a card away."""
    for night, exposure in enumerate(nights()):
        hdus = writer(exposure)
        for key, value in (third or {}).items() if night == 2 else ():
            hdus[0].header.remove(key, ignore_missing=True)
            hdus[0].header.update({} if value is None else {f"HIERARCH {key}": value})
        hdus.writeto(folder / f"night{night}.fits")
    return folder


@pytest.mark.parametrize(
    ("writer", "cards", "words"),
    [
        (files.e2ds, {"ESO DRS DRIFT RV USED": None}, "missing in 1 of 4"),
        (files.e2ds, {"ESO DRS DRIFT RV USED": 0.0, "ESO DRS DRIFT QC": "NONE"}, "missing in 1 of 4"),
        (files.e2ds, {"ESO DRS DRIFT RV USED": 0.0, "ESO DRS DRIFT QC": "FAILED"}, "failed in 1 of 4"),
        (files.e2ds, {"ESO DRS DRIFT RV USED": 0.0, "ESO DRS DRIFT QC": "PASSED"}, None),
        (files.carmenes, {"CARACAL DRIFT FP RV": None}, "missing or failed in 1 of 4"),
        (files.carmenes, {"CARACAL DRIFT FP RV": "nan"}, "missing or failed in 1 of 4"),
        (files.carmenes, {"CARACAL DRIFT FP RV": None, "CARACAL GUESS FP RV": 2.0}, None),
    ],
)
def test_a_missing_or_failed_drift_is_named(tmp_path, writer, cards, words):
    warnings = warnings_of(bh.read_spectra(write(tmp_path, writer, cards)))
    assert len(warnings) == bool(words) and all(words in text and "night2" in text for text in warnings)


def test_a_failed_drift_in_memory_is_named_too():
    spectra = [bh.Spectrum(e.grid, e.counts(e.grid), time=e.time, drift=np.nan) for e in nights()]
    assert any("drift failed in 4 of 4" in text for text in bh.measure(spectra).warnings)


def test_an_s1d_takes_its_drift_from_the_ccf_beside_it(tmp_path):
    for night, exposure in enumerate(nights()):
        files.s1d(exposure).writeto(tmp_path / f"HARPS.2023-03-0{night}T01_02_03.000_s1d_A.fits")
    alone = bh.measure(bh.read_spectra(tmp_path))
    assert not recovers(alone, RV) and "missing in 4 of 4" in alone.warnings[0] and "ccf" in alone.warnings[0]

    for night, exposure in enumerate(nights()):
        files.ccf(exposure).writeto(tmp_path / f"HARPS.2023-03-0{night}T01-02-03.000_ccf_G2_A.fits.gz")
    beside = bh.measure(bh.read_spectra(tmp_path))
    assert recovers(beside, RV) and beside.warnings == ()


@pytest.mark.parametrize(("days_later", "drift"), [(0, DRIFT[0]), (1, np.nan)])
def test_an_archives_file_finds_its_own_ccf_and_no_other(tmp_path, days_later, drift):
    exposure = nights()[0]
    hdus = archive.phase3_classic(exposure)
    hdus[0].header["PROV1"] = "HARPS.2023-02-25T00:00:00.000.fits"
    hdus.writeto(tmp_path / "ADP.2024.fits")
    other = replace(exposure, time=T0 + days_later)
    files.ccf(other).writeto(tmp_path / "HARPS.2023-02-25T00_00_00.000_ccf_K5_A.fits")
    spectrum = read_spectrum(tmp_path / "ADP.2024.fits")
    np.testing.assert_equal(spectrum.drift, drift)
    first = files.vacuum(5000.0) / (1 + np.nan_to_num(drift) / C)
    assert spectrum.wavelength[0, 0] == pytest.approx(first, rel=1e-12)
