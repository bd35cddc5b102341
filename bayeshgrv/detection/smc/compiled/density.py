"""The posterior density of the particle at hand, and the density from which its tempering starts.

Given the periods, shapes and noise, the model is linear in the offsets, trend and regressors, and in each
planet's K cos and K sin of its mean longitude. Under normal priors these would have a normal posterior. A
particle holds them as deviates from that normal, so they follow by themselves whenever something else moves.
That is only a change of variables: the true priors and the true likelihood are what is evaluated.

The normal prior of a planet's two amplitudes has the sd `scale`, an extra coordinate that is tied to K by
K^2 / (2 scale^2) ~ Exponential(1). With that choice the deviates are unit normals wherever the prior of K is
close to log-uniform, for a planet that the data demand and for one that they cannot see.
"""

import math

from bayeshgrv._core.kernels import subroutine
from bayeshgrv._core.units import Array
from bayeshgrv.detection.smc.compiled.priors import log_add, walled_log_prior
from bayeshgrv.detection.smc.compiled.records import (
    FREQUENCY,
    LOG_SCALE,
    SHAPE_X,
    SHAPE_Y,
    MeanArrays,
    NoiseArrays,
    Planets,
    Work,
)
from bayeshgrv.detection.smc.compiled.state import (
    CONSTANT,
    LIKELIHOOD,
    SHARED_PRIOR,
    SHARED_START,
    copy,
    sum_of_logs,
)
from bayeshgrv.model.priors.compiled import log_prior

PRIOR, PROPOSAL = range(2)
"""The columns of `Work.by_planet`."""
_LOG_2PI = math.log(2 * math.pi)


@subroutine
def log_orbit_prior(priors: Array, point: Array) -> float:
    """Return the log prior density of a planet's frequency and shape."""
    frequency, e = point[FREQUENCY], point[SHAPE_X] ** 2 + point[SHAPE_Y] ** 2
    if frequency <= 0:
        return -math.inf
    return log_prior(priors[0], 1 / frequency) + log_prior(priors[2], e) - math.log(math.pi * frequency**2)


@subroutine
def log_base(
    series: MeanArrays, noise: NoiseArrays, planets: Planets, points: Array, deviates: Array, work: Work
) -> float:
    """Return the log of the posterior of one planet fewer, times the proposal for the newest.

    It is averaged over which planet that is, so all labellings of the planets are treated alike. Without
    planets it is the density from which the shared parameters start, with unit normal deviates.
    """
    count, terms = points.shape[0], series.terms.shape[0]
    if count == 0:
        return work.totals[SHARED_START] + log_unit_normal(deviates)
    total = -math.inf
    for newest in range(planets.first_alike, count):
        its_deviates = deviates[terms + 2 * newest : terms + 2 * newest + 2]
        proposal = work.by_planet[newest, PROPOSAL] + log_unit_normal(its_deviates)
        total = log_add(total, proposal + log_target(series, noise, planets, points, deviates, newest, work))
    return total - math.log(count - planets.first_alike)


@subroutine
def log_target(
    series: MeanArrays,
    noise: NoiseArrays,
    planets: Planets,
    points: Array,
    deviates: Array,
    left_out: int,
    work: Work,
) -> float:
    """Return the log of the likelihood times the prior, without the planet `left_out`, if that is one.

    It leaves the linear parameters in `work.linear`, and the log likelihood in `work.totals`.
    """
    terms, rows, linear, precision = series.terms.shape[0], work.rows, work.linear, work.vectors[2]
    copy(series.term_precision, precision)
    for term in range(terms):
        rows[term] = 1 + term
    size = terms
    for planet in range(points.shape[0]):
        if planet != left_out:
            rows[size], rows[size + 1] = 1 + terms + 2 * planet, 2 + terms + 2 * planet
            precision[size] = precision[size + 1] = math.exp(-2 * points[planet, LOG_SCALE])
            size += 2

    log_jacobian, chi_square = _solve(size, deviates, precision, work)
    if not math.isfinite(log_jacobian):
        return -math.inf
    if noise.nu < 0:
        work.totals[LIKELIHOOD] = work.totals[CONSTANT] - 0.5 * chi_square
    else:
        work.totals[LIKELIHOOD] = work.totals[CONSTANT] + _student_terms(size, work.values[noise.nu], work)

    total = work.totals[LIKELIHOOD] + work.totals[SHARED_PRIOR] + log_jacobian
    for term in range(terms):
        value, width = series.term_centre[term] + linear[term], 1 / math.sqrt(precision[term])
        total += walled_log_prior(series.term_priors[term], value, width)
    factors = 1.0
    for place in range(terms, size, 2):
        planet = (rows[place] - 1 - terms) // 2
        k = math.sqrt(linear[place] ** 2 + linear[place + 1] ** 2)
        total += work.by_planet[planet, PRIOR] + walled_log_prior(planets.priors[planet, 1], k, k)
        # The prior of K, spread over a ring of 2 pi K, times the density of the log scale given K.
        total -= 0.5 * k * k * precision[place]
        factors *= k * precision[place] / (2 * math.pi)
    return total + math.log(factors)


@subroutine
def log_unit_normal(deviates: Array) -> float:
    """Return the log density of independent unit normals."""
    total = 0.0
    for deviate in deviates:
        total -= 0.5 * (deviate * deviate + _LOG_2PI)
    return total


@subroutine
def _solve(size: int, deviates: Array, precision: Array, work: Work) -> tuple[float, float]:
    """Turn the deviates of `work.rows` into `work.linear`. Return the log Jacobian, and the chi-square."""
    rows, root, linear, products = work.rows, work.root, work.linear, work.products
    chi_square, jacobian = products[0, 0], work.vectors[1]
    # Cholesky's factorisation of the normal equations. The diagonal holds reciprocals.
    for i in range(size):
        for j in range(i):
            entry = products[rows[i], rows[j]]
            for k in range(j):
                entry -= root[i, k] * root[j, k]
            root[i, j] = entry * root[j, j]
        pivot, projection = products[rows[i], rows[i]] + precision[i], products[rows[i], 0]
        for k in range(i):
            pivot -= root[i, k] * root[i, k]
            projection -= root[i, k] * linear[k]
        if not pivot > 0:
            return -math.inf, 0.0
        root[i, i] = jacobian[i] = 1 / math.sqrt(pivot)
        linear[i] = projection * root[i, i]

    for i in range(size):
        deviate = deviates[rows[i] - 1]
        chi_square += deviate * deviate - linear[i] * linear[i]
        linear[i] += deviate
    for i in range(size - 1, -1, -1):
        linear[i] *= root[i, i]
        for k in range(i):
            linear[k] -= root[i, k] * linear[i]
        chi_square -= precision[i] * linear[i] * linear[i]
    return sum_of_logs(jacobian[:size]), chi_square


@subroutine
def _student_terms(size: int, nu: float, work: Work) -> float:
    """Return the part of the Student-t log likelihood that depends on the residuals."""
    residual = work.scratch[0]
    copy(work.white[0], residual)
    for i in range(size):
        curve, amplitude = work.white[work.rows[i]], work.linear[i]
        for t in range(residual.size):
            residual[t] -= amplitude * curve[t]
    for t in range(residual.size):
        residual[t] = 1 + residual[t] * residual[t] / nu
    return -(nu + 1) / 2 * sum_of_logs(residual)
