"""The default: the first Hermite-Gaussian function of every line, with the gain corrected."""

from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.designs._design import Design
from bayeshgrv.hgrv.lines import Lines, hermite_sums
from bayeshgrv.hgrv.template import Template


class Hermite(Design):
    """Each Gaussian counts out into its wings, past the window in which it was found."""

    name = "hermite"

    @staticmethod
    def regressor(template: Template, lines: Lines) -> Array:
        return hermite_sums(template, lines, degrees=[1])[:, 0]
