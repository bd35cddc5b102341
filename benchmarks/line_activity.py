"""The indicators from the lines of alpha Centauri B: what they predict, and planets put into the spectra."""

from dataclasses import replace

import numpy as np

import bayeshgrv as bh
from bayeshgrv._core.units import C
from bayeshgrv.velocities import LINE_INDICATORS, SHAPE_TERMS, night_numbers
from benchmarks._common import data_folder, options, rms, show

PLANET_K = 6.0


def alpha_cen():
    return list(bh.read_spectra(data_folder() / "alphacenb_harps"))


def predicted_rms(measured, names):
    """Predict each night from a regression of the others on a trend and some columns."""
    days = measured.time - measured.time.mean()
    design = np.column_stack([np.ones(days.size), days, *(measured.columns[name] for name in names)])
    night, misses = night_numbers(measured.time), np.zeros(days.size)
    for left_out in np.unique(night):
        others = night != left_out
        coefficients = np.linalg.lstsq(design[others], measured.rv[others])[0]
        misses[~others] = measured.rv[~others] - design[~others] @ coefficients
    return rms(misses)


def indicators_in(measured):
    return [name for name in LINE_INDICATORS if name in measured.columns]


def with_planet(spectra, period, phase):
    """Shift each spectrum by a circular orbit."""
    return [
        replace(
            one,
            wavelength=one.wavelength * (1 + PLANET_K * np.sin(2 * np.pi * one.time / period + phase) / C),
        )
        for one in spectra
    ]


def largest_move(shifted, unshifted):
    """Return the most that any indicator has moved in any epoch, in its errors."""
    return max(
        np.max(np.abs(shifted.columns[name] - unshifted.columns[name]) / unshifted.columns[f"{name}_err"])
        for name in indicators_in(unshifted)
    )


def verdict_on(measured, period):
    """Search and fit as `run --planets auto` does."""
    fit = bh.sample(measured, bh.ModelSpec(planets="auto"))
    blind, baseline = fit.orbit.blind, np.ptp(measured.time)
    near = [one for one in blind.signals if abs(1 / one.period - 1 / period) < 0.5 / baseline]
    row = {"verdict": near[0].verdict if near else "", "probability": near[0].probability if near else 0.0}
    row["other_planets"] = sum(one not in near for one in blind.planets)
    for planet in fit.summary()["planets"]:
        if abs(1 / planet["period_d"]["value"] - 1 / period) < 0.5 / baseline:
            k = planet["k_m_s"]
            row |= {"k": k["value"], "k_err": k["sd"], "k_miss_in_sigmas": (k["value"] - PLANET_K) / k["sd"]}
    return row


def main():
    settings = options(__doc__, planets=20)
    spectra = alpha_cen()
    measured = bh.measure(spectra)
    sets = {
        "trend": [],
        "trend, psi0, psi2": ["psi0", "psi2"],
        "trend, shape terms": SHAPE_TERMS,
        "trend, " + ", ".join(indicators_in(measured)): indicators_in(measured),
    }
    rows = [{"regressors": title, "rms": predicted_rms(measured, names)} for title, names in sets.items()]
    show("Each night predicted from the others (m/s)", rows, 2)

    signals = bh.search_planets(measured).signals[:3]
    rows = [{"period": one.period, "probability": one.probability, "verdict": one.verdict} for one in signals]
    show("The spectra as they are", rows or [{"verdict": "no signal"}], 2)

    rng, rows = np.random.default_rng(settings.seed), []
    for period in np.sort(rng.uniform(3, 9, settings.planets)):
        shifted = bh.measure(with_planet(spectra, period, rng.uniform(0, 2 * np.pi)))
        rows.append({"period": period, "move": largest_move(shifted, measured)} | verdict_on(shifted, period))
    show(f"Shifted by a planet of {PLANET_K:g} m/s; `move` is the indicators' largest, in errors", rows)


if __name__ == "__main__":
    main()
