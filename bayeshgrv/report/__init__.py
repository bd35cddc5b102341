"""Figures, the HTML page and the LaTeX table.

A figure of one panel takes and returns matplotlib axes (`ax`); the others take and return a figure.
"""

from typing import TYPE_CHECKING

from bayeshgrv._core.lazy import lazy_exports

if TYPE_CHECKING:
    from bayeshgrv.report._chains import (
        plot_comparison,
        plot_corner,
        plot_predictive,
        plot_ranks,
        plot_traces,
    )
    from bayeshgrv.report._latex import latex_table
    from bayeshgrv.report._orbits import plot_periodogram, plot_phase, plot_velocities
    from bayeshgrv.report._page import write_report
    from bayeshgrv.report._spectra import plot_difference, plot_shape_terms, plot_template

__all__ = [
    "latex_table",
    "plot_comparison",
    "plot_corner",
    "plot_difference",
    "plot_periodogram",
    "plot_phase",
    "plot_predictive",
    "plot_ranks",
    "plot_shape_terms",
    "plot_template",
    "plot_traces",
    "plot_velocities",
    "write_report",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "._chains": ["plot_comparison", "plot_corner", "plot_predictive", "plot_ranks", "plot_traces"],
        "._latex": ["latex_table"],
        "._orbits": ["plot_periodogram", "plot_phase", "plot_velocities"],
        "._page": ["write_report"],
        "._spectra": ["plot_difference", "plot_shape_terms", "plot_template"],
    },
)
