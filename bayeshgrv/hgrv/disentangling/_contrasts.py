"""Each epoch's lines at the knots, for the cross-correlations that give first shifts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.disentangling._bsplines import spline_at
from bayeshgrv.hgrv.disentangling._model import SpectralModel, fit_stretch
from bayeshgrv.hgrv.disentangling._stretches import Stretch
from bayeshgrv.hgrv.template import CONTRAST_RANGE, WORTH_AVERAGING, local_means, running_mean

# In knots: a stretch fades out over this at its ends and gaps, so that they correlate with nothing.
_FADE = 16
# In points to either side: the background is the mean over so many. Unlike a spline, it moves with the lines.
_BACKGROUND = 24


@dataclass(frozen=True, eq=False)
class Contrasts:
    """Some stretches end to end, at one spacing. Each is padded by the largest shift, so no two meet."""

    lines: Array  # (epochs, points): the flux over its background, less 1, in the barycentric frame.
    step: float  # In m/s: from one point to the next.

    @classmethod
    def of_epochs(cls, stretches: Sequence[Stretch], model: SpectralModel) -> "Contrasts":
        """Take the pixels, without the model's gases."""
        step, rows = stretches[0].step, []
        for stretch in stretches:
            fit = fit_stretch(stretch, replace(model, spectra=model.spectra * _is_gas(model)))
            targets, flux = _targets(stretch, step), 1 + fit.residual / fit.transmission
            rows.append([_lines(targets, *one) for one in zip(stretch.place, flux, fit.weight, strict=True)])
        return cls(np.concatenate(rows, axis=1), step)

    @classmethod
    def of_star(cls, stretches: Sequence[Stretch], spectrum: Array) -> "Contrasts":
        """Take a star's spline over the same points, as one epoch."""
        step, parts = stretches[0].step, []
        for stretch in stretches:
            targets = _targets(stretch, step)[None].astype(np.float32)
            lines = spline_at(spectrum[stretch.knots].astype(float), targets, np.zeros(1))[0][0]
            parts.append(lines - running_mean(lines, _BACKGROUND))
        return cls(np.concatenate(parts)[None], step)


def cross_correlation(lines: Array, reference: Array, reach: int) -> Array:
    """Return (epochs, 2 reach + 1): how well each epoch matches a reference that is moved by each lag."""
    from scipy.fft import next_fast_len

    length = next_fast_len(lines.shape[1] + reach, real=True)
    circular = np.fft.irfft(np.fft.rfft(lines, length) * np.conj(np.fft.rfft(reference, length)), length)
    return circular[:, np.arange(-reach, reach + 1)]


def _is_gas(model: SpectralModel) -> Array:
    return (np.arange(len(model.spectra)) >= model.stars)[:, None]


def _targets(stretch: Stretch, step: float) -> Array:
    return np.arange(0, stretch.size, step / stretch.step)


def _lines(targets: Array, place: Array, flux: Array, weight: Array) -> Array:
    from scipy.interpolate import CubicSpline

    used = (weight > 0) & (np.diff(place, prepend=-1) > 0)
    if np.count_nonzero(used) < 4:
        return np.zeros(targets.size)
    place, flux = place[used].astype(float), np.clip(flux[used] - 1, *CONTRAST_RANGE)
    after = np.clip(np.searchsorted(place, targets), 1, place.size - 1)
    is_covered = (place[after] - place[after - 1] < _FADE) & (place[0] < targets) & (targets < place[-1])
    step = targets[1] - targets[0]
    if step > WORTH_AVERAGING * np.median(np.diff(place)):
        resampled = local_means(targets, place, flux, step) * is_covered
    else:
        # A straight line would miss more of a bright star's lines than a faint companion adds.
        resampled = np.where(is_covered, CubicSpline(place, flux)(targets), 0.0)
    background = running_mean(resampled, _BACKGROUND) / np.maximum(
        running_mean(is_covered, _BACKGROUND), 1e-9
    )
    return (resampled - background) * np.clip(2 * running_mean(is_covered, _FADE) - 1, 0, 1)
