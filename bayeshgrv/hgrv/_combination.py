"""From an epoch's sums to its velocity, its line-shape terms and their errors.

The errors come from the scatter between lines, which holds whatever correlates the pixels within a line.
It is pooled over the epochs; with few lines and epochs it leans on the residuals' autocorrelation instead.
"""

from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.units import Array, C
from bayeshgrv.hgrv._ccf import ccf_shift
from bayeshgrv.hgrv._cells import SHAPE_DEGREES
from bayeshgrv.hgrv._epochs import Method, Record
from bayeshgrv.hgrv._lookup import GAIN, POWER, TERMS, WEIGHT
from bayeshgrv.hgrv._weights import LineWeights

# In degrees of freedom: the say of the autocorrelation in the pool, and of the pool in each epoch.
_PRIOR, _POOL = 10.0, 200.0
# The template follows about this share of the noise of an epoch that it is made of.
_SELF_FIT = 0.5


@dataclass(frozen=True, eq=False)
class Estimate:
    """One epoch's results in m/s. `by_cell` and `by_order` are (2, n): velocities and their errors."""

    rv: float
    error: float
    columns: dict[str, float]
    by_cell: Array
    by_order: Array


@dataclass(frozen=True, eq=False)
class _Fit:
    scores: Array
    step: float
    inverse: Array
    coefficients: Array
    variances: Array
    scatter: Array
    kept: float
    lines: float


class Combination:
    """The line weights and pooled noise of a series. `own` says that the offsets came from `sample`."""

    def __init__(self, method: Method, weights: LineWeights, sample: list[Record], *, own: bool) -> None:
        self.method, self.weights = method, weights
        self._total = sum(map(self._precision, sample)) if own else np.inf
        scatter, white, kept, lines = np.zeros((TERMS, TERMS)), np.zeros((TERMS, TERMS)), 0.0, 0.0
        for record in sample:
            fit = self._fit(record)
            spread = np.tensordot(weights.weight * record["sums"][:, WEIGHT], method.cells.spread, 1)
            white += record["correlation"] * spread / spread[0, 0] / len(sample)
            scatter, kept, lines = scatter + fit.scatter, kept + fit.kept, lines + fit.lines / len(sample)
        self._free = lines * kept + _PRIOR
        self._pooled = (lines * scatter + _PRIOR * white) / self._free

    def estimate(self, record: Record) -> Estimate:
        """Combine one epoch's lines."""
        from scipy.special import fdtrc

        fit, cells, a = self._fit(record), self.method.cells, self.weights.weight
        own = (fit.lines * fit.scatter[0, 0] / self._pooled[0, 0] + _POOL) / (fit.lines * fit.kept + _POOL)
        # The last factor is the variance of Student's t, since the pool itself is an estimate.
        noise = self._pooled * own * self._free / (self._free - 2)
        score, gain, variance = a * fit.scores[:, 0], a * record["sums"][:, GAIN], noise[0, 0] * fit.variances
        shift, divisor = float(record["shift"]) + fit.step, gain.sum()
        if "linear" in record:
            product, divisor = a @ record["linear"]
            shift = record["origin"] + product / divisor
        elif self.method.mask is not None:
            mask = self.method.mask
            shift = float(record["shift"]) + ccf_shift(
                mask, record["profiles"], (a * record["photons"])[mask.cell]
            )

        covariance = fit.inverse @ (noise * fit.variances.sum()) @ fit.inverse.T
        shapes = fit.coefficients[1:]
        columns: dict[str, float] = {}
        for degree, value, spread in zip(SHAPE_DEGREES, shapes, np.diag(covariance)[1:], strict=True):
            columns |= {f"psi{degree}": value, f"psi{degree}_err": np.sqrt(spread)}
        statistic = shapes @ np.linalg.pinv(covariance[1:, 1:]) @ shapes / shapes.size
        columns |= {"shape_f": statistic, "shape_p": fdtrc(shapes.size, self._free, statistic)}
        colour = np.log(cells.wavelength) - gain @ np.log(cells.wavelength) / gain.sum()
        columns["crx"], columns["crx_err"] = _ratio(colour @ score, colour**2 @ gain, colour**2 @ variance)
        orders = [
            np.bincount(cells.order, part, len(self.method.design.grid.origins))
            for part in (score, gain, variance)
        ]
        by_cell, by_order = _ratio(score, gain, variance), _ratio(*orders)
        for part in (by_cell, by_order):
            part[0] = velocity(record["shift"] + part[0])
        return Estimate(
            float(velocity(shift)), float(np.sqrt(variance.sum()) / divisor), columns, by_cell, by_order
        )

    def _precision(self, record: Record) -> float:
        return float(self.weights.weight @ record["sums"][:, POWER] / record["scale"])

    def _fit(self, record: Record) -> _Fit:
        a, sums, response = self.weights.weight, record["sums"].astype(float), self.method.cells.response
        scores, share = self.weights.scores(record), min(self._precision(record) / self._total, 1.0)
        gain = a * sums[:, GAIN]
        step = a @ scores[:, 0] / gain.sum()
        inverse = np.linalg.pinv(np.tensordot(a * sums[:, WEIGHT], response, 1))
        coefficients = inverse @ (a @ scores)
        residual = scores - sums[:, WEIGHT, None] * (response.reshape(-1, TERMS) @ coefficients).reshape(
            -1, TERMS
        )
        residual[:, 0] = scores[:, 0] - step * sums[:, GAIN]
        residual *= a[:, None]
        # A line's weight is the inverse of its excess variance, so its weighted score's variance goes as
        # the weight.
        variances = a * sums[:, POWER] * record["scale"] / (1 - _SELF_FIT * share)
        whole, leverage = variances.sum(), gain / gain.sum()
        # The share of the scatter that is left after fitting the epoch's shift and the lines' offsets.
        kept = max(1 + leverage @ leverage - 2 * variances @ leverage / whole, 0.0) * (1 - share)
        scatter = residual.T @ residual / whole
        return _Fit(
            scores, step, inverse, coefficients, variances, scatter, kept, whole**2 / (variances @ variances)
        )


def velocity(shift: Array | float) -> Array:
    """Convert c times a shift in ln(wavelength) to m/s, for wavelengths that grow by 1 + v / c."""
    return C * np.expm1(np.asarray(shift) / C)


def _ratio(score: Array, gain: Array, variance: Array) -> Array:
    return np.array([score, np.sqrt(variance)]) / np.where(gain > 0, gain, np.nan)
