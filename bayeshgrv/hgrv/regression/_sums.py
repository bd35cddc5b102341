"""All that is kept of a spectrum: a few sums for each line."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from bayeshgrv._core.kernels import kernel
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.estimators import Estimator
from bayeshgrv.hgrv.lines import Cells
from bayeshgrv.hgrv.template import Difference
from bayeshgrv.velocities import SHAPE_DEGREES

TERMS = 1 + len(SHAPE_DEGREES)
"""The shift, which is term 0, and the line-shape terms."""


class LineSums(NamedTuple):
    """Sums over each line's pixels, in single precision, as every epoch's are kept on disk.

    y is the spectrum minus the template, w its weight, x the regressor and s the template's true slope.
    """

    scores: Array  # (lines, terms): sum(w x y), and then sum(w g y) for each line-shape regressor g.
    gain: Array  # (lines,): sum(w x s), by which the first score changes per m/s.
    power: Array  # (lines,): sum(w x x), that score's variance if the weights are right and the noise white.
    weight: Array  # (lines,): sum(w).
    content: Array  # (lines,): sum(x x), which tells how much of the line was seen, at any S/N.
    pixels: Array  # (lines,): how many there are.


class KeptPixels(NamedTuple):
    """The pixels at which x is not zero, each array (pixels,): their line, x, y and w."""

    line: Array
    x: Array
    y: Array
    weight: Array


@dataclass(frozen=True, eq=False)
class EpochSums:
    """One spectrum, reduced."""

    shift: float  # In m/s: where the template lay when the sums were taken.
    noise_scale: float  # The variance of the residuals, in units of 1 / w.
    correlation: float  # The factor by which correlated pixels raise the variance of a score.
    # The variance of what the template misses, as a share of its lines'; and the error of that.
    misfit: tuple[float, float]
    lines: LineSums  # The sums.
    telluric: Array  # (lines,): True for those that tellurics touch.
    extra: Any = None  # What the estimator keeps for its `final_shift`, or None.
    pixels: KeptPixels | None = None  # The regression's pixels, if they were asked for.
    # (indices, 2): the activity indices that the series has, and their errors.
    indices: Array = field(default_factory=lambda: np.empty((0, 2)))
    # The wavelength solution, as in `Pixels`; and in m/s, where the template lay in the observatory's frame.
    solution: Array | None = None
    observatory_shift: float = np.nan

    def slim(self) -> "EpochSums":
        """Return it without its large parts, for a sample that is held in memory."""
        return replace(self, extra=None, pixels=None)

    def to_arrays(self) -> dict[str, Array]:
        """Flatten it for a checkpoint, in few arrays, as each costs time to read."""
        numbers = [self.shift, self.observatory_shift, self.noise_scale, self.correlation, *self.misfit]
        arrays = {
            "numbers": np.r_[numbers, self.indices.ravel()],
            "lines": np.column_stack(self.lines),
            "telluric": self.telluric,
        }
        if self.extra is not None:
            arrays |= {f"extra {name}": values for name, values in self.extra._asdict().items()}
        if self.pixels is not None:
            arrays["pixels"] = np.stack(self.pixels)
        if self.solution is not None:
            arrays["solution"] = self.solution
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array], estimator: Estimator) -> "EpochSums":
        """Invert `to_arrays`."""
        shift, observatory_shift, noise_scale, correlation, misfit, error, *indices = arrays[
            "numbers"
        ].tolist()
        extra = pixels = None
        if estimator.Extra is not None:
            extra = estimator.Extra(*(arrays[f"extra {name}"] for name in estimator.Extra._fields))
        if "pixels" in arrays:
            line, x, y, weight = arrays["pixels"]
            pixels = KeptPixels(line.astype(int), x, y, weight)
        return cls(
            shift=shift,
            noise_scale=noise_scale,
            correlation=correlation,
            misfit=(misfit, error),
            lines=_named(arrays["lines"]),
            telluric=arrays["telluric"],
            extra=extra,
            pixels=pixels,
            indices=np.reshape(indices, (-1, 2)),
            solution=arrays.get("solution"),
            observatory_shift=observatory_shift,
        )


def sum_by_line(difference: Difference, shape_regressors: Array, cells: Cells) -> LineSums:
    """Sum a difference spectrum over each cell; `shape_regressors` is (points, 5)."""
    d = difference
    return _named(
        _sums(cells.of_point, shape_regressors, d.position, d.weight, d.x, d.y, d.s).astype(np.float32)
    )


def _named(table: Array) -> LineSums:
    return LineSums(table[:, :TERMS], *table[:, TERMS:].T)


@kernel
def _sums(
    cell_of_point: Array, shapes: Array, position: Array, w: Array, x: Array, y: Array, s: Array
) -> Array:
    """Return the fields of `LineSums` side by side."""
    terms = 1 + shapes.shape[1]
    sums = np.zeros((cell_of_point[-1] + 1, terms + 5))
    for i in range(position.size):
        if w[i] > 0 and position[i] >= 1 and not np.isnan(y[i]):
            point = int(position[i])
            line, fraction = cell_of_point[point], position[i] - point
            sums[line, 0] += w[i] * x[i] * y[i]
            for shape in range(shapes.shape[1]):
                g = shapes[point, shape] + fraction * (shapes[point + 1, shape] - shapes[point, shape])
                sums[line, 1 + shape] += w[i] * y[i] * g
            sums[line, terms] += w[i] * x[i] * s[i]
            sums[line, terms + 1] += w[i] * x[i] * x[i]
            sums[line, terms + 2] += w[i]
            sums[line, terms + 3] += x[i] * x[i]
            sums[line, terms + 4] += 1
    return sums
