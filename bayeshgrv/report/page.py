"""The report: one HTML page that holds its own figures."""

from pathlib import Path
from typing import Any

import numpy as np

from bayeshgrv._core.files import PathLike, write_bytes
from bayeshgrv._core.messages import Severity, as_messages
from bayeshgrv._store import Results, as_results
from bayeshgrv.detection.auto_noise.account import NOISE_CODES
from bayeshgrv.hgrv.measurement import products_of
from bayeshgrv.optimise.estimates import Estimate
from bayeshgrv.optimise.solution import model_of
from bayeshgrv.report._contents import plots_of
from bayeshgrv.report._latex import latex_table
from bayeshgrv.report._pages.rendering import Picture, drawn, rendered, versions
from bayeshgrv.report.tables import Table, count_table, false_alarm_table, verdict_table
from bayeshgrv.report.words import answer, verdict, warnings_of

REPORT_FILE = "report.html"
# Longer lists are cut short on the page; the folder's files have them whole.
_MOST_ROWS = 300


def write_report(result: Any, path: PathLike) -> None:
    """Write one self-contained HTML page for anything that `save` takes.

    Args:
        result: Velocities, a search, a fit, or loaded `Results`.
        path: The file to write.

    Example:
        >>> import bayeshgrv as bh
        >>> bh.report.write_report(bh.fit_orbit(bh.simulate.published_51peg()), "report.html")
    """
    results = as_results(result)
    write_bytes(Path(path), _page(results, drawn(plots_of(results))))


def write_report_files(results: Results, folder: Path) -> None:
    """Write the page, each figure as a PNG file, and the LaTeX table."""
    pictures = drawn(plots_of(results))
    write_bytes(folder / REPORT_FILE, _page(results, pictures))
    for picture in pictures:
        write_bytes(folder / f"{picture.name}.png", picture.png)
    if (fit := results.posterior or results.orbit) is not None:
        write_bytes(folder / "parameters.tex", latex_table(fit).encode(errors="replace"))


def _page(results: Results, pictures: list[Picture]) -> bytes:
    fit, data, posterior = results.posterior or results.orbit, results.velocities, results.posterior
    search = results.orbit.search if results.orbit else results.search
    notes = [one for one in (fit or results).velocities.notes if one not in data.warnings]
    search_notes = as_messages(search.notes if search else (), Severity.NOTE)
    flagged = np.flatnonzero(data.flag != "")
    return rendered(
        "page.html",
        star=data.star,
        answer=answer(results),
        verdict=verdict(results),
        verdicts=verdict_table(results.blind) if results.blind else None,
        noise_notes=[one for one in search_notes if one.code in NOISE_CODES],
        warnings=as_messages(warnings_of(results), Severity.WARNING),
        estimates=_estimates(results),
        sampled=posterior is not None,
        latex=latex_table(fit) if fit else "",
        tables=_tables(results),
        pictures=pictures,
        flagged=[(data.time[row], data.file[row], data.flag[row]) for row in flagged[:_MOST_ROWS]],
        flagged_count=flagged.size,
        blind=results.blind,
        notes=[*(one for one in search_notes if one.code not in NOISE_CODES), *notes[:_MOST_ROWS]],
        priors=posterior.priors if posterior else {},
        settings={name: options for name, options in results.settings.items() if options}
        | ({"sampler": posterior.sampler} if posterior else {}),
        inputs=results.inputs[:_MOST_ROWS],
        input_count=len(results.inputs),
        from_spectra=bool(products_of(data).templates),
        versions=versions(),
    )


def _estimates(results: Results) -> list[tuple[Estimate, Estimate | None]]:
    """Return the rows of the parameters' table: each estimate and, for a posterior, least squares'."""
    if results.posterior is not None:
        least_squares = model_of(results.posterior.orbit)
        return [
            (item, least_squares.estimate(item.name, item.label))
            for item in model_of(results.posterior).shown
        ]
    return [(item, None) for item in model_of(results.orbit).shown] if results.orbit else []


def _tables(results: Results) -> dict[str, list[Table]]:
    """Return the tables that follow a figure, by its name."""
    tables = {"periodogram": [false_alarm_table(results.search)]} if results.search else {}
    if results.blind:
        tables["probabilities"] = [count_table(results.blind)]
    return tables
