"""Fitting Gaussians to one feature together with its neighbours. Places and widths are in grid points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.runner import in_batches, in_threads
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.lines._features import Features, window_points
from bayeshgrv.hgrv.lines._gaussians import fit_many
from bayeshgrv.hgrv.template import Template

# The Gaussians only set the weights, so a fit ends when a step gains less than this share.
_TOLERANCE = 1e-3
# The template is smooth, so a wide window is thinned to about this many points.
_POINTS_PER_WINDOW = 20
# In points, or two thirds of a pixel: nothing narrower is a line.
_NARROWEST = 2.0
# The level beside the lines may lie this far below the highest flux, and this far above it or above 1.
_LEVEL_BELOW, _LEVEL_ABOVE = 0.05, 0.02
_FWHM_IN_SIGMAS = 2.355


@dataclass(frozen=True, eq=False)
class FeatureFit:
    """The fit of one feature.

    Attributes:
        feature: Its index.
        parameters: The level, and then the depth, centre and width of each Gaussian: the feature's own
            first, then its neighbours', and last its second if it has one.
        is_double: Whether it has a second.
        error: The mean squared residual in its own window.
    """

    feature: int
    parameters: Array
    is_double: bool
    error: float

    @property
    def gaussians(self) -> Array:
        """(Gaussians, 3): depth, centre and width."""
        return self.parameters[1:].reshape(-1, 3)

    @property
    def own_gaussians(self) -> Array:
        """The same without the neighbours'."""
        return self.gaussians[[0, -1]] if self.is_double else self.gaussians[:1]


class _Setup(NamedTuple):
    """A fit to be made: its points, the feature's own first, and each parameter's start and two bounds."""

    feature: int
    points: Array
    bounds: Array
    is_double: bool = False


class FeatureFitter:
    """Fits a template's features. With `level_is_one` the level and the starts are the paper's."""

    def __init__(self, template: Template, features: Features, *, level_is_one: bool) -> None:
        self._flux, self._level_is_one = template.flux, level_is_one
        self.first, last = window_points(template, features)
        # Neighbours are fitted together if the space between them is less than the wider one's window.
        span = last - self.first
        near = self.first[1:] - last[:-1] < np.maximum(span[1:], span[:-1])
        self._touches_previous = np.r_[False, near & (np.diff(features.order) == 0), False]
        self._points: list[Array] = []
        self._bounds = np.empty((len(features), 3, 3))
        for feature in range(len(features)):
            self._prepare(feature, self.first[feature], last[feature], features.depth[feature])

    def singles(self) -> list[FeatureFit]:
        """Fit one Gaussian to every feature."""
        return self._solve(self._single, range(len(self._points)))

    def blends(self, singles: list[FeatureFit]) -> list[FeatureFit]:
        """Fit again, with a second Gaussian where the single fit lies furthest above the flux."""
        return self._solve(self._blend, singles)

    def winged(self, singles: list[FeatureFit]) -> list[FeatureFit]:
        """Fit again, with a second Gaussian that is broad and shallow."""
        return self._solve(self._wings, singles)

    def _prepare(self, feature: int, first: int, last: int, depth: float) -> None:
        """Choose a window's points, and the start and bounds of its Gaussian."""
        stride = max((last - first) // _POINTS_PER_WINDOW, 1)
        points = np.arange(first, last + 1, stride)
        self._points.append(points[np.isfinite(self._flux[points])])
        if not self._points[feature].size:
            raise InputError("A feature lies in a gap of the template.")
        window = self._flux[first : last + 1]
        lowest = first + np.fmin(window, np.inf).argmin()
        if self._level_is_one:
            depth, width = 1 - self._flux[lowest], (last - first) / 5
        else:
            width = np.count_nonzero(window < self._flux[lowest] + depth / 2) / _FWHM_IN_SIGMAS
        # A narrower Gaussian could hide between the fitted points, at any depth.
        narrowest = max(_NARROWEST, stride)
        widest = max(last - first, narrowest)
        self._bounds[feature] = (depth, 0, 1), (lowest, first, last), (width, narrowest, widest)

    def _single(self, feature: int) -> _Setup:
        members = [feature]
        if self._touches_previous[feature]:
            members.append(feature - 1)
        if self._touches_previous[feature + 1]:
            members.append(feature + 1)
        points = np.concatenate([self._points[member] for member in members])
        top = self._flux[points].max()
        free_level = (top, top - _LEVEL_BELOW, max(top, 1.0) + _LEVEL_ABOVE)
        level = (1.0, 1.0, 1.0) if self._level_is_one else free_level
        return _Setup(feature, points, np.concatenate([[level], *self._bounds[members]]))

    def _blend(self, single: FeatureFit) -> _Setup:
        points, level = self._points[single.feature], single.parameters[0]
        depth, centre, width = single.gaussians.T[..., None]
        fitted = level - np.sum(depth * np.exp(-0.5 * ((points - centre) / width) ** 2), axis=0)
        excess = fitted - self._flux[points]
        # The single Gaussian has widened to cover part of the companion, which so starts deeper than the
        # excess, and narrower.
        return self._double(single, max(2 * excess.max(), 1e-3), points[excess.argmax()], 0.7 * width[0, 0])

    def _wings(self, single: FeatureFit) -> _Setup:
        depth, centre, width = single.gaussians[0]
        return self._double(single, 0.1 * depth, centre, 3.0 * width)

    def _double(self, single: FeatureFit, depth: float, centre: float, width: float) -> _Setup:
        """Start from the single fit, with one more Gaussian under the feature's own bounds."""
        setup, second = self._single(single.feature), self._bounds[single.feature].copy()
        bounds = np.concatenate([setup.bounds, second])
        bounds[:, 0] = *single.parameters, depth, centre, width
        return _Setup(single.feature, setup.points, bounds, is_double=True)

    def _solve(self, set_up: Callable[[Any], _Setup], items: Sequence[Any]) -> list[FeatureFit]:
        """Fit many features in each call of the kernel, so that threads seldom wait for the interpreter."""

        def solve_batch(batch: Sequence[Any]) -> list[FeatureFit]:
            setups = [set_up(item) for item in batch]
            points = np.concatenate([setup.points for setup in setups])
            bounds = np.concatenate([setup.bounds for setup in setups])
            sizes = np.array([(len(s.points), len(s.bounds), len(self._points[s.feature])) for s in setups])
            parameters, errors = fit_many(points.astype(float), self._flux[points], bounds, sizes, _TOLERANCE)
            by_setup = zip(
                setups, np.split(parameters, np.cumsum(sizes[:-1, 1])), errors.tolist(), strict=True
            )
            return [FeatureFit(s.feature, best, s.is_double, error) for s, best, error in by_setup]

        return [fit for fits in in_threads(solve_batch, in_batches(items)) for fit in fits]
