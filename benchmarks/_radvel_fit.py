"""RadVel's MCMC at its defaults, as a process of its own: `python _radvel_fit.py START.json DRAWS.npz`."""

import json
import sys
from pathlib import Path

import numpy as np
import radvel
from radvel import prior


def beta_1_3(shape):
    """The log of the eccentricity's prior, from sqrt(e) cos(omega) and sqrt(e) sin(omega)."""
    e = shape[0] ** 2 + shape[1] ** 2
    return 2 * np.log1p(-e) if e < 0.97 else -np.inf


def posterior(start):
    """Build the model. RadVel gives each offset its own jitter, so the groups must be instruments."""
    params = radvel.Parameters(len(start["planets"]), basis="per tc secosw sesinw k")
    priors = []
    for n, planet in enumerate(start["planets"], start=1):
        root, omega = np.sqrt(planet["eccentricity"]), np.radians(planet["omega_deg"])
        values = {"per": planet["period_d"], "tc": planet["t_conj_bjd"], "k": planet["k_m_s"]}
        for name, value in (
            values | {"secosw": root * np.cos(omega), "sesinw": root * np.sin(omega)}
        ).items():
            params[f"{name}{n}"] = radvel.Parameter(value=value, vary=name in values or start["eccentric"])
        priors.append(prior.HardBounds(f"k{n}", 0, start["widest"]))
        if start["eccentric"]:
            priors.append(prior.UserDefinedPrior([f"secosw{n}", f"sesinw{n}"], beta_1_3, "beta"))
    for name in ("dvdt", "curv"):
        params[name] = radvel.Parameter(value=0.0, vary=False)
    for n, group in enumerate(start["groups"]):
        params[f"gamma_{n}"], params[f"jit_{n}"] = (
            radvel.Parameter(value=group[k]) for k in ("offset", "jitter")
        )
        priors.append(prior.HardBounds(f"jit_{n}", 0, start["widest"]))
    model = radvel.RVModel(params)
    parts = [
        radvel.likelihood.RVLikelihood(model, *map(np.array, group["data"]), suffix=f"_{n}")
        for n, group in enumerate(start["groups"])
    ]
    whole = radvel.posterior.Posterior(radvel.likelihood.CompositeLikelihood(parts))
    whole.priors += priors
    return whole


if __name__ == "__main__":
    given = json.loads(Path(sys.argv[1]).read_text())
    np.random.seed(given["seed"])  # noqa: NPY002 (RadVel draws from the global generator)
    model = posterior(given)
    radvel.mcmc(model, headless=True)
    chains = np.hstack([sampler.get_chain() for sampler in sys.modules["radvel.mcmc"].statevars.samplers])
    np.savez(sys.argv[2], **dict(zip(model.name_vary_params(), chains.T, strict=True)))
