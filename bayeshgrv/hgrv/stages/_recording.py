"""From the stages' result to the rows of the measurement, its warnings, and the template that is saved."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayeshgrv._core.messages import Message, Messages
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv import checks
from bayeshgrv.hgrv.example import make_example
from bayeshgrv.hgrv.regression import EpochSums, EpochVelocity, ShapeChange, TermsByDepth
from bayeshgrv.hgrv.saved import SavedTemplate
from bayeshgrv.hgrv.stages._regressing import Regressed
from bayeshgrv.hgrv.stages._rows import MeasurementRows
from bayeshgrv.hgrv.zero_point import ZeroPoint


class Outcome(NamedTuple):
    """What is held in memory of an epoch that has a velocity."""

    rv: float  # In m/s, from the template.
    error: float
    shape: ShapeChange
    shape_f: float
    by_depth: TermsByDepth
    misfit: float

    @classmethod
    def of(cls, velocity: EpochVelocity, sums: EpochSums) -> "Outcome":
        """Leave out the velocities by line and by order."""
        shape_f = velocity.columns["shape_f"]
        return cls(velocity.rv, velocity.error, velocity.shape, shape_f, velocity.by_depth, sums.misfit[0])


Outcomes = Mapping[int, Outcome]
"""By the epoch's index in its series."""


@dataclass(frozen=True)
class SeriesRows:
    """The rows of one series' epochs in the table. `secular_acceleration` is in m/s per year."""

    table: MeasurementRows
    rows: list[int]
    secular_acceleration: float

    def secular_term(self, index: int) -> float:
        """Return what is taken from an epoch's velocities, in m/s."""
        return self.table.secular_term(self.rows[index], self.secular_acceleration)

    def record(self, regressed: Regressed, full_error: Callable[[int, float], float]) -> Outcomes:
        """Enter each epoch's velocity. `full_error` adds to the regression's error, given the index."""
        cells, line_weight = regressed.regression.estimator.cells, regressed.velocity_fit.weights.weight
        index_names = regressed.meter.names if regressed.meter else []
        outcomes = {}
        for index, sums, velocity in regressed.velocities():
            row = self.rows[index]
            velocity = replace(velocity, error=full_error(index, velocity.error))
            self.table.add(row, velocity, sums, cells, line_weight, self.secular_term(index))
            absolute_velocity = velocity.rv + regressed.absolute_velocity
            self.table.add_in_stellar_frame(row, absolute_velocity, index_names, sums.indices)
            if regressed.tellurics:
                water = regressed.tellurics.water(regressed.series.exposures[index].epoch)
                self.table.add_columns(row, {"water": water})
            outcomes[index] = Outcome.of(velocity, sums)
        return outcomes

    def flag_rejected(self, regressed: Regressed, about: str = "") -> None:
        """Give the epochs without a velocity their reasons."""
        for row, rejection in zip(self.rows, regressed.epochs.rejections, strict=True):
            if rejection is not None:
                self.table.flag(row, about + rejection.reason)

    def measured(self, regressed: Regressed, outcomes: Outcomes) -> checks.MeasuredSeries:
        """Return what the checks are given."""
        return checks.MeasuredSeries(
            epochs=[regressed.series.exposures[index].epoch for index in outcomes],
            group=np.array([self.table.group(self.rows[index]) for index in outcomes]),
            rv=np.array([outcome.rv - self.secular_term(index) for index, outcome in outcomes.items()])
            + np.mean([self.secular_term(index) for index in outcomes]),
            error=np.array([outcome.error for outcome in outcomes.values()]),
            shapes=[outcome.shape for outcome in outcomes.values()],
            shape_f=np.array([outcome.shape_f for outcome in outcomes.values()]),
            line_width=regressed.stacked.template.line_width,
            has_own_template=regressed.series.has_own_template,
        )


def conclude(
    regressed: Regressed,
    outcomes: Outcomes,
    saved: SavedTemplate | None,
    zero_point: ZeroPoint,
    its_rows: SeriesRows,
    messages: Messages,
) -> SavedTemplate:
    """Tell what was inferred, run the checks, and return what is saved of the star."""
    series, estimator = regressed.series, regressed.regression.estimator
    velocities = {index: outcome.rv for index, outcome in outcomes.items()}
    found = _warnings(regressed, its_rows.measured(regressed, outcomes), outcomes, saved)
    messages.add(*regressed.messages, *(message.about(series.name) for message in found if message))
    messages.add(*estimator.warnings(velocities.values()))

    weights, first_epoch = regressed.velocity_fit.weights, series.exposures[0].epoch
    strongest_line = int(np.argmax(weights.weight * regressed.coverage.sample_epochs[0].lines.power))
    berv = np.array([series.exposures[index].epoch.berv for index in outcomes], dtype=float)
    return SavedTemplate(
        name=series.name,
        instrument=first_epoch.instrument,
        star=first_epoch.star,
        zero_point=replace(zero_point, design=estimator.name, learn_tellurics=bool(regressed.tellurics)),
        tellurics=regressed.tellurics.spectrum if regressed.tellurics else None,
        fixed_pattern=regressed.stacked.pattern,
        unrecorded=saved.unrecorded if saved else (),
        template=regressed.stacked.template,
        lines=regressed.lines,
        weights=weights,
        cell_feature=estimator.cells.feature,
        absolute_velocity=regressed.absolute_velocity,
        berv_range=saved.berv_range if saved else float(np.ptp(berv)),
        example=make_example(series, estimator, velocities, strongest_line),
    )


def _warnings(
    regressed: Regressed, measured: checks.MeasuredSeries, outcomes: Outcomes, saved: SavedTemplate | None
) -> list[Message | None]:
    template, estimator = regressed.stacked.template, regressed.regression.estimator
    found = []
    if saved is not None:
        misfits = np.array([outcome.misfit for outcome in outcomes.values()])
        changes = _depth_changes(regressed)
        found.append(checks.template_warning(measured, template, misfits, changes, saved.berv_range))
    elif regressed.stacked.pattern is not None:
        found.append(checks.pattern_warning(measured))
    if wrong_frame := checks.frame_warning(measured):
        found.append(wrong_frame)  # It explains whatever the other three would find.
    else:
        found += [checks.shape_warning(measured), checks.berv_warning(measured), checks.snr_warning(measured)]
    precision = checks.precision_warning(template, estimator, regressed.velocity_fit.weights.weight)
    return [*found, checks.correction_warning(measured), precision]


def _depth_changes(regressed: Regressed) -> Array:
    """Return the share by which each of the stronger half of the lines is shallower than the template's."""
    sample, usable = regressed.coverage.sample_epochs, regressed.coverage.usable
    response = regressed.regression.shapes.response[:, 1, 1] * sum(epoch.lines.weight for epoch in sample)
    has_line = usable & (regressed.regression.estimator.cells.feature >= 0) & (response > 0)
    is_strong = has_line & (response >= np.median(response[has_line]))
    score = np.sum([epoch.lines.scores[:, 1] for epoch in sample], axis=0)
    # Degree 0 has the scale of a shift, which makes it the share of the depth times sqrt(2) line widths.
    width = regressed.stacked.template.line_width or checks.USUAL_LINE_WIDTH
    return score[is_strong] / response[is_strong] / (np.sqrt(2) * width)
