"""Each compiled loop against a plain, slow version."""

import numpy as np
import pytest
from scipy import interpolate, optimize, stats

from bayeshgrv.hgrv import hermite_gaussian
from bayeshgrv.hgrv.lines import Cells
from bayeshgrv.hgrv.lines._basis import _add_lines
from bayeshgrv.hgrv.lines._features import _scan
from bayeshgrv.hgrv.lines._gaussians import fit_many
from bayeshgrv.hgrv.moonlight._fitting import _products_beyond_continuum
from bayeshgrv.hgrv.regression._sums import sum_by_line
from bayeshgrv.hgrv.template import Difference, Grid
from bayeshgrv.hgrv.template._local_quadratic import Quadratics, _fit, add_moments
from bayeshgrv.hgrv.template._on_grid import pixel_loops as loops
from bayeshgrv.hgrv.template._smoothing import _misfit
from bayeshgrv.spectra import splines_from_sums
from tests.helpers import C


@pytest.fixture(params=range(3))
def rng(request):
    return np.random.default_rng(request.param)


def one_order(points, pixels):
    """Return the layout in which a pixel's ln(wavelength) is its position."""
    return Grid(np.zeros(1), np.ones(1), np.array([0, points])).layout(np.array([0, pixels]), 0.0)


def test_locating_pixels(rng):
    x, origins, steps = rng.uniform(-1, 12, 60), np.array([0.0, 2.0]), np.array([0.1, 0.2])
    order, sizes = np.repeat([0, 1], 30), np.array([100, 40])
    place = (x - 0.3 - origins[order]) / steps[order]
    plain = np.where((place >= 1) & (place < sizes[order] - 2), place + 100 * order, np.nan)
    found = Grid(origins, steps, np.array([0, 100, 140])).locate(x, np.array([0, 30, 60]), 0.3 * C)
    np.testing.assert_allclose(found, plain)


def test_interpolation_and_the_regressions_sums(rng):
    table, shapes, cell = (
        rng.normal(size=(40, 5)),
        rng.normal(size=(40, 5)).astype("f4"),
        np.arange(40, dtype="i4") // 10,
    )
    position, flux, w = rng.uniform(1, 37, 200), rng.normal(size=200), rng.uniform(0.1, 2, 200)
    model = np.array(
        [
            np.polyval(np.polyfit(np.arange(-1, 3), table[int(p) - 1 : int(p) + 3, 0], 3), p % 1)
            for p in position
        ]
    )
    x, s, *g = (
        np.interp(position, np.arange(40), column) for column in [table[:, 1], table[:, 2], *shapes.T]
    )
    np.testing.assert_allclose(loops.interpolate_flux(table, position), model, atol=1e-10)
    np.testing.assert_allclose(loops.interpolate_regression(table, position), [model, x, s], atol=1e-10)
    assert np.isnan(loops.interpolate_regression(table, np.array([np.nan]))).all()
    y = flux - model
    np.testing.assert_allclose(
        loops.score_and_gain(table, one_order(40, 200), position, flux, w), [w * x @ y, w * x @ s]
    )
    terms = [w * x * y, *(w * one * y for one in g), w * x * s, w * x * x, w, x * x, np.ones(200)]
    plain = np.column_stack([np.bincount(cell[position.astype(int)], term) for term in terms])
    cells = Cells(starts=np.arange(0, 40, 10), of_point=cell, feature=None, order=None, wavelength=None)
    sums = sum_by_line(Difference(position=position, template=model, y=y, x=x, s=s, weight=w), shapes, cells)
    named = np.column_stack([sums.scores, sums.gain, sums.power, sums.weight, sums.content, sums.pixels])
    np.testing.assert_allclose(named, plain, atol=1e-5)


def test_binned_moments(rng):
    position, y, w, moments = (
        rng.uniform(0, 19, 300),
        rng.normal(size=300),
        rng.uniform(size=300),
        np.zeros((20, 7)),
    )
    add_moments(moments, position, y, w)
    k = np.rint(position).astype(int)
    d = position - k
    terms = (w, w * d, w * d * d, w * y, w * y * d, w * y * y, np.ones(300))
    np.testing.assert_allclose(
        moments, np.column_stack([np.bincount(k, term, 20) for term in terms]), atol=1e-12
    )


def test_local_quadratic_regression(rng):
    w, offset, y = rng.uniform(0.5, 2, 80), rng.uniform(-0.5, 0.5, 80), rng.normal(size=80)
    points, widths = np.array([0, 17, 40, 79]), np.array([3.0, 4.5, 6.0, 3.3])
    found = _fit(np.stack([w, np.arange(80) + offset, np.zeros(80), y]), points, widths, True)
    for column, point, h in zip(found.T, points, widths, strict=True):
        lag = np.arange(80) - point
        weight = w * np.exp(-0.5 * (lag / h) ** 2) * (np.abs(lag) <= 5 * h)
        design = np.vander(lag + offset, 3, increasing=True)
        smoother = np.linalg.solve(design.T * weight @ design, design.T * weight)
        leverage, variance = np.linalg.inv(design.T * weight @ design)[0, 0], np.sum(smoother[0] ** 2 / w)
        np.testing.assert_allclose(column, [*smoother @ y, leverage, variance], atol=1e-9)


def test_the_misfit_of_binned_pixels(rng):
    position, y, w = rng.uniform(0, 19, 300), rng.normal(size=300), rng.uniform(size=300)
    add_moments(moments := np.zeros((20, 7)), position, y, w)
    points = np.array([2, 3, 9, 15])
    level, slope, curvature = rng.normal(size=(3, 4))
    level[1], leverage = np.nan, rng.uniform(0, 0.05, 4)  # A point without a fit does not count.
    squares = freedom = 0.0
    for n in (0, 2, 3):
        inside = np.rint(position) == points[n]
        d = position[inside] - points[n]
        fitted = level[n] + slope[n] * d + curvature[n] * np.average(d**2, weights=w[inside])
        squares += w[inside] @ (y[inside] - fitted) ** 2
        freedom += np.sum(1 - leverage[n] * w[inside])
    fit = Quadratics(level, slope, curvature, leverage, variance=np.full(4, np.nan))
    assert _misfit(moments, points, fit) == pytest.approx((squares, freedom))


def test_products_beyond_a_continuum_of_straight_pieces(rng):
    columns, star, weight = rng.normal(size=(3, 90)), rng.uniform(0.3, 1, 90), rng.uniform(size=90)
    edges = np.array([0, 30, 40, 50, 90])
    weight[30:49] = 0.0  # One piece has no pixel, and the next only one.
    in_piece = np.searchsorted(edges, np.arange(90), "right") == np.arange(1, 5)[:, None]
    continuum = (np.sqrt(weight) * star * np.vstack([in_piece, in_piece * np.arange(90)])).T
    whitened = (np.sqrt(weight) * columns).T
    left = whitened - continuum @ np.linalg.lstsq(continuum, whitened, rcond=None)[0]
    found = _products_beyond_continuum(np.where(weight > 0, columns, np.nan), star, weight, edges)
    np.testing.assert_allclose(found, left.T @ left, atol=1e-9)


def plain_algorithm_1(flux, m, alpha, eta):
    def slopes(first, sign, level):
        if first < 0 or first + m > flux.size:
            return False
        line = stats.linregress(np.arange(m), flux[first : first + m])
        return line.pvalue < level and sign * line.slope > 0

    found, taken = [], -1
    for j in range(m - 1, flux.size - m + 1):
        lowest = j > taken and flux[j - 1] > flux[j] <= flux[j + 1]
        if lowest and slopes(j - m + 1, -1, alpha) and slopes(j, 1, alpha):
            floor = max(taken, 0)
            left = next((k for k in range(j, floor, -1) if not slopes(k - m + 1, -1, eta)), floor)
            taken = next(k for k in range(j, flux.size) if not slopes(k, 1, eta)) + m // 2
            found.append([max(left - m // 2, floor), j, taken])
    return found


def test_the_feature_scan(rng):
    x = np.arange(600)
    flux = (
        1
        - sum(0.3 * np.exp(-0.5 * ((x - c) / 9) ** 2) for c in (90, 200, 235, 480))
        + rng.normal(0, 0.004, 600)
    )
    found = _scan(flux, 9, *stats.t.isf([0.025, 0.035], 7)).tolist()
    assert len(found) >= 3 and found == plain_algorithm_1(flux, 9, 0.05, 0.07)


def test_bounded_gaussian_fits(rng):
    def model(p):
        return p[0] - sum(d * np.exp(-0.5 * ((x - c) / s) ** 2) for d, c, s in p[1:].reshape(2, 3))

    x = np.arange(60.0)
    y = model(np.array([1, 0.5, 22, 4, 0.3, 36, 6])) + rng.normal(0, 0.005, 60)
    # The last width's upper bound lies below the truth, so it binds.
    bounds = np.array(
        [(0.9, 0, 2), (0.4, 0, 1), (20, 0, 30), (3, 1, 9), (0.2, 0, 1), (39, 30, 60), (4, 1, 5)], float
    )
    plain = optimize.least_squares(lambda p: model(p) - y, bounds[:, 0], bounds=bounds[:, 1:].T, ftol=1e-14)
    # A smaller problem comes first, so that the second is found only at its own offsets.
    sizes = np.array([(30, 4, 30), (60, 7, 25)])
    found, errors = fit_many(np.r_[x[:30], x], np.r_[y[:30], y], np.r_[bounds[:4], bounds], sizes, 1e-12)
    np.testing.assert_allclose(found[4:], plain.x, rtol=1e-4)
    assert errors[1] == pytest.approx(np.mean(plain.fun[:25] ** 2), rel=1e-3)


def test_the_sum_of_hermite_functions(rng):
    position, width, size = rng.uniform(20, 80, 4), rng.uniform(2, 5, 4), rng.normal(size=4)
    degrees, basis = np.array([0, 2, 5]), np.zeros((100, 3), "f4")
    _add_lines(basis, degrees, position, width, size, np.zeros(4, int), np.full(4, 100))
    z = (np.arange(100)[:, None] - position) / width
    plain = np.column_stack([hermite_gaussian(n, z) @ size for n in degrees]) * np.pi**0.25
    np.testing.assert_allclose(basis, plain, atol=1e-4)


def test_the_continuum(rng):
    table, position = rng.uniform(0, 1, (100, 5)), np.sort(rng.uniform(-2, 102, 600))
    flux, noise, sound = rng.uniform(1, 2, 600), rng.uniform(0.5, 2, 600), rng.uniform(size=600) < 0.8
    place, inside = (one_order(100, 600), np.array([0, 4]), position), (position >= 1) & (position < 98)
    model, sums, overlap = loops.continuum_sums(table, *place, flux, noise, sound)
    np.testing.assert_allclose(model, loops.interpolate_flux(table, np.where(inside, position, np.nan)))
    assert overlap == np.sum(sound & inside)

    used, knots = sound & (model > 0.05), np.arange(-3, 8) * 25.0
    ratio, weight = (flux / model)[used], (model / np.sqrt(noise))[used]
    plain = interpolate.make_lsq_spline(position[used], ratio, knots, w=weight)(position)
    plain[~inside] = np.nan
    found = loops.divide_by_continuum(splines_from_sums(sums, place[1]), *place, flux, noise)
    np.testing.assert_allclose(found, [flux / plain, noise / plain**2], rtol=2e-3)


def test_clipping_and_its_sums(rng):
    table, position = rng.uniform(0, 1, (100, 6)), rng.uniform(1, 97, 300)
    x, s, tolerance, contrast = (np.interp(position, np.arange(100), column) for column in table.T[1:5])
    background = table[position.astype(int), loops.BACKGROUND]
    model, noise, residual = rng.uniform(0, 1, 300), rng.uniform(0.2, 2, 300), rng.standard_t(2, 300)
    limits = loops.OutlierLimits(sigmas=3.0, lenience=2.0, typical_variance=1.0, least_variance=0.4, lag=4)
    masked, layout = rng.uniform(size=300) < 0.1, one_order(100, 300)
    weight, regression, autocovariance, likeness = loops.clip_and_sum(
        table, layout, limits, position, model + residual, model, noise, masked
    )

    sigma = np.sqrt(np.maximum(noise, 0.4))
    sound = ~masked & (np.abs(residual) < 3 * sigma + 2 * tolerance)
    z, w = sound * residual / sigma, sound / sigma**2
    np.testing.assert_allclose(weight, w)
    np.testing.assert_allclose(regression, [w * x @ residual, w * x @ s])
    np.testing.assert_allclose(autocovariance, [sound.sum(), z @ z, z[1:] @ z[:-1], z[2:] @ z[:-2]])

    capped, capped_weight = ~masked * np.clip(residual, -1, 1), ~masked / np.maximum(noise, 1)
    lever, earlier = capped_weight * contrast, np.r_[np.zeros(4), capped[:-4]]
    np.testing.assert_allclose(likeness[:2], [lever @ (model - background), lever @ capped])
    by_part = np.reshape([lever * contrast, capped_weight * capped * earlier], (2, loops.PARTS, -1))
    np.testing.assert_allclose(likeness[2:], by_part.sum(axis=2))
