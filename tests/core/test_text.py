import csv
import gzip

import numpy as np
import pytest
from hypothesis import given, strategies as st

from bayeshgrv import InputError
from bayeshgrv._core import parsing
from bayeshgrv._core.files import replacing, write_csv
from bayeshgrv._core.text import decoding


@given(st.text())
def test_a_guarded_cell_is_no_formula_and_comes_back_unchanged(text):
    guarded = parsing.guard_formula(text)
    assert not guarded.lstrip(" ").startswith(("=", "+", "-", "@"))
    assert parsing.unguard_formula(guarded) == text


@given(st.floats(allow_nan=False, allow_infinity=False), st.booleans())
def test_numbers_survive_either_decimal_mark(number, comma):
    assert parsing.to_number(repr(number).replace(".", "," if comma else "."), comma) == number


def test_an_ambiguous_comma_is_refused():
    with pytest.raises(ValueError, match="decimals or thousands"):
        parsing.to_number("1,234", None)


@pytest.mark.parametrize("text", ["2019-08-01", "2019-08-01T06:30:15.5", "2000-01-01 12:00:00"])
def test_dates_agree_with_astropy(text):
    from astropy.time import Time

    assert parsing.date_to_jd(text) == pytest.approx(Time(text).jd, abs=1e-9)


def test_csv_keeps_negative_numbers_as_numbers_and_text_as_text(tmp_path):
    write_csv(tmp_path / "a.csv", {"rv": np.array([-0.1, np.nan]), "name": ["=1+1", "-x"]})
    assert list(csv.reader((tmp_path / "a.csv").read_text().splitlines()))[1:] == [
        ["-0.1", "'=1+1"],
        ["", "'-x"],
    ]


def test_a_failed_write_leaves_the_earlier_file(tmp_path):
    path = tmp_path / "a.txt"
    path.write_text("earlier")
    with pytest.raises(RuntimeError), replacing(path) as scratch:
        scratch.write_text("half")
        raise RuntimeError
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a.txt", "earlier")]


def test_a_file_that_unpacks_past_the_limit_is_refused(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(bytes(3 * 2**20)))
    with pytest.raises(InputError, match="limit of 1 MiB"):
        decoding.read_bytes(tmp_path / "a.gz", 2**20)
