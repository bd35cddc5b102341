"""The report: one HTML page that holds its own figures."""

import base64
import io
import platform
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib import metadata, resources
from pathlib import Path
from typing import Any, cast

import jinja2
import matplotlib.style
import numpy as np
from matplotlib.figure import Figure

from bayeshgrv._core.files import PathLike, write_bytes
from bayeshgrv._core.version import __version__
from bayeshgrv._store._results import Results, as_results
from bayeshgrv.orbits._solution import Solution
from bayeshgrv.report import _chains, _orbits, _spectra, _words
from bayeshgrv.report._canvas import own_figure, panels
from bayeshgrv.report._latex import latex_table

REPORT_FILE = "report.html"
_DPI, _MOST_ROWS = 110, 300
_LIBRARIES = ("numpy", "scipy", "astropy", "numba", "pymc", "pytensor", "nutpie", "arviz", "matplotlib")


@dataclass(frozen=True)
class _Picture:
    section: str
    name: str
    caption: str
    png: bytes

    @property
    def data(self) -> str:
        return base64.b64encode(self.png).decode()


def write_report(result: Any, path: PathLike) -> None:
    """Write one self-contained HTML page for velocities, an `OrbitFit`, a `Posterior` or loaded `Results`."""
    results = as_results(result)
    write_bytes(Path(path), _page(results, _draw(results)))


def write_report_files(results: Results, folder: Path) -> None:
    """Write the page, each figure as a PNG file, and the LaTeX table."""
    pictures = _draw(results)
    write_bytes(folder / REPORT_FILE, _page(results, pictures))
    for picture in pictures:
        write_bytes(folder / f"{picture.name}.png", picture.png)
    if (fit := results.posterior or results.orbit) is not None:
        write_bytes(folder / "parameters.tex", latex_table(fit).encode(errors="replace"))


def _figures(results: Results) -> Iterator[tuple[str, str, str, Callable[..., Any]]]:
    """Yield each figure's section, file name, caption and drawing function."""
    fit, data, posterior = results.posterior or results.orbit, results.velocities, results.posterior
    band = "The band holds 95% of the fitted curves; error bars leave out the jitter."
    about = (
        "Velocities less their offsets, with the model and the residuals. "
        f"{band} Orbits too fast to draw widen it by their K."
    )
    yield (
        "Velocities",
        "velocities",
        about if fit else "The velocities.",
        partial(_orbits.plot_velocities, fit or data),
    )
    for index, label in enumerate(fit._problem.labels("period") if fit else ()):
        yield (
            "Velocities",
            f"phase_{label}",
            f"Signal {label}, with everything else removed. {band}",
            partial(_orbits.plot_phase, cast(Solution, fit), index),
        )
    if results.search is not None:
        about = (
            "Each periodogram allows for the offsets, the noise and the signals above it. "
            "Peaks of the window make aliases."
        )
        yield "Periods", "periodogram", about, partial(_orbits.plot_periodogram, results.search)
    if posterior is not None:
        about = (
            "Posterior velocities are pulled toward the model. "
            "Their smaller scatter does not make them better: never fit them again."
        )
        yield "WLS against posterior", "comparison", about, partial(_chains.plot_comparison, posterior)
        for name, about, draw in (
            ("corner", "The main parameters, alone and in pairs.", _chains.plot_corner),
            ("traces", "The chains' paths, which should overlap as one band.", _chains.plot_traces),
            (
                "ranks",
                "Each chain's ranks among all draws, which should be flat at the dashed lines.",
                _chains.plot_ranks,
            ),
            (
                "predictive",
                "The data beside replicates from the posterior. They should lie within the grey.",
                _chains.plot_predictive,
            ),
        ):
            yield "Chains", name, about, partial(draw, posterior)
    for index, reference in enumerate(getattr(data, "_references", ())):
        for name, about, plot in (
            ("template", "A piece of the template, around the line that counts most", _spectra.plot_template),
            (
                "difference",
                "One epoch less the template; the velocity is the slope of this regression",
                _spectra.plot_difference,
            ),
        ):
            piece = partial(plot, data, instrument=reference.name)
            suffix = f"_{index + 1}" * bool(index)
            yield "Spectra", name + suffix, f"{about} ({reference.name}).", partial(_on_axes, piece)
    if _spectra.has_shape_terms(data):
        about = (
            "Changes of line shape. For pure shifts the terms scatter about 0 and the F-statistic about 1."
        )
        yield "Line shapes", "shape_terms", about, partial(_spectra.plot_shape_terms, data)


def _on_axes(plot: Callable[..., Any], figure: Any) -> None:
    plot(ax=panels(figure, 3.2)[1][0, 0])


def _draw(results: Results) -> list[_Picture]:
    pictures = []
    with matplotlib.style.context("default"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        for section, name, caption, draw in _figures(results):
            figure, buffer = own_figure(Figure()), io.BytesIO()
            draw(figure=figure)
            figure.savefig(
                buffer, format="png", dpi=_DPI, metadata={"Software": None}, pil_kwargs={"compress_level": 3}
            )
            pictures.append(_Picture(section, name, caption, buffer.getvalue()))
    return pictures


def _page(results: Results, pictures: list[_Picture]) -> bytes:
    fit, data, posterior = results.posterior or results.orbit, results.velocities, results.posterior
    best = (
        {(item.name, item.label): item for item in results.orbit._estimates}
        if results.orbit and posterior
        else {}
    )
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string(
        resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    )
    flagged = np.flatnonzero(data.flag != "")
    return template.render(
        star=data.star,
        answer=_words.answer(results),
        trust=_words.trust(results),
        warnings=results.orbit.warnings
        if results.orbit
        else results.search.warnings
        if results.search
        else (),
        estimates=[(item, best.get((item.name, item.label))) for item in fit._shown()] if fit else [],
        sampled=posterior is not None,
        latex=latex_table(fit) if fit else "",
        signals=results.search.signals if results.search else (),
        pictures=pictures,
        flagged=[(data.time[row], data.file[row], data.flag[row]) for row in flagged[:_MOST_ROWS]],
        flagged_count=flagged.size,
        notes=data.notes[:_MOST_ROWS],
        priors=posterior.priors if posterior else {},
        settings=dict(results.settings) | ({"sampler": posterior.sampler} if posterior else {}),
        inputs=results.inputs[:_MOST_ROWS],
        input_count=len(results.inputs),
        from_spectra=bool(getattr(data, "_references", ())),
        versions={"bayeshgrv": __version__, "Python": platform.python_version()}
        | {n: metadata.version(n) for n in _LIBRARIES},
    ).encode(errors="replace")
