"""The indicators' fast parts as series of nights: their own red noise, and the rotation that they show."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from bayeshgrv._core.units import Array
from bayeshgrv.model.indicator_parts import IndicatorParts, indicator_parts
from bayeshgrv.model.likelihood.whitening import MarkovWhitener
from bayeshgrv.model.noise.markov import States
from bayeshgrv.model.noise.spots import ROTATIONS_IN_LIFETIME, spot_processes
from bayeshgrv.model.observations import Observations
from bayeshgrv.velocities import ACTIVITY_RATE, night_numbers, reduced_indicator_columns

SLOWEST_ROTATION = 150.0
"""In days. Few stars rotate more slowly."""
# In days. A shorter period cannot be told from its daily aliases in a series of nights.
_FASTEST_ROTATION = 2.0
# Neighbouring trial periods differ by this share, which is half the width of a rotation's peak.
_PERIOD_STEP = 0.025
# A rotation counts as shown from these odds against red noise alone, over all periods. A term too many
# costs little, as its amplitude can shrink to nothing, and a term too few makes false planets.
_LEAST_ODDS = 3.0
_FIRM_ODDS = 100.0
# In days. A faster star is active and shows its rotation plainly, so a mere hint there is chance.
_FASTEST_HINT = 10.0
# With fewer nights the odds would rest on the priors.
_LEAST_NIGHTS = 20
# An indicator varies mostly at the rotation period itself. These are the shares there and at half of it.
_HARMONIC_SHARES = (0.8, 0.2)
# In sds. No single night may decide.
_CLIP = 3.5


class _Mixture(NamedTuple):
    """The shares of an indicator's variance in spots and in red noise. The rest is white."""

    spots: float
    red: float
    red_timescale: float  # In days.


_WITHOUT_SPOTS = [_Mixture(0, red, days) for red in (0.05, 0.3, 0.55, 0.75, 0.92) for days in (3, 10, 30)]
_WITH_SPOTS = [
    _Mixture(spots, red, 20)
    for spots, red in ((0.12, 0.1), (0.35, 0.1), (0.3, 0.45), (0.6, 0.15), (0.8, 0.15))
]


class NightlySeries(NamedTuple):
    """The indicators that are known on the same nights."""

    names: list[str]
    days: Array  # (nights,).
    values: Array  # (nights, indicators): the fast parts.

    def best_noise(self, index: int, rotation: float | None) -> MarkovWhitener:
        """Return the noise of unit variance that suits one of the indicators best, spots included."""
        whiteners = _whiteners(self.days, _WITHOUT_SPOTS, None)
        whiteners += _whiteners(self.days, _WITH_SPOTS, rotation) if rotation else []
        return max(whiteners, key=lambda whiten: _log_likelihoods(whiten, self.values)[index])


class ShownRotation(NamedTuple):
    """A rotation in the indicators."""

    period: float  # In days.
    indicators: list[str]  # Those that show it, the plainest first.
    is_firm: bool  # Else it is a hint, which is enough for a term of the noise and for nothing more.


def parts_of_indicators(observed: Observations) -> Mapping[str, IndicatorParts]:
    """Split every column that is an activity indicator by its name, and has enough values."""
    parts = {name: indicator_parts(observed, name) for name in reduced_indicator_columns(observed.data)}
    return {name: part for name, part in parts.items() if part}


def nightly_series(observed: Observations, parts: Mapping[str, IndicatorParts]) -> list[NightlySeries]:
    """Take one epoch of each night. The activity's rate is left out, as it is a fitted curve."""
    _, first_of_night = np.unique(night_numbers(observed.data.time, observed.data.group), return_index=True)
    names_by_rows: dict[tuple[int, ...], list[str]] = {}
    for name, part in parts.items():
        if name != ACTIVITY_RATE:
            names_by_rows.setdefault(tuple(first_of_night[part.is_known[first_of_night]]), []).append(name)
    series = []
    for rows, names in names_by_rows.items():
        values = np.column_stack([parts[name].fast[list(rows)] for name in names])
        series.append(NightlySeries(names, observed.days[list(rows)], np.clip(values, -_CLIP, _CLIP)))
    return series


def shown_rotation(every_series: list[NightlySeries], baseline: float) -> ShownRotation | None:
    """Return the period at which spots explain the indicators far better than red noise does, if any."""
    longest = min(SLOWEST_ROTATION, baseline / 2)
    periods = np.exp(np.arange(np.log(_FASTEST_ROTATION), np.log(longest), _PERIOD_STEP))
    usable = [series for series in every_series if series.days.size >= _LEAST_NIGHTS]
    if not usable or not periods.size:
        return None
    log_odds = np.hstack([_log_odds_of_spots(series, periods) for series in usable])
    # Each indicator is as likely to show a rotation as not.
    together = np.sum(np.logaddexp(0, log_odds) - np.log(2), axis=1)
    at_any_period = special.logsumexp(together) - np.log(periods.size)
    if at_any_period < np.log(_LEAST_ODDS):
        return None
    best, names = int(np.argmax(together)), [name for series in usable for name in series.names]
    is_firm = bool(at_any_period > np.log(_FIRM_ODDS))
    if not is_firm and periods[best] < _FASTEST_HINT:
        return None
    showing = [names[index] for index in np.argsort(-log_odds[best]) if log_odds[best, index] > 0]
    return ShownRotation(float(f"{periods[best]:.3g}"), showing, is_firm)


def _log_odds_of_spots(series: NightlySeries, periods: Array) -> Array:
    """Return (periods, indicators)."""

    def log_evidence(mixtures: list[_Mixture], period: float | None) -> Array:
        each = [
            _log_likelihoods(whiten, series.values) for whiten in _whiteners(series.days, mixtures, period)
        ]
        return np.logaddexp.reduce(each) - np.log(len(mixtures))

    without = log_evidence(_WITHOUT_SPOTS, None)
    return np.array([log_evidence(_WITH_SPOTS, period) - without for period in periods])


def _whiteners(days: Array, mixtures: list[_Mixture], period: float | None) -> list[MarkovWhitener]:
    spot_loads = spot_ages = np.empty((days.size, 0))
    if period:
        numbers = {
            "spot_amplitude": 1.0,
            "spot_period": period,
            "spot_lifetime": ROTATIONS_IN_LIFETIME * period,
        }
        values = {name: np.array([number]) for name, number in numbers.items()}
        spot_loads, spot_ages = spot_processes(days, _HARMONIC_SHARES).states(values)
    whiteners = []
    for spots, red, red_timescale in mixtures:
        loads = np.column_stack([np.full(days.size, red**0.5), spots**0.5 * spot_loads])
        ages = np.column_stack([days / red_timescale, spot_ages])
        whiteners.append(MarkovWhitener(States(loads, ages), np.full(days.size, 1 - spots - red)))
    return whiteners


def _log_likelihoods(whiten: MarkovWhitener, values: Array) -> Array:
    """Return each column's, up to a constant, with the scale of its noise integrated out."""
    return -len(values) / 2 * np.log(np.sum(whiten(values) ** 2, axis=0)) - whiten.log_volume
