"""A template with its lines and their weights: what new epochs need to join an earlier series."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.files import read_arrays, require_format
from bayeshgrv._core.units import Array
from bayeshgrv._core.version import FORMAT, TEMPLATE_FILE
from bayeshgrv.hgrv._features import Features
from bayeshgrv.hgrv._lines import Lines
from bayeshgrv.hgrv._template import Grid, Template
from bayeshgrv.hgrv._weights import LineWeights

_PARTS = {
    "grid": ("origins", "steps", "starts"),
    "template": ("flux", "error", "bandwidth"),
    "features": ("lower", "upper", "depth", "order"),
    "lines": ("centre", "depth", "width", "feature"),
    "weights": ("weight", "offset"),
}
_TEXTS = ("name", "instrument", "star", "design")


@dataclass(frozen=True, eq=False)
class Reference:
    """Everything learnt from one series.

    `cell_feature` is the feature in each cell of `weights`, or -1. `example` is (3, pixels): the wavelength,
    difference from the template and fit of a short piece of one epoch, whose velocity is `example_rv`.
    """

    name: str
    instrument: str
    star: str
    design: str
    template: Template
    lines: Lines
    weights: LineWeights
    cell_feature: Array
    example: Array
    example_rv: float

    @property
    def feature_weight(self) -> Array:
        """The weight with which each feature counts: 0 if it is rejected or masked."""
        weight, has = np.zeros(len(self.lines.features)), self.cell_feature >= 0
        weight[self.cell_feature[has]] = self.weights.weight[has]
        return weight if self.design == "slope" else weight * self.lines.fitted


def to_arrays(references: Sequence[Reference]) -> dict[str, Any]:
    """Flatten references for an .npz file."""
    arrays: dict[str, Any] = {}
    about = []
    for index, item in enumerate(references):
        owners = (item.template._grid, item.template, item.lines.features, item.lines, item.weights)
        for (part, names), owner in zip(_PARTS.items(), owners, strict=True):
            arrays |= {f"{index}.{part}.{name}": getattr(owner, name) for name in names}
        arrays |= {f"{index}.cell_feature": item.cell_feature, f"{index}.example": item.example}
        numbers = {"resolution": item.template.resolution, "example_rv": item.example_rv}
        about.append({name: getattr(item, name) for name in _TEXTS} | numbers)
    return arrays | {"about": json.dumps({"format": FORMAT, "series": about})}


def read_references(path: Path) -> list[Reference]:
    """Read a template file, or the one in a folder of results."""
    path = path / TEMPLATE_FILE if path.is_dir() else path
    if not path.is_file():
        raise InputError(
            f"{path}: no such template. Give a folder written by measure, or its {TEMPLATE_FILE}."
        )
    arrays = read_arrays(path)
    try:
        about = json.loads(str(arrays["about"]))
        require_format(about, path)
        return [_reference(arrays, index, fields) for index, fields in enumerate(about["series"])]
    except (KeyError, TypeError, IndexError, json.JSONDecodeError) as error:
        raise InputError(f"{path}: this is not a bayeshgrv template (it lacks {error}).") from None


def _reference(arrays: dict[str, Array], index: int, about: dict[str, Any]) -> Reference:
    parts = {
        part: {name: arrays[f"{index}.{part}.{name}"] for name in names} for part, names in _PARTS.items()
    }
    grid = Grid(**parts["grid"])
    lines = Lines(**parts["lines"], features=Features(**parts["features"]))
    # The kernels do not check their indices.
    sound = grid.starts.size == grid.origins.size + 1 == grid.steps.size + 1 and grid.starts[0] == 0
    if not (sound and np.all(np.diff(grid.starts) >= 0) and np.all(grid.steps > 0)):
        raise KeyError("a sound grid")
    return Reference(
        **{name: str(about[name]) for name in _TEXTS},
        template=Template(grid, **parts["template"], resolution=about["resolution"]),
        lines=lines,
        weights=LineWeights(**parts["weights"]),
        cell_feature=arrays[f"{index}.cell_feature"],
        example=arrays[f"{index}.example"],
        example_rv=about["example_rv"],
    )
