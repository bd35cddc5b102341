"""A result in plain words, for the page and for the terminal."""

import numpy as np

from bayeshgrv._store._results import Results
from bayeshgrv.orbits._solution import Solution


def answer(results: Results) -> list[str]:
    """Say what was found, in a sentence for each signal."""
    fit, data = results.posterior or results.orbit, results.velocities.usable()
    extent = f"{len(data)} epochs over {np.ptp(data.time):.4g} days"
    if fit is None:
        return [f"{extent}, with a median error of {np.median(data.error):.2g} m/s. No orbit was fitted."]
    signals = [_signal(fit, label) for label in fit._problem.labels("period")] or [
        "No planet was found or fitted."
    ]
    if fit.spec.stellar_mass and not fit.spec.stellar_mass_error:
        signals.append("Masses and sizes take the star's mass as exact; --stellar-mass-error adds its error.")
    rms = np.sqrt(np.mean(fit.residuals**2))
    included = ", activity included" if fit.spec.gp else ""
    return [
        *signals,
        f"The fit to {extent} leaves {rms:.3g} m/s rms{included}; "
        f"the median error is {np.median(data.error):.2g} m/s.",
    ]


def trust(results: Results) -> tuple[str, str]:
    """Return "good", "careful" or "bad", and the reason."""
    doubts = len(results.orbit.warnings) if results.orbit else 0
    caveat = (
        f" But read the {'warning' if doubts == 1 else f'{doubts} warnings'} before you rely on the orbit."
        * bool(doubts)
    )
    if results.posterior is not None:
        checks = results.posterior.diagnostics
        return (
            ("careful" if doubts else "good", checks.verdict + caveat)
            if checks.ok
            else ("bad", checks.verdict)
        )
    if results.orbit is not None:
        return (
            "careful",
            "This is a least-squares fit, whose errors hold only for well-measured orbits." + caveat,
        )
    flagged = int(np.sum(results.velocities.flag != ""))
    return (
        ("careful", f"{flagged} epochs are flagged and have no part in any fit.")
        if flagged
        else ("good", "No epoch is flagged.")
    )


def _signal(fit: Solution, label: str) -> str:
    shown = {item.name: item.text for item in fit._shown() if item.label == label}
    shape = f"an eccentricity of {shown['eccentricity']}" if "eccentricity" in shown else "a circular orbit"
    mass = (
        f" As a planet it has M sin i = {shown['msini']} Earth masses, at {shown['a']} au."
        if "msini" in shown
        else ""
    )
    return (
        f"Signal {label} has a period of {shown['period']} days and a semi-amplitude of {shown['k']} m/s, "
        f"fitted with {shape}.{mass}"
    )
