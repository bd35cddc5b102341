"""Which epochs of a series hold sunlight.

Sunlight whose lines lie clear of the star's is plain to see, as it fills those in and adds its own. Where the
two nearly coincide it only broadens the lines, as activity does, and yet moves them most. So it is fitted
there only in a series that has shown it plainly in another epoch, and with what those epochs have shown.
Where it can be neither found nor ruled out, the velocity's error is raised.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.numerics import robust_sd
from bayeshgrv._core.runner import in_batches
from bayeshgrv._core.units import Array, evenly_spread
from bayeshgrv.hgrv.checks import USUAL_LINE_WIDTH, MeasuredSeries
from bayeshgrv.hgrv.moonlight._fitting import (
    Expectation,
    Normal,
    SunlightFit,
    fit_sunlight,
    residual_sums,
    shift_of_other_lines,
)
from bayeshgrv.hgrv.moonlight._light import Moonlight
from bayeshgrv.hgrv.regression import Regression
from bayeshgrv.hgrv.template import Loader, Series
from bayeshgrv.spectra import Exposure

# In line widths: from this distance on, the Sun's lines lie clear of the star's. At two widths a transit
# still passes for sunlight.
_CLEAR = 3.0
# An epoch is suspected if its lines are shallower than usual by so many sigmas, and by such a share of their
# depth, which could move a velocity by 0.5 m/s. So many of the most suspect are tried.
_SUSPECT_SIGMAS, _SUSPECT_SHARE, _MOST_SUSPECTS = 4.0, 3e-4, 3
# In sigmas: the share of sunlight that shows a series to have any; and that which then counts in any epoch.
_PLAIN, _LIKELY = 6.0, 3.5
# In m/s: the error of an absolute velocity, and the Moon's motion towards the Sun and the observer.
_ABSOLUTE_ERROR, _MOONS_MOTION = 700.0, 700.0
# Lines that lie further than so many of those errors from the Sun's place are not the Sun's.
_IN_PLACE = 2.0
# The sd of the veiling over the share: before any epoch has shown it, and from one epoch to another, which
# differ in the colour of the sky.
_ANY_VEILING, _VEILING_CHANGE = 10.0, 0.2
# In m/s: so wide a prior leaves a line-shape term free.
_FREE = 1e4
# So many epochs show how a number scatters.
_ENOUGH_FOR_A_SCATTER = 3
# The mean of so many adds 2% to the noise of one.
_MOST_IN_A_MEAN = 24


class _Trial(NamedTuple):
    exposure: Exposure
    star_shift: float
    expected: Expectation


def find_moonlight(
    series: Series,
    regression: Regression,
    absolute_velocity: float,
    *,
    velocities: Mapping[int, float],
    measured: MeasuredSeries,
    earlier: Moonlight | None,
) -> Moonlight | None:
    """Return the sunlight, or None if none is found.

    `velocities` are from the template, by index, and `measured` has the same epochs. `earlier` is what was
    taken out before those were measured; the `series` still has it.
    """
    if np.isnan(measured.berv).any():
        return None
    epochs = _Epochs(series, regression, velocities, measured)
    if earlier is not None:
        absolute_velocity = earlier.absolute_velocity
    elif np.isnan(absolute_velocity):
        absolute_velocity = epochs.absolute_velocity_by_sunlight()
    elif not epochs.plain_fits(epochs.suspects(absolute_velocity), absolute_velocity):
        return None
    if np.isnan(absolute_velocity):
        return None

    series.progress("Fitting moonlight", 0, 1)
    clear = np.flatnonzero(epochs.is_clear(absolute_velocity)).tolist()
    plain = epochs.plain_fits(clear, absolute_velocity)
    if not plain:
        return None
    dark = np.setdiff1d(clear, list(plain))  # Only there is it known that an epoch has none.
    shape_sd = epochs.own_scatter(dark)
    if dark.size >= _ENOUGH_FOR_A_SCATTER:
        epochs.hold_against(dark)
        plain = epochs.plain_fits(plain, absolute_velocity) or plain  # Their veiling was biased until now.

    at_rest = measured.berv - absolute_velocity
    offset = _common(
        [Normal(fit.shift.mean - at_rest[n], fit.shift.sd) for n, fit in plain.items()], _MOONS_MOTION
    )
    veiling = _common([fit.veiling for fit in plain.values()], _VEILING_CHANGE)

    def informed(place: int) -> Expectation:
        shift = Normal(at_rest[place] + offset.mean, offset.sd)
        return Expectation(shift, veiling, Normal(epochs.usual[place], shape_sd), fits_other_side=False)

    fits = epochs.fits(range(at_rest.size), informed)
    series.progress("Fitting moonlight", 1, 1)
    found = {place: fit.light for place, fit in fits.items() if fit.is_significant(_LIKELY)}
    if not found:
        return None
    # Behind the star's own lines sunlight may hide. It is as likely there as where it would be seen.
    shares = np.array([0.0, *(found[n].share if n in found else 0.0 for n in clear)])
    hidden = {n: fit.error_if_left(shares) for n, fit in fits.items() if n not in clear and n not in found}
    time = [epoch.time for epoch in measured.epochs]
    return Moonlight(
        regression.estimator.lookup,
        absolute_velocity,
        by_time={time[place]: light for place, light in found.items()},
        errors_of_hidden={time[place]: error for place, error in hidden.items()},
    )


class _Epochs:
    """Those that have a velocity; a *place* is an index among them.

    Attributes:
        usual: (epochs, terms): the line-shape terms that each would have without sunlight or noise, in m/s.
    """

    def __init__(
        self,
        series: Series,
        regression: Regression,
        velocities: Mapping[int, float],
        measured: MeasuredSeries,
    ) -> None:
        self._series, self._regression, self._measured = series, regression, measured
        self._exposures = [series.exposures[index] for index in velocities]
        self._star_shifts = np.array(list(velocities.values()))
        self._clearance = _CLEAR * (measured.line_width or USUAL_LINE_WIDTH)
        terms = np.array([shape.terms for shape in measured.shapes])
        self._errors = np.sqrt([np.diag(shape.covariance) for shape in measured.shapes])
        # A new fibre changes them all. Too few epochs for a median are held against an earlier template.
        self.usual = np.zeros(terms.shape)
        for members in (measured.group == name for name in set(measured.group)):
            if series.has_own_template or np.count_nonzero(members) >= _ENOUGH_FOR_A_SCATTER:
                self.usual[members] = np.median(terms[members], axis=0)
        self._changes = terms - self.usual
        self._missed = np.zeros(regression.estimator.lookup.grid.size)

    def is_clear(self, absolute_velocity: float) -> Array:
        """Tell in which the Sun's lines would lie clear of the star's; in all, if the velocity is NaN."""
        return ~(np.abs(self._measured.berv - absolute_velocity - self._star_shifts) < self._clearance)

    def suspects(self, absolute_velocity: float) -> Array:
        """Return the places of those whose lines are filled in most."""
        sigmas = self._changes[:, 0] / self._errors[:, 0]
        is_large = self._measured.relative_size(self._changes[:, :1]) > _SUSPECT_SHARE
        places = np.flatnonzero(self.is_clear(absolute_velocity) & is_large & (sigmas > _SUSPECT_SIGMAS))
        return places[np.argsort(-sigmas[places])[:_MOST_SUSPECTS]]

    def absolute_velocity_by_sunlight(self) -> float:
        """Take the most suspect epoch's second lines for the Sun's; NaN unless another epoch bears that out.

        That one must have another barycentric correction, or the lines could be a companion's.
        """
        suspects, berv = self.suspects(np.nan), self._measured.berv
        if suspects.size < 2:
            return np.nan
        first, others = suspects[0], suspects[np.abs(berv[suspects] - berv[suspects[0]]) > self._clearance]
        pixels = self._series.loader.pixels(self._exposures[first])
        velocity = berv[first] - shift_of_other_lines(self._regression, pixels, self._star_shifts[first])
        return velocity if self.plain_fits(others[self.is_clear(velocity)[others]], velocity) else np.nan

    def hold_against(self, dark: Array) -> None:
        """Take later fits about the mean of some epochs without sunlight, and not about the template.

        Smoothing has made the template's lines a little broader, by as much as sunlight does.
        """
        some = dark[evenly_spread(dark.size, _MOST_IN_A_MEAN)]
        tasks = in_batches([(self._exposures[place], self._star_shifts[place]) for place in some])
        sums = sum(self._series.runner.map(_sum_batch, (self._regression, self._series.loader), tasks))
        weight, total = (np.convolve(row, (1, 2, 1), "same") for row in np.asarray(sums))
        self._missed = total / np.maximum(weight, 1e-300)
        self.usual = self.usual - self.usual[some].mean(axis=0)

    def own_scatter(self, dark: Array) -> Array:
        """Return the sd of each term beyond its noise. Few epochs cannot show it to be below half of that."""
        changes, noise = self._changes[dark], np.median(self._errors, axis=0)
        if len(changes) < _ENOUGH_FOR_A_SCATTER:
            return np.full(noise.size, _FREE)
        scatter = np.array([robust_sd(term) for term in changes.T])
        return np.sqrt(np.maximum(scatter**2 - noise**2, noise**2 / 4))

    def plain_fits(self, places: Iterable[int], absolute_velocity: float) -> dict[int, SunlightFit]:
        """Return those that show sunlight whatever the star's own lines do."""
        # The veiling stands for any change of the lines' depth.
        shapes = Normal(0.0, np.r_[1 / _FREE, np.full(self.usual.shape[1] - 1, _FREE)])
        shift_sd = np.hypot(_ABSOLUTE_ERROR, _MOONS_MOTION)

        def open_minded(place: int) -> Expectation:
            shift = Normal(self._measured.berv[place] - absolute_velocity, shift_sd)
            return Expectation(shift, Normal(0.0, _ANY_VEILING), shapes, fits_other_side=True)

        def is_the_suns(place: int, fit: SunlightFit) -> bool:
            """A change of the star's own lines draws the fit in towards them."""
            miss = abs(fit.shift.mean - open_minded(place).shift.mean)
            return fit.is_significant(_PLAIN) and miss < _IN_PLACE * shift_sd

        return {n: fit for n, fit in self.fits(places, open_minded).items() if is_the_suns(n, fit)}

    def fits(self, places: Iterable[int], expected: Callable[[int], Expectation]) -> dict[int, SunlightFit]:
        """Fit some epochs, and return them by place. One that does not match the template is left out."""
        trials = {n: _Trial(self._exposures[n], self._star_shifts[n], expected(n)) for n in places}
        shared = (self._regression, self._missed, self._series.loader)
        batches = self._series.runner.map(_fit_batch, shared, in_batches(list(trials.values())))
        fits = zip(trials, (fit for batch in batches for fit in batch), strict=True)
        return {place: fit for place, fit in fits if fit}


def _common(estimates: Sequence[Normal], usual_scatter: float) -> Normal:
    """Return what some epochs' estimates lead one to expect of another."""
    means, errors = np.transpose(estimates)
    variance = usual_scatter**2
    if len(estimates) >= _ENOUGH_FOR_A_SCATTER:
        variance = max(np.var(means, ddof=1) - np.mean(errors**2), 0.0)
    weight = 1 / (errors**2 + variance)
    return Normal(np.average(means, weights=weight), np.sqrt(variance + 1 / weight.sum()))


def _sum_batch(shared: tuple[Regression, Loader], tasks: Sequence[tuple[Exposure, float]]) -> Array:
    regression, loader = shared
    sums = np.zeros((2, regression.estimator.lookup.grid.size))
    for exposure, star_shift in tasks:
        with suppress(InputError):
            sums += residual_sums(regression, loader.pixels(exposure), star_shift)
    return sums


def _fit_batch(
    shared: tuple[Regression, Array, Loader], trials: Sequence[_Trial]
) -> list[SunlightFit | None]:
    regression, missed, loader = shared
    fits: list[SunlightFit | None] = []
    for exposure, star_shift, expected in trials:
        try:
            fits.append(fit_sunlight(regression, missed, loader.pixels(exposure), star_shift, expected))
        except InputError:
            fits.append(None)
    return fits
