"""The model of a fit or a search, as it is stored."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from bayeshgrv.model.model_file import from_plain, to_plain
from bayeshgrv.model.spec import ModelSpec


def about_spec(spec: ModelSpec) -> dict[str, Any]:
    """Return its entries of a file's description. A default is not written, so the kernel's is named."""
    return {"spec": to_plain(spec), "default_kernel": "auto"}


def restored_spec(about: Mapping[str, Any]) -> ModelSpec:
    """Invert `about_spec`. A file that names no default is from when there was only the exact kernel."""
    spec = from_plain(about["spec"])
    if spec.gp is None or "default_kernel" in about:
        return spec
    return replace(spec, gp=replace(spec.gp, kernel="exact"))
