"""The rules that scale a default prior to the data. `parameters.py` says which parameter follows which.

A fit's priors are so wide that they are flat where its posterior lies, and may follow the least-squares fit.
A search's priors are proper, and follow the scale of the data but none of its peaks.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayeshgrv.model.mean import Mean
from bayeshgrv.model.observations import Observations
from bayeshgrv.model.priors.prior import Prior
from bayeshgrv.model.values import Values
from bayeshgrv.velocities import centred_by_group

# A fit's prior is this many times as wide as what the data show. One of either sign gets twice that.
_WIDE = 5.0
# In m/s: a search's K reaches this far whatever the data show, which is that of a massive hot Jupiter.
_LARGEST_PLANET = 1000.0
# The velocities' range counts as at least this many errors, so that a few quiet epochs do not narrow it.
_LEAST_RANGE = 10


@dataclass(frozen=True)
class DataScale:
    """What the default prior of one number may depend on."""

    observed: Observations  # The data.
    mean: Mean  # The model's mean.
    name: str  # The parameter.
    entry: int  # Its place among the planets, groups, instruments or regressors.
    label: str  # That entry's name.
    best: Values  # The values of least squares, if there are any yet.
    rotation: float  # The user's guess at the rotation period in days, or else that of least squares.

    @property
    def value(self) -> float:
        """Its own least-squares value."""
        return float(self.best[self.name][self.entry])

    @property
    def spread(self) -> float:
        """The largest of the velocities' standard deviation, their median error and the least-squares K."""
        about_offsets = self.observed.data.rv - self.mean.linear_term("offset", self.best["offset"])
        return max(
            float(np.std(about_offsets[self.observed.is_ordinary])),
            self.observed.typical_error,
            *self.best["k"],
        )

    @property
    def residual_rms(self) -> float:
        """What least squares leaves, or the median error if that is more."""
        residual = self.observed.data.rv - self.mean(self.best)
        return max(float(np.std(residual[self.observed.is_ordinary])), self.observed.typical_error)

    @property
    def velocity_range(self) -> float:
        """From the lowest velocity to the highest, each about its group's median."""
        about_medians = centred_by_group(self.observed.data.rv, self.observed.group)[
            self.observed.is_ordinary
        ]
        return max(float(np.ptp(about_medians)), _LEAST_RANGE * two_digits(self.observed.typical_error))

    def moving_by(self, velocity: float) -> float:
        """Return the size of a linear parameter that moves the velocities by about so many m/s."""
        return two_digits(velocity / self.observed.reach_of(self.name, self.entry))


Rule = Callable[[DataScale], Prior]


def two_digits(number: float) -> float:
    """Round the number of a default prior, so that the printed prior is the very one that is used."""
    return float(f"{number:.2g}")


def fit_period(scale: DataScale) -> Prior:
    """One sigma is about the width of a periodogram's peak: the posterior covers one peak, on purpose."""
    return Prior("lognormal", scale.value, two_digits(min(scale.value / scale.observed.baseline, 0.5)))


def fit_amplitude(scale: DataScale) -> Prior:
    """For a signal, or a noise, that may be all that the velocities show."""
    return Prior("halfnormal", two_digits(_WIDE * scale.spread))


def fit_offset(scale: DataScale) -> Prior:
    """About least squares."""
    return Prior("normal", round(scale.value, 1), scale.moving_by(2 * _WIDE * scale.spread))


def fit_trend(scale: DataScale) -> Prior:
    """As wide, at the ends of the data, as an offset's."""
    return Prior("normal", 0, scale.moving_by(2 * _WIDE * scale.spread))


def fit_coefficient(scale: DataScale) -> Prior:
    """A ridge: together the regressors are expected to explain no more than about twice what is left."""
    coefficients = scale.best[scale.name]
    left_by_planets = np.hypot(scale.residual_rms, np.std(scale.mean.linear_term(scale.name, coefficients)))
    return Prior("normal", 0, scale.moving_by(2 * left_by_planets / np.sqrt(coefficients.size)))


def fit_jitter(scale: DataScale) -> Prior:
    """An instrument with few epochs may have fitted too well, so all residuals count, within reason."""
    its_own = max(scale.value, float(np.median(scale.observed.errors_of(scale.label))))
    return Prior("halfnormal", two_digits(_WIDE * np.clip(scale.residual_rms, its_own, 3 * its_own)))


def fit_small_amplitude(scale: DataScale) -> Prior:
    """For a noise that is about as large as the jitter."""
    largest = max(scale.observed.typical_error, *scale.best[scale.name], *scale.best["jitter"])
    return Prior("halfnormal", two_digits(_WIDE * largest))


def search_k(scale: DataScale) -> Prior:
    """Periastron may fall between the epochs, so K may exceed their whole range."""
    largest = max(_LARGEST_PLANET, two_digits(2 * scale.velocity_range))
    return Prior("jeffreys", two_digits(scale.observed.typical_error), largest)


def search_k_within_range(scale: DataScale) -> Prior:
    """For noise auto. Up to 1,000 m/s most of the prior would be on giants, but most planets are small."""
    return Prior("jeffreys", two_digits(scale.observed.typical_error), two_digits(2 * scale.velocity_range))


def search_offset(scale: DataScale) -> Prior:
    """About the group's median."""
    median = round(float(scale.observed.group_medians[scale.entry]), 1)
    return Prior("normal", median, scale.moving_by(2 * scale.velocity_range))


def search_trend(scale: DataScale) -> Prior:
    """A term of the trend may make the velocities' whole range."""
    return Prior("normal", 0, scale.moving_by(scale.velocity_range))


def search_coefficient(scale: DataScale) -> Prior:
    """The range is about four standard deviations, so one column may explain twice the whole scatter."""
    return Prior("normal", 0, scale.moving_by(scale.velocity_range / 2))


def search_amplitude(scale: DataScale) -> Prior:
    """For a noise that may be anything from far below the errors to the velocities' whole range."""
    errors = scale.observed.errors_of(scale.label)
    largest = max(scale.velocity_range, _LEAST_RANGE * errors.min())
    return Prior("jeffreys", two_digits(np.median(errors)), two_digits(largest))


def of_star(scale: DataScale) -> Prior:
    """For a noise of the star. Two sigma reach from a twentieth of the errors to twenty times them."""
    return Prior("lognormal", two_digits(scale.observed.typical_error), 1.5)


def of_coupling(scale: DataScale) -> Prior:
    """For the velocity that goes with an indicator's scatter. Several indicators share the star's noise."""
    return Prior("lognormal", two_digits(scale.observed.typical_error / 2), 1.5)


def of_instrument(scale: DataScale) -> Prior:
    """For a yearly error. Most HARPS stars have a quarter of their errors or less, and a few all of them."""
    return Prior("lognormal", two_digits(scale.observed.typical_error / 4), 0.8)
