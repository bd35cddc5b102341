"""What a term of the noise must say. CONTRIBUTING.md adds one as an example."""

from abc import ABC, abstractmethod
from typing import Any, Self

from bayeshgrv._core.messages import Messages
from bayeshgrv.model.observations import Observations
from bayeshgrv.model.spec import ModelSpec
from bayeshgrv.model.values import Values


class NoiseTerm(ABC):
    """A frozen dataclass, whose array fields hold all that its formulas need of the data.

    The formulas run in NumPy or in PyTensor, where those arrays become shared variables. So they may use only
    `xp`, operators and indexing, and no number of the data that is not in an array.
    """

    @classmethod
    @abstractmethod
    def of(cls, observed: Observations, spec: ModelSpec, messages: Messages) -> Self | None:
        """Return the term for some data, or None if the model does not have it."""

    @abstractmethod
    def priors(self, spec: ModelSpec) -> dict[str, Any]:
        """Return its parameters by their names in `PARAMETERS`, each with the priors that are stated."""

    def labels(self) -> dict[str, list[str]]:
        """Name the entries of each dimension that only this term has."""
        return {}

    def variance(self, values: Values, xp: Any) -> Any:
        """Return the (epochs,) variance that it adds to each epoch alone. The values may be several draws."""
        return 0.0


class CorrelatedTerm(NoiseTerm):
    """A term that epochs share. Each amplitude must scale one part of the covariance by its square."""

    @abstractmethod
    def covariance(self, values: Values, xp: Any) -> Any:
        """Return the (epochs, epochs) covariance, for one set of values."""
