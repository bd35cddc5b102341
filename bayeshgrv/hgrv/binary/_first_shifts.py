"""Both stars' shifts in each epoch, when neither spectrum is known. They are in points.

The epochs are first aligned on the star whose lines are the stronger. The other moves the opposite way, in
proportion, so a single number is left to try: the ratio of the masses.
"""

import math
from itertools import combinations

import numpy as np

from bayeshgrv._core.numerics import local_maxima
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.binary._correlating import (
    Line,
    Transforms,
    best_shifts,
    disentangled,
    highest_peak,
    mirrored,
    off_line,
)

# The ratios of the masses that are tried. Beyond them one of two dwarfs would have no light to speak of.
_LEAST_RATIO, _MOST_RATIO = 0.12, 8.0
# So many of the best ratios are followed up, each for so many rounds.
_RATIOS_FOLLOWED, _ROUNDS = 3, 4


def first_shifts(epochs: Transforms, width: float) -> Array:
    """Return (2, epochs), each star's about its mean. `width` is the lines' sigma."""

    def squares_on_a_line(shifts: Array) -> float:
        """Like stars fit as well when they are swapped in some epochs, but then lie on no line."""
        slope, intercept = straight_line(shifts)
        on_a_line = np.array([shifts[0], slope * shifts[0] + intercept])
        return disentangled(epochs, on_a_line, leave_out=True)[1].sum()

    trials = [
        _refined(epochs, np.array([stronger, first_slope * stronger]))
        for stronger in _alignments(epochs)
        for first_slope in _likely_slopes(epochs, stronger, width)
    ]
    trials += [_refined(epochs, _swapped_onto_a_line(epochs, shifts)) for shifts in trials]
    return min(trials, key=squares_on_a_line)


def straight_line(shifts: Array) -> Line:
    """Return the Theil-Sen slope and intercept of the second shifts against the first."""
    first, second = (values[:, None] - values for values in shifts)
    is_far = np.abs(first) >= max(np.median(np.abs(first)), 1e-9)
    slope = float(np.median(second[is_far] / first[is_far])) if is_far.any() else -1.0
    return slope, float(np.median(shifts[1] - slope * shifts[0]))


def _alignments(epochs: Transforms) -> list[Array]:
    """Return guesses at one star's shifts.

    They start from the epoch with the deepest lines, in which the two coincide best. If the stars are alike,
    its highest peak may be either's, so the peak that lies furthest from the centre of mass is tried too.
    """
    reference = epochs.values[np.argmax(np.sum(np.abs(epochs.values) ** 2, axis=1))]
    correlations = epochs.correlation(epochs.values * np.conj(reference), epochs.reach)
    highest = np.argmax(correlations, axis=1) - epochs.reach
    outer = np.array([_outer_peak(correlation) for correlation in correlations])
    guesses = [_aligned(epochs, highest.astype(float))]
    if np.mean(outer != highest) > 0.2:
        guesses.append(outer - outer.mean())
    return guesses


def _outer_peak(correlation: Array) -> int:
    peaks = local_maxima(correlation)
    peaks = peaks[np.argsort(-correlation[peaks])[:2]]
    lags = peaks[correlation[peaks] >= correlation.max() / 2] - correlation.size // 2
    return int(lags[np.argmax(np.abs(lags))]) if lags.size else 0


def _aligned(epochs: Transforms, shifts: Array) -> Array:
    """Align each epoch on the sum of the others, in which one star's lines add up and the other's do not."""
    for _ in range(_ROUNDS):
        at_rest = epochs.values * np.conj(epochs.moved(shifts))
        others = at_rest.sum(axis=0) - at_rest
        correlations = epochs.correlation(epochs.values * np.conj(others), epochs.reach)
        shifts = np.array([highest_peak(correlation) for correlation in correlations]) - epochs.reach
    return shifts - shifts.mean()


def _likely_slopes(epochs: Transforms, stronger: Array, width: float) -> Array:
    """From one trial to the next, no shift of the second star changes by more than its lines' width."""
    largest = max(np.abs(stronger).max(), width)
    steepest = max(min(1 / _LEAST_RATIO, epochs.reach / largest), 1.0)
    slopes = -np.arange(1 / _MOST_RATIO, steepest + width / largest, min(width / largest, 0.25))
    squares = np.array(
        [disentangled(epochs, np.array([stronger, slope * stronger]))[1].sum() for slope in slopes]
    )
    best = local_maxima(-squares)
    return slopes[best[np.argsort(squares[best])[:_RATIOS_FOLLOWED]]]


def _swapped_onto_a_line(epochs: Transforms, shifts: Array) -> Array:
    """Swap the stars in those epochs in which that brings all nearest to one falling line.

    The lines that are tried go through two epochs, each of which is swapped or not.
    """
    swapped = mirrored(epochs, disentangled(epochs, shifts)[0], shifts)
    points = np.hstack([shifts, swapped]).T
    lines = [
        (slope, one[1] - slope * one[0])
        for one, other in combinations(points, 2)
        if one[0] != other[0] and (slope := (one[1] - other[1]) / (one[0] - other[0])) < 0
    ]

    def distance(line: Line) -> float:
        return np.minimum(off_line(shifts, line), off_line(swapped, line)).sum() / math.hypot(1, line[0])

    best = min(lines, key=distance, default=straight_line(shifts))
    return np.where(off_line(swapped, best) < off_line(shifts, best), swapped, shifts)


def _refined(epochs: Transforms, shifts: Array) -> Array:
    for _ in range(_ROUNDS):
        spectra, _ = disentangled(epochs, shifts, leave_out=True)
        shifts = best_shifts(epochs, spectra, straight_line(shifts))
        shifts -= shifts.mean(axis=1, keepdims=True)
    return shifts
