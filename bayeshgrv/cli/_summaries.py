"""Results as the terminal shows them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayeshgrv._store import Results
from bayeshgrv.cli._terminal import BAD_CHAINS, TRUST_STYLES, Terminal
from bayeshgrv.optimise.solution import model_of
from bayeshgrv.report.count import how_many, not_detected
from bayeshgrv.report.tables import count_table, false_alarm_table, verdict_table
from bayeshgrv.report.words import Trust, answer, verdict

# LOO decides if the difference is above twice its error and above this, below which the error is unreliable.
_LEAST_ELPD_DIFFERENCE = 4
# The evidence decides if its logarithm differs by more than twice its error and than this, odds of 9 to 1.
_LEAST_EVIDENCE_DIFFERENCE = 2.2


def show_fit(
    terminal: Terminal, results: Results, truth: Mapping[tuple[str, str], float] | None = None
) -> int:
    """Print the priors, the parameters and the verdict, and return the exit code."""
    fit, posterior = results.posterior or results.orbit, results.posterior
    assert fit is not None and results.orbit is not None
    shown, least_squares = model_of(fit).shown, model_of(results.orbit)
    if results.orbit.blind is not None:
        terminal.table(("Parameter", "Prior of the search"), results.orbit.blind.priors.items())
        terminal.table(*count_table(results.orbit.blind))
        terminal.table(*verdict_table(results.orbit.blind))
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

    for sentence in (*how_many(results), *not_detected(results), answer(results)[-1]):
        terminal.say(sentence)
    trust, reason = verdict(results)
    terminal.say(reason, TRUST_STYLES[trust])
    return BAD_CHAINS if trust is Trust.BAD else 0


def show_search(terminal: Terminal, results: Results) -> None:
    """Print the signals, with their probabilities if the Bayesian search gave them, and the verdict."""
    search, blind = results.search, results.blind
    assert search is not None
    if blind is not None:
        terminal.table(("Parameter", "Prior"), blind.priors.items())
        terminal.table(*count_table(blind))
        terminal.table(*verdict_table(blind))
    else:
        terminal.table(*false_alarm_table(search))
    for sentence in how_many(results):
        terminal.say(sentence)
    trust, reason = verdict(results)
    terminal.say(reason, TRUST_STYLES[trust])


def show_ranking(terminal: Terminal, table: Any) -> None:
    """Print a comparison of models, and what it decides."""
    loo = "elpd_diff" in table
    heads = ["Model", "Planets", "Log evidence", "BIC", "Above best"]
    if loo:
        heads += ["LOO elpd", "Below best", "Epochs with high Pareto k"]
    rows = []
    for name, row in table.iterrows():
        evidence = (
            f"{row.log_evidence:.2f} ± {row.log_evidence_error:.2f}" if np.isfinite(row.log_evidence) else ""
        )
        rows.append([str(name), str(int(row.planets)), evidence, f"{row.bic:.1f}", f"{row.bic_diff:.1f}"])
        if loo:
            rows[-1] += [
                f"{row.elpd_loo:.1f} ± {row.se:.1f}",
                f"{row.elpd_diff:.1f} ± {row.elpd_diff_se:.1f}",
                str(int(row.high_k)),
            ]
    terminal.table(heads, rows)
    terminal.say(_by_evidence(table), "bold")
    if loo:
        best, second = table.sort_values("elpd_diff").index[:2]
        clear = table.elpd_diff[second] > max(2 * table.elpd_diff_se[second], _LEAST_ELPD_DIFFERENCE)
        terminal.say(f"LOO prefers {best}" + ("." if clear else ", but by too little to decide."))
    else:
        terminal.say("LOO needs every model sampled; some were fitted by least squares alone.")
    terminal.say(f"BIC prefers {table.bic.idxmin()}.")
    terminal.say(
        "BIC and leave-one-out cross-validation (LOO) have no penalty for the search over periods, so they "
        "favour a planet even in pure noise. Use the evidence to decide how many planets there are."
    )


def _by_evidence(table: Any) -> str:
    if table.log_evidence.isna().any():
        return (
            "No evidence is computed for a fit of two stars, or of so many epochs. --bin-nights makes them "
            "fewer."
        )
    first, second = table.sort_values("log_evidence_diff").index[:2]
    difference = table.log_evidence_diff[second]
    error = np.hypot(*table.log_evidence_error[[first, second]])
    if difference < max(2 * error, _LEAST_EVIDENCE_DIFFERENCE):
        return (
            f"The evidence leans to {first}, but by too little to decide: odds of "
            f"{np.exp(difference):.2g} to 1."
        )
    odds = f"{np.exp(difference):,.0f}" if difference < 13 else f"10^{difference / np.log(10):.0f}"
    return f"The evidence prefers {first}, by odds of {odds} to 1."
