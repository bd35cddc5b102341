"""The velocities and the model of a fit or a search, as they are stored inside its file."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from bayeshgrv._core.tabular import columns_of
from bayeshgrv._core.units import Array
from bayeshgrv._store._velocities import about_velocities, restored_velocities
from bayeshgrv.model.model_file import from_plain, to_plain
from bayeshgrv.model.spec import ModelSpec
from bayeshgrv.velocities import Velocities


def numbered(part: str, columns: Mapping[str, Array]) -> dict[str, Array]:
    """Users name columns, so their arrays go by number. The description lists the names under `part`."""
    return {f"{part}.{number}": column for number, column in enumerate(columns.values())}


def named(part: str, arrays: Mapping[str, Array], about: Mapping[str, Any]) -> dict[str, Array]:
    """Invert `numbered`."""
    return {name: arrays[f"{part}.{number}"] for number, name in enumerate(about[part])}


def stored_inputs(velocities: Velocities, spec: ModelSpec) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return their arrays and their description. A default is not written, so the kernel's is named."""
    data = columns_of(velocities)
    about = {"data": list(data), "velocities": about_velocities(velocities), "spec": to_plain(spec)}
    return numbered("data", data), about | {"default_kernel": "auto"}


def restored_inputs(arrays: Mapping[str, Array], about: Mapping[str, Any]) -> tuple[Velocities, ModelSpec]:
    """Invert `stored_inputs`. A file that names no default is from when there was only the exact kernel."""
    spec = from_plain(about["spec"])
    if spec.gp and "default_kernel" not in about:
        spec = replace(spec, gp=replace(spec.gp, kernel="exact"))
    return restored_velocities(named("data", arrays, about), about["velocities"]), spec
