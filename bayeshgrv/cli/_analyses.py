"""From a command's options to a fit of the velocities that it has loaded."""

from dataclasses import asdict, replace
from typing import Any

import bayeshgrv as bh
from bayeshgrv._core import second_process
from bayeshgrv._steps.searching import binned
from bayeshgrv._store import Results, as_results
from bayeshgrv.cli._options import Sampling
from bayeshgrv.cli._terminal import Terminal
from bayeshgrv.model.model_file import to_plain
from bayeshgrv.model.spec import ModelSpec


def compile_ahead(sampling: Sampling) -> None:
    """On a first run from spectra, compile the later steps in a second process while the template is made."""
    from bayeshgrv.hgrv.lines import first_run  # A table's fit does not load the code for spectra.

    if sampling.method != "wls" and first_run.line_fits_need_compiling():
        second_process.start(
            "bayeshgrv.hgrv.lines.first_run:compile_line_fits",
            "bayeshgrv.inference.nuts.machine_code:entry_points",
        )


def fitted(
    terminal: Terminal, loaded: Results, spec: ModelSpec, sampling: Sampling, bin_nights: bool = False
) -> Results:
    """Return the results with a fit added. They keep every exposure, even if the fit is of nightly means."""
    velocities = binned(loaded, spec) if bin_nights else loaded.velocities
    options = {name: value for name, value in asdict(sampling).items() if name != "method"}
    if sampling.method == "wls":
        solution: Any = bh.fit_orbit(velocities, spec, seed=sampling.seed, progress=terminal.progress)
    else:
        terminal.progress("Loading the sampler", 0, 1)
        solution = bh.sample(velocities, spec, **options, progress=terminal.progress)
    settings = {
        **loaded.settings,
        "model": to_plain(spec),
        "fit": asdict(sampling) | {"bin_nights": bin_nights},
    }
    results = replace(as_results(solution), settings=settings, inputs=loaded.inputs)
    return replace(results, velocities=loaded.velocities.split(*spec.split)) if bin_nights else results
