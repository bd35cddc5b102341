"""Results as the terminal shows them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayeshgrv._store._results import Results
from bayeshgrv.cli._terminal import BAD_CHAINS, Terminal
from bayeshgrv.report._words import answer, trust

_STYLES = {"good": "bold green", "careful": "bold yellow", "bad": "bold red"}


def show_velocities(terminal: Terminal, results: Results) -> None:
    """Print one row for each group of epochs."""
    data, rows = results.velocities.usable(), []
    for group in dict.fromkeys(data.group.tolist()):
        mine = data.group == group
        rows.append(
            (group, str(mine.sum()), f"{np.std(data.rv[mine]):.2f}", f"{np.median(data.error[mine]):.2f}")
        )
    terminal.table(("Group", "Epochs", "rms (m/s)", "Median error (m/s)"), rows)
    for reference in getattr(results.velocities, "_references", ()):
        weight = reference.feature_weight
        terminal.say(
            f"{reference.name}: {np.sum(weight > 0):,} of {weight.size:,} features used; "
            f"template S/N {reference.template.snr:,.0f}."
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
    best = {(item.name, item.label): item.text for item in results.orbit._estimates}
    heads = (
        ["Parameter", "Posterior", "Least squares", "Unit"]
        if posterior
        else ["Parameter", "Least squares", "Unit"]
    )
    rows = []
    for item in fit._shown():
        key = (item.name, item.label)
        row = [item.title, item.text, *[best.get(key, "")] * bool(posterior), item.unit]
        rows.append(
            row if truth is None else [row[0], f"{truth[key]:.10g}" if key in truth else "", *row[1:]]
        )
    if posterior:
        terminal.table(("Parameter", "Prior"), posterior.priors.items())
    terminal.table(heads if truth is None else [heads[0], "Truth", *heads[1:]], rows)
    terminal.say(answer(results)[-1])
    level, verdict = trust(results)
    terminal.say(verdict, _STYLES[level])
    return BAD_CHAINS if level == "bad" else 0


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
    heads = ["Model", "BIC", "Above best"] + ["LOO elpd", "Below best", "Epochs with high Pareto k"] * loo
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
        clear = table.elpd_diff.iloc[1] > max(2 * table.elpd_diff_se.iloc[1], 4)
        terminal.say(f"LOO prefers {table.index[0]}" + ("." if clear else ", but by too little to decide."))
    else:
        terminal.say("LOO needs every model sampled; some were fitted by least squares alone.")
    terminal.say(f"BIC prefers {table.bic.idxmin()}.")
