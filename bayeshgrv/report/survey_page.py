"""A survey's page: its catalogue, its figures, and links to the stars' reports."""

import base64
import hashlib
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np

from bayeshgrv._core.files import write_bytes
from bayeshgrv._store.surveys import Survey, SurveyedStar, stars_of
from bayeshgrv.detection.occurrence.result import LEAST_STARS, Occurrence, quantiles
from bayeshgrv.report._completeness import LEAST_PLOTTED, plot_catalogue, plot_occurrence
from bayeshgrv.report._contents import Plot
from bayeshgrv.report._pages.rendering import drawn, rendered, template_text, versions
from bayeshgrv.report.page import REPORT_FILE
from bayeshgrv.report.tables import LEAST_SHOWN
from bayeshgrv.report.words import survey_answer, survey_verdict


class Cell(NamedTuple):
    """An entry of a table that can be sorted."""

    text: str
    order: float | None = None  # What a number is sorted by. An empty cell has none, and goes last.
    link: str = ""
    wraps: bool = False


def write_survey_page(survey: Survey, folder: Path) -> None:
    """Write the page, and each figure as a PNG file."""
    pictures, stars = drawn(_plots(survey)), stars_of(survey)
    has_masses = any(star.stellar_mass for star in stars)
    script = template_text("sorting.js")
    page = rendered(
        "survey.html",
        answer=survey_answer(survey),
        verdict=survey_verdict(survey),
        failed=[star for star in stars if star.cause],
        warnings=survey.warnings,
        warned=[star for star in stars if star.warnings],
        notes=survey.notes,
        pictures=pictures,
        has_masses=has_masses,
        signals=[row for place, star in enumerate(stars) for row in _signal_rows(star, place, has_masses)],
        least_shown=LEAST_SHOWN,
        stars=[_star_row(star, place) for place, star in enumerate(stars)],
        occurrence=survey.occurrence,
        occurrence_rows=list(_occurrence_rows(survey.occurrence)) if survey.occurrence else [],
        script=script,
        script_sha256=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        versions=versions(),
    )
    write_bytes(folder / REPORT_FILE, page)
    for picture in pictures:
        write_bytes(folder / f"{picture.name}.png", picture.png)


def _plots(survey: Survey) -> Iterator[Plot]:
    caption = f"The signals with a probability of {LEAST_PLOTTED} or more, by their verdicts."
    if survey.completeness is not None:
        caption += " The shades give the share of the stars in which such a planet would be found."
    yield Plot("Catalogue", "catalogue", caption, partial(plot_catalogue, survey))
    if survey.occurrence is not None:
        caption = (
            "It holds for such stars, if they were chosen and observed without regard to their planets. "
            "A bin without signals has its 95% upper limit. "
            f"In a hatched bin the completeness of all stars adds up to less than {LEAST_STARS:g}, "
            "so the data say next to nothing."
        )
        yield Plot("Occurrence", "occurrence", caption, partial(plot_occurrence, survey.occurrence))


def _name(star: SurveyedStar, place: int) -> Cell:
    return Cell(
        star.name, place, f"{quote(star.folder, errors='surrogateescape')}/{REPORT_FILE}" * bool(star.folder)
    )


def _number(value: Any, form: str) -> Cell:
    return Cell("") if value is None or np.isnan(value) else Cell(format(value, form), value)


def _signal_rows(star: SurveyedStar, place: int, has_masses: bool) -> Iterator[tuple[str, list[Cell]]]:
    """Yield each signal's verdict and cells. One without a probability is significant, and is shown."""
    planets = star.planets
    others = [one for one in star.signals if one not in planets and not one["probability"] < LEAST_SHOWN]
    signal: Mapping[str, Any]
    for signal in (*planets, *others):
        cells = [
            _name(star, place),
            Cell(signal["verdict"]),
            _number(signal["period_d"], ".6g"),
            _number(signal["k_m_s"], ".3g" if signal["k_m_s"] < 100 else ".0f"),
            *[_number(signal.get("msini_earth"), ".1f")] * has_masses,
            _number(signal["eccentricity"], ".2f"),
            _number(signal["probability"], ".2f"),
            Cell(signal["reason"], wraps=True),
        ]
        yield signal["verdict"], cells


def _star_row(star: SurveyedStar, place: int) -> tuple[str, list[Cell]]:
    status = "failed" if star.cause else "ok"
    periods = ", ".join(f"{planet['period_d']:.5g}" for planet in star.planets)
    cells = [
        _name(star, place),
        Cell(status),
        _number(star.epochs, "d"),
        _number(None if star.cause else len(star.planets), "d"),
        Cell(periods, star.planets[0]["period_d"] if periods else None),
        _number(None if star.cause else len(star.warnings), "d"),
        Cell(star.cause or " ".join(warning.code for warning in star.warnings), wraps=True),
    ]
    return status, cells


def _occurrence_rows(occurrence: Occurrence) -> Iterator[tuple[str, list[Cell]]]:
    lower, median, upper = quantiles(occurrence.draws)
    for place in np.ndindex(median.shape):
        period, size = occurrence.period_edges[place[0] :], occurrence.size_edges[place[1] :]
        cells = [
            *(Cell(f"{edges[0]:g} to {edges[1]:g}", edges[0]) for edges in (period, size)),
            _number(median[place], ".2g"),
            Cell(f"{lower[place]:.2g} to {upper[place]:.2g}", upper[place]),
            _number(occurrence.signals[place], ".1f"),
            _number(occurrence.completeness[place], ".2f"),
        ]
        yield "", cells
