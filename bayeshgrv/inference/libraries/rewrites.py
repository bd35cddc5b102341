"""Which of PyTensor's rewrites a density gets before it is compiled."""

from typing import Any

import pytensor
from pytensor.compile.mode import get_mode
from pytensor.tensor.rewriting.elemwise import FusionOptimizer

# The first would take most of the time of compiling an eccentric orbit. The second infers shapes in another
# order on each run, so that two compilations of one model would round differently.
_SLOW_OR_ERRATIC = ("local_greedy_distributor", "ShapeOpt")
# Just before PyTensor's own place for the fusion of loops.
_BEFORE_FUSION = 48.99
_MOST_TRIES = 20


def numba_mode() -> Any:
    """Return the mode in which to compile a density."""
    mode = get_mode("NUMBA").excluding(*_SLOW_OR_ERRATIC)
    if int(pytensor.__version__.split(".")[0]) >= 3:
        return mode
    return mode.excluding("composite_elemwise_fusion").register((_PersistentFusion(), _BEFORE_FUSION))


class _PersistentFusion(FusionOptimizer):
    """PyTensor 2 can fuse loops in an order in which it loses an input, as for a nightly jitter.

    It then prints a traceback and leaves the other loops slow. The graph is sound, and another try goes on.
    """

    def apply(self, fgraph: Any) -> Any:
        for _ in range(_MOST_TRIES):
            try:
                return super().apply(fgraph)
            except KeyError:
                continue
        return None
