"""A template with its lines and their weights: what new epochs need to join an earlier series."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.files import read_arrays, record_beside, require_format
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.stars import plain_name
from bayeshgrv._core.units import Array
from bayeshgrv._core.version import FORMAT, TEMPLATE_FILE
from bayeshgrv.hgrv.binary import StellarPair
from bayeshgrv.hgrv.estimators import estimator_named
from bayeshgrv.hgrv.example import Example
from bayeshgrv.hgrv.indicators import LineIndicators
from bayeshgrv.hgrv.lines import Features, Lines
from bayeshgrv.hgrv.regression import LineWeights
from bayeshgrv.hgrv.tellurics import TelluricSpectrum
from bayeshgrv.hgrv.template import FixedPattern, Grid, Template
from bayeshgrv.hgrv.zero_point import ZeroPoint

# The file holds each of these arrays as "SERIES.PART.FIELD", with the series counted from 0.
_FIELDS = {
    "grid": ("origins", "steps", "starts"),
    "template": ("flux", "error", "bandwidth"),
    "features": ("lower", "upper", "depth", "order"),
    "lines": ("centre", "depth", "width", "feature"),
    "weights": ("weight", "offset"),
}
_TEXTS = ("name", "instrument", "star")
_MAY_BE_UNKNOWN = ("absolute_velocity", "berv_range")
# These parts are dataclasses of arrays, numbers and a grid, and are there only if they were learned.
_OPTIONAL_PARTS: dict[str, Any] = {
    "tellurics": TelluricSpectrum,
    "indicators": LineIndicators,
    "pair": StellarPair,
}


@dataclass(frozen=True, eq=False, kw_only=True)
class SavedTemplate:
    """Everything learnt from one series."""

    name: str  # The series': its instrument, and its layout if the instrument has several.
    instrument: str  # Whose spectra it serves.
    star: str  # The target's name.
    zero_point: ZeroPoint  # The options with which its velocities were measured.
    fixed_pattern: FixedPattern | None  # What was divided out of its spectra, if anything was.
    unrecorded: tuple[str, ...] = ()  # What else set the zero point, but was not saved with it.
    # Empty, unless it was used with other options than it was made with. Then a digest of those.
    revision: str = ""
    template: Template  # The star's mean spectrum.
    lines: Lines  # Its features and Gaussians.
    weights: LineWeights  # By cell.
    cell_feature: Array  # (cells,): the feature in each cell, or -1.
    example: Example  # A piece of one epoch, for the report.
    absolute_velocity: float  # The template's against the laboratory, in m/s; NaN if it is not known.
    berv_range: float  # Of the barycentric corrections of its epochs, in m/s; NaN if it is not known.
    tellurics: TelluricSpectrum | None = None  # What was learned and divided out, if anything was.
    indicators: LineIndicators | None = None  # How the lines' changes are reduced, if they change.
    # Of a double-lined binary: both stars' disentangled spectra, and the fainter one's template.
    pair: StellarPair | None = None
    fainter: "SavedTemplate | None" = None

    @property
    def feature_weight(self) -> Array:
        """(features,): the weight with which each counts; 0 if it is rejected or masked."""
        weight, has_feature = np.zeros(len(self.lines.features)), self.cell_feature >= 0
        weight[self.cell_feature[has_feature]] = self.weights.weight[has_feature]
        return (
            weight * self.lines.fitted if estimator_named(self.zero_point.design).needs_gaussians else weight
        )


def choose_template(
    templates: Sequence[SavedTemplate], *, instrument: str, orders: int, star: str, messages: Messages
) -> SavedTemplate:
    """Return the saved template that suits some spectra, with a warning if it is of another star."""
    for saved in templates:
        if (saved.instrument, saved.template.grid.order_count) == (instrument, orders):
            if star and saved.star and plain_name(star) != plain_name(saved.star):
                messages.warn(
                    "template-of-other-star",
                    f"The template is of {saved.star}, but the spectra are of {star}. Check --template, "
                    "unless both names mean one star.",
                )
            return saved
    offered = listing(
        f"{saved.instrument} with {saved.template.grid.order_count} orders" for saved in templates
    )
    raise InputError(
        f"The template is for {offered}, but these spectra are from {instrument} with {orders} orders. "
        "Measure them without --template."
    )


def template_arrays(templates: Sequence[SavedTemplate]) -> dict[str, Any]:
    """Return the content of a template file."""
    arrays: dict[str, Any] = {}
    for index, saved in enumerate(templates):
        arrays |= _arrays_of(saved, str(index))
    return arrays | {"about": json.dumps({"format": FORMAT, "series": list(map(_about, templates))})}


def _arrays_of(saved: SavedTemplate, prefix: str) -> dict[str, Any]:
    parts = {
        "grid": saved.template.grid,
        "template": saved.template,
        "features": saved.lines.features,
        "lines": saved.lines,
        "weights": saved.weights,
    }
    arrays = {f"{part}.{field}": getattr(parts[part], field) for part in parts for field in _FIELDS[part]}
    if pattern := saved.fixed_pattern:
        arrays |= {f"pattern.{field}": values for field, values in vars(pattern.grid).items()}
        arrays["pattern.excess"] = pattern.excess
    for part in _OPTIONAL_PARTS:
        if learned := getattr(saved, part):
            values = dict(vars(learned))
            values |= vars(values.pop("grid")) if "grid" in values else {}
            arrays |= {f"{part}.{field}": np.asarray(value) for field, value in values.items()}
    if saved.fainter:
        arrays |= _arrays_of(saved.fainter, "fainter")
    if saved.revision:
        arrays["revision"] = saved.revision
    arrays["cell_feature"] = saved.cell_feature
    arrays["example"] = np.stack([saved.example.wavelength, saved.example.difference, saved.example.fit])
    return {f"{prefix}.{name}": values for name, values in arrays.items()}


def _about(saved: SavedTemplate) -> dict[str, Any]:
    return {name: getattr(saved, name) for name in _TEXTS} | {
        "design": saved.zero_point.design,
        "zero_point": asdict(saved.zero_point),
        "unrecorded": saved.unrecorded,
        "resolution": saved.template.resolution,
        "line_width": saved.template.line_width,
        "example_rv": saved.example.rv,
        **{name: value if np.isfinite(value := getattr(saved, name)) else None for name in _MAY_BE_UNKNOWN},
        "fainter": saved.fainter and _about(saved.fainter),
    }


def read_templates(path: Path) -> tuple[SavedTemplate, ...]:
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
        all_series = (one if "zero_point" in one else _completed(one, path) for one in about["series"])
        return tuple(_from_arrays(arrays, str(index), series) for index, series in enumerate(all_series))
    except (KeyError, TypeError, IndexError, json.JSONDecodeError) as error:
        raise InputError(f"{path}: this is not a bayeshgrv template (it lacks {error}).") from None


def _completed(about: dict[str, Any], path: Path) -> dict[str, Any]:
    """A template that was saved without its zero point takes what the folder's run.json tells of it."""
    record = record_beside(path)
    options, unrecorded = dict(record.get("settings", {}).get("measure", {})), []
    if not options:
        unrecorded.append("the options of its measurement")
    if options.pop("mask", None):
        unrecorded.append("its mask")
    if any(text.startswith(f"{about['name']}: a pattern of") for text in record.get("notes", ())):
        unrecorded.append("the fixed-pattern noise that was divided out")
    return about | {"zero_point": options | {"design": about["design"]}, "unrecorded": unrecorded}


def _sound_grid(origins: Array, steps: Array, starts: Array) -> Grid:
    """The kernels do not check their indices."""
    sizes_agree = starts.size == origins.size + 1 == steps.size + 1
    if not (sizes_agree and starts[0] == 0 and np.all(np.diff(starts) >= 0) and np.all(steps > 0)):
        raise KeyError("a sound grid")
    return Grid(origins, steps, starts)


def _from_arrays(arrays: Mapping[str, Array], index: str, about: Mapping[str, Any]) -> SavedTemplate:
    def part(name: str, like: str = "") -> dict[str, Array]:
        return {field: arrays[f"{index}.{name}.{field}"] for field in _FIELDS[like or name]}

    grid, example, pattern = _sound_grid(**part("grid")), arrays[f"{index}.example"], None
    if (excess := arrays.get(f"{index}.pattern.excess")) is not None:
        pattern = FixedPattern(_sound_grid(**part("pattern", like="grid")), excess)
        if (pattern.grid.order_count, pattern.grid.size) != (grid.order_count, excess.size):
            raise KeyError("sound fixed-pattern noise")

    def optional(name: str) -> Any:
        names = [field.name for field in fields(_OPTIONAL_PARTS[name])]
        if f"{index}.{name}.{names[-1]}" not in arrays:
            return None
        values: dict[str, Any] = {one: arrays[f"{index}.{name}.{one}"][()] for one in names if one != "grid"}
        if "grid" in names:
            values["grid"] = _sound_grid(**part(name, like="grid"))
        learned = _OPTIONAL_PARTS[name](**values)
        if not learned.is_sound or ("grid" in names and learned.grid.order_count != grid.order_count):
            raise KeyError(f"sound {name}")
        return learned

    fainter = about.get("fainter")
    simple_fields: dict[str, Any] = {name: str(about[name]) for name in _TEXTS}
    for name in _MAY_BE_UNKNOWN:
        simple_fields[name] = np.nan if about.get(name) is None else float(about[name])
    return SavedTemplate(
        **simple_fields,
        zero_point=ZeroPoint.among(about["zero_point"]),
        fixed_pattern=pattern,
        unrecorded=tuple(about["unrecorded"]),
        revision=str(arrays.get(f"{index}.revision", "")),
        template=Template(
            grid, **part("template"), resolution=about["resolution"], line_width=about.get("line_width", 0.0)
        ),
        lines=Lines(**part("lines"), features=Features(**part("features"))),
        weights=LineWeights(**part("weights")),
        cell_feature=arrays[f"{index}.cell_feature"],
        example=Example(wavelength=example[0], difference=example[1], fit=example[2], rv=about["example_rv"]),
        **{name: optional(name) for name in _OPTIONAL_PARTS},
        fainter=_from_arrays(arrays, f"{index}.fainter", fainter) if fainter else None,
    )
