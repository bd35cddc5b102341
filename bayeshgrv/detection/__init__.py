"""How many planets there are and at which periods, the orbit that follows, and the reasons to doubt it.

`__all__` is for users. The other names are for the neighbouring packages, and may change.
"""

from typing import TYPE_CHECKING

from bayeshgrv._core.lazy import lazy_door

if TYPE_CHECKING:
    from bayeshgrv.detection._blind_posterior import BlindPosterior
    from bayeshgrv.detection._counting import search_planets
    from bayeshgrv.detection._evidence import evidence_of
    from bayeshgrv.detection._limits import Limits
    from bayeshgrv.detection._modes import OtherMode
    from bayeshgrv.detection._orbit_fit import OrbitFit, fit_orbit, search_periods, with_detection
    from bayeshgrv.detection._search import blind_epoch_limit
    from bayeshgrv.detection._signals import CLAIMED, Search, Signal

__all__ = [
    "BlindPosterior",
    "Limits",
    "OrbitFit",
    "Search",
    "Signal",
    "fit_orbit",
    "search_periods",
    "search_planets",
]
__getattr__, __dir__ = lazy_door(__name__)
