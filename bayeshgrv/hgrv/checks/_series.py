"""What the checks are given."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.errors import listing
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.regression import ShapeChange
from bayeshgrv.spectra import Epoch

# In m/s: the Sun's, for a template whose own is unknown.
USUAL_LINE_WIDTH = 3000.0


@dataclass(frozen=True, eq=False, kw_only=True)
class MeasuredSeries:
    """The epochs of one template that have a velocity, by time."""

    epochs: list[Epoch]  # What their files say.
    group: Array  # (epochs,): the name of each one's offset.
    rv: Array  # (epochs,): in m/s from the template.
    error: Array  # (epochs,): one sigma, in m/s.
    shapes: list[ShapeChange]  # Each one's line-shape terms.
    shape_f: Array  # (epochs,): their F-statistic, as rvs.csv has it.
    line_width: float  # The sigma of the star's lines in m/s; 0 if it is unknown.
    has_own_template: bool  # False if the template is an earlier series'.

    @property
    def time(self) -> Array:
        """(epochs,): barycentric Julian dates."""
        return np.array([epoch.time for epoch in self.epochs])

    @property
    def berv(self) -> Array:
        """(epochs,): the barycentric corrections in m/s; NaN where they are unknown."""
        return np.array([epoch.berv for epoch in self.epochs], dtype=float)

    def relative_size(self, terms: Array) -> Array:
        """Return the share of the lines' depth by which (..., 5) line-shape terms change them."""
        return np.linalg.norm(terms, axis=-1) / (self.line_width or USUAL_LINE_WIDTH)

    def files(self, indices: Iterable[int]) -> str:
        """Name some epochs."""
        return listing((self.epochs[index].file for index in indices), 12)
