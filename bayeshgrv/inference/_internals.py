"""The fast route to NUTS, through PyMC's, PyTensor's and nutpie's internals.

`nutpie.compile_pymc_model` compiles afresh on every run, which takes far longer than sampling. So PyMC's own
density, which comes from PyTensor's cache even for other data, is handed to nutpie as a Python function.
Each function here returns None if its internal has gone, and the caller then takes the public route.
"""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np

from bayeshgrv._core.errors import log
from bayeshgrv._core.units import Array

LogDensity = Callable[[Array], tuple[Any, Array]]
"""From a flat point to the log density and its gradient."""

_GONE = (ImportError, AttributeError, TypeError)


def bare_density(compiled: Any, size: int) -> LogDensity | None:
    """Return the numba function inside a `logp_dlogp_function`, which several threads may call at once.

    PyTensor's wrapper cannot be shared, as it keeps its arguments in common storage.
    """
    try:
        wrapper = compiled._pytensor_function
        function, data = wrapper.vm.jit_fn, [slot.data for slot in wrapper.input_storage[1:]]
        function.targetoptions["nogil"] = True
        value, gradient = function(np.zeros(size), *data)
    except _GONE as error:
        log.info("This PyTensor hides its compiled function (%s), so sampling is slower.", error)
        return None
    # An internal may keep its name and change its meaning.
    expected_value, expected_gradient = compiled(np.zeros(size))
    if not np.array_equal(np.r_[value, gradient], np.r_[expected_value, expected_gradient], equal_nan=True):
        log.info("This PyTensor's compiled function has changed, so sampling is slower.")
        return None
    return lambda point: function(point, *data)


def python_model(
    density: LogDensity, size: int, first_point: Callable[[int], Array], on_draw: Callable[[], None]
) -> Any | None:
    """Return a model for `nutpie.sample` whose one variable, `z`, is the flat point.

    `first_point` is given each chain's seed, and `on_draw` is called after every draw.
    """

    def keep(point: Array) -> dict[str, Array]:
        on_draw()
        return {"z": point}

    def density_of_chain() -> LogDensity:
        # For a thread that is not its own, Python makes and frees a state at every call, which takes longer
        # than most gradients. Claiming it once more than it is released keeps it.
        ctypes.pythonapi.PyGILState_Ensure()
        return density

    try:
        from nutpie.compiled_pyfunc import from_pyfunc

        return from_pyfunc(
            ndim=size,
            make_logp_fn=density_of_chain,
            make_expand_fn=lambda *seeds_and_chain: keep,
            expanded_dtypes=[np.dtype(float)],
            expanded_shapes=[(size,)],
            expanded_names=["z"],
            make_initial_point_fn=first_point,
        )
    except _GONE as error:
        log.info("This nutpie takes no Python function (%s), so the model is compiled afresh.", error)
        return None
