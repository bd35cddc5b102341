"""Epochs whose lines have another shape, so that their velocity is more than a shift."""

import numpy as np

from bayeshgrv._core.messages import Message, warning
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.checks._series import MeasuredSeries

# The chance that noise alone names any epoch of a series.
_FALSE_ALARM = 1e-3
# The median of the F-statistic of five terms, under noise alone.
_MEDIAN_F = 0.87
# As shares of the lines' depth. An epoch that changes by less than the first biases a Sun's velocity by under
# 3 m/s, as ordinary activity and focus do. A whole series is named from the second on, and from this F.
_LEAST_IN_AN_EPOCH, _LEAST_IN_MOST, _LEAST_F_IN_MOST = 0.001, 0.005, 8.0
# A group's usual shape is the median of at least so many epochs.
_LEAST_EPOCHS = 3
# In days: no transit of a close planet lasts longer.
_LONGEST_TRANSIT = 0.5
# A Julian date of new Moon, and the synodic month in days.
_NEW_MOON, _MONTH = 2_451_550.1, 29.530588

_COMPANION = (
    "a second set of lines, from a companion (--components 2 measures both) or a neighbour in the fibre"
)


def shape_warning(series: MeasuredSeries) -> Message | None:
    """Compare each epoch's line-shape terms with those of its group, since a new fibre changes them all."""
    from scipy.special import fdtrc

    change = np.array([shape.terms for shape in series.shapes])
    judged = np.zeros(len(change), bool)
    for group in set(series.group):
        members = series.group == group
        change[members] -= np.median(change[members], axis=0)
        judged[members] = np.count_nonzero(members) >= _LEAST_EPOCHS
    if not judged.any():
        return None
    statistic = np.array(
        [shape.f_statistic(terms) for shape, terms in zip(series.shapes, change, strict=True)]
    )
    size, typical = series.relative_size(change), float(np.median(statistic[judged]))

    # Real lines vary by more than photon noise, so the series' own median sets the scale. That is itself
    # known only to about two degrees of freedom for each epoch.
    scale = max(typical / _MEDIAN_F, 1.0)
    freedom = series.shapes[0].freedom if scale == 1 else min(series.shapes[0].freedom, 2 * judged.sum())
    chance = fdtrc(change.shape[1], freedom, statistic / scale) * judged.sum()
    odd = np.flatnonzero(judged & (chance < _FALSE_ALARM) & (size > _LEAST_IN_AN_EPOCH))

    if typical > _LEAST_F_IN_MOST and np.median(size[judged]) > _LEAST_IN_MOST:
        worst = np.argsort(-statistic * judged)[: max(odd.size, _LEAST_EPOCHS)]
        return warning(
            "line-shapes-vary",
            f"the lines change shape in most epochs (median shape_f {np.median(series.shape_f):.0f}), so "
            "the velocities are more than shifts, and their errors are too small. It is worst in "
            f"{series.files(worst)}. Likely causes: {_COMPANION}; spots or pulsation; or moonlight.",
        )
    if not odd.size:
        return None
    return warning(
        "line-shapes-odd",
        f"the lines change shape in {odd.size} of {len(change)} epochs (shape_f up to "
        f"{series.shape_f[odd].max():.0f}, against a median of {np.median(series.shape_f):.1f}), whose "
        f"velocities may be far outside their errors: {series.files(odd)}. "
        f"{_likely_cause(series.time, odd, change[odd, 0])}",
    )


def _likely_cause(time: Array, odd: Array, depth_term: Array) -> str:
    """A transit takes a run of one night's epochs. Moonlight needs a bright Moon, and fills the lines in."""
    that_night = np.count_nonzero(np.abs(time - time[odd[0]]) < _LONGEST_TRANSIT)
    if odd.size > 1 and np.ptp(time[odd]) < _LONGEST_TRANSIT and that_night > odd.size + _LEAST_EPOCHS:
        return (
            "They lie within a few hours, as in a transit or a flare; or else moonlight or twilight came in."
        )
    lit_share = (1 - np.cos(2 * np.pi * (time[odd] - _NEW_MOON) / _MONTH)) / 2
    if np.all(lit_share > 0.5):
        filled = " and the lines are shallower" if np.all(depth_term > 0) else ""
        return f"The Moon was bright in each{filled}, so the likely cause is moonlight; or else {_COMPANION}."
    return f"The likely cause is {_COMPANION}; or else moonlight or twilight."
