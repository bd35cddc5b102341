"""The parameters as a LaTeX table."""

from bayeshgrv._core.units import INTERVAL
from bayeshgrv.detection import OrbitFit
from bayeshgrv.optimise.estimates import Estimate
from bayeshgrv.optimise.solution import Solution, model_of

_SPECIAL = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "²": "$^2$",
    "³": "$^3$",
}


def latex_table(fit: Solution) -> str:
    """Return a `table` environment of the fitted parameters, which needs no LaTeX package.

    Args:
        fit: From `sample` or `fit_orbit`.

    Returns:
        The LaTeX source, with each parameter's value, 68% interval and unit.

    Example:
        >>> import bayeshgrv as bh
        >>> text = bh.report.latex_table(bh.fit_orbit(bh.simulate.published_51peg()))
    """
    star = f" of {_text(fit.velocities.star)}" if fit.velocities.star else ""
    kind = "Least-squares values" if isinstance(fit, OrbitFit) else "Posterior medians"
    rows = [rf"{_text(item.title)} & {_value(item)} & {_text(item.unit)} \\" for item in model_of(fit).shown]
    head = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{Orbit{star}. {kind}, with central {100 * INTERVAL:.0f}\% intervals.}}",
    ]
    body = [r"\begin{tabular}{lll}", r"\hline", r"Parameter & Value & Unit \\", r"\hline", *rows, r"\hline"]
    return "\n".join([*head, *body, r"\end{tabular}", r"\end{table}", ""])


def _text(text: str) -> str:
    return "".join(_SPECIAL.get(letter, letter if letter.isprintable() else " ") for letter in text)


def _value(item: Estimate) -> str:
    value, sd, lower, _ = item.digits()
    if not lower:
        return f"${value}$ ({sd})"
    places = len(value.partition(".")[2])
    above, below = item.upper - item.value, item.value - item.lower
    return f"${value}^{{+{above:.{places}f}}}_{{-{below:.{places}f}}}$"
