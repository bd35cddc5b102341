"""Red noise: granulation, active regions and the instrument's drifts, correlated over days to weeks."""

from typing import Self

import numpy as np

from bayeshgrv._core.messages import Messages
from bayeshgrv.model.noise.markov import MarkovTerm, Processes
from bayeshgrv.model.observations import Observations
from bayeshgrv.model.spec import ModelSpec, noise_choice


class RedNoise(MarkovTerm):
    """The covariance is amplitude^2 exp(-lag / timescale), as in Baluev (2013)."""

    @classmethod
    def of(cls, observed: Observations, spec: ModelSpec, messages: Messages) -> Self | None:
        if noise_choice(spec) is None:
            return None
        everywhere = np.ones((len(observed.data), 1))
        return cls((Processes("red_amplitude", everywhere, observed.days, timescale="red_timescale"),))
