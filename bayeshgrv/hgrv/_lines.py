"""Gaussians for the template's features."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.runner import in_batches, in_threads
from bayeshgrv._core.tabular import Tabular
from bayeshgrv._core.units import Array, assign
from bayeshgrv.hgrv._features import Features, find_features, window_points
from bayeshgrv.hgrv._gaussians import fit_many
from bayeshgrv.hgrv._template import Template

Problem = tuple[Array, Array]
"""The template points to fit, the feature's own first, and each parameter's start and bounds."""
Fit = tuple[Array, float]
"""The parameters, the feature's own Gaussian first, and the mean squared error in its window."""

_TOLERANCE = 1e-3
_POINTS_PER_WINDOW = 20
_NARROWEST = 2.0
_PAPER_LIMIT = 4.0
# A fit's rms as a share of the feature's depth, above the noise: when to try a blend, and when to give up.
_BLEND, _POOR = 0.02, 0.15


@dataclass(frozen=True, eq=False, repr=False)
class Lines(Tabular):
    """One Gaussian, or two for a blend, for each feature that they fit well.

    Attributes:
        centre: In Ångström.
        depth: In units of the continuum.
        width: The standard deviation, in Ångström.
        feature: The index in `features` of each Gaussian.
        features: All windows that were fitted, the rejected ones too.
    """

    centre: Array
    depth: Array
    width: Array
    feature: Array
    features: Features

    def __post_init__(self) -> None:
        arrays = {name: np.asarray(getattr(self, name)) for name in ("centre", "depth", "width", "feature")}
        if len({values.shape for values in arrays.values()}) > 1 or not np.all(arrays["width"] > 0):
            raise InputError("Each line needs a centre, a depth, a positive width and a feature.")
        if np.any((arrays["feature"] < 0) | (arrays["feature"] >= len(self.features))):
            raise InputError("Each line must belong to one of the features.")
        assign(self, **arrays)

    def __len__(self) -> int:
        return self.centre.size

    def __repr__(self) -> str:
        return f"<Lines: {len(self)} Gaussians in {self.fitted.sum()} of {len(self.features)} features>"

    def _table(self) -> dict[str, Array]:
        columns = {name: getattr(self, name) for name in ("centre", "depth", "width", "feature")}
        return columns | {"order": self.features.order[self.feature]}

    @property
    def fitted(self) -> Array:
        """True for each feature that has a Gaussian, False for a rejected one."""
        return np.bincount(self.feature, minlength=len(self.features)) > 0


def fit_lines(template: Template, features: Features | None = None, *, paper: bool = False) -> Lines:
    """Fit each feature together with its two neighbours, try a second Gaussian on a poor fit, or reject it.

    By default the level beside the lines is free, as a pseudo-continuum needs, and a fit is poor when its
    rms is a large share of the feature's own depth. With `paper` features are at least 0.015 deep, the
    level is 1, and a fit is poor when its mean squared error is above four times the median, which discards
    many deep lines.

    Args:
        template: The spectrum to fit.
        features: Its windows; by default those of `find_features`.
        paper: Follow Holzer et al. (2021) to the letter.
    """
    if features is None:
        features = find_features(template, min_depth=0.015 * max(500 / template.snr, 1) if paper else None)
    if not len(features):
        raise InputError(
            "The template has no absorption lines above its noise. Check that these are stellar spectra, "
            "widen the wavelength range, or add epochs."
        )
    fitter = _Fitter(template, features, paper)
    fits = fitter.solve(fitter.single, range(len(features)))
    if paper:
        blend = poor = np.full(len(fits), _PAPER_LIMIT * np.median([error for _, error in fits]))
    else:
        noise = 4 * template.error[fitter.first].astype(float) ** 2
        blend, poor = (noise + (share * features.depth) ** 2 for share in (_BLEND, _POOR))
    doubtful = [index for index, (_, error) in enumerate(fits) if error > blend[index]]
    seconds = fitter.solve(partial(fitter.blend, fits), doubtful)
    if paper:
        # With the level held at 1, a strong line more often needs a broad Gaussian for its wings.
        winged = fitter.solve(partial(fitter.wings, fits), doubtful)
        seconds = [min(pair, key=lambda fit: fit[1]) for pair in zip(seconds, winged, strict=True)]
    doubles = dict(zip(doubtful, seconds, strict=True))
    rows = []
    for index, (parameters, error) in enumerate(fits):
        dips = parameters[1:4]
        if index in doubles:
            both, smaller = doubles[index]
            if smaller < (error if paper else error / 2):
                dips, error = np.r_[both[1:4], both[-3:]], smaller
        if error <= poor[index]:
            rows += [[*dip, index] for dip in dips.reshape(-1, 3).tolist() if dip[0] > 0]
    depth, position, width, owner = np.reshape(rows, (-1, 4)).T
    if not depth.size:
        raise InputError(
            "No absorption line of the template is fitted well by Gaussians. Try --design slope."
        )
    order = features.order[owner.astype(int)]
    centre = np.exp(template._grid.log_wavelength(position, order))
    return Lines(centre, depth, width * template._grid.steps[order] * centre, owner.astype(int), features)


class _Fitter:
    """Sets up each feature's fit, in units of template points."""

    def __init__(self, template: Template, features: Features, paper: bool) -> None:
        self.flux, self.paper = template.flux, paper
        self.first, self.last = first, last = window_points(template, features)
        span = last - first
        near = first[1:] - last[:-1] < np.maximum(span[1:], span[:-1])
        self.touching = np.r_[False, near & (np.diff(features.order) == 0), False]
        self.points, self.starts = [], np.empty((len(features), 3, 3))
        for index, (a, b) in enumerate(zip(first, last, strict=True)):
            stride = max((b - a) // _POINTS_PER_WINDOW, 1)
            points = np.arange(a, b + 1, stride)
            self.points.append(points[np.isfinite(self.flux[points])])
            if not self.points[-1].size:
                raise InputError("A feature lies in a gap of the template.")
            lowest = a + np.fmin(self.flux[a : b + 1], np.inf).argmin()
            depth = 1 - self.flux[lowest] if paper else features.depth[index]
            half = np.count_nonzero(self.flux[a : b + 1] < self.flux[lowest] + depth / 2)
            width = (b - a) / 5 if paper else half / 2.355
            # A narrower Gaussian could hide between the fitted points, at any depth.
            least = max(_NARROWEST, stride)
            self.starts[index] = (depth, 0, 1), (lowest, a, b), (width, least, max(b - a, least))

    def single(self, index: int) -> Problem:
        """Pose the fit of a feature and its neighbours."""
        members = (
            [index] + [index - 1] * int(self.touching[index]) + [index + 1] * int(self.touching[index + 1])
        )
        x = np.concatenate([self.points[member] for member in members])
        top = self.flux[x].max()
        level = (1.0, 1.0, 1.0) if self.paper else (top, top - 0.05, max(top, 1.0) + 0.02)
        return x, np.concatenate([[level], *self.starts[members]])

    def blend(self, singles: list[Fit], index: int) -> Problem:
        """Add a last Gaussian where the single fit lies furthest above the flux."""
        own, parameters = self.points[index], singles[index][0]
        depth, centre, width = parameters[1:].reshape(-1, 3).T[..., None]
        dips = depth * np.exp(-0.5 * ((own - centre) / width) ** 2)
        excess = parameters[0] - dips.sum(axis=0) - self.flux[own]
        start = max(2 * excess.max(), 1e-3), own[excess.argmax()], 0.7 * parameters[3]
        return self._double(index, parameters, np.array(start))

    def wings(self, singles: list[Fit], index: int) -> Problem:
        """Add a last Gaussian that is broad and shallow."""
        parameters = singles[index][0]
        return self._double(index, parameters, parameters[1:4] * (0.1, 1.0, 3.0))

    def _double(self, index: int, parameters: Array, start: Array) -> Problem:
        x, bounds = self.single(index)
        extra = self.starts[index].copy()
        bounds[:, 0], extra[:, 0] = parameters, start
        return x, np.concatenate([bounds, extra])

    def solve(self, pose: Callable[[int], Problem], indices: Sequence[int]) -> list[Fit]:
        """Fit many features in each call of the kernel, so that threads seldom wait for the interpreter."""

        def batch(some: Sequence[int]) -> list[Fit]:
            points, rows = zip(*map(pose, some), strict=True)
            sizes = [
                (len(x), len(r), len(self.points[i])) for x, r, i in zip(points, rows, some, strict=True)
            ]
            x, counts = np.concatenate(points), np.array(sizes)
            found, errors = fit_many(x.astype(float), self.flux[x], np.concatenate(rows), counts, _TOLERANCE)
            return list(zip(np.split(found, np.cumsum(counts[:-1, 1])), errors.tolist(), strict=True))

        return [fit for fits in in_threads(batch, in_batches(indices)) for fit in fits]
