"""One series from its spectra to its rows: what is not the star's is taken out, and the star is measured."""

from dataclasses import replace

import numpy as np

from bayeshgrv._core.files import digest
from bayeshgrv._core.messages import Messages
from bayeshgrv.hgrv.saved import SavedTemplate
from bayeshgrv.hgrv.stages._binary import measure_binary
from bayeshgrv.hgrv.stages._recording import SeriesRows
from bayeshgrv.hgrv.stages._regressing import Options
from bayeshgrv.hgrv.stages._rows import MeasurementRows
from bayeshgrv.hgrv.stages._single_star import measure_single_star
from bayeshgrv.hgrv.template import Series


def measure_series(
    series: Series,
    saved: SavedTemplate | None,
    options: Options,
    table: MeasurementRows,
    rows: list[int],
    messages: Messages,
) -> SavedTemplate:
    """Fill in the `rows` of the table that are the series', and return what was learnt."""
    rate = _secular_acceleration(series, options.zero_point.secular_acceleration, messages)
    options = replace(options, zero_point=replace(options.zero_point, secular_acceleration=rate))
    measure = measure_binary if options.zero_point.components == 2 else measure_single_star
    learnt = measure(series, saved, options, SeriesRows(table, rows, secular_acceleration=rate), messages)
    return learnt if saved is None else replace(learnt, revision=_revision(learnt, saved))


def _secular_acceleration(series: Series, given: float | None, messages: Messages) -> float:
    """Return it in m/s per year. Headers differ between programmes, so those that give one speak for all."""
    of_files = [exposure.epoch.secular_acceleration for exposure in series.exposures]
    known = [rate for rate in of_files if rate is not None]
    rate = given if given is not None else float(np.median(known or [0.0]))
    if rate:
        source = "from the star's proper motion and parallax" if given is None else "as given"
        messages.note(
            "secular-acceleration",
            f"{series.name}: a secular acceleration of {rate:.3g} m/s a year, {source}, is removed. It is "
            "counted from J2000.",
        )
    return rate


def _revision(learnt: SavedTemplate, saved: SavedTemplate) -> str:
    """A template that is used otherwise than it was made gives another zero point."""
    in_use = (learnt.zero_point, learnt.fixed_pattern is None)
    return saved.revision if in_use == (saved.zero_point, saved.fixed_pattern is None) else digest(*in_use)
