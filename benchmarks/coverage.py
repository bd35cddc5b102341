"""How often the WLS intervals hold the truth, with the template estimated from the same few spectra."""

import numpy as np

import bayeshgrv as bh
from bayeshgrv.simulate import Spectrograph, Star, observe
from benchmarks._common import FIRST_NIGHT, options, rms, show, standardised

CASES = {
    "plain": {},
    "resampled": {"resampled": True},
    "resampled, no errors": {"resampled": True, "uncertainties": False},
    "5 Å, resampled, no errors": {
        "resampled": True,
        "uncertainties": False,
        "wavelength_range": (5000, 5005),
    },
    "blaze, tellurics, cosmic rays": {"blaze": True, "orders": 2, "tellurics": 3, "cosmic_rays": 5},
}


def errors_in_sigmas(case, epochs, total, seed, design="hermite", snr=(70, 250)):
    """Measure campaigns of `epochs` spectra, each of another star, until there are `total` velocities."""
    rng, found = np.random.default_rng([seed, epochs]), []
    device = Spectrograph(**{"wavelength_range": (5000, 5020)} | CASES[case])
    for _ in range(-(-total // epochs)):
        star, rv = (
            Star.random(device.wavelength_range, profile="blended", seed=rng.integers(2**31)),
            rng.uniform(-60, 60, epochs),
        )
        settings = {
            "snr": rng.uniform(*snr, epochs),
            "berv": rng.uniform(-2e4, 2e4, epochs) * bool(device.tellurics),
        }
        spectra = observe(
            star,
            FIRST_NIGHT + np.arange(epochs),
            rv,
            spectrograph=device,
            seed=rng.integers(2**31),
            **settings,
        )
        measured = bh.measure(spectra, design=design)
        found.append(standardised(measured.rv, measured.error, rv))
    return np.concatenate(found)


def summary(z):
    """Return the coverage of the 68% and 95% intervals, in per cent."""
    return {
        "cover_68": 100 * np.mean(np.abs(z) < 0.9945),
        "cover_95": 100 * np.mean(np.abs(z) < 1.96),
        "rms_z": rms(z),
    }


def main():
    chosen = options(__doc__, total=3000)
    runs = [(case, epochs, "hermite", (70, 250)) for case in CASES for epochs in (5, 15, 56)]
    runs += [("resampled", 15, design, (70, 250)) for design in ("slope", "paper", "ccf")]
    runs += [("plain", epochs, "hermite", (10, 30)) for epochs in (5, 56)]
    rows = [
        {"case": case, "epochs": epochs, "design": design, "snr": f"{snr[0]}-{snr[1]}"}
        | summary(errors_in_sigmas(case, epochs, chosen.total, chosen.seed, design, snr))
        for case, epochs, design, snr in runs
    ]
    show(f"Coverage in {chosen.total} simulated epochs for each row", rows, 2)


if __name__ == "__main__":
    main()
