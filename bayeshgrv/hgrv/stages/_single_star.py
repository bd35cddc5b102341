"""A star with one set of lines: its velocities, without any moonlight, and the activity in its lines."""

import math
from dataclasses import replace

import numpy as np

from bayeshgrv._core.errors import listing
from bayeshgrv._core.messages import Messages
from bayeshgrv.hgrv.indicators import LineIndicators, indicator_values, learn_indicators
from bayeshgrv.hgrv.moonlight import Moonlight, find_moonlight
from bayeshgrv.hgrv.saved import SavedTemplate
from bayeshgrv.hgrv.stages._recording import Outcomes, SeriesRows, conclude
from bayeshgrv.hgrv.stages._regressing import Options, regress
from bayeshgrv.hgrv.template import Series

# The first template holds a share of the moonlight, so that is fitted once more against the second.
_MOONLIGHT_ROUNDS = 2
# An epoch is named if sunlight that may hide in it is this share of its error, which it raises by a tenth.
_NOTABLE_ERROR = 0.4


def measure_single_star(
    series: Series, saved: SavedTemplate | None, options: Options, its_rows: SeriesRows, messages: Messages
) -> SavedTemplate:
    """Fill in the rows, and return what was learnt."""
    moonlight: Moonlight | None = None

    def full_error(index: int, error: float) -> float:
        return math.hypot(error, moonlight.error(series.exposures[index].epoch)) if moonlight else error

    regressed = regress(series, saved, options)
    outcomes = its_rows.record(regressed, full_error)
    for round_number in range(_MOONLIGHT_ROUNDS):
        found = find_moonlight(
            # The first tellurics may have taken some of the sunlight for theirs.
            regressed.series.without_light(None, "") if moonlight else series,
            regressed.regression,
            regressed.absolute_velocity,
            velocities={index: outcome.rv for index, outcome in outcomes.items()},
            measured=its_rows.measured(regressed, outcomes),
            earlier=moonlight,
        )
        if found is None:
            break
        moonlight = found
        its_rows.table.clear(its_rows.rows)
        regressed = regress(series.without_light(moonlight, f"moonlight {round_number}"), saved, options)
        outcomes = its_rows.record(regressed, full_error)
    if moonlight:
        _tell_of_moonlight(moonlight, series, outcomes, its_rows, messages)

    its_rows.flag_rejected(regressed)
    indicators = _indicators(series, outcomes, saved, its_rows, messages)
    learnt = conclude(regressed, outcomes, saved, options.zero_point, its_rows, messages)
    return replace(learnt, indicators=indicators)


def _tell_of_moonlight(
    moonlight: Moonlight, series: Series, outcomes: Outcomes, its_rows: SeriesRows, messages: Messages
) -> None:
    epochs = [series.exposures[index].epoch for index in outcomes]
    shares = np.array([moonlight.share(epoch) for epoch in epochs])
    its_rows.table.add_columns([its_rows.rows[index] for index in outcomes], {"moonlight": shares})
    named = [f"{epoch.file} ({share:.2%})" for epoch, share in zip(epochs, shares, strict=True) if share]
    unsure = [
        epoch.file
        for epoch, share, outcome in zip(epochs, shares, outcomes.values(), strict=True)
        if not share and moonlight.error(epoch) > _NOTABLE_ERROR * outcome.error
    ]
    text = (
        f"{series.name}: sunlight, from the Moon or twilight, was fitted out of {len(named)} of "
        f"{len(epochs)} epochs, whose errors include that fit's: {listing(named, 12)}."
    )
    if unsure:
        text += (
            f" It could hide behind the star's lines in {listing(unsure, 12)}, whose errors allow for that."
        )
    messages.note("moonlight-removed", text)


def _indicators(
    series: Series, outcomes: Outcomes, saved: SavedTemplate | None, its_rows: SeriesRows, messages: Messages
) -> LineIndicators | None:
    """Later epochs get the template's indicators, so that both batches have the same."""
    rows = [its_rows.rows[index] for index in outcomes]
    time = np.array([series.exposures[index].epoch.time for index in outcomes])
    group = np.array([its_rows.table.group(row) for row in rows])
    by_depth = [outcome.by_depth for outcome in outcomes.values()]
    indicators = saved.indicators if saved else learn_indicators(time, group, by_depth)
    if indicators:
        columns = indicator_values(indicators, time, group, by_depth)
        its_rows.table.add_columns(rows, columns)
        names = listing(name for name in columns if not name.endswith("_err"))
        reason = "as in the template's series" if saved else "as they are larger than the noise"
        messages.note(
            "line-indicators",
            f"{series.name}: the changes of the lines are reduced to activity indicators that a Doppler "
            f"shift does not move, {reason}: {names}.",
        )
    return indicators
