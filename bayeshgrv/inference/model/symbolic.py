"""The model's mean and noise with their arrays as shared variables, so that their formulas build graphs."""

from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pymc as pm
import pytensor
from pytensor.compile import SharedVariable

T = TypeVar("T")


def symbolic(part: T) -> T:
    """Return a copy of a dataclass or a tuple, at any depth, for the model that is being built.

    A field that the model already has as `pm.Data`, by name and content, becomes that variable.
    """
    return _converted(part, "")


def _converted(part: Any, name: str) -> Any:
    if isinstance(part, np.ndarray):
        known = pm.modelcontext(None).named_vars.get(name)
        is_known = isinstance(known, SharedVariable) and np.array_equal(known.get_value(), part)
        return known if is_known else pytensor.shared(np.array(part, order="C"), name=name)
    if is_dataclass(part) and not isinstance(part, type):
        return replace(
            part, **{one.name: _converted(getattr(part, one.name), one.name) for one in fields(part)}
        )
    if isinstance(part, tuple):
        items = [_converted(item, name) for item in part]
        return type(part)(*items) if hasattr(part, "_fields") else tuple(items)
    return part
