"""Active regions on a rotating star, as a quasi-periodic Gaussian process."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.limits import MAX_EXACT_GP_EPOCHS
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.units import Array
from bayeshgrv.model.noise.semiseparable.inputs import GP_SHAPE, amplitude_by_epoch
from bayeshgrv.model.noise.semiseparable.kernels import exact_correlation, semiseparable_correlation
from bayeshgrv.model.noise.term import CorrelatedTerm
from bayeshgrv.model.observations import Observations
from bayeshgrv.model.priors.prior import is_fixed
from bayeshgrv.model.spec import GaussianProcess, ModelSpec
from bayeshgrv.model.values import Values


@dataclass(frozen=True, eq=False)
class Rotation(CorrelatedTerm):
    """The activity of `GaussianProcess`. Unless `is_exact`, its kernel is the semiseparable approximation."""

    days: Array
    instrument_index: Array
    is_exact: bool

    @classmethod
    def of(cls, observed: Observations, spec: ModelSpec, messages: Messages) -> Self | None:
        if spec.gp is None:
            return None
        if (spec.gp.drift or spec.gp.untraced) and not spec.indicators:
            raise InputError("The priors 'drift' and 'untraced' of a Gaussian process need indicators.")
        is_exact = spec.gp.kernel == "exact"
        if spec.gp.kernel == "auto" and not spec.indicators and _is_fixed(spec.gp, observed.instruments):
            # Whoever fixes all its parameters has stated a covariance, and gets that very one.
            is_exact = len(observed.data) <= MAX_EXACT_GP_EPOCHS
            if not is_exact:
                messages.note(
                    "kernel-approximated",
                    f"The epochs are more than the limit of {MAX_EXACT_GP_EPOCHS:,} for the exact kernel, so "
                    "the Gaussian process is its semiseparable approximation.",
                )
        return cls(observed.days, observed.instrument, is_exact)

    def priors(self, spec: ModelSpec) -> dict[str, Any]:
        gp = spec.gp
        assert gp is not None
        amplitude = {"gp_amplitudes" if gp.by_instrument else "gp_amplitude": gp.amplitude}
        return amplitude | {"gp_period": gp.period, "gp_decay": gp.decay, "gp_smoothness": gp.smoothness}

    def covariance(self, values: Values, xp: Any) -> Any:
        amplitude = amplitude_by_epoch(values, self.instrument_index)
        return amplitude[:, None] * amplitude * self.correlation(values, self.days, xp)

    def correlation(self, values: Values, days: Any, xp: Any = np) -> Any:
        """Return the (days, epochs) correlation between the activity at some days and at the epochs."""
        period, decay, smoothness = (values[name][0] for name in GP_SHAPE)
        kernel = exact_correlation if self.is_exact else semiseparable_correlation
        return kernel(period, decay, smoothness, days, self.days, xp)


def _is_fixed(gp: GaussianProcess, instruments: list[str]) -> bool:
    """An instrument that the amplitude's priors leave out has a free one."""
    stated = gp.amplitude
    amplitudes = [stated.get(name) for name in instruments] if isinstance(stated, Mapping) else [stated]
    return all(map(is_fixed, [*amplitudes, gp.period, gp.decay, gp.smoothness]))
