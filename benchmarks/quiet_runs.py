"""How often simulated spectra that have no fault get a warning: in the measurement, and in the demo."""

import subprocess
import tempfile

import numpy as np

import bayeshgrv as bh
from bayeshgrv.simulate import Spectrograph, Star, observe
from benchmarks._common import COMMAND, FIRST_NIGHT, options, show
from benchmarks.any_star import rotating

_SPAN = (5000.0, 5040.0)


def clean_series(seed):
    """Draw a star, a planet, a spectrograph and a campaign; return what was drawn, and the spectra."""
    rng = np.random.default_rng(seed)
    drawn = {
        "epochs": int(rng.integers(5, 50)),
        "days": rng.choice([0.3, 10, 150, 365, 1500]),
        "vsini": rng.choice([0, 0, 5, 15, 40]),
        "snr": np.exp(rng.uniform(np.log(20), np.log(400))),
        "period": np.exp(rng.uniform(np.log(1), np.log(1000))),
        "k": np.exp(rng.uniform(np.log(0.5), np.log(2000))),
    }
    star = Star.random(_SPAN, profile="blended", seed=seed)
    star = rotating(star, drawn["vsini"], _SPAN) if drawn["vsini"] else star
    days = (
        (np.arange(drawn["epochs"]) + rng.uniform(0, 0.9, drawn["epochs"])) * drawn["days"] / drawn["epochs"]
    )
    earth = rng.uniform(5000, 30_000) * np.sin(2 * np.pi * (days / 365.25 + rng.uniform()))
    device = Spectrograph(
        wavelength_range=_SPAN,
        pixel=rng.choice([500, 820]),
        orders=int(rng.integers(1, 3)),
        blaze=rng.uniform() < 0.5,
        tellurics=int(rng.choice([0, 3])),
        cosmic_rays=int(rng.choice([0, 5])),
        resampled=rng.uniform() < 0.3,
        uncertainties=rng.uniform() < 0.7,
    )
    spectra = observe(
        star,
        FIRST_NIGHT + days,
        drawn["k"] * np.sin(2 * np.pi * (days / drawn["period"] + rng.uniform())),
        snr=drawn["snr"] * rng.uniform(0.5, 1.5, days.size),
        berv=earth - 350 * np.sin(2 * np.pi * (days - 0.15)),
        spectrograph=device,
        seed=seed,
    )
    return drawn, list(spectra)


def warned(seeds):
    """Return a row for each warning that the series of these seeds get."""
    rows = []
    for seed in seeds:
        drawn, spectra = clean_series(seed)
        rows += [{"seed": seed} | drawn | {"warning": text[:110]} for text in bh.measure(spectra).warnings]
    return rows


def loud_demos(seeds):
    """Return a row for each seed with which the demo warns, or fails its checks."""
    rows = []
    for seed in seeds:
        with tempfile.TemporaryDirectory() as out:
            demo = [*COMMAND, "demo", "--seed", str(seed), "--no-report", "--out", out]
            run = subprocess.run(demo, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        warnings = [line for line in run.stdout.splitlines() if line.startswith("Warning:")]
        if warnings or run.returncode:
            rows.append({"seed": seed, "exit": run.returncode, "warnings": " ".join(warnings)[:200]})
    return rows


def main():
    chosen = options(__doc__, series=200, demos=20)
    rows = loud_demos(range(chosen.demos))
    show(f"{len(rows)} of {chosen.demos} demos are not quiet", rows)
    rows = warned(range(1000 * chosen.seed, 1000 * chosen.seed + chosen.series))
    show(f"{len({row['seed'] for row in rows})} of {chosen.series} clean series get a warning", rows, 1)


if __name__ == "__main__":
    main()
