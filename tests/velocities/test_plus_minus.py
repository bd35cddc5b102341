"""Cells that hold a velocity with its error."""

import numpy as np
import pandas as pd
import pytest

import bayeshgrv as bh
from tests.velocities.test_tables import ERROR, RV, TIME, table

READ = {
    "commas": table("bjd,rv", "{t},{v} ± {e}"),
    "a unit": table("bjd,RV ± error [km/s]", "{t},{v}±{e}", unit=1000),
    "tabs and an instrument": table("bjd\trv\tinst", "{t}\t{v} ± {e}\tmine"),
    "spaces": table("bjd rv", "{t} {v} ± {e}"),
    "spaces and a name for the error": table("bjd rv err", "{t} {v} +/- {e}"),
    "spaces and a name for each entry": table("bjd rv ± err", "{t} {v} ± {e}"),
    "spaces and another order": table("rv s_index bjd", "{v} ± {e} 0.17 ± 0.01 {t}"),
    "no spaces around the sign": table("# bjd rv", "{t} {v}+-{e}"),
    "no header": table("", "{t},{v} +/- {e},0.17,0.01"),
    "decimal commas": table("bjd;rv", "{t};{v} ± {e}").replace(".", ","),
    "LaTeX's sign": table("bjd,rv", r"{t},{v} \pm {e}"),
}
REFUSED = {
    "brackets": (table("bjd,rv", "{t},{v}(10)"), r"line 2: '10.5\(10\)' in 'rv' has its error in brackets"),
    "two sides": (table("bjd,rv,s_index", "{t},{v} +1.0 -0.8,0.1"), "in brackets or on two sides"),
    "one row only": (table("bjd,rv,err", "{t},{v},{e}").replace("7.0,", "7.0 ± 2,"), "line 4.*most of its"),
    "one row without": (table("bjd,rv", "{t},{v} ± {e}").replace("7.0 ± 2.0", "7.0"), "line 4.*not an error"),
}


def read(tmp_path, text, **options):
    (tmp_path / "star.txt").write_text(text, encoding="utf-8")
    return bh.read_velocities(tmp_path / "star.txt", **options)


def assert_is_the_table(velocities):
    np.testing.assert_allclose(
        [velocities.time, velocities.rv, velocities.error], [TIME, RV, ERROR], rtol=1e-12
    )
    assert velocities.warnings == ()


@pytest.mark.parametrize("form", READ)
def test_a_value_with_its_error_is_read(tmp_path, form):
    assert_is_the_table(read(tmp_path, READ[form]))


@pytest.mark.parametrize("form", REFUSED)
def test_what_is_not_read_is_refused_with_its_cause(tmp_path, form):
    text, cause = REFUSED[form]
    with pytest.raises(bh.InputError, match=cause):
        read(tmp_path, text)


def test_a_data_frame_of_such_text():
    cells = [f"{rv} ± {error}" for rv, error in zip(RV, ERROR, strict=True)]
    assert_is_the_table(bh.read_velocities(pd.DataFrame({"bjd": TIME, "rv": cells})))


def test_an_indicator_gets_its_errors_and_the_other_columns_keep_their_numbers(tmp_path):
    text = table("bjd,s_index,a,b", "{t},0.1{n} ± 0.02,{v},{e}")
    velocities = read(tmp_path, text, rv_column=3, error_column=4)
    assert_is_the_table(velocities)
    assert velocities.columns["s_index"][3] == 0.13 and set(velocities.columns["s_index_err"]) == {0.02}


def test_spaces_in_the_thousands_of_a_date_do_not_split_it_into_a_time_and_a_velocity(tmp_path):
    rows = "".join(f"2 460 00{night},5;1{night},3 ± 1,0\n" for night in range(8))
    with pytest.raises(bh.InputError, match="'2 460 000,5' in 'bjd' is not a number"):
        read(tmp_path, "bjd;rv\n" + rows)
