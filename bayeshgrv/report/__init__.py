"""Figures, the HTML page and the LaTeX table.

A figure of one panel takes and returns matplotlib axes (`ax`); the others take and return a figure.
`__all__` is for users. The other names are for the command line, and may change.
"""

from typing import TYPE_CHECKING

from bayeshgrv._core.lazy import lazy_door

if TYPE_CHECKING:
    from bayeshgrv.report._activity import plot_activity, plot_indices
    from bayeshgrv.report._chains import (
        plot_comparison,
        plot_corner,
        plot_predictive,
        plot_ranks,
        plot_traces,
    )
    from bayeshgrv.report._count import how_many, not_detected
    from bayeshgrv.report._detection import plot_limits, plot_probabilities
    from bayeshgrv.report._latex import latex_table
    from bayeshgrv.report._orbits import plot_periodogram, plot_phase, plot_velocities
    from bayeshgrv.report._page import write_report, write_report_files
    from bayeshgrv.report._spectra import plot_difference, plot_shape_terms, plot_template
    from bayeshgrv.report._words import Trust, answer, verdict

__all__ = [
    "latex_table",
    "plot_activity",
    "plot_comparison",
    "plot_corner",
    "plot_difference",
    "plot_indices",
    "plot_limits",
    "plot_periodogram",
    "plot_phase",
    "plot_predictive",
    "plot_probabilities",
    "plot_ranks",
    "plot_shape_terms",
    "plot_template",
    "plot_traces",
    "plot_velocities",
    "write_report",
]
__getattr__, __dir__ = lazy_door(__name__)
