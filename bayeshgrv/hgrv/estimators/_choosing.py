"""Whether Gaussians describe a star's lines, or its template's own slope must serve."""

import numpy as np

from bayeshgrv._core.numerics import filled
from bayeshgrv.hgrv.lines import Lines, hermite_sums
from bayeshgrv.hgrv.template import Template, smoothed_slope

# Below this share the Gaussians cost 5% of the precision. F to K dwarfs have 0.94 and more, and the blended
# molecular lines of an M dwarf about 0.8.
_LEAST_GAUSSIAN_SHARE = 0.9
# Per m/s: the rms slope that fixed-pattern noise of 1% gives a template.
_SLOPE_OF_PATTERN = 4e-6


def chosen_design(template: Template, lines: Lines) -> tuple[str, str]:
    """Return an estimator's name, and the reason for it.

    The Gaussians' share of the information in the template's smoothed slope is the squared correlation of the
    two regressors. Each point counts by the light that it has had.
    """
    if template.scales.is_broad:  # Their slope is faint beside that of fixed-pattern noise.
        return "hermite", "the lines are broad"
    weight = filled(np.maximum(template.error.astype(float), 1e-9) ** -2)
    x, slope = hermite_sums(template, lines, degrees=[1])[:, 0].astype(float), smoothed_slope(template)
    information = weight @ slope**2
    share = (weight @ (x * slope)) ** 2 / max((weight @ x**2) * information, 1e-300)
    if share >= _LEAST_GAUSSIAN_SHARE:
        return "hermite", f"Gaussians hold {share:.0%} of the lines' information"
    if (1 - share) * information < _SLOPE_OF_PATTERN**2 * weight.sum():
        return "hermite", "what Gaussians miss of these weak lines may be the detector's noise"
    return "slope", f"Gaussians hold only {share:.0%} of the lines' information"
