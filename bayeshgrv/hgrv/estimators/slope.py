"""The template's own slope, for lines that are far from Gaussian."""

from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.estimators._estimator import Estimator
from bayeshgrv.hgrv.lines import Lines
from bayeshgrv.hgrv.template import Template, smoothed_slope


class Slope(Estimator):
    """Every pixel counts. The lines serve only for the cells and the line-shape terms."""

    name = "slope"
    needs_gaussians = False
    has_blaze = True

    @staticmethod
    def regressor(template: Template, lines: Lines) -> Array:
        return smoothed_slope(template)
