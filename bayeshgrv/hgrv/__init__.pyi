from ._hermite import (
    approximation_error as approximation_error,
    hermite_gaussian as hermite_gaussian,
    shift_coefficient as shift_coefficient,
)
from ._measure import measure as measure
from ._photon import photon_limit as photon_limit
from ._single import estimate_velocity as estimate_velocity
from .lines import (
    Features as Features,
    Lines as Lines,
    find_features as find_features,
    fit_lines as fit_lines,
)
from .measurement import Measurement as Measurement
from .template import Template as Template, build_template as build_template
