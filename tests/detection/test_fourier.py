"""The periodogram's quick sums against plain ones."""

import numpy as np
import pytest

from bayeshgrv.detection.periodogram.fourier import FourierSums
from bayeshgrv.detection.periodogram.grid import FrequencyGrid


@pytest.mark.parametrize(("size", "step"), [(1, 0.0), (2, 0.1), (25, 1e-3), (1001, 1 / 8000), (400, 0.37)])
def test_the_sums_are_the_plain_ones(size, step):
    rng, grid = np.random.default_rng(size), FrequencyGrid(0.01, step, size)
    time, values = rng.uniform(-500, 500, 50), rng.normal(size=50)
    plain = np.exp(2j * np.pi * grid.frequency[:, None] * time) @ values
    np.testing.assert_allclose(FourierSums(time, grid)(values), plain, atol=1e-10 * np.abs(values).sum())
