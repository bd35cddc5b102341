"""Figures of what was learnt from the spectra."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bayeshgrv._core.errors import InputError, require_choice
from bayeshgrv._core.units import C
from bayeshgrv.hgrv.measurement import products_of
from bayeshgrv.report._canvas import (
    BLUE,
    GREEN,
    GREY,
    MODEL,
    ORANGE,
    RED,
    caption,
    one_panel,
    panels,
    points,
    time_axis,
)
from bayeshgrv.velocities import SHAPE_TERMS, Velocities

if TYPE_CHECKING:
    from bayeshgrv.hgrv.saved import SavedTemplate

# About a dozen lines: so many Ångström, or so many sigmas of broad lines.
_SHOWN, _SHOWN_WIDTHS = 8.0, 50
# In Ångström: about one branch of an oxygen band.
_SHOWN_TELLURICS = 25.0


def plot_template(
    measurement: Velocities,
    *,
    instrument: str | None = None,
    wavelength_range: tuple[float, float] | None = None,
    ax: Any = None,
) -> Any:
    """Draw a piece of the template with its lines: used, down-weighted, and rejected or masked.

    By default the piece is 8 Å around the line that counts most, or more if the lines are broad.

    Args:
        measurement: From `measure`.
        instrument: Which one's template; by default the first.
        wavelength_range: The piece to draw, in Ångström.
        ax: The matplotlib axes to draw into; by default new ones.

    Returns:
        The matplotlib axes.

    Example:
        >>> import bayeshgrv as bh
        >>> ax = bh.report.plot_template(bh.measure(bh.read_spectra("spectra/")))
    """
    saved, ax = _saved_template(measurement, instrument), one_panel(ax, 3.2)
    template, features = saved.template, saved.lines.features
    middle = np.mean(saved.example.wavelength) if saved.example.wavelength.size else features.lower[0]
    shown = max(_SHOWN, _SHOWN_WIDTHS * template.line_width / C * middle)
    low, high = wavelength_range or (middle - shown / 2, middle + shown / 2)
    wavelength, orders = template.wavelength, template.order
    near = (wavelength > low) & (wavelength < high) & np.isfinite(template.flux)
    if not near.any():
        raise InputError(f"The template has no data between {low:g} and {high:g} Å.")
    order = np.bincount(orders[near]).argmax()
    piece = (orders == order) & (wavelength > low) & (wavelength < high)
    handles = ax.plot(wavelength[piece], template.flux[piece], color=MODEL, lw=0.9)
    weight = saved.feature_weight
    in_view = (features.order == order) & (features.upper > low) & (features.lower < high)
    kinds = {
        "Used": weight == 1,
        "Down-weighted": (weight > 0) & (weight < 1),
        "Rejected or masked": weight == 0,
    }
    for chosen, colour in zip(kinds.values(), (GREEN, ORANGE, RED), strict=True):
        spans = np.column_stack([features.lower, features.upper - features.lower])[in_view & chosen]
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
    """Draw a piece of one epoch's difference from the template, with the regression's fit to it.

    Args:
        measurement: From `measure`.
        instrument: Which one's template; by default the first.
        ax: The matplotlib axes to draw into; by default new ones.

    Returns:
        The matplotlib axes.

    Example:
        >>> import bayeshgrv as bh
        >>> ax = bh.report.plot_difference(bh.measure(bh.read_spectra("spectra/")))
    """
    saved, ax = _saved_template(measurement, instrument), one_panel(ax, 3.2)
    example = saved.example
    ax.axhline(0, color=GREY, lw=0.6)
    handles = ax.plot(example.wavelength, example.difference, ".", color=BLUE, ms=3.5)
    handles += ax.plot(example.wavelength, example.fit, color=RED, lw=1.2)
    caption(ax, handles, ["Spectrum − template", f"The regression's fit, {example.rv:.1f} m/s"], 2)
    ax.set(xlabel="Vacuum wavelength (Å)", ylabel="Difference in flux")
    ax.ticklabel_format(axis="x", useOffset=False)
    return ax


def plot_tellurics(measurement: Velocities, *, instrument: str | None = None, figure: Any = None) -> Any:
    """Draw the learned transmission of dry air and of water: all of it, and the piece with the most lines.

    Args:
        measurement: From `measure`, if it has learned the tellurics.
        instrument: Which one's; by default the first.
        figure: A matplotlib figure to draw into; by default a new one.

    Returns:
        The matplotlib figure.

    Example:
        >>> import bayeshgrv as bh
        >>> figure = bh.report.plot_tellurics(bh.measure(bh.read_spectra("year-of-spectra/")))
    """
    saved = _saved_template(measurement, instrument)
    if not has_tellurics(saved):
        raise InputError(f"No telluric lines were learned from the spectra of {saved.name}.")
    assert saved.tellurics is not None
    table = saved.tellurics.table()
    wavelength, absorbed = table["wavelength"], 1 - table["transmission"]
    # The square root lets many lines outweigh a few deep ones.
    by_piece = np.bincount((wavelength // _SHOWN_TELLURICS).astype(int), np.sqrt(np.abs(absorbed)))
    low = _SHOWN_TELLURICS * np.argmax(by_piece)
    in_piece = (wavelength > low) & (wavelength < low + _SHOWN_TELLURICS)

    figure, ((whole,), (piece,)) = panels(figure, 4.6, 2, hspace=0.25)
    # Each order is a line of its own.
    breaks = np.flatnonzero(np.diff(table["order"])) + 1
    for ax, shown in ((whole, np.ones(wavelength.size, bool)), (piece, in_piece)):
        x = np.insert(np.where(shown, wavelength, np.nan), breaks, np.nan)
        handles = [
            ax.plot(x, np.insert(table[gas], breaks, np.nan), color=colour, lw=0.7)[0]
            for gas, colour in (("water", BLUE), ("dry_air", RED))
        ]
        ax.set_ylabel("Transmission")
        ax.ticklabel_format(axis="x", useOffset=False)
    whole.axvspan(low, low + _SHOWN_TELLURICS, color=GREY, alpha=0.2, lw=0)
    caption(whole, handles, ["Water", "Dry air"], 2)
    piece.set_xlabel("Vacuum wavelength in the observatory's frame (Å)")
    return figure


def has_tellurics(saved: "SavedTemplate") -> bool:
    """Tell whether any telluric line was learned with a template."""
    return saved.tellurics is not None and bool(saved.tellurics.depths.any())


def plot_shape_terms(velocities: Velocities, *, figure: Any = None) -> Any:
    """Draw the five line-shape terms over time, and the F-statistic for "this is more than a shift".

    Args:
        velocities: From `measure`.
        figure: A matplotlib figure to draw into; by default a new one.

    Returns:
        The matplotlib figure.

    Example:
        >>> import bayeshgrv as bh
        >>> figure = bh.report.plot_shape_terms(bh.measure(bh.read_spectra("spectra/")))
    """
    data = velocities.usable()
    if not has_shape_terms(data):
        raise InputError(
            "These velocities have no line-shape terms, which come from spectra through measure."
        )
    figure, axes = panels(figure, 5.2, 3, 2, sharex=True, wspace=0.28)
    zero, label = time_axis(data.time)
    for ax, name in zip(axes.flat, (*SHAPE_TERMS, "shape_f"), strict=True):
        ax.axhline(1 if name == "shape_f" else 0, color=MODEL, lw=0.7)
        term, error = data.columns[name], data.columns.get(f"{name}_err")
        points(ax, data.time - zero, term, error, data.group, legend=ax is axes[0, 0])
        ax.set_ylabel("F-statistic" if name == "shape_f" else f"Degree {name[-1]} (m/s)")
        ax.locator_params(nbins=4)
    for ax in axes[-1]:
        ax.set_xlabel(label)
    return figure


def has_shape_terms(velocities: Velocities) -> bool:
    """Tell whether the velocities came with line-shape terms."""
    return {*SHAPE_TERMS, "shape_f"} <= set(velocities.columns)


def _saved_template(measurement: Velocities, instrument: str | None) -> "SavedTemplate":
    by_name = {saved.name: saved for saved in products_of(measurement).templates}
    if not by_name:
        raise InputError("These velocities have no template, which comes from spectra through measure.")
    if instrument is not None:
        require_choice("instrument", instrument, by_name)
    return by_name[instrument or next(iter(by_name))]
