from ._activity import plot_activity as plot_activity, plot_indices as plot_indices
from ._chains import (
    plot_comparison as plot_comparison,
    plot_corner as plot_corner,
    plot_predictive as plot_predictive,
    plot_ranks as plot_ranks,
    plot_traces as plot_traces,
)
from ._completeness import (
    plot_catalogue as plot_catalogue,
    plot_completeness as plot_completeness,
    plot_occurrence as plot_occurrence,
)
from ._detection import plot_limits as plot_limits, plot_probabilities as plot_probabilities
from ._latex import latex_table as latex_table
from ._orbits import (
    plot_periodogram as plot_periodogram,
    plot_phase as plot_phase,
    plot_velocities as plot_velocities,
)
from ._spectra import (
    plot_difference as plot_difference,
    plot_shape_terms as plot_shape_terms,
    plot_tellurics as plot_tellurics,
    plot_template as plot_template,
)
from ._verdicts import (
    plot_indicator_periodograms as plot_indicator_periodograms,
    plot_noise as plot_noise,
    plot_seasons as plot_seasons,
)
from .page import write_report as write_report
