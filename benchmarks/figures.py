"""Draw the manual's figures of real stars, in docs/figures. The tutorials draw their own."""

from dataclasses import replace
from pathlib import Path

import bayeshgrv as bh
from benchmarks._common import data_folder

ACTIVE_STAR = "HD41248"


def save(name, drawing):
    path = Path(__file__).parents[1] / f"docs/figures/{name}.png"
    drawing.figure.savefig(path, dpi=100, metadata={"Software": None})


def main():
    data = data_folder()
    peg = replace(bh.measure(bh.read_spectra(data / "51peg_expres/observations.csv")), group="EXPRES")
    save("51peg", bh.report.plot_phase(bh.sample(peg, bh.ModelSpec(split="2019-08-01"))))
    save("template", bh.report.plot_template(peg))
    save("tellurics", bh.report.plot_tellurics(bh.measure(bh.read_spectra(data / "gj699_harps/e2ds"))))

    (table,) = (data / "harps_survey/stars").glob(f"{ACTIVE_STAR}*")
    found = bh.search_planets(replace(bh.read_velocities(table), instrument="HARPS", group=None))
    save("noise", bh.report.plot_noise(found))
    save("indicators", bh.report.plot_indicator_periodograms(found))

    found = bh.search_planets(bh.read_velocities(data / "systems/hd69830/HD69830_1_3.6M.vels"))
    save("probabilities", bh.report.plot_probabilities(found))
    save("completeness", bh.report.plot_completeness(bh.detection.estimate_completeness(found), found))


if __name__ == "__main__":
    main()
