import base64
import re
from dataclasses import replace
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import pytest

import bayeshgrv as bh
from bayeshgrv import report
from tests.helpers import ORBIT, value, velocities_of


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [link for name, link in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_page_holds_the_answer_and_every_figure(posterior, tmp_path):
    report.write_report(posterior, tmp_path / "page.html")
    page = Page(tmp_path / "page.html")
    assert len(page.links) == 12 and all(
        base64.b64decode(link.split(",")[1]).startswith(b"\x89PNG") for link in page.links
    )
    assert float(re.search(r"semi-amplitude of ([\d.]+)", page.text)[1]) == pytest.approx(
        value(posterior, "k_m_s"), abs=0.05
    )
    for words in (
        "The chains converged",
        "too little light",
        "halfnormal",
        "M sin i",
        "What to cite",
        "pymc",
    ):
        assert words in page.text


def test_failed_chains_head_the_page(posterior, tmp_path):
    report.write_report(
        replace(posterior, diagnostics=replace(posterior.diagnostics, divergences=7)), tmp_path / "a"
    )
    assert re.search(
        "Do not trust this result.*7 draws diverged.*Orbit", Page(tmp_path / "a").text, re.DOTALL
    )


def test_names_stay_text_in_the_page_and_the_latex(tmp_path):
    name = r"<script>x</script> {{7*7}} $\frac$ \input{a} 50%_&"
    fit = bh.fit_orbit(velocities_of(ORBIT, star=name, instrument=[name, "B"] * 25))
    report.write_report(fit, tmp_path / "page.html")
    page, latex = Page(tmp_path / "page.html"), report.latex_table(fit)
    assert "script" not in page.tags and name in page.text
    assert r"\input" not in latex and r"50\%\_\&" in latex and r"\$\textbackslash{}frac\$" in latex


def test_the_phase_fold_puts_the_data_on_the_curve():
    figure = plt.figure()
    assert report.plot_phase(bh.fit_orbit(velocities_of(ORBIT)), figure=figure) is figure
    phase, rv = figure.axes[0].lines[-1].get_data()
    np.testing.assert_allclose(rv, -56 * np.sin(2 * np.pi * phase), atol=4)


def test_single_panels_take_and_return_axes(measured):
    for plot in (report.plot_template, report.plot_difference):
        ax = plt.subplots()[1]
        assert plot(measured, ax=ax) is ax and 5000 <= np.mean(ax.get_xlim()) <= 5003
    with pytest.raises(bh.InputError, match="no template"):
        report.plot_template(velocities_of(ORBIT))


def test_results_read_well_and_convert(measured, posterior):
    assert "24 epochs and 1 flagged" in repr(measured)
    k = float(re.search(r"K b +([\d.]+) ± ", repr(posterior))[1])
    assert k == pytest.approx(posterior.summary()["planets"][0]["k_m_s"]["value"], abs=0.05)
    for result in (
        measured,
        posterior,
        posterior.orbit,
        posterior.orbit.search,
        measured.templates["simulated"],
    ):
        assert list(result.to_pandas()) == result.to_astropy().colnames and len(result.to_pandas())
