"""Fitting Gaussians to each feature together with its neighbours. Places and widths are in grid points.

A spectrum has tens of thousands of features, so all are set up at once, in arrays with a row for each.
"""

from typing import NamedTuple

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.runner import in_threads
from bayeshgrv._core.units import FWHM_IN_SIGMAS, Array, C
from bayeshgrv.hgrv.lines._features import Features, window_points
from bayeshgrv.hgrv.lines._gaussians import fit_many
from bayeshgrv.hgrv.template import Template

# The Gaussians only set the weights, so a fit ends when a step lowers the squares by less than this share.
_TOLERANCE = 1e-3
# The template is smooth, so a wide window is thinned to between this many points and twice as many.
_POINTS_PER_WINDOW = 20
# In points, or two thirds of an element: nothing narrower is a line.
_NARROWEST = 2.0
# The level beside the lines may lie this far below the highest flux, and this far above it or above 1.
_LEVEL_BELOW, _LEVEL_ABOVE = 0.05, 0.02
# So many features go to the kernel in one call, so that threads seldom wait for the interpreter.
_BATCH = 1000

# The places of a fit's Gaussians: the feature's own, those of its two neighbours, and its second.
_OWN, _SECOND = 0, 3
# The column of a Gaussian that holds its width, and that of a parameter's bounds that holds its start.
_WIDTH, _START = 2, 0


class FeatureFits(NamedTuple):
    """The fits of some features."""

    feature: Array  # (fits,): the index of each.
    level: Array  # (fits,): the flux beside the lines.
    # (fits, 4, 3): depth, centre and width. Each fit has the feature's own, one for each neighbour, and its
    # second. One that is absent has no depth.
    gaussians: Array
    error: Array  # (fits,): the mean squared residual in the feature's own window.

    @property
    def own_gaussians(self) -> Array:
        """(fits, 2, 3): the same without the neighbours'."""
        return self.gaussians[:, [_OWN, _SECOND]]

    def where(self, chosen: Array) -> "FeatureFits":
        """Return some of the fits."""
        return FeatureFits(*(values[chosen] for values in self))

    def replaced_by(self, better: "FeatureFits") -> "FeatureFits":
        """Return the fits of all features, with some of them exchanged."""
        merged = FeatureFits(*(values.copy() for values in self))
        for values, new_values in zip(merged, better, strict=True):
            values[better.feature] = new_values
        return merged


class FeatureFitter:
    """Fits a template's features. With `level_is_one` the level and the starts are the paper's."""

    def __init__(self, template: Template, features: Features, *, level_is_one: bool) -> None:
        self._flux, self._level_is_one = template.flux, level_is_one
        self.first, last = window_points(template, features)
        # Neighbours are fitted together if the space between them is less than the wider one's window.
        span = last - self.first
        near = self.first[1:] - last[:-1] < np.maximum(span[1:], span[:-1])
        self._touches_previous = np.r_[False, near & (np.diff(features.order) == 0), False]

        # These two are (features, points): where each window is fitted, and which of those places count.
        stride = np.maximum(span // _POINTS_PER_WINDOW, 1)
        points = self.first[:, None] + stride[:, None] * np.arange(2 * _POINTS_PER_WINDOW)
        self._points = np.minimum(points, last[:, None])
        self._counts = (points <= last[:, None]) & np.isfinite(self._flux[self._points])
        if not self._counts.any(axis=1).all():
            raise InputError("A feature lies in a gap of the template.")

        # A Gaussian narrower than the stride could hide between the fitted points, at any depth.
        by_star = template.scales.narrowest_gaussian / (C * template.grid.steps[features.order])
        narrowest = np.maximum(np.maximum(stride, _NARROWEST), by_star)
        depth, lowest, width = self._starts(span, features.depth)
        bounds = [
            (depth, np.zeros(span.size), np.ones(span.size)),
            (lowest, self.first, last),
            (width, narrowest, np.maximum(span, narrowest)),
        ]
        # (features, 3, 3): for the depth, centre and width of its Gaussian, the start and the two bounds.
        self._bounds = np.array(bounds, dtype=float).transpose(2, 0, 1)

    def singles(self) -> FeatureFits:
        """Fit one Gaussian to every feature."""
        return self._solve(np.arange(self.first.size))

    def blends(self, singles: FeatureFits) -> FeatureFits:
        """Fit again, with a second Gaussian where the single fit lies furthest above the flux."""
        points = self._points[singles.feature]
        excess = singles.level[:, None] - self._flux[points]
        for depth, centre, width in singles.gaussians[:, :_SECOND].transpose(1, 2, 0)[..., None]:
            excess -= depth * np.exp(-0.5 * ((points - centre) / width) ** 2)
        excess = np.where(self._counts[singles.feature], excess, -np.inf)
        # The single Gaussian has widened to cover part of the companion, which so starts deeper than the
        # excess, and narrower.
        depth = np.maximum(2 * excess.max(axis=1), 1e-3)
        centre = points[np.arange(len(points)), excess.argmax(axis=1)]
        return self._double(
            singles, np.column_stack([depth, centre, 0.7 * singles.gaussians[:, _OWN, _WIDTH]])
        )

    def winged(self, singles: FeatureFits) -> FeatureFits:
        """Fit again, with a second Gaussian that is a tenth as deep and three times as broad."""
        return self._double(singles, singles.gaussians[:, _OWN] * (0.1, 1.0, 3.0))

    def _starts(self, span: Array, depth: Array) -> tuple[Array, Array, Array]:
        """Return the depth, the lowest point and the width of each feature, from all points of its window."""
        window_starts = np.cumsum(span + 1) - (span + 1)
        feature = np.repeat(np.arange(span.size), span + 1)
        points = (self.first - window_starts)[feature] + np.arange(feature.size)
        flux = np.fmin(self._flux[points], np.inf)
        least = np.minimum.reduceat(flux, window_starts)
        lowest = np.minimum.reduceat(np.where(flux == least[feature], points, self._flux.size), window_starts)
        if self._level_is_one:
            return 1 - least, lowest, span / 5
        below_half = np.bincount(feature, flux < (least + depth / 2)[feature])
        return depth, lowest, below_half / FWHM_IN_SIGMAS

    def _double(self, singles: FeatureFits, second: Array) -> FeatureFits:
        """Start from the single fits, with one more Gaussian under the feature's own bounds."""
        gaussians = singles.gaussians.copy()
        gaussians[:, _SECOND] = second
        return self._solve(singles.feature, singles._replace(gaussians=gaussians))

    def _solve(self, features: Array, start: FeatureFits | None = None) -> FeatureFits:
        def solve_batch(rows: Array) -> FeatureFits:
            return self._solve_batch(features[rows], None if start is None else start.where(rows))

        batches = np.array_split(np.arange(features.size), features.size // _BATCH + 1)
        return FeatureFits(*map(np.concatenate, zip(*in_threads(solve_batch, batches), strict=True)))

    def _solve_batch(self, features: Array, start: FeatureFits | None) -> FeatureFits:
        """Lay the fits end to end for the kernel. With a `start` each has a second Gaussian."""
        count, everywhere = features.size, np.ones(features.size, bool)
        members = np.clip(features[:, None] + (0, -1, 1, 0), 0, self.first.size - 1).astype(int)
        neighbours = [self._touches_previous[features], self._touches_previous[features + 1]]
        present = np.column_stack([everywhere, *neighbours, everywhere & (start is not None)])
        points = self._points[members[:, :_SECOND]]
        counts = self._counts[members[:, :_SECOND]] & present[:, :_SECOND, None]

        level = np.ones((count, 3))
        if not self._level_is_one:
            top = np.where(counts, self._flux[points], -np.inf).max(axis=(1, 2))
            level = np.column_stack([top, top - _LEVEL_BELOW, np.maximum(top, 1.0) + _LEVEL_ABOVE])
        gaussians = self._bounds[members]
        if start is not None:
            level[:, _START], gaussians[..., _START] = start.level, start.gaussians
        bounds = np.concatenate([level[:, None], gaussians.reshape(count, 12, 3)], axis=1)
        free = np.column_stack([everywhere, np.repeat(present, 3, axis=1)])

        sizes = np.column_stack([counts.sum(axis=(1, 2)), free.sum(axis=1), counts[:, _OWN].sum(axis=1)])
        parameters, points = bounds[..., _START].copy(), points[counts]
        parameters[free], error = fit_many(
            points.astype(float), self._flux[points], bounds[free], sizes, _TOLERANCE
        )
        best = parameters[:, 1:].reshape(count, 4, 3)
        best[~present] = (0.0, 0.0, 1.0)
        return FeatureFits(features, parameters[:, 0], best, error)
