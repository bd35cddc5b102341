"""The Hermite-Gaussian radial velocity method of Holzer et al. (2021).

Its four stages are the packages `template`, `lines`, `designs` and `regression`, and `measure` runs them.
`__all__` is for users. The other names are for the neighbouring packages, and may change.
"""

from typing import TYPE_CHECKING

from bayeshgrv._core.lazy import lazy_door

if TYPE_CHECKING:
    from bayeshgrv.hgrv._hermite import approximation_error, hermite_gaussian, shift_coefficient
    from bayeshgrv.hgrv._measure import measure
    from bayeshgrv.hgrv._measurement import Measurement, Products, products_of, with_products, with_times
    from bayeshgrv.hgrv._photon import photon_limit
    from bayeshgrv.hgrv._saved import SavedTemplate, read_templates, template_arrays
    from bayeshgrv.hgrv._single import estimate_velocity
    from bayeshgrv.hgrv.designs import design_named
    from bayeshgrv.hgrv.lines import Features, Lines, find_features, fit_lines
    from bayeshgrv.hgrv.template import Template, build_template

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
__getattr__, __dir__ = lazy_door(__name__)
