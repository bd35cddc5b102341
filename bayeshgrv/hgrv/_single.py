"""The regression as a step of its own, for one spectrum and a given template."""

import numpy as np

from bayeshgrv._core.errors import InputError, require_choice
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv._combination import Combination, Estimate
from bayeshgrv.hgrv._design import DESIGNS
from bayeshgrv.hgrv._epochs import Method, Record, make_method, measure_epoch
from bayeshgrv.hgrv._lines import Lines, fit_lines
from bayeshgrv.hgrv._lookup import POWER, TERMS
from bayeshgrv.hgrv._template import Template
from bayeshgrv.hgrv._weights import LineWeights
from bayeshgrv.spectra._pixels import Selection, select_pixels
from bayeshgrv.spectra._spectrum import Spectrum


def estimate_velocity(
    spectrum: Spectrum,
    template: Template,
    lines: Lines | None = None,
    *,
    design: str = "hermite",
    tellurics: bool = True,
) -> tuple[float, float]:
    """Return one spectrum's velocity relative to a template, and its error, in m/s.

    For a series use `measure`, which also learns the lines' weights and offsets from all epochs. Here the
    template's own noise counts in the error.

    Args:
        spectrum: With the same orders as the template.
        template: From `build_template`.
        lines: By default those of `fit_lines`.
        design: As in `measure`.
        tellurics: Leave out the lines that tellurics touch.
    """
    require_choice("design", design, DESIGNS)
    if len(spectrum.flux) != template._grid.origins.size:
        raise InputError(
            f"The spectrum has {len(spectrum.flux)} orders, the template {template._grid.origins.size}."
        )
    method = make_method(
        template, fit_lines(template, paper=design == "paper") if lines is None else lines, design
    )
    try:
        record = measure_epoch(method, select_pixels(spectrum, Selection(tellurics=tellurics)), np.nan)
    except InputError as error:
        raise InputError(f"{spectrum.file or 'The spectrum'} cannot be measured: {error}.") from None
    found = alone(method, record)
    return found.rv, found.error


def alone(method: Method, record: Record) -> Estimate:
    """Combine one epoch's lines with equal trust in each."""
    weight: Array = 1.0 * ~record["telluric"]
    if not weight @ record["sums"][:, POWER] > 0:
        raise InputError("Tellurics touch every absorption line.")
    weights = LineWeights(weight, np.zeros((weight.size, TERMS)))
    return Combination(method, weights, [record], own=False).estimate(record)
