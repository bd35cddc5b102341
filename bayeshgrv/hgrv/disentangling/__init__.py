"""Spectral disentangling: several spectra that move differently, found from exposures that hold them all.

It serves for a star behind the Earth's atmosphere, and for two stars. Each spectrum is a cubic B-spline, and
is fitted to the pixels as they are, without resampling. Here a *knot* is a point of the splines' grid.
"""

from bayeshgrv.hgrv.disentangling._bsplines import spline_at, sum_at_knots
from bayeshgrv.hgrv.disentangling._contrasts import Contrasts, cross_correlation
from bayeshgrv.hgrv.disentangling._model import SpectralModel, StretchFit, fit_stretch
from bayeshgrv.hgrv.disentangling._steps import (
    EpochEquations,
    SpectraPrior,
    epoch_equations,
    improved_spectra,
)
from bayeshgrv.hgrv.disentangling._stretches import (
    Span,
    Stretch,
    knot_grid,
    sample_size,
    spans_of,
    stretches_of,
    whole_orders,
)
