"""The Hermite-Gaussian radial velocity method of Holzer et al. (2021), step by step."""

from bayeshgrv.hgrv._features import Features, find_features
from bayeshgrv.hgrv._hermite import approximation_error, hermite_gaussian, shift_coefficient
from bayeshgrv.hgrv._lines import Lines, fit_lines
from bayeshgrv.hgrv._measure import measure
from bayeshgrv.hgrv._measurement import Measurement
from bayeshgrv.hgrv._photon import photon_limit
from bayeshgrv.hgrv._single import estimate_velocity
from bayeshgrv.hgrv._stacking import build_template
from bayeshgrv.hgrv._template import Template

__all__ = [
    "Features",
    "Lines",
    "Measurement",
    "Template",
    "approximation_error",
    "build_template",
    "estimate_velocity",
    "find_features",
    "fit_lines",
    "hermite_gaussian",
    "measure",
    "photon_limit",
    "shift_coefficient",
]
