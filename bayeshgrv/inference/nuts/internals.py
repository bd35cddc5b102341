"""The one internal of nutpie on which the fast route to NUTS rests.

`nutpie.compile_pymc_model` compiles afresh on every run, which takes far longer than sampling. So nutpie is
handed the C functions of `machine_code.py` instead, which it calls without Python.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

from bayeshgrv._core.messages import announce, note
from bayeshgrv._core.units import Array
from bayeshgrv.inference.nuts.machine_code import NativeDensity


def nutpie_model(density: NativeDensity, first_point: Callable[[int], Array]) -> Any | None:
    """Return a model for `nutpie.sample` whose one variable is `z`, or None if the internal has gone.

    `first_point` gets each chain's seed.
    """
    try:
        from nutpie.compile_pymc import CompiledPyMCModel

        unused = {field.name: None for field in dataclasses.fields(CompiledPyMCModel)}
        fields = {
            "compiled_logp_func": density.entry_points.density,
            "compiled_expand_func": density.entry_points.keep_draw,
            "initial_point_func": first_point,
            "user_data": density.table,
            "logp_func": density,  # The table's arrays must live as long as the sampler's threads.
            "_n_dim": density.size,
            "n_expanded": density.size,
            "shape_info": (["z"], [slice(0, density.size)], [(density.size,)]),
            "_shapes": {"z": (density.size,)},
            "_coords": {},
            "dims": {},
        }
        return CompiledPyMCModel(**unused | fields)
    except (ImportError, AttributeError, TypeError) as error:
        text = f"This nutpie takes no compiled function ({error}), so sampling is slower than usual."
        announce(note("slow-compilation", text))
        return None
