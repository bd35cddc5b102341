"""Spectra of the specutils package are taken as they are."""

import subprocess
import sys

import numpy as np
import pytest
from astropy import nddata, units
from astropy.io import fits
from astropy.time import Time

import bayeshgrv as bh
from benchmarks.archive_files import LA_SILLA, SOUTH, sighting
from tests.helpers import T0, C, spectra_of

specutils = pytest.importorskip("specutils")
RV = [-40.0, 10, 55, -5]


@pytest.mark.parametrize(
    ("unit", "kind", "power"),
    [
        ("nm", nddata.StdDevUncertainty, 1),
        ("THz", nddata.VarianceUncertainty, 2),
        ("AA", nddata.InverseVariance, -2),
    ],
)
def test_they_give_the_velocities_of_our_own(unit, kind, power):
    ours = spectra_of(RV, berv=1e4)
    theirs = [
        specutils.Spectrum(
            spectral_axis=(one.wavelength[0] * units.AA).to(unit, units.spectral()),
            flux=one.flux[0] * units.ct,
            uncertainty=kind(one.uncertainty[0] ** power),
            meta={"bjd": one.time, "berv": 10 * units.km / units.s, "specsys": "BARYCENT"},
        )
        for one in ours
    ]
    expected, found = bh.measure(ours), bh.measure(theirs)
    np.testing.assert_allclose(
        [found.time, found.rv, found.error], [expected.time, expected.rv, expected.error], rtol=0, atol=0.01
    )
    assert found.warnings == ()


def test_the_header_or_the_keywords_resolve_the_frame():
    axis, mask = np.linspace(5000, 5010, 200) * units.AA, np.arange(200) == 7
    utc, z = sighting(T0, LA_SILLA)
    header = fits.Header({"SPECSYS": "TOPOCENT", "BERV": z * C / 1000, "BJD": T0, "INSTRUME": "mine"})
    with_header, bare = (
        specutils.Spectrum(spectral_axis=axis, flux=np.ones(200) * units.one, mask=mask, meta=meta)
        for meta in ({"header": header}, {})
    )
    given = {"utc": Time(utc, format="jd"), "frame": "observatory", "position": SOUTH, "site": "La Silla"}
    for spectrum in (bh.spectra.from_specutils(with_header), bh.spectra.from_specutils(bare, **given)):
        np.testing.assert_allclose(spectrum.wavelength[0], axis.value * (1 + z), rtol=0.2 / C)
        assert spectrum.time == pytest.approx(T0, abs=1e-6) and np.flatnonzero(spectrum.mask) == [7]
    with pytest.raises(bh.InputError, match="No time is known.*meta"):
        bh.measure([bare, bare])


def test_a_collection_is_the_orders_of_one_exposure():
    (ours,) = spectra_of([0.0], orders=3)
    orders = specutils.SpectrumCollection(flux=ours.flux * units.ct, spectral_axis=ours.wavelength * units.AA)
    np.testing.assert_array_equal(bh.spectra.from_specutils(orders, bjd=T0).wavelength, ours.wavelength)


def test_the_package_does_not_import_it():
    code = "import sys, bayeshgrv.spectra; sys.exit('specutils' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
