import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from scipy.interpolate import make_lsq_spline

import bayeshgrv as bh
from bayeshgrv.spectra import normalise, stitch
from bayeshgrv.spectra._preparation.spline import fit_spline
from bayeshgrv.spectra._preparation.tellurics import telluric_pixels
from tests.helpers import STAR, C, spectra_of

X = np.linspace(5000, 5001, 50)


def test_quantities_and_times_are_converted_at_the_door():
    spectrum = bh.Spectrum(
        X / 10 * u.nm, np.ones(50), time=Time(2460000.5, format="jd", scale="tdb"), berv=2 * u.km / u.s
    )
    np.testing.assert_allclose(spectrum.wavelength[0], X)
    assert (spectrum.time, spectrum.berv) == (2460000.5, 2000.0)
    assert not spectrum.flux.flags.writeable


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((X, np.ones(49)), "shape"),
        ((X, np.full(50, np.nan)), "finite flux"),
        ((X, np.ones(50), -np.ones(50)), "negative uncertainty"),
        ((X, np.ones(50), np.full(50, np.nan)), "NaN or zero"),
        ((np.roll(X, 5), np.ones(50)), "out of order"),
        ((X * u.kg, np.ones(50)), "wavelength must be"),
    ],
)
def test_a_spectrum_checks_itself(arguments, cause):
    with pytest.raises(bh.InputError, match=cause):
        bh.Spectrum(*arguments)


def test_the_spline_kernel_agrees_with_scipy():
    rng = np.random.default_rng(0)
    x, y, weight = np.sort(rng.uniform(0, 10, 400)), rng.normal(size=400), rng.uniform(0.5, 2, 400)
    knots = x[0] + np.ptp(x) / 5 * np.arange(-3, 9)
    knots[8] = x[-1]
    plain = make_lsq_spline(x, y, knots, w=np.sqrt(weight))(x)
    np.testing.assert_allclose(fit_spline(x, y, weight, 5), plain, atol=1e-3)


def test_normalising_takes_out_the_blaze():
    star = bh.simulate.Star.random((5000, 5060))
    flat = normalise(spectra_of([0], star=star, blaze=True, snr=500, wavelength_range=(5000, 5060))[0])
    assert np.median(np.abs(flat.flux - star(flat.wavelength))) < 0.02


def test_stitching_joins_the_orders_and_gains_in_their_overlap():
    (orders,) = spectra_of([0], orders=3, snr=1000)
    joined = stitch(orders)
    assert len(joined.flux) == 1 and np.abs(joined.flux - STAR(joined.wavelength)).max() < 0.005
    noise = joined.uncertainty / np.sqrt(joined.flux)
    assert noise.min() == pytest.approx(1e-3 / np.sqrt(2), rel=0.03)


def test_telluric_bands_follow_the_observatory_frame():
    wavelength = np.arange(6860.0, 6870.0, 0.01)

    def edge(**known):
        return wavelength[telluric_pixels(bh.Spectrum(wavelength, np.ones(1000), **known), True, None)[0]][0]

    assert edge(berv=25_000) - edge(berv=0) == pytest.approx(6866 * 25_000 / C, abs=0.02)
    assert edge() < edge(berv=-30_000)
    assert edge(telluric=np.where(wavelength > 6868.995, 0.8, 1.0)) == pytest.approx(6869)
