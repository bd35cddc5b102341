"""What every radial-velocity estimator must say, and what it may do differently."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar, NamedTuple

from bayeshgrv._core.messages import Message
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.lines import Cells, Lines, fit_lines, make_cells
from bayeshgrv.hgrv.template import Difference, Lookup, Match, Template, tabulate

LINEAR_LIMIT = 500.0
"""In m/s: the paper's range, within which a shift changes a line by a multiple of x."""


class Shift(NamedTuple):
    """An epoch's shift in m/s, and the gain: the change of sum(w x y) per m/s, which scales its error."""

    value: float
    gain: float


class Estimator(ABC):
    """An RV estimator, prepared for one template. A subclass needs only a `name` and a `regressor`.

    Attributes:
        name: What `--design` calls it.
        reweights_lines: Whether a line that scatters more than its noise allows loses weight.
        needs_gaussians: Whether a feature counts only if a Gaussian fits it.
        tapers: Whether x fades out before gaps.
        has_blaze: Whether x holds the slope of the blaze too, which does not move with the star.
        Extra: The named tuple of arrays that `extra` returns, if it has a `final_shift` of its own.
        cells: The template's cells.
        lookup: The template with x beside it.
    """

    name: ClassVar[str]
    reweights_lines: ClassVar[bool] = True
    needs_gaussians: ClassVar[bool] = True
    tapers: ClassVar[bool] = True
    has_blaze: ClassVar[bool] = False
    Extra: ClassVar[Any] = None

    def __init__(self, template: Template, lines: Lines) -> None:
        regressor = self.regressor(template, lines)
        self.lookup: Lookup = tabulate(template, regressor, taper=self.tapers, has_blaze=self.has_blaze)
        self.cells: Cells = make_cells(template, lines)

    @staticmethod
    def fit_lines(template: Template) -> Lines:
        """Return the lines that x is made from."""
        return fit_lines(template)

    @staticmethod
    @abstractmethod
    def regressor(template: Template, lines: Lines) -> Array:
        """Return x at each of the template's points, per m/s."""

    def extra(self, matched: Match, difference: Difference) -> Any:
        """Return what `final_shift` needs of one spectrum; `difference` is that at the matched shift."""
        return None

    def final_shift(self, regression: Shift, matched_shift: float, extra: Any, line_weight: Array) -> Shift:
        """Return an epoch's shift, once the (cells,) weights of the lines are known.

        By default it is that of the gain-corrected `regression`.
        """
        return regression

    def warnings(self, velocities: Iterable[float]) -> list[Message]:
        """Return what the user should know about a series with these velocities, in m/s."""
        return []
