"""What the pages share: figures as pictures, the templates, and the libraries' versions."""

import base64
import io
import platform
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import metadata, resources
from typing import Any

import jinja2
import matplotlib.style
from matplotlib.figure import Figure

from bayeshgrv._core.version import __version__
from bayeshgrv.report._canvas import own_figure
from bayeshgrv.report._contents import Plot
from bayeshgrv.report.words import Trust

_DPI = 110
_LIBRARIES = ("numpy", "scipy", "astropy", "numba", "pymc", "pytensor", "nutpie", "arviz", "matplotlib")
_HEADLINES = {
    Trust.GOOD: "The checks passed.",
    Trust.CAREFUL: "Use with care.",
    Trust.BAD: "Do not trust this result.",
}


@dataclass(frozen=True)
class Picture:
    """A figure that has been drawn."""

    section: str
    name: str
    caption: str
    png: bytes

    @property
    def data(self) -> str:
        """The picture as a page holds it."""
        return base64.b64encode(self.png).decode()


def drawn(plots: Iterable[Plot]) -> list[Picture]:
    """Draw some figures, in matplotlib's default style whatever the user's is."""
    pictures = []
    with matplotlib.style.context("default"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        for plot in plots:
            figure, buffer = own_figure(Figure()), io.BytesIO()
            plot.draw(figure=figure)
            figure.savefig(
                buffer, format="png", dpi=_DPI, metadata={"Software": None}, pil_kwargs={"compress_level": 3}
            )
            pictures.append(Picture(plot.section, plot.name, plot.caption, buffer.getvalue()))
    return pictures


def template_text(name: str) -> str:
    """Return one of the files beside this one."""
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def rendered(template: str, **values: Any) -> bytes:
    """Fill in a page. Every value is escaped, so that users' text stays text."""
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(template_text),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(headline=_HEADLINES, **values).encode(errors="replace")


def versions() -> dict[str, str]:
    """Return those of the package, of Python and of the main libraries."""
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"bayeshgrv": __version__, "Python": platform.python_version(), **libraries}
