"""Gaussians for the template's features."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.runner import in_batches, in_threads
from bayeshgrv._core.tabular import Tabular
from bayeshgrv._core.units import Array, assign
from bayeshgrv.hgrv._features import Features, find_features, window_points
from bayeshgrv.hgrv._gaussians import fit_dips
from bayeshgrv.hgrv._template import Template

Fit = tuple[Array, float]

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
    fits = _each(fitter.single, range(len(features)))
    if paper:
        blend = poor = np.full(len(fits), _PAPER_LIMIT * np.median([error for _, error in fits]))
    else:
        noise = 4 * template.error[fitter.first].astype(float) ** 2
        blend, poor = (noise + (share * features.depth) ** 2 for share in (_BLEND, _POOR))
    doubtful = [index for index, (_, error) in enumerate(fits) if error > blend[index]]
    doubles = dict(zip(doubtful, _each(lambda i: fitter.double(i, fits[i][0]), doubtful), strict=True))
    rows = [np.empty((0, 4))]
    for index, (parameters, error) in enumerate(fits):
        dips = parameters[1:4]
        if index in doubles:
            both, smaller = doubles[index]
            if smaller < (error if paper else error / 2):
                dips, error = np.r_[both[1:4], both[-3:]], smaller
        if error <= poor[index]:
            rows += [np.array([[*dip, index]]) for dip in dips.reshape(-1, 3) if dip[0] > 0]
    depth, position, width, owner = np.vstack(rows).T
    if not depth.size:
        raise InputError(
            "No absorption line of the template is fitted well by Gaussians. Try --design slope."
        )
    order = features.order[owner.astype(int)]
    centre = np.exp(template._grid.log_wavelength(position, order))
    return Lines(centre, depth, width * template._grid.steps[order] * centre, owner.astype(int), features)


def _each(fit: Callable[[int], Fit], indices: Sequence[int]) -> list[Fit]:
    batches = in_threads(lambda batch: [fit(index) for index in batch], in_batches(indices))
    return [result for batch in batches for result in batch]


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
            lowest = a + np.nanargmin(self.flux[a : b + 1])
            depth = 1 - self.flux[lowest] if paper else features.depth[index]
            half = np.count_nonzero(self.flux[a : b + 1] < self.flux[lowest] + depth / 2)
            width = (b - a) / 5 if paper else half / 2.355
            # A narrower Gaussian could hide between the fitted points, at any depth.
            least = max(_NARROWEST, stride)
            self.starts[index] = (depth, 0, 1), (lowest, a, b), (width, least, max(b - a, least))

    def single(self, index: int) -> Fit:
        """Return the parameters, the feature's own Gaussian first, and its window's mean squared error."""
        return self._solve(index, *self._problem(index))

    def double(self, index: int, parameters: Array) -> Fit:
        """Add a last Gaussian where the single fit lies furthest above the flux."""
        x, bounds = self._problem(index)
        own = self.points[index]
        dips = parameters[1:].reshape(-1, 3, 1)
        model = parameters[0] - np.sum(
            dips[:, 0] * np.exp(-0.5 * ((own - dips[:, 1]) / dips[:, 2]) ** 2), axis=0
        )
        excess = model - self.flux[own]
        bounds[:, 0] = parameters
        extra = self.starts[index].copy()
        extra[:, 0] = max(2 * excess.max(), 1e-3), own[excess.argmax()], 0.7 * parameters[3]
        fits = [self._solve(index, x, np.vstack([bounds, extra]))]
        if self.paper:
            # With the level held at 1, a strong line more often needs a broad Gaussian for its wings.
            extra[:, 0] = parameters[1:4] * (0.1, 1.0, 3.0)
            fits.append(self._solve(index, x, np.vstack([bounds, extra])))
        return min(fits, key=lambda fit: fit[1])

    def _problem(self, index: int) -> tuple[Array, Array]:
        members = (
            [index] + [index - 1] * int(self.touching[index]) + [index + 1] * int(self.touching[index + 1])
        )
        x = np.concatenate([self.points[member] for member in members])
        top = self.flux[x].max()
        level = (1.0, 1.0, 1.0) if self.paper else (top, top - 0.05, max(top, 1.0) + 0.02)
        return x, np.vstack([level, *self.starts[members]])

    def _solve(self, index: int, x: Array, bounds: Array) -> Fit:
        parameters, residual = fit_dips(x.astype(float), self.flux[x], bounds, _TOLERANCE)
        own = residual[: self.points[index].size]
        return parameters, float(own @ own / own.size)
