"""The pixels of some epochs, cut into stretches that are short enough to be solved one at a time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from bayeshgrv._core.runner import in_threads
from bayeshgrv._core.units import Array, C
from bayeshgrv.hgrv.template import LARGEST_SHIFT, Grid
from bayeshgrv.spectra import Pixels

T = TypeVar("T")
# In m/s: twice the Earth's speed, by which an order's ends move from epoch to epoch.
_ORDER_MARGIN = 64_000.0
# In knots. A stretch holds a whole order of most spectrographs. Longer ones are cut, with such an overlap
# that every line meets all that it is ever blended with in one of the two stretches.
_LONGEST, _OVERLAP = 6000, 400
# An order with fewer pixels holds no line with continuum on both sides.
_LEAST_PIXELS = 24
# So many pixels are held in memory, at 12 bytes each, but those of no fewer or more than so many epochs.
# The spectra's noise then adds 2 to 6% to an epoch's variance.
_MOST_PIXELS, _LEAST_EPOCHS, _MOST_EPOCHS = 10_000_000, 16, 48


class Span(NamedTuple):
    """A part of one order, with its ends in ln(barycentric wavelength)."""

    order: int
    low: float
    high: float

    @classmethod
    def of(cls, row: Array) -> "Span":
        """Restore one from a row of a saved array."""
        return cls(int(row[0]), row[1], row[2])

    @staticmethod
    def are_rows(rows: Array, grid: Grid) -> bool:
        """Tell whether a saved array holds spans in a grid's orders."""
        return rows.shape[1:] == (3,) and bool(np.isin(rows[:, 0], np.arange(grid.order_count)).all())

    def pixels_in(self, pixels: Pixels) -> slice:
        """Return where it lies in a spectrum's flat arrays."""
        in_order = pixels.order(self.order)
        return slice(
            *in_order.start + np.searchsorted(pixels.log_wavelength[in_order], [self.low, self.high])
        )


@dataclass(frozen=True, eq=False)
class Stretch:
    """The pixels of a span. The arrays are (epochs, pixels), and padded with pixels without weight."""

    span: Span
    knots: slice  # Those of the grid that its pixels can reach, at any shift.
    step: float  # In m/s: from one knot to the next.
    place: Array  # In knots from the first of `knots`, in the barycentric frame.
    flux: Array  # In units of each epoch's mean.
    weight: Array  # The inverse variance of that; zero for a masked pixel.

    @property
    def size(self) -> int:
        """The number of its knots."""
        return self.knots.stop - self.knots.start

    @property
    def fade(self) -> Array:
        """(knots,): nearly 0 at the ends of its span, and 1 from the end of any overlap."""
        knots = np.arange(self.size)
        inside = np.minimum(knots, knots[::-1]) - LARGEST_SHIFT / self.step
        return np.sin(np.pi / 2 * np.clip(inside / _OVERLAP, 1e-4, 1)) ** 4

    def of_epochs(self, chosen: Array) -> "Stretch":
        """Return it with some of its epochs only."""
        return replace(self, place=self.place[chosen], flux=self.flux[chosen], weight=self.weight[chosen])

    def offsets(self, shifts: Array) -> Array:
        """Return what brings `place` to the frames of spectra that have these shifts in m/s."""
        return -shifts / self.step


def sample_size(pixels: int) -> int:
    """Return how many epochs of so many pixels are used to learn spectra."""
    return min(max(_MOST_PIXELS // pixels, _LEAST_EPOCHS), _MOST_EPOCHS)


def knot_grid(reference: Pixels, spacing: Callable[[float], float]) -> Grid:
    """Return knots for each order of a spectrum; `spacing` gives theirs from that of its pixels, in m/s."""
    orders = reference.starts.size - 1
    origins, steps, sizes = np.zeros(orders), np.ones(orders), np.zeros(orders, int)
    margin = (_ORDER_MARGIN + LARGEST_SHIFT) / C
    for order in range(orders):
        log_wavelength = reference.log_wavelength[reference.order(order)]
        if log_wavelength.size >= _LEAST_PIXELS:
            origins[order] = log_wavelength[0] - margin
            steps[order] = spacing(C * np.median(np.diff(log_wavelength))) / C
            sizes[order] = (log_wavelength[-1] + margin - origins[order]) / steps[order] + 2
    return Grid(origins, steps, np.r_[0, np.cumsum(sizes)])


def whole_orders(grid: Grid) -> list[Span]:
    """Return the spans in which such a grid has pixels, one for each order."""
    ends = (
        (order, grid.log_wavelength(np.array([at.start, at.stop - 1]), order)) for order, at in grid.orders()
    )
    return [Span(order, low + LARGEST_SHIFT / C, high - LARGEST_SHIFT / C) for order, (low, high) in ends]


def spans_of(grid: Grid) -> list[Span]:
    """Return the same, with long orders cut."""
    spans = []
    for order, low, high in whole_orders(grid):
        step, length = grid.steps[order], high - low
        count = math.ceil(length / step / _LONGEST)
        overlap = _OVERLAP * step if count > 1 else 0.0
        stride = (length - overlap) / count
        spans += [Span(order, low + n * stride, low + (n + 1) * stride + overlap) for n in range(count)]
    return spans


def stretches_of(
    epochs: Sequence[T], load: Callable[[T], Pixels], grid: Grid, spans: Sequence[Span]
) -> list[Stretch]:
    """Load each epoch once. A span in which no epoch has light is left out."""
    knots = [_knots_near(span, grid) for span in spans]

    def cut(epoch: T) -> list[Array | None]:
        pixels = load(epoch)
        return [_piece(pixels, span, grid, its.start) for span, its in zip(spans, knots, strict=True)]

    pieces_by_epoch = in_threads(cut, epochs)
    stretches = []
    for index, span in enumerate(spans):
        pieces = [pieces[index] for pieces in pieces_by_epoch]
        for of_epoch in pieces_by_epoch:
            of_epoch[index] = None  # So that no pixel is held twice.
        if any(piece is not None for piece in pieces):
            stretches.append(Stretch(span, knots[index], C * grid.steps[span.order], *_padded(pieces)))
    return stretches


def _knots_near(span: Span, grid: Grid) -> slice:
    ends = grid.position(np.array([span.low - LARGEST_SHIFT / C, span.high + LARGEST_SHIFT / C]), span.order)
    first, last = np.clip(np.rint(ends), grid.starts[span.order], grid.starts[span.order + 1])
    return slice(int(first), int(last))


def _piece(pixels: Pixels, span: Span, grid: Grid, first_knot: int) -> Array | None:
    """Return (3, pixels): the place, flux and weight of one epoch's pixels; None if it has no light there."""
    inside = span.pixels_in(pixels)
    is_clear = ~pixels.telluric[inside] & (pixels.variance[inside] > 0)
    if np.count_nonzero(is_clear) < _LEAST_PIXELS or not (level := pixels.flux[inside][is_clear].mean()) > 0:
        return None
    place = grid.position(pixels.log_wavelength[inside], span.order) - first_knot
    weight = np.divide(level**2, pixels.variance[inside], out=np.zeros(place.size), where=is_clear)
    return np.array([place, pixels.flux[inside] / level, weight], np.float32)


def _padded(pieces: list[Array | None]) -> Array:
    longest = max(piece.shape[1] for piece in pieces if piece is not None)
    arrays = np.zeros((3, len(pieces), longest), np.float32)
    for epoch, piece in enumerate(pieces):
        if piece is not None:
            arrays[:, epoch, : piece.shape[1]] = piece
            arrays[0, epoch, piece.shape[1] :] = piece[0, -1]  # The places must not fall.
    return arrays
