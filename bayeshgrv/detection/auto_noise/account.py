"""What `noise="auto"` chose, in a few plain lines."""

from collections.abc import Iterator, Mapping

import numpy as np

from bayeshgrv._core.errors import listing
from bayeshgrv._core.messages import Message, note, warning
from bayeshgrv.detection.auto_noise.indicator_noise import ShownRotation
from bayeshgrv.detection.auto_noise.outliers import run_numbers
from bayeshgrv.model.indicator_parts import IndicatorParts
from bayeshgrv.model.likelihood.problem import Problem
from bayeshgrv.model.noise.couplings import CycleInVelocities
from bayeshgrv.model.noise.yearly import YearlyErrors
from bayeshgrv.model.spec import NoiseChoice, Outlier
from bayeshgrv.velocities import night_numbers

NOISE_CODES = (
    "noise-chosen",
    "indicators-chosen",
    "rotation-found",
    "rotation-not-found",
    "indicator-outliers-ignored",
    "outliers",
)
"""The codes of these notes, which a report puts beside the verdicts."""
# So many outliers, or runs of them, are named. outliers.csv has all.
_MOST_NAMED = 12
# Outliers on more than this share of the nights, in more than a few runs, may be a signal that was missed.
_MANY_NIGHTS, _FEW_RUNS = 0.1, 3


def about_choice(
    problem: Problem, choice: NoiseChoice, parts: Mapping[str, IndicatorParts], rotation: ShownRotation | None
) -> Iterator[Message]:
    """Yield the notes on the noise's terms, the indicators, the rotation and the outliers."""
    terms = ["a jitter", *["a nightly jitter"] * bool(problem.noise.nights), "red noise", "a long-term trend"]
    terms += ["a magnetic cycle"] * bool(problem.noise.term(CycleInVelocities))
    terms += ["instrumental signals at a year and half a year"] * bool(problem.noise.term(YearlyErrors))
    yield note(
        "noise-chosen",
        f"Noise: the model allows for {', '.join(terms[:-1])} and {terms[-1]}. For jitters alone, give "
        "--noise white.",
    )
    if parts:
        text = (
            "Activity: the velocities may follow the long-term and the short-term variations of "
            f"{listing(parts, 12)}."
        )
    else:
        text = "Activity: the table has no activity indicator, so the star is judged by its velocities alone."
    yield note("indicators-chosen", text)
    if rotation:
        how_sure = "about" if rotation.is_firm else "only a hint, at"
        source = f"in {listing(rotation.indicators)}" if rotation.indicators else "as given"
        text = f"Rotation: {how_sure} {rotation.period:g} d, {source}."
        yield note("rotation-found", f"{text} The noise model has a quasi-periodic term at that period.")
    elif parts:
        yield note(
            "rotation-not-found",
            "Rotation: the indicators show none. If you know the period, give --noise auto --rotation DAYS.",
        )
    if counts := [
        f"{part.is_outlier.sum()} of {name}" for name, part in parts.items() if part.is_outlier.any()
    ]:
        text = (
            f"Outliers among the indicators are treated as missing: {listing(counts, 12)}. outliers.csv "
            "lists them."
        )
        yield note("indicator-outliers-ignored", text)
    if choice.outliers:
        yield _about_outliers(problem, choice.outliers)


def _about_outliers(problem: Problem, outliers: tuple[Outlier, ...]) -> Message:
    epochs, miss, _ = map(np.array, zip(*outliers, strict=True))
    time, night = problem.data.time[epochs], night_numbers(problem.data.time)
    run, named = run_numbers(time), []
    for members in (run == number for number in range(run[-1] + 1)):
        by = f"({np.median(miss[members]):+.3g} m/s)"
        if members.sum() == 1:
            named.append(f"epoch {epochs[members][0] + 1} at {time[members][0]:.4f} {by}")
        else:
            _, first_of_night = np.unique(night[epochs[members]], return_index=True)
            starts = listing((f"{start:.2f}" for start in time[members][first_of_night]), _MOST_NAMED)
            named.append(
                f"{members.sum()} exposures in the night{'s' * (first_of_night.size > 1)} of {starts} {by}"
            )
    counted = (
        "1 velocity is an outlier, and has"
        if epochs.size == 1
        else f"{epochs.size} velocities are outliers, and have"
    )
    more = f"; and {len(named) - _MOST_NAMED} more" * (len(named) > _MOST_NAMED)
    text = (
        f"Outliers: {counted} less weight: {'; '.join(named[:_MOST_NAMED])}{more}. outliers.csv lists them."
    )
    if len(named) > _FEW_RUNS and np.unique(night[epochs]).size > _MANY_NIGHTS * (night.max() + 1):
        return warning("many-outliers", f"{text} So many may be another star, or a signal: look at them.")
    return note("outliers", text)
