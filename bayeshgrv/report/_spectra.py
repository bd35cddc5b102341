"""Figures of what was learnt from the spectra."""

from typing import Any

import numpy as np

from bayeshgrv._core.errors import InputError, require_choice
from bayeshgrv.orbits._spec import SHAPE_TERMS
from bayeshgrv.orbits._velocities import Velocities
from bayeshgrv.report._canvas import COLOURS, MODEL, caption, one_panel, panels, points, time_axis

_SHOWN = 8.0


def plot_template(
    measurement: Velocities,
    *,
    instrument: str | None = None,
    wavelength_range: tuple[float, float] | None = None,
    ax: Any = None,
) -> Any:
    """Draw a piece of the template with its lines: used, down-weighted, and rejected or masked.

    By default the piece is 8 Å around the line that counts most.
    """
    reference, ax = _reference(measurement, instrument), one_panel(ax, 3.2)
    template, features = reference.template, reference.lines.features
    middle = np.mean(reference.example[0]) if reference.example.size else features.lower[0]
    low, high = wavelength_range or (middle - _SHOWN / 2, middle + _SHOWN / 2)
    wavelength, orders = template.wavelength, template.order
    near = (wavelength > low) & (wavelength < high) & np.isfinite(template.flux)
    if not near.any():
        raise InputError(f"The template has no data between {low:g} and {high:g} Å.")
    order = np.bincount(orders[near]).argmax()
    piece = (orders == order) & (wavelength > low) & (wavelength < high)
    handles = ax.plot(wavelength[piece], template.flux[piece], color=MODEL, lw=0.9)
    weight, mine = (
        reference.feature_weight,
        (features.order == order) & (features.upper > low) & (features.lower < high),
    )
    kinds = {
        "Used": weight == 1,
        "Down-weighted": (weight > 0) & (weight < 1),
        "Rejected or masked": weight == 0,
    }
    for chosen, colour in zip(kinds.values(), (COLOURS[2], COLOURS[4], COLOURS[1]), strict=True):
        spans = np.column_stack([features.lower, features.upper - features.lower])[mine & chosen]
        style = {
            "facecolor": colour,
            "edgecolor": "white",
            "alpha": 0.25,
            "transform": ax.get_xaxis_transform(),
        }
        handles.append(ax.broken_barh(spans, (0, 1), **style))
    caption(
        ax, handles, ["Template", *(f"{kind} ({chosen.sum():,} in all)" for kind, chosen in kinds.items())], 4
    )
    bottom, top = np.nanmin(template.flux[piece]), np.nanmax(template.flux[piece])
    ax.set(
        xlabel="Vacuum wavelength (Å)",
        ylabel="Normalised flux",
        xlim=wavelength[piece][[0, -1]],
        ylim=(bottom - 0.04, top + 0.04),
    )
    ax.ticklabel_format(axis="x", useOffset=False)
    return ax


def plot_difference(measurement: Velocities, *, instrument: str | None = None, ax: Any = None) -> Any:
    """Draw a piece of one epoch's difference from the template, with the regression's fit to it."""
    reference, ax = _reference(measurement, instrument), one_panel(ax, 3.2)
    wavelength, difference, fit = reference.example
    ax.axhline(0, color=COLOURS[6], lw=0.6)
    handles = ax.plot(wavelength, difference, ".", color=COLOURS[0], ms=3.5) + ax.plot(
        wavelength, fit, color=COLOURS[1], lw=1.2
    )
    caption(
        ax,
        handles,
        ["Spectrum − template", f"The {reference.design} design times {reference.example_rv:.1f} m/s"],
        2,
    )
    ax.set(xlabel="Vacuum wavelength (Å)", ylabel="Difference in flux")
    ax.ticklabel_format(axis="x", useOffset=False)
    return ax


def plot_shape_terms(velocities: Velocities, *, figure: Any = None) -> Any:
    """Draw the five line-shape terms over time, and the F-statistic for "this is more than a shift"."""
    data = velocities.usable()
    if not has_shape_terms(data):
        raise InputError(
            "These velocities have no line-shape terms, which come from spectra through measure."
        )
    figure, axes = panels(figure, 5.2, 3, 2, sharex=True, wspace=0.28)
    zero, label = time_axis(data.time)
    for ax, name in zip(axes.flat, (*SHAPE_TERMS, "shape_f"), strict=True):
        ax.axhline(1 if name == "shape_f" else 0, color=MODEL, lw=0.7)
        points(
            ax,
            data.time - zero,
            data.columns[name],
            data.columns.get(f"{name}_err"),
            data.group,
            legend=ax is axes[0, 0],
        )
        ax.set_ylabel("F-statistic" if name == "shape_f" else f"Degree {name[-1]} (m/s)")
        ax.locator_params(nbins=4)
    for ax in axes[-1]:
        ax.set_xlabel(label)
    return figure


def has_shape_terms(velocities: Velocities) -> bool:
    """Tell whether the velocities came with line-shape terms."""
    return {*SHAPE_TERMS, "shape_f"} <= set(velocities.columns)


def _reference(measurement: Velocities, instrument: str | None) -> Any:
    references = {reference.name: reference for reference in getattr(measurement, "_references", ())}
    if not references:
        raise InputError("These velocities have no template, which comes from spectra through measure.")
    if instrument is not None:
        require_choice("instrument", instrument, references)
    return references[instrument or next(iter(references))]
