"""From velocities to a checked posterior."""

from dataclasses import asdict, replace

import numpy as np
from threadpoolctl import threadpool_limits

from bayeshgrv._core.errors import InputError, log
from bayeshgrv._core.limits import MAX_STORED_VALUES
from bayeshgrv._core.runner import Progress, no_progress
from bayeshgrv._core.units import Array
from bayeshgrv.inference._defaults import Parameters, describe, parameters
from bayeshgrv.inference._diagnostics import LEAST_ESS, Diagnostics, diagnose
from bayeshgrv.inference._model import assemble
from bayeshgrv.inference._nuts import Density, Plan, learnt_frame, run_chains
from bayeshgrv.inference._posterior import OBSERVED, Posterior, dataset
from bayeshgrv.inference._predictive import by_epoch, prior_draws
from bayeshgrv.inference._stack import make_trace
from bayeshgrv.orbits._fit import OrbitFit, fit_orbit
from bayeshgrv.orbits._problem import Values
from bayeshgrv.orbits._solution import QUANTITIES, derive, estimates
from bayeshgrv.orbits._spec import ModelSpec
from bayeshgrv.orbits._velocities import Velocities

_DRAWS, _TUNE, _PRIOR_DRAWS = 1000, 400, 200
_ACCEPTANCES, _MOST_THINNING = (0.9, 0.98, 0.997), 6


def sample(
    velocities: Velocities,
    spec: ModelSpec | None = None,
    *,
    seed: int = 0,
    chains: int = 4,
    draws: int | None = None,
    tune: int = _TUNE,
    target_accept: float | None = None,
    progress: Progress = no_progress,
) -> Posterior:
    """Find the periods, fit them by least squares, and sample the posterior from there with NUTS.

    Chains that fail their checks are run again, up to twice, with smaller steps or for longer. Giving
    `target_accept` or `draws` turns off the matching remedy. Read `diagnostics` before the numbers.

    Args:
        velocities: From `measure` or `read_velocities`.
        spec: By default one circular orbit at the strongest period.
        seed: The same seed gives the same draws on one installation.
        chains: At least two, so that they can be compared.
        draws: Kept draws for each chain; by default 1,000.
        tune: Warm-up steps for each chain.
        target_accept: Nearer to 1 for smaller steps; by default 0.9.
        progress: Called with a stage's name, the steps done and the steps in all.
    """
    plan = Plan(
        chains,
        _DRAWS if draws is None else draws,
        tune,
        _ACCEPTANCES[0] if target_accept is None else target_accept,
    )
    if chains < 2 or plan.draws < 10 or tune < 10 or not 0 < plan.target_accept < 1 or seed < 0:
        raise InputError(
            "Sampling needs 2 chains, 10 draws and 10 tuning steps, a target_accept between 0 and 1, "
            "and a seed from 0."
        )
    if isinstance(velocities, Velocities) and len(velocities) * chains * plan.draws > MAX_STORED_VALUES:
        raise InputError(
            f"{len(velocities):,} epochs times {chains * plan.draws:,} draws are more than the limit of "
            f"{MAX_STORED_VALUES:,} stored values. Lower --draws, bin the epochs, or use --method wls."
        )
    progress("Searching for periods", 0, 1)
    orbit = fit_orbit(velocities, spec)
    progress("Searching for periods", 1, 1)
    found, rng = parameters(orbit), np.random.default_rng(seed)
    if all(item.fixed for items in found.values() for item in items):
        raise InputError("Every parameter is fixed, so there is nothing to sample. Use --method wls.")
    progress("Compiling the model", 0, 1)
    density = Density(assemble(orbit, found))
    progress("Compiling the model", 1, 1)
    names = [name for name, items in found.items() if items] + ["rv"] * ("noise_scale" in found)
    with threadpool_limits(1):
        frame = density.laplace()
        for attempt in (1, 2, 3):
            points, statistics = run_chains(density, frame, plan, int(rng.integers(2**31)), progress)
            values = {name: np.empty((chains * plan.draws, 0)) for name in found}
            values = _unwrapped(values | density.constrain(points.reshape(-1, density.size), names), found)
            checks = diagnose(_free(values, found, chains), statistics["diverging"])
            better = _remedy(plan, checks, draws is None, target_accept is None)
            if better == plan or attempt == 3:
                break
            log.info(
                "Sampling again, as the chains had %d divergences and R-hat %.3f.",
                checks.divergences,
                checks.r_hat_max,
            )
            plan, frame = better, learnt_frame(points) if plan.draws > 10 * density.size / chains else frame
        return _posterior(orbit, found, values, statistics, checks, asdict(plan) | {"seed": seed}, rng)


def _remedy(plan: Plan, checks: Diagnostics, longer: bool, finer: bool) -> Plan:
    if checks.divergences and finer:
        plan = replace(plan, target_accept=_ACCEPTANCES[_ACCEPTANCES.index(plan.target_accept) :][:2][-1])
    if not checks.mixed and longer:
        lacking = 2 * LEAST_ESS / max(min(checks.ess_bulk_min, checks.ess_tail_min), 1)
        plan = replace(plan, thin=int(min(np.ceil(plan.thin * max(lacking, 2)), _MOST_THINNING)))
    return plan


def _unwrapped(values: Values, found: Parameters) -> Values:
    """Cut each angle without a prior opposite its mean, and put omega's median within 0 to 360 degrees."""
    for index, period in enumerate(values["period"].T):
        for name, cycle in (("omega", 360.0), ("t_conj", period)):
            if found[name][index].prior is None:
                column = values[name][:, index]
                turns = (column - found[name][index].start) / cycle
                column -= cycle * np.round(
                    turns - np.angle(np.mean(np.exp(2j * np.pi * turns))) / (2 * np.pi)
                )
                if name == "omega":
                    column -= 360 * np.floor(np.median(column) / 360)
    return values


def _free(values: Values, found: Parameters, chains: int) -> dict[str, Array]:
    """Return the (chains, draws) of each parameter that is not fixed, by its title."""
    return {
        f"{QUANTITIES[name][1]} {item.label}".strip(): values[name][:, index].reshape(chains, -1)
        for name, items in found.items()
        for index, item in enumerate(items)
        if name in QUANTITIES and not item.fixed
    } | {
        f"{name} {i}": c.reshape(chains, -1)
        for name in ("rv",)
        if name in values
        for i, c in enumerate(values[name].T)
    }


def _posterior(
    orbit: OrbitFit,
    found: Parameters,
    values: Values,
    statistics: dict[str, Array],
    checks: Diagnostics,
    sampler: dict[str, float],
    rng: np.random.Generator,
) -> Posterior:
    problem, chains = orbit._problem, len(statistics["diverging"])
    true, likelihood, replicates = by_epoch(problem, values, rng)
    values, prior = derive(problem, values, rng), prior_draws(found, _PRIOR_DRAWS, rng)
    prior.pop("noise_scale", None)
    groups = {
        "posterior": dataset(problem, values | {"rv": values.get("rv", true)}, chains),
        "sample_stats": dataset(
            problem, {name: column.ravel() for name, column in statistics.items()}, chains
        ),
        "log_likelihood": dataset(problem, {OBSERVED: likelihood}, chains),
        "posterior_predictive": dataset(problem, {OBSERVED: replicates}, chains),
        "prior": dataset(problem, prior, 1),
        "prior_predictive": dataset(problem, {OBSERVED: by_epoch(problem, prior, rng)[2]}, 1),
        "observed_data": dataset(problem, {OBSERVED: problem.data.rv}, None),
        "constant_data": dataset(problem, {"bjd": problem.data.time, "rv_err": problem.data.error}, None),
    }
    summary = estimates(problem, values)
    return Posterior(
        orbit.velocities,
        orbit.spec,
        summary,
        make_trace(groups),
        checks,
        orbit,
        describe(found, orbit),
        sampler,
    )
