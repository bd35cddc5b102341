"""From the named parameters to what each row holds of the Gaussian process, and the gradient's way back.

    velocity  = amplitude (cos(phase) G + sin(phase) G') + velocity-only activity + long-term trend
    indicator = level G + rate G' + long-term trend + offset

G' is the derivative of the latent Gaussian process G by the rotation's angle. No indicator follows the
velocities exactly, so they also have activity of their own: at each harmonic, a wave that lives as long as G
does. Without indicators the phase is 0, and there is neither that nor a long-term trend.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.model.noise.semiseparable.kernels import spectrum_of
from bayeshgrv.model.noise.semiseparable.layout import RowLayout
from bayeshgrv.model.noise.semiseparable.records import Inputs

GP_SHAPE = ("gp_period", "gp_decay", "gp_smoothness")
_SIDE_AMPLITUDES = ("nightly_jitter", "gp_drift", "indicator_drift")
# Relative. The spectrum is a smooth function of three numbers, whose central differences are good to 1e-10.
_STEP = 1e-5


def amplitude_by_epoch(values: Mapping[str, Any], instrument: Any) -> Any:
    """Return the activity's amplitude in the velocities, for each epoch's instrument."""
    if "gp_amplitudes" in values:
        return values["gp_amplitudes"][instrument]
    return values["gp_amplitude"][0 * instrument]


def row_inputs(
    layout: RowLayout, values: Mapping[str, Any], residual: Any, variance: Any, xp: Any = np
) -> Inputs:
    """Return the inputs, for (entries,) values and the velocities' (epochs,) residual and white variance."""
    period, decay, smoothness = (values[name][0] for name in GP_SHAPE)
    spectrum = spectrum_of(period, decay, smoothness, xp)
    amplitude = amplitude_by_epoch(values, layout.instrument_index)
    sides = [values[name] for name in _SIDE_AMPLITUDES if name in values]
    side_variance = xp.concatenate(sides)[layout.side_source] ** 2 if sides else xp.zeros(0)
    if "gp_phase" not in values:
        shape = spectrum.packed(xp)
        return Inputs(residual, variance, amplitude, 0 * amplitude, shape, xp.zeros(0), side_variance)

    def by_row(of_velocities: Any, of_indicators: Any) -> Any:
        return xp.where(layout.rows.is_velocity, of_velocities[layout.rows.epoch], of_indicators)

    phase, indicator = values["gp_phase"][0] * (np.pi / 180), layout.indicator
    return Inputs(
        residual=by_row(residual, layout.value),
        variance=by_row(variance, layout.error**2 + values["indicator_jitter"][indicator] ** 2),
        level=by_row(amplitude * xp.cos(phase), values["indicator_level"][indicator]),
        rate=by_row(amplitude * xp.sin(phase), values["indicator_rate"][indicator]) / spectrum.rotation,
        shape=spectrum.packed(xp),
        velocity_only=values["gp_untraced"] ** 2,
        side_variance=side_variance,
    )


def by_parameter(
    layout: RowLayout, values: Mapping[str, Array], inputs: Inputs, gradient: Inputs
) -> dict[str, Array]:
    """Turn derivatives by the inputs into those by the parameters, but for the velocities' white noise."""
    instrument, shape = layout.instrument_index, np.array([values[name][0] for name in GP_SHAPE])
    rotation, velocities = spectrum_of(*shape).rotation, layout.velocity_rows
    derivatives = {}
    for name, step in zip(GP_SHAPE, _STEP * np.diag(shape), strict=True):
        above, below = spectrum_of(*shape + step), spectrum_of(*shape - step)
        change = gradient.shape @ (above.packed() - below.packed())
        change -= gradient.rate @ inputs.rate * (above.rotation - below.rotation) / rotation
        derivatives[name] = np.array([change / (2 * step.sum())])

    phase = np.radians(values["gp_phase"][0]) if "gp_phase" in values else 0.0
    by_level, by_rate = gradient.level[velocities], gradient.rate[velocities] / rotation
    by_amplitude = np.bincount(instrument, np.cos(phase) * by_level + np.sin(phase) * by_rate)
    derivatives |= {"gp_amplitudes": by_amplitude, "gp_amplitude": by_amplitude.sum(keepdims=True)}

    by_side_variance, first = np.bincount(layout.side_source, gradient.side_variance), 0
    for name in _SIDE_AMPLITUDES:
        if name in values:
            derivatives[name] = 2 * values[name] * by_side_variance[first : first + values[name].size]
            first += values[name].size
    if "gp_phase" not in values:
        return derivatives

    series = 1 + layout.indicator  # The velocities come first.
    by_phase = amplitude_by_epoch(values, instrument) @ (np.cos(phase) * by_rate - np.sin(phase) * by_level)
    return derivatives | {
        "gp_phase": np.radians([by_phase]),
        "gp_untraced": 2 * values["gp_untraced"] * gradient.velocity_only,
        "indicator_level": np.bincount(series, gradient.level)[1:],
        "indicator_rate": np.bincount(series, gradient.rate)[1:] / rotation,
        "indicator_jitter": 2 * values["indicator_jitter"] * np.bincount(series, gradient.variance)[1:],
    }
