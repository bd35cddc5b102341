"""Holzer et al. (2021) to the letter: Gaussians inside their windows, and one linear step."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bayeshgrv._core.messages import Message, warning
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.estimators._estimator import LINEAR_LIMIT, Estimator, Shift
from bayeshgrv.hgrv.lines import Lines, fit_lines, hermite_sums, window_points
from bayeshgrv.hgrv.template import Difference, Match, Template


class LinearStep(NamedTuple):
    """One epoch's sums for the paper's estimator."""

    origin: Array  # (): the shift in m/s from which the step is taken.
    score: Array  # (cells,): sum(w x y) there.
    power: Array  # (cells,): sum(w x x).


class Paper(Estimator):
    """The velocity is sum(w x y) / sum(w x x), with no correction for the gain."""

    name = "paper"
    reweights_lines = False
    tapers = False
    Extra = LinearStep

    @staticmethod
    def fit_lines(template: Template) -> Lines:
        return fit_lines(template, paper=True)

    @staticmethod
    def regressor(template: Template, lines: Lines) -> Array:
        first, last = window_points(template, lines.features)
        opened = np.bincount(first[lines.fitted], minlength=template.grid.size + 1)
        closed = np.bincount(last[lines.fitted] + 1, minlength=template.grid.size + 1)
        inside_a_window = np.cumsum(opened - closed)[:-1] > 0
        return hermite_sums(template, lines, degrees=[1])[:, 0] * inside_a_window

    def extra(self, matched: Match, difference: Difference) -> LinearStep:
        origin = _origin(matched.shift)
        at_origin = matched.difference(origin)
        used = at_origin.used & (at_origin.x != 0)
        cell, x = self.cells.at(at_origin.position[used]), at_origin.x[used]
        weighted_x = at_origin.weight[used] * x
        return LinearStep(
            origin=np.array(origin),
            score=np.bincount(cell, weighted_x * at_origin.y[used], len(self.cells)),
            power=np.bincount(cell, weighted_x * x, len(self.cells)),
        )

    def final_shift(
        self, regression: Shift, matched_shift: float, extra: LinearStep, line_weight: Array
    ) -> Shift:
        power = line_weight @ extra.power
        return Shift(value=float(extra.origin + line_weight @ extra.score / power), gain=float(power))

    def warnings(self, velocities: Iterable[float]) -> list[Message]:
        if max(map(abs, velocities)) <= LINEAR_LIMIT:
            return []
        text = f"The paper's linear step holds below {LINEAR_LIMIT:.0f} m/s; larger shifts were iterated."
        return [warning("shift-beyond-linear", text)]


def _origin(shift: float) -> float:
    """Return where the linear step starts: at the template, unless the shift is too large for that.

    From the limit to twice the limit the origin glides to the shift itself, so the estimate has no jump.
    """
    return float(np.sign(shift) * np.clip(2 * (abs(shift) - LINEAR_LIMIT), 0, abs(shift)))
