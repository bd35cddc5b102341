"""Simulated stars, spectrographs and exposures, and the real epochs of 51 Peg to copy."""

from bayeshgrv.simulate._observing import Spectrograph, observe
from bayeshgrv.simulate._published import published_51peg
from bayeshgrv.simulate._spots import Spot
from bayeshgrv.simulate._stars import Star

__all__ = ["Spectrograph", "Spot", "Star", "observe", "published_51peg"]
