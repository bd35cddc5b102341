"""Velocities that follow what is not the star: the Earth's motion, the S/N, or air against vacuum."""

from typing import NamedTuple

import numpy as np

from bayeshgrv._core.messages import Message, warning
from bayeshgrv._core.numerics import residuals_of, wave_columns
from bayeshgrv._core.units import YEAR, Array
from bayeshgrv.hgrv.checks._series import MeasuredSeries
from bayeshgrv.velocities import Velocities

# The chance that noise alone gives one of the correlations.
_FALSE_ALARM = 3e-4
# In m/s: air's refraction is a shift of 82 km/s in the infrared and 86 in the violet. A planet, or a binary
# that is not caught by chance at just two phases, adds less than this.
_AIR_STEP, _STEP_TOLERANCE = 83_500.0, 4000.0
# A wrong frame gives a slope this near 1 or -1, and leaves less than this share of the scatter.
_FRAME_TOLERANCE = 0.1
# In m/s: the range of the barycentric correction's amplitude, from near the ecliptic's pole to on it.
_YEARLY_AMPLITUDES = (2000.0, 31_000.0)
# In m/s: the Earth's rotation, which a sine of one year leaves out.
_ROTATION = 465.0
# In days. Over less than the first, a year's curve is like any slow one.
_LEAST_BASELINE, _SEASON = 120.0, 270.0
# The S/N must change by this factor. Less may come from the very light that has moved a velocity.
_LEAST_SNR_RANGE = 1.2
# A correlation needs so many more epochs than parameters.
_LEAST_FREEDOM = 3
# In days: the planets that could pass for the barycentric correction. The chance for a second opinion.
_ALTERNATIVE_PERIODS, _SECOND_TEST = np.geomspace(60, 3000, 80), 0.01


class _FittedSlope(NamedTuple):
    """A regression's slope, its t statistic and that one's degrees of freedom."""

    value: float
    t: float
    freedom: int

    def chance(self, variance_factor: float = 1.0) -> float:
        from scipy.special import stdtr

        if self.freedom < _LEAST_FREEDOM:
            return 1.0
        return float(2 * stdtr(self.freedom, -abs(self.t) / np.sqrt(variance_factor)))


def frame_warning(series: MeasuredSeries) -> Message | None:
    """Return the faults of the wavelengths themselves, which are of kilometres a second."""
    return _air_step(series) or _uncorrected(series) or _yearly_sine(series) or _like_the_earth(series)


def _air_step(series: MeasuredSeries) -> Message | None:
    # An earlier template is one more epoch, at zero.
    rv = series.rv if series.has_own_template else np.r_[series.rv, 0.0]
    is_high = rv > (rv.min() + rv.max()) / 2
    if not is_high.any():
        return None
    step = np.median(rv[is_high]) - np.median(rv[~is_high])
    if max(abs(step - _AIR_STEP), np.std(rv[is_high]), np.std(rv[~is_high])) > _STEP_TOLERANCE:
        return None
    name_the_high = 2 * is_high.sum() < rv.size if series.has_own_template else not is_high[-1]
    named = np.flatnonzero(is_high[: series.rv.size] == name_the_high)
    return warning(
        "air-vacuum-step",
        f"{named.size} of {series.rv.size} epochs lie {step / 1000:.1f} km/s "
        f"{'above' if name_the_high else 'below'} the "
        f"{'others' if series.has_own_template else 'template'}: {series.files(named)}. That is the "
        "step from air to vacuum wavelengths, so the lower ones are likely in air and were read as "
        "vacuum, or the higher were converted twice.",
    )


def _uncorrected(series: MeasuredSeries) -> Message | None:
    berv = series.berv
    if series.rv.size < 3 or not np.std(berv) * _FRAME_TOLERANCE > np.median(series.error):
        return None
    for sign, cause in (
        (-1, "are likely still in the observatory's frame"),
        (1, "were likely corrected twice"),
    ):
        if np.std(series.rv - sign * berv) < _FRAME_TOLERANCE * np.std(berv):
            return warning(
                "correction-not-applied",
                f"the velocities of all epochs follow the barycentric correction (BERV) "
                f"with a slope of {sign}, over {np.ptp(berv) / 1000:.3g} km/s. The wavelengths {cause}.",
            )
    return None


def _yearly_sine(series: MeasuredSeries) -> Message | None:
    """Where the files state no correction, the Earth's orbit still shows by its period and its size."""
    time = series.time
    if np.isfinite(series.berv).all() or np.ptp(time) < _LEAST_BASELINE or time.size < 3 + _LEAST_FREEDOM:
        return None
    columns = np.column_stack([np.ones(time.size), wave_columns(time, 1 / YEAR)])
    coefficients = np.linalg.lstsq(columns, series.rv)[0]
    amplitude, left = np.hypot(*coefficients[1:]), np.std(series.rv - columns @ coefficients)
    if not (
        _YEARLY_AMPLITUDES[0] < amplitude < _YEARLY_AMPLITUDES[1]
        and left < _FRAME_TOLERANCE * np.std(series.rv)
    ):
        return None
    return warning(
        "yearly-sine",
        f"the velocities of all epochs follow a sine of one year and "
        f"{amplitude / 1000:.3g} km/s, as the barycentric correction (BERV) does. The wavelengths are "
        "likely still in the observatory's frame; --frame observatory corrects them.",
    )


def _like_the_earth(series: MeasuredSeries) -> Message | None:
    """Where the frame was only assumed, even two epochs show a motion of km/s that the Earth's could be."""
    least, most = _YEARLY_AMPLITUDES
    if not all(epoch.provenance.frame_is_assumed for epoch in series.epochs) or np.ptp(series.rv) < least:
        return None
    rv, berv = series.rv - series.rv.mean(), series.berv
    if np.isfinite(berv).all():
        left = rv + berv - berv.mean()
    else:
        # The ridge keeps the amplitude from growing to follow the Earth's rotation over a few nights.
        sine = wave_columns(series.time, 1 / YEAR)
        sine -= sine.mean(axis=0)
        coefficients = np.linalg.solve(sine.T @ sine + (_ROTATION / most) ** 2 * np.eye(2), sine.T @ rv)
        left = rv - sine @ coefficients * min(1.0, most / max(np.hypot(*coefficients), 1.0))
    if np.std(left) > max(_ROTATION, 2 * np.median(series.error)) or np.std(left) > np.std(rv) / 2:
        return None
    return warning(
        "like-earths-motion",
        f"the velocities range over {np.ptp(rv) / 1000:.3g} km/s, as the Earth's motion "
        "(BERV) could make them, and nothing states the frame. The wavelengths may still be in the "
        "observatory's frame: state it with --frame observatory or --frame barycentric.",
    )


def berv_warning(series: MeasuredSeries) -> Message | None:
    """Say so if the velocities correlate with the barycentric correction."""
    from scipy.special import fdtrc

    if not np.isfinite(series.berv).all() or np.ptp(series.time) < _LEAST_BASELINE:
        return None
    exposures = Velocities(
        series.time, series.rv, series.error, group=series.group, columns={"berv": series.berv}
    )
    nights = exposures.by_night()
    background, berv = _offsets_and_trend(nights.time, nights.group), nights.columns["berv"]
    weight = _weights(nights.rv, nights.error, background)
    slope = _slope(nights.rv, berv, background, weight)
    if slope.chance() > _FALSE_ALARM:
        return None

    # A slow planet correlates with the Earth's motion too, but its own period then fits better.
    # Within one season any slow curve fits beside a free trend, so there the correction must do without it.
    beside = background if np.ptp(nights.time) > _SEASON else background[:, :-1]
    left = _squares(nights.rv, np.column_stack([beside, berv]), weight)
    planets = (
        np.column_stack([background, wave_columns(nights.time, 1 / period)])
        for period in _ALTERNATIVE_PERIODS
    )
    least_left, freedom = min(_squares(nights.rv, planet, weight) for planet in planets), slope.freedom - 2
    if fdtrc(2, freedom, max(left / max(least_left, 1e-300) - 1, 0) * freedom / 2) < _SECOND_TEST:
        return None
    extremes = series.files(np.argsort(series.berv)[[0, -1]])
    return warning(
        "follows-berv",
        f"the velocities follow the barycentric correction (BERV), by "
        f"{abs(slope.value) * np.ptp(berv):.3g} m/s between {extremes}. Tellurics, fixed-pattern noise or "
        "moonlight are likelier causes than a planet with a period of one year.",
    )


def snr_warning(series: MeasuredSeries) -> Message | None:
    """Say so if they correlate with the S/N."""
    snr = np.array([epoch.snr for epoch in series.epochs])
    if snr.max() < _LEAST_SNR_RANGE * snr.min():
        return None
    # Detectors shift a spectrum the more, the less light it has.
    faintness, background = 1 / snr, _offsets_and_trend(series.time, series.group)
    slope = _slope(series.rv, faintness, background, _weights(series.rv, series.error, background))
    if slope.chance() > _FALSE_ALARM:
        return None

    # An orbit and a setting star may change together, but their second differences have nothing in common.
    # Neighbouring ones share epochs, which about doubles the variance of their slope.
    in_one_group = (series.group[2:] == series.group[1:-1]) & (series.group[2:] == series.group[:-2])
    if np.count_nonzero(in_one_group) <= _LEAST_FREEDOM:
        return None
    jumps, faintness_jumps = (np.diff(values, n=2)[in_one_group] for values in (series.rv, faintness))
    errors = np.sqrt(np.convolve(series.error**2, (1, 4, 1), "valid"))[in_one_group]
    constant = np.ones((jumps.size, 1))
    of_jumps = _slope(jumps, faintness_jumps, constant, _weights(jumps, errors, constant))
    if of_jumps.chance(variance_factor=2.0) > _SECOND_TEST or of_jumps.value * slope.value < 0:
        return None
    return warning(
        "follows-snr",
        f"the velocities follow the S/N, by {abs(slope.value) * np.ptp(faintness):.3g} "
        f"m/s from {snr.max():.0f} to {snr.min():.0f}. The faintest are "
        f"{series.files(np.argsort(snr)[:3])}. Likely causes: the detector's charge transfer, or sky "
        "background and moonlight.",
    )


def _offsets_and_trend(time: Array, group: Array) -> Array:
    return np.column_stack(
        [group[:, None] == np.unique(group), (time - time.mean()) / max(np.ptp(time), 1e-9)]
    )


def _weights(rv: Array, error: Array, background: Array) -> Array:
    """Return inverse variances, with the jitter that is left about the background."""
    variance = _squares(rv, background, np.ones(rv.size)) / max(rv.size - background.shape[1], 1)
    return 1 / (error**2 + max(variance - np.mean(error**2), 0.0))


def _residuals(values: Array, columns: Array, weight: Array) -> Array:
    """Return the residuals of weighted least squares, each times the root of its weight."""
    return residuals_of(columns * np.sqrt(weight)[:, None], values * np.sqrt(weight))


def _squares(values: Array, columns: Array, weight: Array) -> float:
    return float(np.sum(_residuals(values, columns, weight) ** 2))


def _slope(rv: Array, cause: Array, background: Array, weight: Array) -> _FittedSlope:
    """Regress the velocities on a cause beside the background, with the error scaled by the residuals."""
    y, x = _residuals(rv, background, weight), _residuals(cause, background, weight)
    freedom = rv.size - background.shape[1] - 1
    # A cause that varies by less than a thousandth of itself is constant but for rounding and noise.
    if freedom < 1 or not x @ x > 1e-6 * weight @ cause**2:
        return _FittedSlope(0.0, 0.0, 0)
    value = x @ y / (x @ x)
    # Velocities that scatter by less than their errors, as noise-free ones do, show nothing.
    variance = max(np.sum((y - value * x) ** 2) / freedom, 0.1)
    return _FittedSlope(float(value), float(value * np.sqrt(x @ x / variance)), freedom)
