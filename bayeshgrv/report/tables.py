"""The tables that the terminal and the page both show, as text."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from bayeshgrv.detection.periodogram.signals import Search, Signal
    from bayeshgrv.detection.posterior import BlindPosterior

_ORBIT_HEADS = ("Period (d)", "K (m/s)", "Eccentricity")
LEAST_SHOWN = 0.1
"""Less probable signals are left to signals.csv."""


class Table(NamedTuple):
    """The heads of the columns, and the rows."""

    heads: Sequence[str]
    rows: Sequence[Sequence[str]]


def count_table(blind: "BlindPosterior") -> Table:
    """Return the evidence and the probability of each number of planets."""
    evidences = map("{:.2f} ± {:.2f}".format, blind.log_evidence, blind.log_evidence_error)
    probabilities = map("{:.3f} ± {:.3f}".format, blind.count_probability, blind.count_probability_error)
    rows = [(str(count), *texts) for count, texts in enumerate(zip(evidences, probabilities, strict=True))]
    return Table(("Planets", "Log evidence", "Probability"), rows)


def worth_showing(blind: "BlindPosterior") -> list["Signal"]:
    """Return the planets, and then the most probable signal and the others that a reader may ask about."""
    detected = [signal.period for signal in blind.detected]
    others = [
        signal
        for signal in blind.signals
        if signal not in blind.planets
        and (
            signal is blind.signals[0]
            or signal.absorbed
            or signal.alias_of in detected
            or (signal.probability or 0) >= LEAST_SHOWN
        )
    ]
    return [*blind.planets, *others]


def verdict_table(blind: "BlindPosterior") -> Table:
    """Return those signals with their verdicts. A search that was saved without any says what it knows."""
    rows = []
    for signal in worth_showing(blind):
        alias = f"An alias of {signal.alias_of:.6g} d." if signal.alias_of else ""
        verdict = signal.verdict or ("detected" if signal in blind.detected else "")
        rows.append((verdict, *_orbit(signal), f"{signal.probability:.2f}", signal.reason or alias))
    return Table(("Verdict", *_ORBIT_HEADS, "Probability", "Reason"), rows)


def false_alarm_table(search: "Search") -> Table:
    """Return the signals of a periodogram search."""
    rows = [(*_orbit(signal), f"{max(signal.false_alarm, 1e-99):.1g}") for signal in search.signals]
    return Table((*_ORBIT_HEADS, "False-alarm probability (at most)"), rows)


def _orbit(signal: "Signal") -> tuple[str, ...]:
    return f"{signal.period:.7g}", f"{signal.k:.3g}", f"{signal.eccentricity:.2f}"
