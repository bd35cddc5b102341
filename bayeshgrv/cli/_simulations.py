"""What `demo` and `simulate` do."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

import bayeshgrv as bh
from bayeshgrv._core.errors import InputError
from bayeshgrv._core.files import digest, file_digest, write_bytes, write_csv, write_json
from bayeshgrv._core.limits import MAX_SPECTRA
from bayeshgrv._core.units import YEAR
from bayeshgrv._store import Results, open_folder
from bayeshgrv.cli._analyses import compile_ahead, fitted
from bayeshgrv.cli._jobs import finish
from bayeshgrv.cli._measuring import store
from bayeshgrv.cli._options import Campaign, Output, Sampling
from bayeshgrv.cli._terminal import Terminal
from bayeshgrv.model.kepler import keplerian
from bayeshgrv.simulate import Spectrograph, Spot, Star, observe, published_51peg
from bayeshgrv.spectra import read_in_any_frame

# The orbit that the demo injects is near that of 51 Peg b.
_ORBIT = {"period": 4.2308, "k": 56.5, "t_conj": 2_458_721.56}
_RANGE, _SPLIT, _FIRST_NIGHT = (5000.0, 5200.0), "2019-08-01", 2_460_000.5
_LARGEST_BERV = 25_000.0  # In m/s, for a star 33 degrees from the ecliptic.


def demo(terminal: Terminal, seed: int, output: Output) -> int:
    """Recover an injected orbit from simulated spectra, and then fit the real velocities."""
    real, spec, sampling = published_51peg(), bh.ModelSpec(split=_SPLIT), Sampling(seed=seed)
    inputs = ({"file": "(the demo's built-in data)", "sha256": digest("demo")},)
    terminal.say("\n1. Simulated spectra, at the real times and S/N of 56 EXPRES exposures of 51 Peg", "bold")
    with open_folder(output.out, overwrite=output.overwrite) as folder:
        folder.require_inputs(inputs)
        compile_ahead(sampling)
        snr = np.nan_to_num(real.columns["snr"], nan=np.nanmedian(real.columns["snr"]))
        device, rv = Spectrograph(wavelength_range=_RANGE), keplerian(real.time, **_ORBIT)
        spectra = observe(
            Star.random(_RANGE, seed=seed), real.time, rv, snr=snr, spectrograph=device, seed=seed
        )
        measured = replace(bh.measure(spectra, progress=terminal.progress), star="Simulated 51 Peg")
        results = fitted(terminal, Results(measured, inputs=inputs), spec, sampling)
        store(terminal, folder, results, output.report)
        code = finish(terminal, results, output, {(name, "b"): value for name, value in _ORBIT.items()})
    terminal.say(
        "\n2. The 56 real velocities of 51 Peg, published by Holzer et al. (2021, arXiv:2005.14083)", "bold"
    )
    output = replace(output, out=output.out / "published")
    with open_folder(output.out, overwrite=output.overwrite) as folder:
        folder.require_inputs(inputs)
        results = fitted(terminal, Results(real, inputs=inputs), spec, sampling)
        store(terminal, folder, results, output.report)
    return max(code, finish(terminal, results, output))


def simulate(terminal: Terminal, campaign: Campaign, seed: int, output: Output) -> int:
    """Write text spectra, their manifest, and the true orbit and velocities."""
    possible = 1 <= campaign.epochs <= MAX_SPECTRA and 0 < campaign.days < np.inf
    if not (possible and np.isfinite(campaign.k + campaign.omega)):
        raise InputError(
            f"--epochs must be from 1 to {MAX_SPECTRA:,}, --days positive, and --k and --omega finite."
        )
    settings: dict[str, Any] = asdict(campaign) | {
        "seed": seed,
        "spectrum": campaign.spectrum and str(campaign.spectrum),
    }
    device = Spectrograph(
        wavelength_range=campaign.wavelength_range,
        orders=campaign.orders,
        blaze=campaign.blaze,
        tellurics=campaign.tellurics,
        pattern=campaign.pattern,
        cosmic_rays=campaign.cosmic_rays,
    )
    star = _star(campaign, seed)
    time = _FIRST_NIGHT + np.sort(np.random.default_rng(seed).uniform(0, campaign.days, campaign.epochs))
    orbit = {name: settings[name] for name in ("period", "k", "eccentricity", "omega")}
    orbit["t_conj"] = _FIRST_NIGHT
    rv = keplerian(time, **orbit)
    berv = (_LARGEST_BERV if campaign.berv else 0.0) * np.sin(2 * np.pi * time / YEAR)
    spot = None if campaign.spot is None else Spot(period=campaign.spot)
    spectra = observe(star, time, rv, snr=campaign.snr, berv=berv, spectrograph=device, spot=spot, seed=seed)

    def write(folder: Path) -> None:
        (folder / "spectra").mkdir()
        names = [f"spectra/epoch_{index:04d}.csv" for index in range(time.size)]
        for done, (name, spectrum) in enumerate(zip(names, spectra, strict=True), start=1):
            _write_spectrum(spectrum, folder / name)
            terminal.progress("Simulating spectra", done, time.size)
        write_csv(
            folder / "observations.csv",
            {"file": names, "bjd": time, "berv_m_s": berv, "instrument": [device.name] * time.size},
        )
        write_csv(folder / "truth.csv", {"bjd": time, "rv_m_s": rv})
        write_json(folder / "truth.json", {"simulated": True, **orbit})

    source = campaign.spectrum and file_digest(campaign.spectrum)
    inputs = [{"file": "(a simulation's settings)", "sha256": digest(settings, source)}]
    with open_folder(output.out, overwrite=output.overwrite) as folder:
        folder.require_inputs(inputs)
        folder.commit({"simulation": write}, {"settings": {"simulate": settings}, "inputs": inputs})
    terminal.say(
        f"Wrote {time.size} simulated spectra. To recover the orbit: "
        f"bayeshgrv run {output.out / 'observations.csv'} --out {output.out}-fit"
    )
    return 0


def _star(campaign: Campaign, seed: int) -> Star:
    low, high = campaign.wavelength_range
    if campaign.spectrum is None:
        return Star.random((low, high), profile=campaign.profile, seed=seed)
    star = Star.from_spectrum(read_in_any_frame(campaign.spectrum))
    if not star.wavelength[0] < low < high < star.wavelength[-1]:
        raise InputError(
            f"{campaign.spectrum} covers {star.wavelength[0]:.0f} to {star.wavelength[-1]:.0f} Å. "
            "Choose a --range inside that."
        )
    return star


def _write_spectrum(spectrum: bh.Spectrum, path: Path) -> None:
    orders, pixels = spectrum.flux.shape
    columns = {name: getattr(spectrum, name) for name in ("wavelength", "flux", "uncertainty", "telluric")}
    columns["order"] = np.repeat(np.arange(orders), pixels) if orders > 1 else None
    present = {name: np.ravel(column) for name, column in columns.items() if column is not None}
    # Fourteen digits keep a wavelength to well under a millimetre a second.
    row_format = ",".join("%.14g" if name == "wavelength" else "%.9g" for name in present)
    rows = (row_format % values for values in zip(*present.values(), strict=True))
    write_bytes(path, "\n".join([",".join(present), *rows, ""]).encode())
