"""Compiling the fits of the lines before there is a template."""

import numpy as np

from bayeshgrv._core.kernels import needs_compiling
from bayeshgrv.hgrv.lines._gaussians import fit_many


def line_fits_need_compiling() -> bool:
    """Tell whether lines have never been fitted on this computer."""
    return needs_compiling(fit_many)


def compile_line_fits() -> None:
    """Fit no lines, in arrays of the types that real ones have."""
    fit_many(np.empty(0), np.empty(0), np.empty((0, 3)), np.empty((0, 3), dtype=int), 0.0)
