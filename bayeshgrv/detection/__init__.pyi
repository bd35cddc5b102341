from .completeness.injecting import estimate_completeness as estimate_completeness
from .completeness.maps import Completeness as Completeness
from .counting import search_planets as search_planets
from .occurrence.result import Occurrence as Occurrence
from .orbit_fit import OrbitFit as OrbitFit, fit_orbit as fit_orbit, search_periods as search_periods
from .periodogram.limits import Limits as Limits
from .periodogram.signals import Search as Search, Signal as Signal
from .posterior import BlindPosterior as BlindPosterior
