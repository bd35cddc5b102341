"""One orbit for both stars of a double-lined binary."""

from dataclasses import replace

import numpy as np
import pytest

import bayeshgrv as bh
from tests.helpers import T0, agrees, velocities_of

ORBIT = {"period": 17.3, "k": 25_000.0, "t_conj": T0 + 3, "eccentricity": 0.4, "omega": 70.0}
K2 = 30_000.0
# The textbook's formula, for days and km/s.
M1_SIN3I = 1.03614e-7 * (1 - 0.4**2) ** 1.5 * (25 + 30) ** 2 * 30 * 17.3
TRUTH = {
    "k1_m_s": ORBIT["k"],
    "k2_m_s": K2,
    "mass_ratio": ORBIT["k"] / K2,
    "m1_sin3i_sun": M1_SIN3I,
    "m2_sin3i_sun": M1_SIN3I * ORBIT["k"] / K2,
}
SPEC = bh.ModelSpec(planets=bh.Planet(period=17.3))


@pytest.fixture(scope="module")
def binary():
    first = velocities_of(ORBIT, epochs=24, error=20.0)
    second = 700 - K2 / ORBIT["k"] * bh.orbits.keplerian(first.time, **ORBIT)
    second += np.random.default_rng(1).normal(0, 60, 24)
    second[5] = np.nan
    return replace(first, columns={"rv2_m_s": second, "rv2_err_m_s": np.full(24, 60.0)})


def test_a_table_gives_both_amplitudes_and_the_masses_and_its_folder_opens(binary, command):
    binary.to_pandas()[["bjd", "rv_m_s", "rv_err_m_s", "rv2_m_s", "rv2_err_m_s"]].to_csv("t.csv", index=False)
    printed = command("fit", "t.csv", "--period", 17.3, "--method", "wls", "--no-report", "--out", "out")
    assert "Mass ratio" in printed and "Warning" not in printed
    fit = bh.load("out").orbit
    assert all(agrees(fit.summary()[key], truth) for key, truth in TRUTH.items())
    assert fit.residuals.size == 24 + 23


@pytest.mark.slow
def test_the_posterior_has_them_too(binary):
    summary = bh.sample(binary, SPEC).summary()
    assert all(agrees(summary[key], truth) for key, truth in TRUTH.items())


def test_the_second_star_can_be_turned_down(binary):
    spec = bh.ModelSpec(planets=bh.Planet(period=17.3, double_lined=False), eccentric=True)
    assert "k2_m_s" not in bh.fit_orbit(binary, spec).summary()


def test_velocities_that_do_not_move_against_the_first_star_are_warned_of(binary):
    alike = replace(binary, columns=dict(binary.columns) | {"rv2_m_s": -binary.columns["rv2_m_s"]})
    assert "second-star-unused" in [warning.code for warning in bh.fit_orbit(alike, SPEC).warnings]


def test_the_second_star_never_stands_in_for_a_first_that_cannot_be_read(tmp_path):
    rows = "".join(f"{T0 + n},{n} m/s,1,{-n},2\n" for n in range(5))
    (tmp_path / "t.csv").write_text("BJD,RV_M_S,RV_ERR_M_S,RV2_M_S,RV2_ERR_M_S\n" + rows)
    with pytest.raises(bh.InputError, match="RV_M_S"):
        bh.read_velocities(tmp_path / "t.csv")
