"""The first Hermite-Gaussian function of every line, with the gain corrected."""

from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.estimators._estimator import Estimator
from bayeshgrv.hgrv.lines import Lines, hermite_sums
from bayeshgrv.hgrv.template import REMAINDER_SMOOTHING, Template, smoothed_slope


class Hermite(Estimator):
    """Each Gaussian counts out into its wings, past the window in which it was found."""

    name = "hermite"

    @staticmethod
    def regressor(template: Template, lines: Lines) -> Array:
        x = hermite_sums(template, lines, degrees=[1])[:, 0]
        if template.scales.dwarfs_foreign_lines:
            # Fast rotation makes lines far from Gaussian, and blends most of them past finding.
            return x + smoothed_slope(template, less=x, smoothing=REMAINDER_SMOOTHING)
        return x
