"""How many planets there are and how sure that is, in plain words."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from bayeshgrv._core.errors import listing
from bayeshgrv._store import Results
from bayeshgrv.detection.periodogram.signals import SignalVerdict, percent
from bayeshgrv.model.default_priors import two_digits
from bayeshgrv.model.priors.prior import is_fixed
from bayeshgrv.model.spec import noise_choice
from bayeshgrv.optimise.solution import model_of

if TYPE_CHECKING:
    from bayeshgrv.detection import BlindPosterior, OrbitFit, Search, Signal

# Other numbers of planets are named down to this probability.
_WORTH_NAMING = 0.05
# A candidate is named in the first sentence from this probability on.
_LIKELY = 0.5
_NOT_PLANETS = {
    SignalVerdict.ACTIVITY: "The star's activity",
    SignalVerdict.INSTRUMENT: "The instrument or the sampling",
    SignalVerdict.TREND: "A long-term trend",
}


def how_many(results: Results) -> list[str]:
    """Return the sentences that lead a report; none for velocities alone."""
    blind, orbit, search = results.blind, results.orbit, results.search
    if search is None:
        return []
    sentences = _of_blind(blind) if blind else []
    if orbit is not None:
        sentences.append(_of_fit(orbit, is_counted=blind is not None))
    elif blind is None:
        sentences.append(_of_periodogram_search(search))
    if search.limits is not None and not search.signals and np.isfinite(search.limits.k).any():
        sentences.append(
            f"At most periods a planet with K above {_rounded(np.median(search.limits.k))} m/s would have "
            "been detected; limits.csv has the limit for each."
        )
    return sentences


def not_detected(results: Results) -> list[str]:
    """Return a sentence with the upper limits of each fitted planet that is not significant."""
    fit, orbit = results.posterior or results.orbit, results.orbit
    if fit is None or orbit is None:
        return []
    signals = sorted(orbit.search.signals, key=lambda signal: signal.period)
    labels, sentences = model_of(fit).problem.labels("period"), []
    planets = model_of(fit).problem.planets
    for label, planet, signal, limits in zip(labels, planets, signals, fit.upper_limits(), strict=True):
        is_found = signal.verdict == SignalVerdict.PLANET and planet.period is None
        if signal.false_alarm > orbit.search.level and not is_found:
            mass = limits.get("msini_upper_earth")
            and_mass = "" if mass is None else f" and M sin i below {_rounded(mass)} Earth masses"
            sentences.append(
                f"Signal {label} is not detected: at its period, K is below "
                f"{_rounded(limits['k_upper_m_s'])} m/s"
                f"{and_mass} (95% upper limit)."
            )
    return sentences


def _of_blind(blind: "BlindPosterior") -> list[str]:
    if noise_choice(blind.spec):
        return [_of_verdicts(blind)]
    return [*([_of_verdicts(blind)] if any(one.verdict for one in blind.signals) else []), *_of_count(blind)]


def _of_verdicts(blind: "BlindPosterior") -> str:
    def periods(signals: "Sequence[Signal]") -> str:
        return listing((f"{one.period:.6g} d" for one in signals), 20)

    count = len(blind.planets)
    sentence = (
        f"{count} planet{'s' * (count > 1)}: {periods(blind.planets)}." if count else "No planet was found."
    )
    candidates = [one for one in blind.signals if one.verdict == SignalVerdict.CANDIDATE]
    if likely := [one for one in candidates if (one.probability or 0) >= _LIKELY]:
        sentence += f" Candidate{'s' * (len(likely) > 1)}: {periods(likely)}."
    for kind, what in _NOT_PLANETS.items():
        if found := [
            one for one in blind.signals if one.verdict == kind and (one.absorbed or one in blind.detected)
        ]:
            sentence += f" {what}: {periods(found)}."
    return sentence


def _of_count(blind: "BlindPosterior") -> list[str]:
    probability = blind.count_probability
    others = [
        f"{count} ({percent(probability[count])})"
        for count in np.argsort(-probability)[1:]
        if probability[count] >= _WORTH_NAMING
    ]
    count = f"The most probable number of planets is {blind.count} ({percent(probability[blind.count])})"
    count += f"; next come{'s' * (len(others) == 1)} {listing(others)}." if others else "."
    if 0 < blind.count_lower_bound != blind.count:
        count += f" It is at least {blind.count_lower_bound} with a probability of 90%."
    if blind.detected:
        by_period = sorted(blind.detected, key=lambda signal: signal.period)
        periods = (f"{one.period:.6g} d ({percent(one.probability or 0)})" for one in by_period)
        return [count, f"Detected, at a probability of 90% or more: {listing(periods, 20)}."]
    if not blind.signals:
        return [count, "No planet was found: no period has a probability of even 1%."]
    best = blind.signals[0]
    likeliest = f"the likeliest period, {best.period:.6g} d, has {percent(best.probability or 0)}"
    return [count, f"No planet is detected: {likeliest}."]


def _of_fit(orbit: "OrbitFit", is_counted: bool) -> str:
    count, search = len(orbit.search.signals), orbit.search
    if orbit.blind and noise_choice(orbit.spec):
        return (
            "Only the planets were fitted, under the search's noise model."
            if count
            else "So none was fitted."
        )
    if count == 0:
        reason = "The data do not support a planet with 90% probability, so none was fitted."
        return reason if orbit.blind else "No planet was fitted."
    significant = sum(signal.false_alarm <= search.level for signal in search.signals)
    if model_of(orbit).problem.mean.double_lined is not None:
        further = f", with {count - 1} more orbit{'s' * (count > 2)}" * (count > 1)
        return f"A double-lined binary was fitted{further}."
    if count == 1:
        sentence = f"One planet was fitted, and it is {'' if significant else 'not '}significant."
    else:
        how_many_of_them = "all" if significant == count else f"{significant or 'none'} of them"
        verb = "is" if significant < 2 else "are"
        sentence = f"{count} planets were fitted, and {how_many_of_them} {verb} significant."
    planets = model_of(orbit).problem.planets
    if orbit.mode_probability is not None and not all(is_fixed(one.period) for one in planets):
        periods = "Its period holds" if count == 1 else "Their periods hold"
        sentence += f" {periods} {percent(orbit.mode_probability)} of the posterior for that number."
    if orbit.blind and orbit.blind.count > count:
        return f"{sentence} Further ones have a probability below 90%, and were left out."
    untested = "The number of planets was not tested; --planets auto does that."
    return sentence if is_counted else f"{sentence} {untested}"


def _of_periodogram_search(search: "Search") -> str:
    significant = sum(signal.false_alarm <= search.level for signal in search.signals)
    level = f"a false-alarm probability below {search.level:g}"
    if significant:
        return f"The periodogram search found {significant} signal{'s' * (significant > 1)} with {level}."
    highest = search.period[np.argmax(search.power[0])]
    return f"No planet was found. No signal has {level}. The highest peak is at {highest:.6g} d."


def _rounded(limit: float) -> str:
    return f"{two_digits(limit):,g}"
