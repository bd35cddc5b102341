"""Velocities from real spectra, beside the published ones, the HARPS pipeline's and SERVAL's."""

import numpy as np
import pandas as pd

import bayeshgrv as bh
from bayeshgrv.hgrv.estimators import ESTIMATORS
from benchmarks._common import data_folder, rms, show, standardised

# In m/s a year, from the published parallax and proper motion.
BARNARD_ACCELERATION = 4.50
_AUGUST_2019 = 2_458_696.5


def slice_of_51peg(measured):
    """Compare with the paper's velocities, which come from 400 times the wavelength range."""
    published = pd.read_csv(data_folder() / "51peg_expres/reference/published_56.csv").sort_values("mjd")
    truth, late = published.rv_m_s.to_numpy(), measured.time > _AUGUST_2019
    z = np.concatenate([standardised(measured.rv[s], measured.error[s], truth[s]) for s in (late, ~late)])
    slope = np.polyfit(truth, measured.rv, 1)[0]
    return {"rms": np.std(measured.rv - truth), "slope": slope, "residual_over_error": rms(z)}


def _transit_night():
    return pd.read_csv(data_folder() / "hd189733_harps/reference_rvs.csv")


def transit(rv):
    """Fit a line to HD 189733 out of transit, and compare all epochs with the pipeline's CCF."""
    night = _transit_night()
    days, out = night.header_bjd.to_numpy() - night.header_bjd.mean(), night.out_of_transit.to_numpy()
    line = np.polyfit(days[out], rv[out], 1)
    anomaly = rv - np.polyval(line, days)
    numbers = {"slope": line[0], "rms_about_line": rms(anomaly[out])}
    return numbers | {"rms_against_ccf": np.std(rv - night.ccf_m_s.to_numpy())}, anomaly


def shapes_in_transit(measured):
    """Return the F-statistic in and out of transit, and how degree 3 follows the anomaly."""
    out, statistic = _transit_night().out_of_transit.to_numpy(), measured.columns["shape_f"]
    correlation = np.corrcoef(measured.columns["psi3"], transit(measured.rv)[1])[0, 1]
    return {"f_out": statistic[out].mean(), "f_in": statistic[~out].mean(), "psi3_correlation": correlation}


def halves(measured, draws=200):
    """Return how far the velocities of two halves of the orders differ, as an rms over their errors."""
    table = measured.by_order()
    rv, error = (
        table.pivot(index="epoch", columns="order", values=name).dropna(axis=1).to_numpy()
        for name in ("rv_m_s", "rv_err_m_s")
    )
    weight, place = error**-2.0, np.arange(rv.shape[1])

    def disagreement(is_first):
        first, second = (np.average(rv, axis=1, weights=weight * half) for half in (is_first, ~is_first))
        its_error = np.sqrt(1 / (weight @ is_first) + 1 / (weight @ ~is_first))
        return rms(standardised(first, its_error, second))

    rng, information = np.random.default_rng(0), np.cumsum(weight.mean(axis=0))
    return {
        "odd_even": disagreement(place % 2 == 0),
        "blue_red": disagreement(information < information[-1] / 2),
        "random_halves": rms([disagreement(rng.permutation(place) % 2 == 0) for _ in range(draws)]),
    }


def main():
    data, designs = data_folder(), ("auto", *ESTIMATORS)
    spectra = bh.read_spectra(data / "51peg_expres/observations.csv")
    rows = [{"design": name} | slice_of_51peg(bh.measure(spectra, design=name)) for name in designs]
    show("51 Peg, 5000-5005 Å, against the published velocities", rows)
    rows, night = [], _transit_night()
    for kind, design in ((kind, design) for kind in ("e2ds", "s1d") for design in ("hermite", "slope")):
        measured = bh.measure(bh.read_spectra(data / "hd189733_harps" / kind), design=design)
        rows.append({"method": f"{kind} {design}"} | transit(measured.rv)[0] | shapes_in_transit(measured))
    rows += [{"method": peer} | transit(night[f"{peer}_m_s"].to_numpy())[0] for peer in ("serval", "ccf")]
    show("HD 189733", rows, 2)
    rows = []
    ways = {"no options": {}, "hermite": {"design": "hermite"}, "masked": {"learn_tellurics": False}}
    for kind in ("e2ds", "s1d"):
        spectra = bh.read_spectra(data / "gj699_harps" / kind)
        for name, choices in ways.items():
            measured = bh.measure(spectra, **choices)
            numbers = {"rms": np.std(measured.rv), "median_error": np.median(measured.error)}
            rows.append({"method": f"{kind} {name}"} | numbers | (halves(measured) if kind == "e2ds" else {}))
    show("Barnard's star, less its secular acceleration (SERVAL: 0.96, the CCF: 1.00)", rows, 2)


if __name__ == "__main__":
    main()
