"""What the series as a whole says about each line: whether it counts, how much, and its constant offset."""

from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv._epochs import Record, Records
from bayeshgrv.hgrv._lookup import COUNT, GAIN, LEVER, POWER, TERMS, WEIGHT

_SAMPLE = 96
_WHOLE, _PRESENCE, _LEAST_COVERED = 0.7, 0.95, 0.5
# A line loses weight when its scatter is this many sigma above that of the typical line.
_SIGNIFICANCE = 3.1


@dataclass(frozen=True, eq=False)
class LineWeights:
    """For each cell a `weight` from 0 to 1, and the `offset` of its six scores per unit of pixel weight."""

    weight: Array
    offset: Array

    def scores(self, record: Record) -> Array:
        """Return an epoch's (cells, 6) scores, less the part that is the same in every epoch."""
        return record["sums"][:, :TERMS] - self.offset * record["sums"][:, WEIGHT, None]


def common_cells(records: Records) -> tuple[Array, list[Record]]:
    """Return the cells that count in every epoch, and a sample of records of bounded size.

    A cell is dropped if tellurics ever touch it, or if defects and order ends spoil it in more than a few
    epochs. An epoch that lacks half of the spectrum is flagged, so that it costs the others nothing.
    """
    good = [index for index, flag in enumerate(records.flags) if not flag]
    wanted = {good[i] for i in np.linspace(0, len(good) - 1, min(len(good), _SAMPLE)).round().astype(int)}
    kept = ("sums", "scale", "correlation")
    sample = {index: {name: record[name] for name in kept} for index, record in records if index in wanted}
    usual = np.median([record["sums"][:, [LEVER, COUNT]] for record in sample.values()], axis=0)
    present, telluric, epochs = np.zeros(len(usual)), np.zeros(len(usual), bool), 0
    for index, record in records:
        whole = np.all(record["sums"][:, [LEVER, COUNT]] >= _WHOLE * usual, axis=1)
        if usual[whole | record["telluric"], 0].sum() < _LEAST_COVERED * usual[:, 0].sum():
            records.flags[index] = "too little overlap in wavelength with the other spectra"
            sample.pop(index, None)
        else:
            present, telluric, epochs = present + whole, telluric | record["telluric"], epochs + 1
    usable = (present >= _PRESENCE * epochs) & ~telluric & (usual[:, 1] > 0)
    if not usual[usable, 0].any():
        raise InputError(
            "No absorption line is whole and free of tellurics in all epochs. Widen the wavelength range, "
            "or lift the built-in bands with --no-tellurics."
        )
    return usable, list(sample.values())


def learn_weights(usable: Array, sample: list[Record], *, adapt: bool) -> LineWeights:
    """Find each line's offset and, if `adapt`, weigh down those that scatter more than their noise allows."""
    weight = usable.astype(float)
    score, gain, power = (np.array([r["sums"][:, c] for r in sample], dtype=float) for c in (0, GAIN, POWER))
    precision = np.array([r["sums"][:, WEIGHT] / r["scale"] for r in sample])
    scale = np.array([r["scale"] for r in sample])[:, None]
    total, free = np.maximum(precision.sum(axis=0), 1e-300), len(sample) - 1
    lines = usable & (np.median(power, axis=0) > 1e-4 * np.median(power.max(axis=1)))
    constant = np.zeros(score.shape)
    for round_ in range(5):
        shift = (score - constant) @ weight / (gain @ weight)
        residual = score - shift[:, None] * gain
        offset = (residual / scale).sum(axis=0) / total
        constant = offset * precision * scale
        if adapt and free > 1 and np.count_nonzero(lines) > 3 and round_ < 4:
            # A strong line pulls the shift toward itself, which makes its own residual smaller.
            share = gain / (gain @ weight)[:, None]
            expected = power * (1 - 2 * weight * share) + share**2 * (power @ weight**2)[:, None]
            scatter = np.sum(
                (residual - constant)[:, lines] ** 2 / (scale * np.maximum(expected[:, lines], 1e-30)), axis=0
            )
            excess = scatter / max(np.median(scatter), 1e-300) * _chi_square(free, 0.0)
            weight[lines] = np.where(
                excess > _chi_square(free, _SIGNIFICANCE), 1 / np.maximum(excess, 1), 1.0
            )
    shapes = sum(record["sums"][:, 1:TERMS] / record["scale"] for record in sample) / total[:, None]
    return LineWeights(weight, np.column_stack([offset, shapes]))


def _chi_square(free: int, sigmas: float) -> float:
    """A quantile of chi-square over its degrees of freedom (Wilson and Hilferty 1931)."""
    return float((1 - 2 / (9 * free) + sigmas * np.sqrt(2 / (9 * free))) ** 3)
