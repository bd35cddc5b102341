"""Stage 1: the star's mean spectrum, and laying one spectrum on it.

A first template from the brightest epochs serves to align and clean all of them. They are then stacked and
smoothed.
"""

from bayeshgrv.hgrv.template._correlation import Correlator
from bayeshgrv.hgrv.template._first import scales_of
from bayeshgrv.hgrv.template._grid import Grid, to_velocity
from bayeshgrv.hgrv.template._knots import without_continuum
from bayeshgrv.hgrv.template._lookup import Lookup, tabulate
from bayeshgrv.hgrv.template._matching import Difference, Match, match, solve_shift
from bayeshgrv.hgrv.template._pixel_loops import DARKEST
from bayeshgrv.hgrv.template._rejection import (
    NO_OVERLAP,
    STRANGER,
    Rejection,
    pack_rejections,
    unpack_rejections,
)
from bayeshgrv.hgrv.template._resampling import local_means
from bayeshgrv.hgrv.template._scales import (
    CELL_MARGIN,
    FOREIGN_WIDTH,
    LONGEST_BARE_CELL,
    OVERSAMPLING,
    REMAINDER_SMOOTHING,
)
from bayeshgrv.hgrv.template._series import Loader, Series
from bayeshgrv.hgrv.template._slope import smoothed_slope
from bayeshgrv.hgrv.template._stacking import Stack, build_template, stack
from bayeshgrv.hgrv.template._stacking_pass import has_saved_stack, only_others_have_a_stack
from bayeshgrv.hgrv.template._strangers import ANOTHER_STAR, strangers
from bayeshgrv.hgrv.template._template import Template, flux_at
