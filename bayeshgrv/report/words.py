"""A result in plain words, for the page and for the terminal."""

from collections import Counter
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from bayeshgrv._store import Results
from bayeshgrv._store.surveys import Survey, stars_of
from bayeshgrv.detection.occurrence.result import quantiles
from bayeshgrv.detection.periodogram.signals import DETECTED, SignalVerdict
from bayeshgrv.optimise.solution import FittedModel, model_of
from bayeshgrv.report.count import how_many, not_detected


class Trust(StrEnum):
    """How far a result can be relied on. The values are the page's style classes."""

    GOOD = "good"
    CAREFUL = "careful"
    BAD = "bad"


class Verdict(NamedTuple):
    """The level of trust, and the reason for it in a sentence or two."""

    trust: Trust
    reason: str


def answer(results: Results) -> list[str]:
    """Say how many planets there are, and then what each is. The last sentence is about the data."""
    fit = results.posterior or results.orbit
    data = (fit or results.blind or results).velocities.usable()
    extent = f"{len(data)} epochs over {np.ptp(data.time):.4g} days"
    median_error = f"{np.median(data.error):.2g} m/s"
    if fit is None:
        return [*how_many(results), f"{extent}, with a median error of {median_error}. No orbit was fitted."]
    model = model_of(fit)
    signals = (_signal(model, label) for label in model.problem.labels("period"))
    sentences = [*how_many(results), *signals, *not_detected(results)]
    if fit.spec.stellar_mass and not fit.spec.stellar_mass_error:
        sentences.append(
            "Masses and sizes take the star's mass as exact; --stellar-mass-error adds its error."
        )
    is_second = model.problem.mean.is_second
    of_first_star = model.problem.is_ordinary if is_second is None else is_second == 0
    rms = np.sqrt(np.mean(fit.residuals[of_first_star] ** 2))
    included = ", activity included" if model.problem.noise.between_nights else ""
    included += "" if model.problem.is_ordinary.all() else ", outliers left out"
    included += "" if is_second is None else " in the first star"
    sentences.append(
        f"The fit to {extent} leaves {rms:.3g} m/s rms{included}; the median error is {median_error}."
    )
    return sentences


def verdict(results: Results) -> Verdict:
    """Judge a result by its mode, its chains and its warnings or, without any, by its flagged epochs."""
    warnings = len(warnings_of(results))
    caveat = ""
    if warnings:
        counted = "warning" if warnings == 1 else f"{warnings} warnings"
        result = "orbit" if results.orbit else "signals" if results.search else "velocities"
        caveat = f" But read the {counted} before you rely on the {result}."
    # Chains that agree say nothing of the modes that they never saw.
    mode = f"{results.orbit.mode_warning} ".lstrip() if results.orbit else ""
    if results.posterior is not None:
        checks = results.posterior.diagnostics
        if not checks.ok:
            return Verdict(Trust.BAD, mode + checks.verdict)
        return Verdict(Trust.CAREFUL if warnings else Trust.GOOD, mode + checks.verdict + caveat)
    if results.orbit is not None:
        reason = "This is a least-squares fit, whose errors hold only for well-measured orbits."
        return Verdict(Trust.CAREFUL, mode + reason + caveat)
    if results.blind is not None:
        error = max(results.blind.count_probability_error.max(), 0.001)
        reason = f"The probability of each number of planets has a Monte Carlo error of at most {error:.1g}."
        return Verdict(Trust.CAREFUL if warnings else Trust.GOOD, reason + caveat)
    if results.search is not None:
        reason = (
            "This is the iterative periodogram search, which follows one solution and gives no probabilities."
        )
        return Verdict(Trust.CAREFUL, reason + caveat)
    if flagged := int(np.sum(results.velocities.flag != "")):
        counted = "1 epoch is flagged and has" if flagged == 1 else f"{flagged} epochs are flagged and have"
        return Verdict(Trust.CAREFUL, f"{counted} no part in any fit.{caveat.replace('But read', 'Read')}")
    return Verdict(Trust.CAREFUL if warnings else Trust.GOOD, f"No epoch is flagged.{caveat}")


def warnings_of(results: Results) -> tuple[str, ...]:
    """Return the warnings of the fit, of the velocities, and of a search in the same folder."""
    of_fit = results.orbit.warnings if results.orbit else ()
    of_search = results.search.warnings if results.search else ()
    return tuple(dict.fromkeys(of_fit + results.velocities.warnings + of_search))


def survey_answer(survey: Survey) -> list[str]:
    """Say what a survey found, and how common that makes planets."""
    searched = [star for star in stars_of(survey) if not star.cause]
    planets, hosts = sum(len(star.planets) for star in searched), sum(bool(star.planets) for star in searched)
    where = f" around {hosts:,} of" if planets else " in"
    sentences = [f"The search finds {_counted(planets, 'planet')}{where} {_counted(len(searched), 'star')}."]
    others = Counter(
        signal["verdict"]
        for star in searched
        for signal in star.signals
        if signal["probability"] >= DETECTED and signal["verdict"] != SignalVerdict.PLANET
    )
    if others:
        counts = ", ".join(f"{verdict} {others[verdict]:,}" for verdict in SignalVerdict if others[verdict])
        sentences.append(f"The other detected signals, by their verdicts: {counts}.")
    if (occurrence := survey.occurrence) is not None:
        lower, median, upper = quantiles(occurrence.draws.sum(axis=(1, 2)))
        period, size = (
            f"{edges[0]:g} to {edges[-1]:g}" for edges in (occurrence.period_edges, occurrence.size_edges)
        )
        size = f"M sin i of {size} Earth masses" if occurrence.by_mass else f"K of {size} m/s"
        sentences.append(
            f"With periods of {period} d and {size}, there are {median:.2g} planets per star "
            f"({lower:.2g} to {upper:.2g} at 90%)."
        )
        if unseen := int(np.sum(~occurrence.is_measured)):
            bins = f"{unseen} of the {occurrence.signals.size} bins"
            sentences[-1] += f" The data say next to nothing of {bins}, which the model fills in."
    return sentences


def survey_verdict(survey: Survey) -> Verdict:
    """Judge a survey by its failed stars and its warnings."""
    stars = stars_of(survey)
    faults = []
    if failed := sum(bool(star.cause) for star in stars):
        faults.append(f"{failed:,} of {_counted(len(stars), 'star')} failed; stars.csv gives the causes.")
    if warnings := len(survey.warnings) + sum(len(star.warnings) for star in stars):
        faults.append(f"Read the {_counted(warnings, 'warning')} before you rely on the catalogue.")
    if faults:
        return Verdict(Trust.BAD if failed == len(stars) else Trust.CAREFUL, " ".join(faults))
    return Verdict(Trust.GOOD, "Every star was searched, and none has a warning.")


def _counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"


def _signal(model: FittedModel, label: str) -> str:
    shown = {item.name: item.text for item in model.shown if item.label == label}
    shape = f"an eccentricity of {shown['eccentricity']}" if "eccentricity" in shown else "a circular orbit"
    sentence = (
        f"Signal {label} has a period of {shown['period']} days and a semi-amplitude of {shown['k']} m/s, "
        f"fitted with {shape}."
    )
    orbit = model.problem.mean.double_lined
    if orbit is not None and label == model.problem.labels("period")[orbit]:
        pair = {item.name: item.text for item in model.estimates}
        sentence += (
            f" It is the orbit of two stars, with K2 = {pair['k2']} m/s and a mass ratio of "
            f"{pair['mass_ratio']}; M sin³ i is {pair['m1_sin3i']} and {pair['m2_sin3i']} solar masses."
        )
    elif "msini" in shown:
        sentence += f" As a planet it has M sin i = {shown['msini']} Earth masses, at {shown['a']} au."
    return sentence
