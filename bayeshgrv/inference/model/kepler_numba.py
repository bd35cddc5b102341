"""Importing this tells PyTensor how to compile `EccentricAnomaly`. Only a new form of model needs that."""

from typing import Any

import numpy as np
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

from bayeshgrv._core.kernels import source_digest
from bayeshgrv.inference.model.kepler_op import EccentricAnomaly
from bayeshgrv.model.kepler_compiled import set_eccentric_anomaly


@register_funcify_default_op_cache_key(EccentricAnomaly)
def _in_numba(op: EccentricAnomaly, **_: Any) -> tuple[Any, int]:
    """Return the operation as numba code, and a number with which PyTensor's cache of it is renewed."""

    @numba_njit
    def solve_kepler(mean: Any, e: Any) -> Any:
        sin, cos = np.empty(mean.size), np.empty(mean.size)
        set_eccentric_anomaly(mean * (0.5 / np.pi), e.item(), 1, sin, cos)
        return sin, cos

    return solve_kepler, int(source_digest(__name__)[:12], 16)
