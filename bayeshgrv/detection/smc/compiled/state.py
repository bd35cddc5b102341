"""Bringing the particle at hand up to date: its noise, its curves, and their products."""

import math

from bayeshgrv._core.kernels import subroutine, summation
from bayeshgrv._core.units import Array
from bayeshgrv.detection.smc.compiled.markov import set_markov_factor, whiten_by_factor
from bayeshgrv.detection.smc.compiled.priors import log_add
from bayeshgrv.detection.smc.compiled.proposals import to_deviates
from bayeshgrv.detection.smc.compiled.records import (
    FREQUENCY,
    SHAPE_X,
    SHAPE_Y,
    MeanArrays,
    NoiseArrays,
    Shared,
    Work,
)
from bayeshgrv.model.kepler_compiled import anomaly_at_day_zero, set_keplerian_pair
from bayeshgrv.model.noise.nightly_compiled import set_remaining_variance, set_whitened
from bayeshgrv.model.priors.compiled import HIGH, LOW, log_prior

SHARED_PRIOR, SHARED_START, CONSTANT, LIKELIHOOD = range(4)
"""The entries of `Work.totals`."""
# Logarithms are slow, so factors are multiplied up until their product leaves this range.
_SMALL, _LARGE = 1e-200, 1e200


@subroutine
def set_shared(series: MeanArrays, noise: NoiseArrays, shared: Shared, point: Array, work: Work) -> bool:
    """Take on the shared coordinates `point`. Return False, with the curves as they were, if it is barred."""
    values, total, before_elements = work.values, 0.0, 0.0
    first_element = point.size - shared.start_mean.size
    for index in range(point.size):
        if index == first_element:
            before_elements = total
        values[index] = point[index]
        if not math.isnan(shared.floor[index]):
            values[index] = math.exp(point[index]) - shared.floor[index]
            total += point[index]  # The Jacobian.
        if shared.priors[index, LOW] == shared.priors[index, HIGH]:
            # A fixed parameter's coordinate is a unit normal that has no effect.
            values[index] = shared.priors[index, LOW]
            total -= 0.5 * (point[index] ** 2 + math.log(2 * math.pi))
        else:
            total += log_prior(shared.priors[index], values[index])
    if not math.isfinite(total):
        return False
    work.totals[SHARED_PRIOR] = work.totals[SHARED_START] = total
    if shared.start_mean.size:
        near_fit = -0.5 * to_deviates(
            shared.start_mean, shared.start_root, point[first_element:], work.vectors[1]
        )
        for axis in range(shared.start_mean.size):
            near_fit -= math.log(math.sqrt(2 * math.pi) * shared.start_root[axis, axis])
        work.totals[SHARED_START] = log_add(total, before_elements + near_fit) - math.log(2)
    if shared.orbits.shape[0] or shared.coefficients.size:
        set_velocities(series, shared, work)
    _set_noise(noise, shared, work)
    whiten(noise, 0, work.curves.shape[0], work)
    for row in range(work.curves.shape[0]):
        for other in range(row + 1):
            work.products[row, other] = _product(work.white[row], work.white[other], noise.outlier_weight)
    return True


@subroutine
def set_velocities(series: MeanArrays, shared: Shared, work: Work) -> None:
    """Make the first curve the velocities, less what the shared parameters explain."""
    left, values = work.saved_curves[0], work.values
    copy(series.rv, left)
    for regressor in range(shared.coefficients.size):
        for t in range(left.size):
            left[t] -= values[shared.coefficients[regressor]] * shared.regressors[regressor, t]
    for planet in range(shared.orbits.shape[0]):
        elements = shared.orbits[planet]
        period, k, e = values[elements[0]], values[elements[1]], values[elements[2]]
        omega, conjunction = math.radians(values[elements[3]]), values[elements[4]]
        orbits_until_conjunction = conjunction if shared.in_orbits[planet] else conjunction / period
        anomaly = anomaly_at_day_zero(e, omega, orbits_until_conjunction)
        set_keplerian_pair(series.days, 1 / period, e, anomaly, work.scratch)
        k_cos, k_sin = k * math.cos(anomaly + omega), k * math.sin(anomaly + omega)
        for t in range(left.size):
            left[t] -= k_cos * work.scratch[0, t] + k_sin * work.scratch[1, t]
    _rotate(series.rotation, left, left, work.curves[0], work.scratch[0])


@subroutine
def set_curves(series: MeanArrays, point: Array, eccentric: bool, row: int, work: Work) -> None:
    """Work out the two curves of a planet, which start at `row`."""
    e = anomaly = 0.0
    if eccentric:
        e, anomaly = point[SHAPE_X] ** 2 + point[SHAPE_Y] ** 2, math.atan2(point[SHAPE_Y], point[SHAPE_X])
    set_keplerian_pair(series.days, point[FREQUENCY], e, anomaly, work.scratch)
    _rotate(series.rotation, work.scratch[0], work.scratch[1], work.curves[row], work.curves[row + 1])


@subroutine
def update_products(noise: NoiseArrays, first_row: int, work: Work) -> None:
    """Whiten a planet's two curves, and multiply them with all curves."""
    whiten(noise, first_row, first_row + 2, work)
    for row in range(first_row, first_row + 2):
        for other in range(work.curves.shape[0]):
            product = _product(work.white[row], work.white[other], noise.outlier_weight)
            work.products[max(row, other), min(row, other)] = product


@subroutine
def whiten(noise: NoiseArrays, first: int, last: int, work: Work) -> None:
    """Do what `Whitener` does to the curves from `first` to before `last`."""
    weight, remaining, inverse_sigma = work.noise[0], work.noise[1], work.noise[2]
    if noise.markov.kinds.size:
        whiten_by_factor(first, last, noise.markov.is_velocity, inverse_sigma, work)
        return
    for row in range(first, last):
        curve, white = work.curves[row], work.white[row]
        if noise.nightly.size:
            set_whitened(noise.starts_night, weight, remaining, inverse_sigma, curve, white)
        else:
            for t in range(curve.size):
                white[t] = curve[t] * inverse_sigma[t]


@subroutine
def copy(source: Array, target: Array) -> None:
    """Copy a vector to the start of another."""
    for index in range(source.size):
        target[index] = source[index]


@subroutine
def sum_of_logs(factors: Array) -> float:
    """Return the sum of the logarithms of positive numbers."""
    total, product = 0.0, 1.0
    for factor in factors:
        product *= factor
        if not _SMALL < product < _LARGE:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)


@subroutine
def _set_noise(noise: NoiseArrays, shared: Shared, work: Work) -> None:
    values, variance = work.values, work.scratch[0]
    weight, remaining, inverse_sigma = work.noise[0], work.noise[1], work.noise[2]
    copy(noise.variance, variance)
    for index in range(noise.loads.shape[0]):
        square, load = values[index] ** 2, noise.loads[index]
        for t in range(variance.size):
            variance[t] += square * load[t]
    for first in range(shared.coefficients.size):
        for second in range(shared.coefficients.size):
            both = values[shared.coefficients[first]] * values[shared.coefficients[second]]
            for t in range(variance.size):
                variance[t] += both * shared.regressor_covariance[t, first, second]

    if noise.markov.kinds.size:
        set_markov_factor(noise.markov, variance, work)
        copy(work.factor.d, variance)
    for t in range(noise.nightly.size):
        weight[t] = 1 / variance[t]
        remaining[t] = values[noise.nightly[t]] ** 2 if noise.nightly[t] >= 0 else 0.0
    if noise.nightly.size:
        set_remaining_variance(noise.starts_night, weight, remaining)
    for t in range(variance.size):
        inverse_sigma[t] = 1 / math.sqrt(variance[t] + remaining[t])

    constant = noise.log_constant + sum_of_logs(inverse_sigma)
    if noise.nu >= 0:
        nu = values[noise.nu]
        constant += variance.size * (math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - 0.5 * math.log(nu / 2))
    work.totals[CONSTANT] = constant


@summation
def _rotate(rotation: Array, first: Array, second: Array, first_out: Array, second_out: Array) -> None:
    """Two vectors and two rows at a time, as fetching the numbers is most of the cost."""
    if not rotation.size:
        copy(first, first_out)
        copy(second, second_out)
    for upper in range(0, rotation.shape[0], 2):
        lower = min(upper + 1, rotation.shape[0] - 1)
        upper_row, lower_row = rotation[upper], rotation[lower]
        upper_first = upper_second = lower_first = lower_second = 0.0
        for t in range(upper_row.size):
            upper_first += upper_row[t] * first[t]
            upper_second += upper_row[t] * second[t]
            lower_first += lower_row[t] * first[t]
            lower_second += lower_row[t] * second[t]
        first_out[upper], second_out[upper] = upper_first, upper_second
        first_out[lower], second_out[lower] = lower_first, lower_second


@summation
def _product(first: Array, second: Array, weight: Array) -> float:
    total = 0.0
    for t in range(first.size):
        total += first[t] * second[t] * weight[t]
    return total
