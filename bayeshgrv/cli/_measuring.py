"""The `measure` command. It loads nothing that fits orbits, which would take a tenth of its time."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np

from bayeshgrv._core.version import RV_FILE
from bayeshgrv._steps.loading import from_spectra
from bayeshgrv._steps.storing import parts_of
from bayeshgrv._store import Folder, Results, open_folder, run_record
from bayeshgrv.cli._options import Measuring, Output, Reading
from bayeshgrv.cli._terminal import Terminal
from bayeshgrv.hgrv.measurement import products_of


def measure(
    terminal: Terminal, paths: list[Path], reading: Reading, options: Measuring, output: Output
) -> int:
    """Measure and save."""
    with open_folder(output.out, overwrite=output.overwrite) as folder:
        results = measured_spectra(terminal, paths, reading, options, folder)
        store(terminal, folder, results, output.report)
    show_velocities(terminal, results)
    if count := len(results.velocities.warnings):
        counted = "warning" if count == 1 else f"{count} warnings"
        terminal.say(f"Read the {counted} before you rely on the velocities.", "bold yellow")
    out = output.out
    terminal.say(f"Wrote {out / RV_FILE}. To fit an orbit: bayeshgrv fit {out} --out {out}")
    return 0


def measured_spectra(
    terminal: Terminal, paths: list[Path], reading: Reading, options: Measuring, folder: Folder
) -> Results:
    """Read and measure, with the folder's checkpoints."""
    measuring = asdict(options)
    of_reading = asdict(reading) | {"star": measuring.pop("star") or None}
    running = {
        "scheduler": measuring.pop("scheduler"),
        "checkpoints": folder.work,
        "progress": terminal.progress,
    }
    return from_spectra(paths, of_reading, measuring, running, check_inputs=folder.require_inputs)


def store(
    terminal: Terminal, folder: Folder, results: Results, report: bool, keep: Sequence[str] = ()
) -> None:
    """Write the results and their report as one change of the folder, leaving the parts in `keep` alone."""
    folder.commit(parts_of(results, report, terminal.progress, keep), run_record(results), keep)
    terminal.rest()


def show_velocities(terminal: Terminal, results: Results) -> None:
    """Print one row for each group of epochs."""
    data, rows = results.velocities.usable(), []
    for group in dict.fromkeys(data.group.tolist()):
        rv, error = data.rv[data.group == group], data.error[data.group == group]
        rows.append((group, str(rv.size), f"{np.std(rv):.2f}", f"{np.median(error):.2f}"))
    terminal.table(("Group", "Epochs", "rms (m/s)", "Median error (m/s)"), rows)
    for saved in products_of(results.velocities).templates:
        weight = saved.feature_weight
        terminal.say(
            f"{saved.name}: {np.sum(weight > 0):,} of {weight.size:,} absorption features were used; the "
            f"template's S/N is {saved.template.snr:,.0f}."
        )
    if flagged := len(results.velocities) - len(data):
        terminal.say(
            f"{flagged} of {len(results.velocities)} epochs are flagged; rvs.csv gives the reasons.", "yellow"
        )
