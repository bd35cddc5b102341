"""Stage 1: the star's mean spectrum, and laying one spectrum on it.

A first template from the brightest epochs serves to align and clean all of them. They are then stacked and
smoothed.
"""

from bayeshgrv.hgrv.template._correlation import CONTRAST_RANGE, LARGEST_SHIFT, Correlator
from bayeshgrv.hgrv.template._first import scales_of
from bayeshgrv.hgrv.template._fixed_pattern import FixedPattern
from bayeshgrv.hgrv.template._misidentified import ANOTHER_STAR, misidentified
from bayeshgrv.hgrv.template._on_grid.grid import Grid, to_velocity
from bayeshgrv.hgrv.template._on_grid.knots import without_continuum
from bayeshgrv.hgrv.template._on_grid.lookup import Lookup, tabulate
from bayeshgrv.hgrv.template._on_grid.matching import Difference, Match, match, solve_shift
from bayeshgrv.hgrv.template._on_grid.pixel_loops import DARKEST
from bayeshgrv.hgrv.template._on_grid.rejection import (
    MISIDENTIFIED,
    NO_OVERLAP,
    Rejection,
    pack_rejections,
    unpack_rejections,
)
from bayeshgrv.hgrv.template._on_grid.scales import (
    CELL_MARGIN,
    FOREIGN_WIDTH,
    LONGEST_BARE_CELL,
    OVERSAMPLING,
    REMAINDER_SMOOTHING,
    Scales,
)
from bayeshgrv.hgrv.template._on_grid.slope import gaussian_profile, running_mean, smoothed_slope
from bayeshgrv.hgrv.template._on_grid.template import Template, flux_at
from bayeshgrv.hgrv.template._resampling import WORTH_AVERAGING, local_means
from bayeshgrv.hgrv.template._series import Correction, Loader, Series
from bayeshgrv.hgrv.template._stacking import Stack, build_template, stack
from bayeshgrv.hgrv.template._stacking_pass import has_saved_stack, only_others_have_a_stack
