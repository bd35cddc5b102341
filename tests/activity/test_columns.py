"""The activity warning looks in every indicator, whatever it is called and whatever its errors are."""

from dataclasses import replace

import numpy as np
import pytest

import bayeshgrv as bh
from tests.helpers import T0, velocities_of

# With so few epochs, the period itself in a column is enough for the warning.
STAR = velocities_of({"period": 23.0, "k": 20.0, "t_conj": T0}, epochs=19)
INDEX = 0.2 + 0.01 * np.cos(2 * np.pi * STAR.time / 23) + np.random.default_rng(0).normal(0, 0.001, 19)


def is_warned_of(**columns):
    search = bh.search_periods(replace(STAR, columns=columns), bh.ModelSpec(planets=[bh.Planet(period=23)]))
    return "activity-in-indicators" in [warning.code for warning in search.warnings]


@pytest.mark.parametrize(
    "name",
    ["h_alpha", "Halpha", "bis", "bis_span", "vspan", "svalue", "s_mw", "rhk", "log_rhk", "ccf_fwhm", "dlw"],
)
def test_an_indicator_is_known_by_any_usual_name(name):
    assert is_warned_of(**{name: INDEX})


@pytest.mark.parametrize("name", ["berv", "snr", "airmass", "exposure", "residual", "rv_model", "phase"])
def test_other_columns_are_no_indicators(name):
    assert not is_warned_of(**{name: INDEX})


@pytest.mark.parametrize("error", [np.nan, 0.0, -1.0, np.inf])
@pytest.mark.parametrize("rows", [slice(None), slice(None, None, 2)], ids=["all", "some"])
def test_errors_that_are_empty_or_zero_hide_nothing(error, rows):
    errors = np.full(19, 0.001)
    errors[rows] = error
    assert is_warned_of(s_index=INDEX, s_index_err=errors)
    assert not is_warned_of(s_index=np.random.default_rng(1).normal(0.2, 0.001, 19), s_index_err=errors)


def test_the_h_alpha_of_the_hires_survey_counts(tmp_path):
    rows = np.column_stack([STAR.time, STAR.rv, STAR.error, np.full(19, 0.15), INDEX, np.ones((19, 2))])
    np.savetxt(tmp_path / "star.vels", rows, fmt="%.6f")
    search = bh.search_periods(
        bh.read_velocities(tmp_path / "star.vels"), bh.ModelSpec(planets=[bh.Planet(period=23)])
    )
    assert any("(h_alpha)" in warning for warning in search.warnings)
