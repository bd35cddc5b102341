"""What `survey` does."""

from dataclasses import asdict
from pathlib import Path

import bayeshgrv as bh
from bayeshgrv._core.errors import InputError
from bayeshgrv._store.surveys import stars_of
from bayeshgrv.cli._models import search_specification
from bayeshgrv.cli._options import Measuring, Model, Output, Reading, Searching, Surveying, Tables
from bayeshgrv.cli._terminal import BAD_CHAINS, FAILED_STARS, TRUST_STYLES, Terminal
from bayeshgrv.report.words import survey_answer, survey_verdict
from bayeshgrv.surveys import SEARCHING, SPECTRUM_OPTIONS

# A longer catalogue is left to the page and the tables.
_MOST_ROWS = 60


def survey(
    terminal: Terminal,
    paths: list[Path],
    surveying: Surveying,
    tables: Tables,
    model: Model,
    searching: Searching,
    reading: Reading,
    measuring: Measuring,
    output: Output,
) -> int:
    """Search all stars, and show the planets."""
    of_spectra = asdict(reading) | asdict(measuring) | {"time_offset": _offset_for_all(tables)}
    defaults = asdict(Reading()) | asdict(Measuring())
    terminal.timed_stages.add(SEARCHING)
    result = bh.survey(
        paths,
        output.out,
        search_specification(model, "smc"),
        stars=surveying.stars,
        completeness=searching.completeness,
        period_bins=_edges(surveying.period_bins, "--period-bins"),
        k_bins=_edges(surveying.k_bins, "--k-bins"),
        mass_bins=_edges(surveying.mass_bins, "--mass-bins"),
        table_options={name: value for name, value in asdict(tables).items() if name != "star"},
        spectrum_options={
            name: of_spectra[name] for name in SPECTRUM_OPTIONS if of_spectra[name] != defaults[name]
        },
        bin_nights=model.bin_nights,
        seed=searching.seed,
        particles=searching.particles,
        workers=surveying.workers,
        scheduler=measuring.scheduler,
        report=output.report,
        overwrite=output.overwrite,
        progress=terminal.progress,
    )
    terminal.rest()
    rows = [
        (
            star.name,
            *(
                f"{planet[name]:{form}}"
                for name, form in (("period_d", ".6g"), ("k_m_s", ".3g"), ("probability", ".2f"))
            ),
        )
        for star in stars_of(result)
        for planet in star.planets
    ]
    if len(rows) <= _MOST_ROWS:
        terminal.table(("Star", "Period (d)", "K (m/s)", "Probability"), rows)
    for sentence in survey_answer(result):
        terminal.say(sentence)
    trust, reason = survey_verdict(result)
    terminal.say(reason, TRUST_STYLES[trust])
    terminal.say_where(output.out, output.report)
    if any(star.cause for star in stars_of(result)):
        return FAILED_STARS
    return BAD_CHAINS if result.occurrence and not result.occurrence.diagnostics.ok else 0


def _edges(text: str | None, flag: str) -> list[float] | None:
    try:
        return None if text is None else [float(edge) for edge in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(
            f"{flag} takes the bins' edges between commas, as 1,10,100, and not '{text}'."
        ) from None


def _offset_for_all(tables: Tables) -> float | None:
    """A time offset that is given without a file holds for manifests too."""
    for_all = [text for text in tables.time_offset or () if "=" not in text]
    try:
        return float(for_all[-1]) if for_all else None
    except ValueError:
        raise InputError(f"--time-offset takes a number of days, not '{for_all[-1]}'.") from None
