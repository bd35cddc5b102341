"""WLS and posterior velocities against the truth, when the orbit model is right and when it is wrong."""

import numpy as np

import bayeshgrv as bh
from bayeshgrv.simulate import Spectrograph, Star, observe
from benchmarks._common import FIRST_NIGHT, options, rms, show

CASES = {
    "right model": (0.0, None),
    "a second planet of 3 m/s is missed": (3.0, None),
    "a second planet of 15 m/s is missed": (15.0, None),
    "the same, with the jitter fixed at zero": (15.0, bh.Prior("fixed", 0)),
}


def errors(case, seed, epochs=40):
    """Return the errors of both estimates, and whether each 95% interval holds the truth."""
    (missed, jitter), rng = CASES[case], np.random.default_rng(seed)
    time, device = (
        FIRST_NIGHT + np.sort(rng.uniform(0, 100, epochs)),
        Spectrograph(wavelength_range=(5000, 5010)),
    )
    truth = sum(
        bh.orbits.keplerian(time, period=p, k=k, t_conj=FIRST_NIGHT)
        for p, k in ((4.2308, 56.0), (17.3, missed))
    )
    measured = bh.measure(
        observe(Star.random(device.wavelength_range, seed=seed), time, truth, spectrograph=device, seed=seed)
    )
    table = bh.compare_velocities(
        measured,
        bh.sample(
            measured, bh.ModelSpec(jitter=jitter, nightly_jitter=False), seed=seed, chains=2, draws=500
        ),
    )
    wls, posterior = (
        table[name] - truth - np.mean(table[name] - truth) for name in ("wls_rv_m_s", "posterior_rv_m_s")
    )
    covered = np.abs(wls) < 1.96 * table["wls_err_m_s"], np.abs(posterior) < 1.96 * table["posterior_sd_m_s"]
    return np.array([wls, posterior, *covered], dtype=float)


def main():
    chosen, rows = options(__doc__, campaigns=15), []
    for case in CASES:
        wls, posterior, *covered = np.hstack(
            [errors(case, chosen.seed + number) for number in range(chosen.campaigns)]
        )
        coverage = {"wls_cover_95": 100 * covered[0].mean(), "posterior_cover_95": 100 * covered[1].mean()}
        rows.append({"case": case, "wls_rms": rms(wls), "posterior_rms": rms(posterior)} | coverage)
    show("Error against the injected velocities, in m/s", rows, 2)


if __name__ == "__main__":
    main()
