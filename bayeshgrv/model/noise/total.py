"""The whole noise of a model: the measurements' errors and all its terms."""

from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.limits import MAX_EXACT_GP_EPOCHS, MAX_GP_EPOCHS
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.units import Array
from bayeshgrv.model.noise.couplings import Couplings, CycleInVelocities
from bayeshgrv.model.noise.indicators import Indicators
from bayeshgrv.model.noise.markov import MarkovTerm, Processes, States, states_of
from bayeshgrv.model.noise.nightly import NightlyJitter
from bayeshgrv.model.noise.outliers import OutlierErrors
from bayeshgrv.model.noise.red import RedNoise
from bayeshgrv.model.noise.rotation import Rotation
from bayeshgrv.model.noise.semiseparable.inputs import row_inputs
from bayeshgrv.model.noise.semiseparable.layout import RowLayout, lay_out
from bayeshgrv.model.noise.semiseparable.records import Inputs
from bayeshgrv.model.noise.spots import Spots
from bayeshgrv.model.noise.student import StudentTails
from bayeshgrv.model.noise.term import CorrelatedTerm, NoiseTerm
from bayeshgrv.model.noise.white import Jitter, RegressorErrors
from bayeshgrv.model.noise.yearly import YearlyErrors
from bayeshgrv.model.observations import Observations, require_epochs
from bayeshgrv.model.spec import ModelSpec
from bayeshgrv.model.values import Values

TERMS: list[type[NoiseTerm]] = [Jitter, RegressorErrors, NightlyJitter, StudentTails, Rotation, Indicators]
TERMS += [OutlierErrors, RedNoise, Spots, Couplings, CycleInVelocities, YearlyErrors]  # Those of noise auto.
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Noise:
    """Every reader takes the noise in one of four forms, the quickest that its terms allow.

    | The correlated terms | Form |
    |---|---|
    | None, or only nights | Independent, once each exposure is predicted from the earlier ones of its night |
    | A semiseparable rotation, and perhaps nights | `layout`, whose cost is linear in the epochs |
    | Ornstein-Uhlenbeck processes, and perhaps nights | `processes`, whose cost is linear too |
    | Any others | The full matrix |
    """

    rv_err: Array  # (epochs,): the measurements' errors, in m/s.
    terms: tuple[NoiseTerm, ...]  # In the order of `TERMS`.
    layout: RowLayout | None = None  # The rows of the semiseparable form, if that serves.
    processes: tuple[Processes, ...] = ()  # All the correlated terms, if that form serves.

    @property
    def nights(self) -> NightlyJitter | None:
        """The nightly jitter, if there is one."""
        return self.term(NightlyJitter)

    @property
    def indicators(self) -> Indicators | None:
        """The activity indicators, if there are any."""
        return self.term(Indicators)

    @property
    def between_nights(self) -> list[CorrelatedTerm]:
        """The terms that correlate one night with another."""
        return [term for term in self.terms if isinstance(term, CorrelatedTerm) and term is not self.nights]

    def term(self, kind: type[T]) -> T | None:
        """Return the term of one kind, if the noise has it."""
        return next((term for term in self.terms if isinstance(term, kind)), None)

    def scatter(self, values: Values, xp: Any = np) -> Any:
        """Return the white variance of the true velocities about the mean."""
        return sum(term.variance(values, xp) for term in self.terms)

    def variance(self, values: Values, xp: Any = np) -> Any:
        """Return the white variance of the measured velocities."""
        return self.rv_err**2 + self.scatter(values, xp)

    def shared_covariance(self, values: Values, xp: Any = np) -> Any:
        """Return the (epochs, epochs) covariance of the correlated terms, without any indicators."""
        return sum(term.covariance(values, xp) for term in self.terms if isinstance(term, CorrelatedTerm))

    def covariance(self, values: Values, xp: Any = np) -> Any:
        """Return the same with the white variance on its diagonal."""
        return self.shared_covariance(values, xp) + xp.diag(self.variance(values, xp))

    def inputs(self, values: Values, residual: Any, variance: Any, xp: Any = np) -> Inputs:
        """Return the inputs of the semiseparable form, for the velocities' residuals and white variance."""
        assert self.layout is not None
        return row_inputs(self.layout, values, residual, variance, xp)

    def states(self, values: Values, xp: Any = np) -> States:
        """Return the loads and the ages of all the processes."""
        return states_of(self.processes, values, xp)

    def within_nights(self) -> "Noise":
        """Return the same noise without what correlates one night with another."""
        left_out = [*self.between_nights, self.indicators]
        return Noise(self.rv_err, tuple(term for term in self.terms if term not in left_out))


def noise_of(observed: Observations, spec: ModelSpec, messages: Messages) -> Noise:
    """Return the noise that a specification gives some data."""
    terms = (kind.of(observed, spec, messages) for kind in TERMS)
    noise = Noise(observed.data.error, tuple(term for term in terms if term))
    rotation, nights, indicators = noise.term(Rotation), noise.nights, noise.indicators
    if rotation and not rotation.is_exact and noise.between_nights == [rotation]:
        require_epochs(observed.data, MAX_GP_EPOCHS, "a Gaussian process")
        layout = lay_out(
            observed,
            nights=(nights.night, nights.membership) if nights else None,
            indicators=(indicators.values, indicators.error) if indicators else None,
        )
        return replace(noise, layout=layout)
    markov_terms = [term for term in noise.between_nights if isinstance(term, MarkovTerm)]
    if markov_terms and markov_terms == noise.between_nights:
        of_terms = [one for term in markov_terms for one in term.processes]
        return replace(noise, processes=(*(nights.as_processes() if nights else ()), *of_terms))
    if noise.between_nights:
        require_epochs(observed.data, MAX_EXACT_GP_EPOCHS, "the exact kernel of a Gaussian process")
        if indicators or noise.term(StudentTails):
            raise InputError(
                "Noise that needs a full covariance matrix takes no indicators and no Student-t. Leave "
                "those out."
            )
    return noise
