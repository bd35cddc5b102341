"""Simulated FITS files in each pipeline's layout, with a velocity injected through its own frame convention.

The writers follow the pipelines' documented formats and share no code with the readers.
"""

from dataclasses import dataclass, field

import numpy as np
from astropy.io import fits

from bayeshgrv.simulate import Star

C = 299_792_458.0


@dataclass(frozen=True)
class Exposure:
    """One simulated exposure. Velocities are in m/s, and `shape` is (orders, pixels)."""

    star: Star
    time: float
    rv: float = 0.0
    berv: float = 0.0
    drift: float = 0.0
    snr: float = 300.0
    shape: tuple[int, int] = (3, 1500)
    span: tuple[float, float] = (5000.0, 5030.0)
    pixel: float = 800.0
    name: str = "HD 1"
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    @property
    def grid(self):
        """The detector's wavelengths as (orders, pixels); each order is a parabola in the pixel number."""
        along, length = np.linspace(0, 1, self.shape[1]), self.shape[1] * self.pixel / C
        first = np.geomspace(self.span[0], self.span[1] / (1 + length), self.shape[0])
        return first[:, None] * (1 + length * (along + 0.05 * along * (1 - along)))

    @property
    def blaze(self):
        return np.tile(np.sinc(0.55 * np.linspace(-1, 1, self.shape[1])) ** 2, (self.shape[0], 1))

    @property
    def z(self):
        return self.berv / C

    @property
    def chromatic_z(self):
        """A correction for each order, which differ by 200 m/s so that using one for all would show."""
        return self.z * (1 + 0.01 * np.arange(self.shape[0]))

    def counts(self, barycentric, blaze=1.0):
        """Return the photons that pixels at these barycentric vacuum wavelengths record."""
        flux = np.maximum(self.star(barycentric, self.rv), 1e-3) * blaze
        return self.rng.poisson(flux * self.snr**2) + 1e-3


def vacuum(air):
    s2 = (1e4 / air) ** 2
    return air * (1 + 0.05792105 / (238.0185 - s2) + 0.00167917 / (57.362 - s2))


def header_of(cards):
    return fits.Header([(f"HIERARCH {key}" if len(key) > 8 else key, value) for key, value in cards.items()])


def fits_file(cards, data=None, tables=(), **images):
    extensions = [fits.ImageHDU(np.asarray(values), name=name) for name, values in images.items()]
    return fits.HDUList([fits.PrimaryHDU(data, header_of(cards)), *tables, *extensions])


def table_of(columns, cards=None):
    types = [(name, values.dtype, values.shape[1:]) for name, values in columns.items()]
    return fits.BinTableHDU(np.rec.fromarrays(list(columns.values()), dtype=types), header_of(cards or {}))


def expres(e, old=False):
    """`old` is the layout of 2019, with the normalised flux as the primary image."""
    barycentric, continuum = e.grid * (1 + e.chromatic_z[:, None]), np.full(e.shape, 0.4)
    counts, good = e.counts(barycentric, e.blaze), np.ones(e.shape, bool)
    good[:, :5], scale = False, continuum / (e.blaze * e.snr**2)
    columns = {"spectrum": np.where(good, counts * scale, 99.0), "uncertainty": np.sqrt(counts) * scale}
    columns |= {"continuum": continuum, "tellurics": np.full(e.shape, 0.999), "pixel_mask": good}
    columns |= {"excalibur": e.grid, "bary_excalibur": barycentric, "excalibur_mask": good}
    columns |= {"wavelength": e.grid * (1 + 1e-7), "bary_wavelength": barycentric * (1 + 1e-7)}
    image = columns.pop("spectrum") / continuum if old else None
    orders = table_of(columns, {"BARYMJD": str(e.time - 2_400_000.5)})
    meter = table_of({"times": np.zeros(3)}, {"wtd_mdpt_bc": e.z})
    return fits_file({"INSTRMNT": "EXPRES", "OBJECT": e.name}, image, [orders, meter])


def classic_cards(e, site="ESO", instrument=None):
    """The cards of every product of the classic pipeline. The second fibre has a lamp if there is a drift."""
    cards = {
        "INSTRUME": instrument or {"ESO": "HARPS", "TNG": "HARPN", "OHP": "SOPHIE"}[site],
        "OBJECT": e.name,
    }
    cards[f"{site} DPR TYPE"] = "STAR,WAVE,G2" if e.drift else "STAR,SKY,G2"
    values = {"VERSION": "HARPS_3.8", "BJD": e.time, "BERV": e.berv / 1000}
    return cards | {f"{site} DRS {key}": value for key, value in values.items()}


def e2ds(e, site="ESO", instrument=None):
    values = {"CAL TH DEG LL": 2, "BLAZE FILE": "night_blaze_A.fits", "CCD SIGDET": 3.0}
    values["DRIFT RV" if site == "OHP" else "DRIFT RV USED"] = e.drift
    terms = np.polynomial.polynomial.polyfit(np.arange(float(e.shape[1])), e.grid.T, 2).T
    values |= {f"CAL TH COEFF LL{index}": value for index, value in enumerate(terms.ravel())}
    cards = classic_cards(e, site, instrument) | {f"{site} DRS {key}": value for key, value in values.items()}
    return fits_file(cards, e.counts(vacuum(e.grid) * (1 + e.z) / (1 + e.drift / C), e.blaze).astype("f4"))


def s1d(e, site="ESO", instrument=None):
    """Its wavelengths hold the drift, and its header does not: that is in the `ccf`."""
    air = np.arange(*e.span, 0.01)
    flux = 0.013 * e.counts(vacuum(air) / (1 + e.drift / C)) / e.snr**2
    axis = {"CRVAL1": air[0], "CDELT1": 0.01, "CRPIX1": 1.0}
    return fits_file(classic_cards(e, site, instrument) | axis, flux.astype("f4"))


def ccf(e, site="ESO"):
    values = {"CCF RV": e.rv / 1000, "DRIFT RV USED": e.drift, "DRIFT QC": "PASSED"}
    cards = classic_cards(e, site) | {f"{site} DRS {key}": value for key, value in values.items()}
    return fits_file(cards | {"CTYPE1": "km/s"}, np.ones((4, 161), "f4"))


def new_pipeline_cards(e, instrument, product):
    site = "TNG" if instrument == "HARPN" else "ESO"
    cards = {"INSTRUME": instrument, "OBJECT": e.name, "ESO PRO REC1 PIPE ID": "espdr/3.0.0"}
    values = {"BJD": e.time, "BERV": e.berv / 1000, "DRIFT DET0 MEAN": e.drift, "SCIRED CHECK": 1}
    return cards | {"ESO PRO CATG": product} | {f"{site} QC {key}": value for key, value in values.items()}


def s2d(e, instrument="ESPRESSO"):
    barycentric, quality = e.grid * (1 + e.z), np.zeros(e.shape, "i2")
    counts, quality[:, 700] = e.counts(barycentric, e.blaze), 1
    images = {"SCIDATA": counts * (1 - 0.3 * quality), "ERRDATA": np.sqrt(counts), "QUALDATA": quality}
    images |= {"WAVEDATA_VAC_BARY": barycentric, "DLLDATA_VAC_BARY": np.gradient(barycentric, axis=1)}
    return fits_file(new_pipeline_cards(e, instrument, "S2D_BLAZE_A"), **images)


def new_s1d(e, instrument="ESPRESSO"):
    wavelength = np.exp(np.arange(*np.log(e.span), 500 / C))
    counts = e.counts(wavelength)
    columns = {"wavelength": wavelength, "wavelength_air": wavelength / 1.00028, "flux": counts}
    columns |= {"error": np.sqrt(counts), "quality": np.zeros(counts.size, "i4")}
    return fits_file(new_pipeline_cards(e, instrument, "S1D_A"), tables=[table_of(columns)])


def neid(e):
    counts, wavelength = e.counts(e.grid * (1 + e.chromatic_z[:, None]), e.blaze), e.grid
    cards = {"INSTRUME": "NEID", "OBJECT": e.name, "OBS-MODE": "HR", "DRIFTRV0": e.drift}
    for row, z in enumerate(e.chromatic_z):
        cards |= {f"SSBZ{173 - row:03d}": z, f"SSBJD{173 - row:03d}": e.time}
    wavelength[0] = 0
    images = {"SCIFLUX": counts, "SCIVAR": counts, "SCIWAVE": wavelength, "SCIBLAZE": 4e5 * e.blaze}
    return fits_file(cards, **images, TELLURIC=np.ones((*e.shape, 2), "f4"))


def carmenes(e, arm="vis"):
    counts = e.counts(e.grid * (1 + e.z) / (1 + e.drift / C), e.blaze)
    cards = {"INSTRUME": "CARMENES", "SUBSYS": arm, "OBJECT": e.name, "CARACAL BERV": e.berv / 1000}
    cards |= {"CARACAL BJD": e.time - 2_400_000, "CARACAL DRIFT FP RV": e.drift}
    scale = 0.07 / (e.blaze * e.snr**2)
    return fits_file(
        cards, SPEC=counts * scale, CONT=np.ones(e.shape), SIG=np.sqrt(counts) * scale, WAVE=e.grid
    )


def level2(e, instrument="NEID", unsquared=False, microns=False):
    """The EPRV standard. `unsquared` is the translators' fault of writing errors as variances."""
    cards = {"DATALVL": "L2", "INSTRUME": instrument, "OBJECT": e.name, "INSTERA": "3.0"}
    images = {"BARYCORR_Z": e.chromatic_z, "BJD_TDB": np.full(e.shape[0], e.time)}
    science = {"KPF": (2, 3, 4), "ESPRESSO": (1, 2), "MAROONXBLUE": (2, 3, 4)}.get(instrument, (1,))
    for trace in range(1, science[-1] + 1):
        # A trace that is not of the star shows lines that stay in the observatory frame.
        counts = e.counts(e.grid * (1 + e.chromatic_z[:, None] * (trace in science)), e.blaze)
        parts = {"FLUX": counts, "VAR": np.sqrt(counts) if unsquared else counts, "BLAZE": e.blaze}
        parts["WAVE"] = e.grid / (1e4 if microns else 1)
        images |= {f"TRACE{trace}_{part}": values for part, values in parts.items()}
    return fits_file(cards, **images)


def plain(e, observatory=False):
    wavelength = np.arange(*e.span, 0.012)
    cards = {"CRVAL1": wavelength[0] / 10, "CDELT1": 0.0012, "CUNIT1": "nm", "BJD": e.time, "OBJECT": e.name}
    cards |= {"SPECSYS": "TOPOCENT", "BERV": e.berv / 1000} if observatory else {}
    return fits_file(cards, e.counts(wavelength * (1 + e.z * observatory)))


def write_campaign(folder, writer, exposures, suffix=".fits"):
    """Write one file for each exposure, and return their paths."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = []
    for number, exposure in enumerate(exposures):
        paths.append(folder / f"exposure_{number:04d}{suffix}")
        writer(exposure).writeto(paths[-1])
    return paths
