"""An instrument's own signals at a year and half a year.

The Earth's motion sweeps the star's lines over telluric lines and over the flaws of the detector (Dumusque et
al. 2015), and the seasons change the spectrograph.
"""

from typing import Self

import numpy as np

from bayeshgrv._core.messages import Messages
from bayeshgrv._core.numerics import wave_columns
from bayeshgrv._core.units import YEAR
from bayeshgrv.model.noise.markov import MarkovTerm, Processes
from bayeshgrv.model.observations import Observations
from bayeshgrv.model.spec import ModelSpec, noise_choice

YEARLY_FREQUENCIES = np.array([1, 2]) / YEAR
"""In cycles a day."""
# An instrument with fewer epochs, or a shorter span in days, leaves these signals to its offset and jitter.
_LEAST_EPOCHS, _LEAST_SPAN = 10, YEAR / 2


class YearlyErrors(MarkovTerm):
    """Each instrument has its own two sinusoids. The sd of all their coefficients is one parameter."""

    @classmethod
    def of(cls, observed: Observations, spec: ModelSpec, messages: Messages) -> Self | None:
        if noise_choice(spec) is None:
            return None
        waves, columns = wave_columns(observed.days, YEARLY_FREQUENCIES), []
        for instrument in range(len(observed.instruments)):
            its_epochs = observed.instrument == instrument
            if its_epochs.sum() >= _LEAST_EPOCHS and np.ptp(observed.days[its_epochs]) >= _LEAST_SPAN:
                columns.append(waves * its_epochs[:, None])
        return cls((Processes.of_columns("yearly_amplitude", np.hstack(columns)),)) if columns else None
