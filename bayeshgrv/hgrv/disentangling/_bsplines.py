"""The compiled loops over the pixels of a stretch, for cubic B-splines with evenly spaced knots.

`place` is (epochs, pixels), in knots, and each epoch's `offset` is added to it. A pixel that then lies too
near an end of the spline is passed over.
"""

import numpy as np

from bayeshgrv._core.kernels import kernel, subroutine
from bayeshgrv._core.units import Array
from bayeshgrv.spectra import fit_spline


@kernel
def spline_at(coefficients: Array, place: Array, offset: Array) -> tuple[Array, Array]:
    """Return a spline's value at each pixel, and its slope per knot; zero beyond its ends."""
    value, slope = np.zeros(place.shape), np.zeros(place.shape)
    for epoch in range(place.shape[0]):
        for i in range(place.shape[1]):
            x = place[epoch, i] + offset[epoch]
            if 1 <= x < coefficients.size - 2:
                knot = int(x)
                t = x - knot
                c0, c1 = coefficients[knot - 1], coefficients[knot]
                c2, c3 = coefficients[knot + 1], coefficients[knot + 2]
                # The cubic between two knots, by rising powers of t.
                linear, square, cube = (c2 - c0) / 2, (c0 + c2) / 2 - c1, (c3 - c0) / 6 + (c1 - c2) / 2
                value[epoch, i] = (c0 + 4 * c1 + c2) / 6 + t * (linear + t * (square + t * cube))
                slope[epoch, i] = linear + t * (2 * square + 3 * t * cube)
    return value, slope


@kernel
def sum_at_knots(values: Array, place: Array, offset: Array, knots: int) -> Array:
    """Share each pixel's value among its four knots, and return their sums."""
    sums = np.zeros(knots)
    for epoch in range(place.shape[0]):
        for i in range(place.shape[1]):
            x = place[epoch, i] + offset[epoch]
            if 1 <= x < knots - 2:
                shares = _b_splines(x - int(x))
                for n in range(4):
                    sums[int(x) - 1 + n] += shares[n] * values[epoch, i]
    return sums


@kernel
def normal_equations(
    place: Array, offsets: Array, response: Array, residual: Array, weight: Array, unknown: Array, width: int
) -> tuple[Array, Array]:
    """Return the banded matrix and the right-hand side of least squares for the splines' coefficients.

    `offsets` is (spectra, epochs), and `response` (spectra, epochs, pixels): the change of the flux with each
    spectrum. `unknown` is (spectra, knots): each coefficient's number, or -1 if it is held. In the matrix,
    [i, d] is the element (i + d, i), for d below `width`.
    """
    spectra, knots = unknown.shape
    count = unknown.max() + 1
    band, right = np.zeros((count, width)), np.zeros(count)
    numbers, derivatives = np.empty(4 * spectra, np.int64), np.empty(4 * spectra)
    for epoch in range(place.shape[0]):
        for i in range(place.shape[1]):
            if not weight[epoch, i] > 0:
                continue
            touched = 0
            for spectrum in range(spectra):
                x = place[epoch, i] + offsets[spectrum, epoch]
                if 1 <= x < knots - 2:
                    shares = _b_splines(x - int(x))
                    for n in range(4):
                        numbers[touched] = unknown[spectrum, int(x) - 1 + n]
                        derivatives[touched] = shares[n] * response[spectrum, epoch, i]
                        touched += numbers[touched] >= 0
            for a in range(touched):
                weighted = weight[epoch, i] * derivatives[a]
                right[numbers[a]] += weighted * residual[epoch, i]
                for b in range(a + 1):
                    row = min(numbers[a], numbers[b])
                    band[row, abs(numbers[a] - numbers[b])] += weighted * derivatives[b]
    return band, right


@kernel
def continua(place: Array, offset: Array, ratio: Array, weight: Array, spacing: float) -> Array:
    """Fit a slow spline to each epoch's `ratio`, with its own knots at the multiples of `spacing`."""
    fitted = np.empty(place.shape)
    # Two more pixels, without weight, put the first and the last of those knots in place.
    size = place.shape[1] + 2
    x, y, w = np.zeros(size), np.zeros(size), np.zeros(size)
    for epoch in range(place.shape[0]):
        for i in range(place.shape[1]):
            x[i + 1], y[i + 1], w[i + 1] = place[epoch, i] + offset[epoch], ratio[epoch, i], weight[epoch, i]
        first, last = np.floor(x[1] / spacing), np.floor(x[-2] / spacing) + 1
        x[0], x[-1] = first * spacing, last * spacing
        curve = fit_spline(x, y, w, int(last - first))
        for i in range(place.shape[1]):
            fitted[epoch, i] = curve[i + 1]
    return fitted


@subroutine
def _b_splines(t: float) -> tuple[float, float, float, float]:
    """Return the four that are not zero at a share t of the way from the second one's knot to the next."""
    u = 1 - t
    return u * u * u / 6, 2 / 3 - t * t * (1 - t / 2), 2 / 3 - u * u * (1 - u / 2), t * t * t / 6
