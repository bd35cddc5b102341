"""Results as the terminal shows them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayeshgrv import orbits
from bayeshgrv._store import Results
from bayeshgrv.cli._terminal import BAD_CHAINS, Terminal
from bayeshgrv.hgrv import products_of
from bayeshgrv.report import Trust, answer, verdict

_STYLES = {Trust.GOOD: "bold green", Trust.CAREFUL: "bold yellow", Trust.BAD: "bold red"}
# LOO decides if the difference is above twice its error and above this, below which the error is unreliable.
_LEAST_ELPD_DIFFERENCE = 4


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
            f"{saved.name}: {np.sum(weight > 0):,} of {weight.size:,} features used; "
            f"template S/N {saved.template.snr:,.0f}."
        )
    if flagged := len(results.velocities) - len(data):
        terminal.say(
            f"{flagged} of {len(results.velocities)} epochs are flagged; rvs.csv gives the reasons.", "yellow"
        )


def show_fit(
    terminal: Terminal, results: Results, truth: Mapping[tuple[str, str], float] | None = None
) -> int:
    """Print the priors, the parameters and the verdict, and return the exit code."""
    fit, posterior = results.posterior or results.orbit, results.posterior
    assert fit is not None and results.orbit is not None
    shown, least_squares = orbits.model_of(fit).shown, orbits.model_of(results.orbit)
    columns = {"Parameter": [item.title for item in shown]}
    if truth is not None:
        true_values = (truth.get((item.name, item.label)) for item in shown)
        columns["Truth"] = ["" if value is None else f"{value:.10g}" for value in true_values]
    if posterior:
        terminal.table(("Parameter", "Prior"), posterior.priors.items())
        columns["Posterior"] = [item.text for item in shown]
    best_fits = (least_squares.estimate(item.name, item.label) for item in shown)
    columns["Least squares"] = [best.text if best else "" for best in best_fits]
    columns["Unit"] = [item.unit for item in shown]
    terminal.table(list(columns), zip(*columns.values(), strict=True))

    terminal.say(answer(results)[-1])
    trust, reason = verdict(results)
    terminal.say(reason, _STYLES[trust])
    return BAD_CHAINS if trust is Trust.BAD else 0


def show_search(terminal: Terminal, search: Any) -> None:
    """Print the signals, or the highest peak if there is none."""
    if not search.signals:
        highest = search.period[np.argmax(search.power[0])]
        terminal.say(
            f"No signal has a false-alarm probability below {search.level:g}. "
            f"The highest peak is at {highest:.6g} d."
        )
        return
    rows = [
        (f"{s.period:.7g}", f"{s.k:.3g}", f"{s.eccentricity:.2f}", f"{max(s.false_alarm, 1e-99):.1g}")
        for s in search.signals
    ]
    terminal.table(("Period (d)", "K (m/s)", "Eccentricity", "False-alarm probability (at most)"), rows)


def show_ranking(terminal: Terminal, table: Any) -> None:
    """Print a comparison of models, and what it decides."""
    loo = "elpd_diff" in table
    heads = ["Model", "BIC", "Above best"]
    if loo:
        heads += ["LOO elpd", "Below best", "Epochs with high Pareto k"]
    rows = []
    for name, row in table.iterrows():
        rows.append([str(name), f"{row.bic:.1f}", f"{row.bic_diff:.1f}"])
        if loo:
            rows[-1] += [
                f"{row.elpd_loo:.1f} ± {row.se:.1f}",
                f"{row.elpd_diff:.1f} ± {row.elpd_diff_se:.1f}",
                str(int(row.high_k)),
            ]
    terminal.table(heads, rows)
    if loo:
        clear = table.elpd_diff.iloc[1] > max(2 * table.elpd_diff_se.iloc[1], _LEAST_ELPD_DIFFERENCE)
        terminal.say(f"LOO prefers {table.index[0]}" + ("." if clear else ", but by too little to decide."))
    else:
        terminal.say("LOO needs every model sampled; some were fitted by least squares alone.")
    terminal.say(f"BIC prefers {table.bic.idxmin()}.")
