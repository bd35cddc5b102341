"""A damaged file gives a result or an `InputError`. `python -m benchmarks.fuzz` tries many more."""

import pytest

from benchmarks import fuzz


@pytest.mark.parametrize("kind", fuzz.KINDS)
def test_a_damaged_file_is_read_or_refused(kind, tmp_path):
    assert set(fuzz.fuzz(kind, tmp_path, trials=150, seed=0)) == {"read", "refused"}
