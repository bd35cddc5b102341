"""A double-lined binary: each star is measured by itself, in the spectra less the other one's lines."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.messages import Messages
from bayeshgrv.hgrv.binary import WithoutCompanion, learn_pair, off_line, shifts_of_pair, straight_line
from bayeshgrv.hgrv.saved import SavedTemplate
from bayeshgrv.hgrv.stages._recording import Outcome, Outcomes, SeriesRows, conclude
from bayeshgrv.hgrv.stages._regressing import Options, regress
from bayeshgrv.hgrv.template import Series
from bayeshgrv.velocities import SECOND_ERROR, SECOND_VELOCITY

# Two stars' spectra are alike from this likeness on. Only the size of their motions then tells them apart,
# and not even that if those agree within this share.
_ALIKE, _EQUAL_MOTIONS = 0.97, 0.02
# A pair of velocities is off the line of the others by so many sigmas and such a share of the lines' width,
# which is far more than activity or a planet gives.
_OFF_LINE_SIGMAS, _OFF_LINE_WIDTHS = 8.0, 0.1


def measure_binary(
    series: Series, saved: SavedTemplate | None, options: Options, its_rows: SeriesRows, messages: Messages
) -> SavedTemplate:
    """Fill in the rows, and return what was learnt of both stars."""
    if saved is not None and saved.pair is None:
        raise InputError(
            "The template is of one star, and --components 2 needs one of two. Measure all the spectra "
            "together."
        )
    pair = saved.pair if saved and saved.pair else learn_pair(series)
    fits = shifts_of_pair(series, pair)
    masked = " The known tellurics are masked, as none are learned beside two stars."
    messages.note(
        "two-stars",
        f"{series.name}: two sets of lines were disentangled. The fainter star's are "
        f"{pair.light[1] / pair.light[0]:.2g} times as strong as the brighter's, and its velocities, in "
        f"{SECOND_VELOCITY}, {-pair.slope:.3g} times as large.{masked * options.zero_point.tellurics}",
    )
    if pair.likeness > _ALIKE and abs(pair.slope + 1) < _EQUAL_MOTIONS:
        messages.warn(
            "stars-alike",
            f"{series.name}: the two stars have the same lines and the same mass, so their velocities may be "
            f"swapped in some epochs. Fold them on the period, and exchange rv_m_s and {SECOND_VELOCITY} "
            "where they lie on the other's curve.",
        )

    def full_error(star: int, index: int, error: float) -> float:
        fit = fits[series.exposures[index].epoch.time]
        return math.hypot(error * pair.noise_factor * fit.blending, fit.added_errors[star])

    def alone(star: int, name: str) -> Series:
        return replace(series.without_light(WithoutCompanion(pair, fits, star), f"star {star}"), name=name)

    brighter = regress(alone(0, series.name), saved, options)
    of_brighter = its_rows.record(brighter, partial(full_error, 0))
    learnt = conclude(brighter, of_brighter, saved, options.zero_point, its_rows, messages)

    its_saved = saved.fainter if saved else None
    # Under a template it keeps the estimator that was chosen for it, unless the user asks for another.
    is_inherited = saved and its_saved and options.zero_point.design == saved.zero_point.design
    design = its_saved.zero_point.design if its_saved and is_inherited else options.zero_point.design
    zero_point = replace(options.zero_point, design=design)
    its_options = replace(options, zero_point=zero_point, keep_pixels=False)
    fainter = regress(alone(1, f"{series.name}, fainter star"), its_saved, its_options)
    outcomes = {}
    for index, sums, velocity in fainter.velocities():
        outcomes[index] = Outcome.of(replace(velocity, error=full_error(1, index, velocity.error)), sums)
        rv = velocity.rv - its_rows.secular_term(index)
        its_rows.table.add_columns(
            its_rows.rows[index], {SECOND_VELOCITY: rv, SECOND_ERROR: outcomes[index].error}
        )
    of_fainter = conclude(fainter, outcomes, its_saved, zero_point, its_rows, messages)
    _check_opposite_motions(series, of_brighter, outcomes, pair.line_width, messages)

    # If one star's lines do not match, the other's velocity is spoilt too.
    its_rows.flag_rejected(brighter)
    its_rows.flag_rejected(fainter, about="for the fainter star, ")
    return replace(learnt, pair=pair, fainter=of_fainter)


def _check_opposite_motions(
    series: Series, brighter: Outcomes, fainter: Outcomes, line_width: float, messages: Messages
) -> None:
    """Two bodies' velocities lie on one straight line against each other."""
    both = [index for index in brighter if index in fainter]
    rv, error = np.transpose(
        [[(star[n].rv, star[n].error) for n in both] for star in (brighter, fainter)], (2, 0, 1)
    )
    slope, intercept = straight_line(rv)
    miss = off_line(rv, (slope, intercept))
    limit = np.maximum(_OFF_LINE_SIGMAS * np.hypot(error[1], slope * error[0]), _OFF_LINE_WIDTHS * line_width)
    if files := [series.exposures[both[place]].epoch.file for place in np.flatnonzero(miss > limit)]:
        messages.warn(
            "stars-not-opposite",
            f"{series.name}: in {len(files)} of {len(both)} epochs the two stars do not move against each "
            f"other as in the rest, by up to {miss.max() / 1000:.2g} km/s: {listing(files, 12)}. They may be "
            "mistaken for each other there; or else a third body moves both.",
        )
