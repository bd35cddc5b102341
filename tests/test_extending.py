"""The recipes in docs/architecture.md work as they are written."""

import re
from types import SimpleNamespace

import numpy as np
from astropy.io import fits

import bayeshgrv as bh
from bayeshgrv.hgrv.estimators import ESTIMATORS
from bayeshgrv.spectra import _readers
from bayeshgrv.velocities import _formats
from tests.helpers import ROOT, T0, C, recovers, spectra_of

RV = np.array([-40.0, 10, 55, -5, 20, 0, -60, 35])


def recipe(heading):
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    names = {"bh": bh}
    exec(re.search(rf"## {heading}\n.*?```python\n(.*?)```", page, re.DOTALL)[1], names)
    return SimpleNamespace(**names)


def test_a_new_estimator_is_one_class(monkeypatch):
    monkeypatch.setitem(ESTIMATORS, "deep", recipe("Adding an estimator").DeepLines)
    spectra = spectra_of(RV)
    deep, default = bh.measure(spectra, design="deep"), bh.measure(spectra)
    assert recovers(deep, RV) and np.all(deep.error > default.error)


def test_a_new_table_format_is_two_functions(monkeypatch, tmp_path):
    monkeypatch.setattr(_formats, "_FORMATS", (recipe("Adding a table format"), *_formats._FORMATS))
    (tmp_path / "star.mine").write_text("".join(f"0.002 {rv / 1000} {T0 + n}\n" for n, rv in enumerate(RV)))
    found = bh.read_velocities(tmp_path / "star.mine")
    np.testing.assert_allclose([found.time - T0, found.rv, found.error], [np.arange(8), RV, np.full(8, 2)])


def test_a_new_instrument_is_two_functions(monkeypatch, tmp_path):
    monkeypatch.setattr(_readers, "_readers", list(_readers.known_readers()))
    recipe("Adding an instrument")
    for number, spectrum in enumerate(spectra_of(RV, berv=np.linspace(-2e4, 2e4, 8))):
        header = fits.Header({"INSTRUME": "MINE", "BJD": spectrum.time, "BERV": spectrum.berv / 1000})
        observed = spectrum.wavelength / (1 + spectrum.berv / C)
        images = {"WAVE": observed, "FLUX": spectrum.flux, "ERROR": spectrum.uncertainty}
        extensions = [fits.ImageHDU(values, name=name) for name, values in images.items()]
        fits.HDUList([fits.PrimaryHDU(header=header), *extensions]).writeto(tmp_path / f"{number}.fits")
    found = bh.measure(bh.read_spectra(tmp_path))
    assert set(found.instrument) == {"MINE"} and recovers(found, RV)
