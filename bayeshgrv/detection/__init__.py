"""Finding the planets' periods, the least-squares orbit that follows, and the reasons to doubt it.

`__all__` is for users. The other names are for the neighbouring packages, and may change.
"""

from bayeshgrv.detection._orbit_fit import OrbitFit, fit_orbit, search_periods
from bayeshgrv.detection._signals import Search, Signal

__all__ = ["OrbitFit", "Search", "Signal", "fit_orbit", "search_periods"]
