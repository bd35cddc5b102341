"""Whether Gaussians describe a star's lines, or its template's own slope must serve."""

import numpy as np

from bayeshgrv._core.numerics import filled
from bayeshgrv.hgrv.lines import Lines, hermite_sums
from bayeshgrv.hgrv.template import Template, smoothed_slope

LEAST_GAUSSIAN_SHARE = 0.9
"""Below this the Gaussians cost 5% of the precision. F to K dwarfs have 0.94 and more, and the blended
molecular lines of an M dwarf about 0.8."""


def gaussian_share(template: Template, lines: Lines) -> float:
    """Return the share of the information in the template's smoothed slope that the Gaussians have too.

    It is the squared correlation of the two regressors. Each point counts by the light that it has had.
    """
    weight = filled(np.maximum(template.error.astype(float), 1e-9) ** -2)
    x, slope = hermite_sums(template, lines, degrees=[1])[:, 0].astype(float), smoothed_slope(template)
    return float((weight @ (x * slope)) ** 2 / max((weight @ x**2) * (weight @ slope**2), 1e-300))
