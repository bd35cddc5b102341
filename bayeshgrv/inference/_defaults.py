"""Every parameter with its prior, its starting value and its scale. Default priors are wide."""

from dataclasses import dataclass, replace

import numpy as np

from bayeshgrv.orbits._fit import OrbitFit
from bayeshgrv.orbits._noise import default_noise_prior
from bayeshgrv.orbits._priors import Prior, support
from bayeshgrv.orbits._problem import TREND_TERMS
from bayeshgrv.orbits._solution import QUANTITIES

_WIDE = 5.0


@dataclass(frozen=True)
class Parameter:
    """One number of the model. An angle without a prior is uniform on the circle."""

    name: str
    label: str
    prior: Prior | None
    start: float
    scale: float

    @property
    def fixed(self) -> bool:
        """Whether the prior leaves it no freedom."""
        return self.prior is not None and self.prior.kind == "fixed"


Parameters = dict[str, list[Parameter]]


def parameters(orbit: OrbitFit) -> Parameters:
    """Complete the specification's priors, and start each parameter just inside its range at the best fit."""
    problem = orbit._problem
    found: Parameters = {}
    errors = {(item.name, item.label): item.sd for item in orbit._estimates}
    for name, priors in problem.priors().items():
        found[name] = []
        for index, (label, given) in enumerate(zip(problem.labels(name), priors, strict=True)):
            prior, start = given or _default(orbit, name, index), float(orbit._best[name][index])
            scale = errors[name, label]
            if name == "jitter":
                scale = max(scale, 0.1 * float(np.median(problem.data.error[problem.instrument == index])))
            if name in ("period", "gp_period", "gp_decay", "gp_smoothness", "nu"):
                scale = min(scale, start / 4)
            found[name].append(inside(Parameter(name, label, prior, start, scale), start, scale))
    if "pixel" in problem.spec.likelihood:
        found["noise_scale"] = [
            Parameter("noise_scale", "", problem.spec.noise_scale or Prior("lognormal", 1, 1), 1, 1)
        ]
    if problem.spec.likelihood == "pixel-student":
        found["nu"] = [
            inside(Parameter("nu", "", problem.spec.nu or default_noise_prior("nu", 1.0), 1, 1), 20, 4)
        ]
    return found


def inside(item: Parameter, start: float, scale: float) -> Parameter:
    """Start a parameter at least one scale inside its range."""
    low, high = support(item.prior, item.name)
    scale = min(max(scale, 1e-15 * (1 + abs(start))), (high - low) / 4)
    return replace(item, start=float(np.clip(start, low + scale, high - scale)), scale=scale)


def _default(orbit: OrbitFit, name: str, index: int) -> Prior | None:
    problem, best = orbit._problem, orbit._best
    data, value = problem.data, float(best[name][index])
    typical = float(np.median(data.error))
    spread = max(float(np.std(data.rv - best["offset"][problem.group])), typical, *best["k"])
    left = max(float(np.std(orbit.residuals)), typical)
    if name == "period":
        # One sigma is about the width of a periodogram peak: the posterior covers one peak, by design.
        return Prior("lognormal", value, _rounded(min(value / problem.baseline, 0.5)))
    if name in ("omega", "t_conj"):
        return None
    if name == "eccentricity":
        return Prior("beta", 1, 3)
    if name == "offset":
        return Prior("normal", round(value, 1), _rounded(2 * _WIDE * spread))
    if name in TREND_TERMS:
        return Prior(
            "normal",
            0,
            _rounded(2 * _WIDE * spread / (problem.baseline / 2) ** (TREND_TERMS.index(name) + 1)),
        )
    if name == "coefficient" and problem.regressors:
        # A ridge: together the regressors are expected to explain no more than about twice what is left.
        rms = np.hypot(left, np.std(best[name] @ problem.regressors.mean.T))
        return Prior(
            "normal", 0, _rounded(2 * rms / np.sqrt(best[name].size) / problem.regressors.spread[index])
        )
    if name == "jitter":
        own = max(value, float(np.median(data.error[problem.instrument == index])))
        return Prior("halfnormal", _rounded(_WIDE * max(own, min(left, 3 * own))))
    if name in ("k", "gp_amplitude"):
        return Prior("halfnormal", _rounded(_WIDE * spread))
    gp = problem.spec.gp
    return default_noise_prior(
        name, gp.period if gp and isinstance(gp.period, float) else float(best.get("gp_period", [1])[0])
    )


def _rounded(number: float) -> float:
    return float(f"{number:.2g}")


def describe(found: Parameters, orbit: OrbitFit) -> dict[str, str]:
    """State each prior in words, by the parameter's title."""
    circles = {
        p.label for p, planet in zip(found["k"], orbit._problem.planets, strict=True) if not planet.eccentric
    }
    stated = {}
    for item in (item for items in found.values() for item in items):
        if item.name in ("eccentricity", "omega") and item.label in circles:
            continue
        _, title, unit = QUANTITIES.get(item.name, ("", "Pixel noise scale", ""))
        text = "uniform over one orbit" if item.prior is None else f"{item.prior} {unit}".strip()
        stated[f"{title} {item.label}".strip()] = text
    return stated
