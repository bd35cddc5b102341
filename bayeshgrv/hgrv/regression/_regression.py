"""One spectrum, from its pixels to its sums."""

import numpy as np

from bayeshgrv.hgrv.estimators import Estimator
from bayeshgrv.hgrv.lines import Lines
from bayeshgrv.hgrv.regression._shapes import make_shape_model
from bayeshgrv.hgrv.regression._sums import EpochSums, KeptPixels, sum_by_line
from bayeshgrv.hgrv.template import Correlator, Difference, Match, Template, match
from bayeshgrv.spectra import Pixels

# Linear resampling leaves second differences with 1 / 2.2 of the variance that a sum over a line feels.
_RESAMPLED = 2.2


class Regression:
    """All that a worker needs to measure spectra against one template."""

    def __init__(
        self,
        template: Template,
        lines: Lines,
        estimator: type[Estimator],
        *,
        keep_pixels: bool = False,
        has_own_template: bool = True,
    ) -> None:
        self.estimator = estimator(template, lines)
        self.shapes = make_shape_model(template, lines, self.estimator)
        self.correlator = Correlator(self.estimator.lookup)
        self._keep_pixels = keep_pixels
        self._misses_detail = template.scales.is_broad or not has_own_template

    def shift_of(self, pixels: Pixels) -> float:
        """Return a spectrum's shift from the template, in m/s."""
        return match(self.estimator.lookup, pixels, self.correlator.shift(pixels)).shift

    def reduce(self, pixels: Pixels, first_shift: float = np.nan) -> EpochSums:
        """Match a spectrum, from a first shift in m/s or else by cross-correlation, and sum it by line."""
        if np.isnan(first_shift):
            first_shift = self.correlator.shift(pixels)
        matched = match(self.estimator.lookup, pixels, first_shift)
        difference, cells = matched.difference(matched.shift), self.estimator.cells
        telluric = np.zeros(len(cells), bool)
        telluric[cells.at(difference.position[pixels.telluric & np.isfinite(difference.position)])] = True
        noise_scale, correlation = self._noise(matched)
        return EpochSums(
            shift=matched.shift,
            noise_scale=noise_scale,
            correlation=correlation,
            misfit=matched.misfit,
            lines=sum_by_line(difference, self.shapes.regressors, cells),
            telluric=telluric,
            extra=self.estimator.extra(matched, difference),
            pixels=self._kept_pixels(difference) if self._keep_pixels else None,
            solution=pixels.solution,
            observatory_shift=matched.shift - (pixels.berv or 0.0),
        )

    def _noise(self, matched: Match) -> tuple[float, float]:
        """Return the noise scale, and the factor for correlated pixels.

        Another series' template has its own noise, and a broad one lacks the sharp edges of the lines. Such
        errors are smooth and the same in every epoch, and must not count as noise between epochs.
        """
        noise = matched.noise
        if not self._misses_detail:
            return noise.noise_scale, noise.correlation
        return noise.white_scale, min(noise.correlation * noise.noise_scale / noise.white_scale, _RESAMPLED)

    def _kept_pixels(self, difference: Difference) -> KeptPixels:
        counts = difference.used & (difference.x != 0)
        line = self.estimator.cells.at(difference.position[counts])
        return KeptPixels(
            line, x=difference.x[counts], y=difference.y[counts], weight=difference.weight[counts]
        )
