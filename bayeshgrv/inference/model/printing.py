"""The model in text, as its equations and without the sampler's coordinates."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
from pytensor.compile import SharedVariable

from bayeshgrv.inference.model.coordinates import Conditional, Polar, Radial, Scaled

# A longer vector of priors is cut short.
_MOST_NUMBERS = 6


def with_plain_printing(model: pm.Model) -> pm.Model:
    """Make `model.str_repr()` leave out each variable's settings, and give a vector's priors in numbers."""
    model.str_repr = partial(_text, model, model.str_repr)
    return model


def _text(model: pm.Model, pymcs_text: Callable[..., str], **options: Any) -> str:
    """Go through PyMC's own lines, so that variables which a user has added are there too."""
    ours = {
        variable.name: variable
        for variable in model.free_RVs
        if isinstance(model.rvs_to_transforms[variable], Scaled | Polar | Radial | Conditional)
    }
    lines = []
    for line in pymcs_text(**options).splitlines():
        name = line.split()[0] if line.strip() else ""
        if name.endswith("_settings") and name.removesuffix("_settings") in ours:
            continue
        lines.append(_without_settings(line, ours[name]) if name in ours and "(" in line else line)
    return "\n".join(lines)


def _without_settings(line: str, variable: Any) -> str:
    *_, first, second, _ = variable.owner.inputs
    if isinstance(first, SharedVariable) and isinstance(second, SharedVariable):
        name_and_distribution = line[: line.rindex("(")]
        return f"{name_and_distribution}({_numbers(first)}, {_numbers(second)})"
    return line.removesuffix(", <shared>)") + ")"


def _numbers(shared: SharedVariable) -> str:
    """One number if all entries agree, or else the list."""
    values = np.atleast_1d(shared.get_value())
    # A Julian date needs more digits than anything else.
    texts = [f"{value:.12g}" if abs(value) > 1e5 else f"{value:.5g}" for value in values]
    if len(set(texts)) == 1:
        return texts[0]
    more = ", ..." if len(texts) > _MOST_NUMBERS else ""
    return f"[{', '.join(texts[:_MOST_NUMBERS])}{more}]"
