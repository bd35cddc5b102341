"""Draw the README's figure, docs/51peg.png, from the real slice of 51 Peg."""

from dataclasses import replace
from pathlib import Path

import bayeshgrv as bh
from benchmarks._common import data_folder

if __name__ == "__main__":
    velocities = replace(
        bh.measure(bh.read_spectra(data_folder() / "51peg_expres/observations.csv")), group="EXPRES"
    )
    figure = bh.report.plot_phase(bh.sample(velocities, bh.ModelSpec(split="2019-08-01")))
    figure.savefig(Path(__file__).parent.parent / "docs/51peg.png", dpi=100, metadata={"Software": None})
