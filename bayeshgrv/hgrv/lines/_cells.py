"""The template cut into cells, one for each line, whose sums are all that is kept of a spectrum."""

from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.lines._features import window_points
from bayeshgrv.hgrv.lines._lines import Lines
from bayeshgrv.hgrv.template import CELL_MARGIN, LONGEST_BARE_CELL, OVERSAMPLING, Template

# In points.
_MARGIN, _LONGEST_BARE = CELL_MARGIN * OVERSAMPLING, LONGEST_BARE_CELL * OVERSAMPLING


@dataclass(frozen=True, eq=False)
class Cells:
    """A partition of the template's points."""

    starts: Array  # (cells,): the first point of each cell.
    of_point: Array  # (points,): the cell of each point.
    feature: Array  # (cells,): the feature in each cell, or -1.
    order: Array  # (cells,): the order in which it lies.
    wavelength: Array  # (cells,): its deepest line's centre, or else its middle, in Ångström.

    def __len__(self) -> int:
        return self.starts.size

    def at(self, position: Array) -> Array:
        """Return the cell of each position on the grid. None may be NaN."""
        return self.of_point[position.astype(int)]


def make_cells(template: Template, lines: Lines) -> Cells:
    """Cut the template up. Close lines part midway, and bare stretches get cells of their own."""
    grid = template.grid
    first, last = window_points(template, lines.features)
    cuts = []
    for order, points in grid.orders():
        in_order = lines.features.order == order
        cuts += _cuts(points, first[in_order], last[in_order])
    starts = np.unique(cuts)
    starts = starts[starts < grid.size]
    sizes = np.diff(np.r_[starts, grid.size])
    of_point = np.repeat(np.arange(starts.size, dtype=np.int32), sizes)
    orders = grid.order_of(starts)

    cell_of_feature = of_point[(first + last) // 2]
    feature = np.full(starts.size, -1)
    feature[cell_of_feature] = np.arange(first.size)
    wavelength = np.exp(grid.log_wavelength(starts + sizes / 2, orders))
    deepest_last = np.argsort(lines.depth)
    wavelength[cell_of_feature[lines.feature[deepest_last]]] = lines.centre[deepest_last]
    return Cells(starts=starts, of_point=of_point, feature=feature, order=orders, wavelength=wavelength)


def _cuts(points: slice, window_first: Array, window_last: Array) -> list[int]:
    """Return where cells start in one order, by going through the spaces between its windows."""
    cuts = [points.start]
    space_starts = [points.start - _MARGIN, *window_last]
    space_ends = [*window_first, points.stop + _MARGIN]
    for start, end in zip(space_starts, space_ends, strict=True):
        if end - start > 3 * _MARGIN:  # Space for both margins and a bare cell.
            bare_cells = (end - start) // _LONGEST_BARE + 1
            cuts += np.linspace(start + _MARGIN, end - _MARGIN, bare_cells + 1).astype(int).tolist()
        elif points.start <= start and end < points.stop:
            cuts.append((start + end) // 2)
    return cuts
