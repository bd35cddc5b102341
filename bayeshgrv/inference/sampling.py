"""From velocities to a checked posterior."""

from dataclasses import asdict, dataclass, replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.limits import MAX_STORED_VALUES
from bayeshgrv._core.messages import announce, note
from bayeshgrv._core.runner import Progress, no_progress
from bayeshgrv._core.units import Array
from bayeshgrv.detection import OrbitFit, fit_orbit
from bayeshgrv.inference.libraries.versions import make_trace
from bayeshgrv.inference.model.equations import model_around
from bayeshgrv.inference.model.parameters import Entries, parameters_of, prior_draws
from bayeshgrv.inference.model.pixels import regression_pixels
from bayeshgrv.inference.nuts.chains import Chains, Plan, run_chains
from bayeshgrv.inference.nuts.density import Density
from bayeshgrv.inference.nuts.whitening import Whitening
from bayeshgrv.inference.results.diagnostics import LEAST_ESS, Diagnostics, diagnose
from bayeshgrv.inference.results.posterior import Posterior
from bayeshgrv.inference.results.predictive import by_epoch
from bayeshgrv.model.spec import ModelSpec
from bayeshgrv.model.values import Values
from bayeshgrv.optimise.datasets import OBSERVED, draws_dataset, epoch_dataset
from bayeshgrv.optimise.estimates import summarise, with_derived
from bayeshgrv.optimise.solution import model_of
from bayeshgrv.velocities import Velocities

# The chains start at the mode in whitened coordinates, so a short warm-up is enough.
_DRAWS, _TUNE, _PRIOR_DRAWS = 1000, 400, 200
# The target acceptance of the first attempt, and after each one that diverges.
_ACCEPTANCES = (0.9, 0.98, 0.997)
# With indicators the first attempt differs. Few epochs leave their shares on a curved ridge, which needs
# small steps. Many make the posterior nearly normal and the gradient costly, and longer steps halve the time.
_MANY_EPOCHS, _ACCEPTANCE_FOR_FEW, _ACCEPTANCE_FOR_MANY = 300, 0.95, 0.8
_ATTEMPTS = 3
# Where a draw costs little beside loading the libraries, one in a few is kept, which makes the kept ones
# nearly independent. These are the most epochs times planets, and the draws made for each that is kept.
_THINNING = ((200, 3), (1000, 2))
# A run that is lengthened makes at most this many draws for each that it keeps.
_MOST_THINNING = 6
# A covariance is estimated from earlier draws only if there are this many for each coordinate.
_DRAWS_PER_COORDINATE = 10


@dataclass(frozen=True, eq=False)
class _Run:
    """One attempt: its plan, its chains, their (draws, entries) values, and the verdict."""

    plan: Plan
    chains: Chains
    values: Values
    diagnostics: Diagnostics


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
    """Find the most probable periods, fit them by least squares, and sample that mode with NUTS.

    Chains that fail their checks are run again, up to twice, with smaller steps or for longer. Giving
    `target_accept` or `draws` turns off the matching remedy. Read `diagnostics` before the numbers.

    Args:
        velocities: From `measure` or `read_velocities`.
        spec: By default one circular orbit at the strongest period.
        seed: The same seed gives the same draws on one installation.
        chains: At least two, so that they can be compared.
        draws: Kept draws for each chain; by default 1,000, out of up to 3,000 if the problem is small.
        tune: Warm-up steps for each chain.
        target_accept: Nearer to 1 for smaller steps; by default 0.9. With indicators it is 0.95, or 0.8
            from 300 epochs on.
        progress: Called with a stage's name, the steps done and the steps in all.

    Returns:
        The posterior, with its draws in `trace` and the checks of the chains in `diagnostics`. Periods are in
        days, velocities in m/s and angles in degrees.

    Example:
        >>> import bayeshgrv as bh
        >>> posterior = bh.sample(bh.simulate.published_51peg(), bh.ModelSpec(split="2019-08-01"))
        >>> round(posterior.summary()["planets"][0]["k_m_s"]["value"])
        56
    """
    plan = Plan(
        chains=chains,
        draws=_DRAWS if draws is None else draws,
        tune=tune,
        target_accept=_first_acceptance(velocities, spec) if target_accept is None else target_accept,
    )
    _require_feasible(plan, seed, velocities)

    orbit = fit_orbit(velocities, spec, seed=seed, progress=progress)
    if draws is None:
        plan = replace(plan, thin=_first_thinning(orbit))
    fit, pixels = model_of(orbit), regression_pixels(orbit.velocities, orbit.spec)
    parameters = parameters_of(fit)
    if all(parameter.fixed for entries in parameters.values() for parameter in entries):
        raise InputError("Every parameter is fixed, so there is nothing to sample. Use --method wls.")

    progress("Building the model", 0, 1)
    density = Density(model_around(fit.problem, parameters, pixels, for_tape=True))
    progress("Building the model", 1, 1)

    rng = np.random.default_rng(seed)
    with threadpool_limits(1):  # The threads go to the chains.
        whitening = Whitening.at_mode(density)
        for attempt in range(1, _ATTEMPTS + 1):
            sampled = run_chains(density, whitening, plan, int(rng.integers(2**31)), progress)
            run = _checked(sampled, plan, density, parameters)
            plan = _remedy(run, may_lengthen=draws is None, may_shorten_steps=target_accept is None)
            if plan == run.plan or attempt == _ATTEMPTS:
                break
            faults = f"{run.diagnostics.divergences} divergences and R-hat {run.diagnostics.r_hat_max:.3f}"
            announce(note("sampled-again", f"Sampling again, as the chains had {faults}."))
            if plan.chains * plan.draws > _DRAWS_PER_COORDINATE * density.size:
                whitening = Whitening.from_draws(run.chains.points)
        return _posterior(orbit, parameters, run, seed, rng)


def _first_acceptance(velocities: Velocities, spec: ModelSpec | None) -> float:
    if not (isinstance(spec, ModelSpec) and isinstance(velocities, Velocities) and spec.indicators):
        return _ACCEPTANCES[0]
    return _ACCEPTANCE_FOR_MANY if len(velocities) >= _MANY_EPOCHS else _ACCEPTANCE_FOR_FEW


def _first_thinning(orbit: OrbitFit) -> int:
    """The size of the problem decides, and never a clock, so that a seed gives the same draws."""
    problem = model_of(orbit).problem
    if problem.noise.between_nights or "pixel" in problem.spec.likelihood:
        return 1
    curve_points = len(problem.data) * max(len(problem.planets), 1)
    return next((thin for most, thin in _THINNING if curve_points <= most), 1)


def _require_feasible(plan: Plan, seed: int, velocities: Velocities) -> None:
    if plan.chains < 2 or plan.draws < 10 or plan.tune < 10 or not 0 < plan.target_accept < 1 or seed < 0:
        raise InputError(
            "Sampling needs at least 2 chains, 10 draws and 10 tuning steps, a target_accept between 0 and "
            "1, and a seed from 0."
        )
    draws = plan.chains * plan.draws
    if isinstance(velocities, Velocities) and len(velocities) * draws > MAX_STORED_VALUES:
        raise InputError(
            f"{len(velocities):,} epochs times {draws:,} draws are more than the limit of "
            f"{MAX_STORED_VALUES:,} stored values. Lower --draws, bin the epochs, or use --method wls."
        )


def _checked(chains: Chains, plan: Plan, density: Density, parameters: Entries) -> _Run:
    """Turn the sampler's points into the parameters, and judge the chains by those."""
    points = chains.points.reshape(-1, density.size)
    names = [name for name, entries in parameters.items() if entries]
    if "noise_scale" in parameters:
        names.append("rv")  # A pixel likelihood samples the true velocities too.
    without_entries = {name: np.empty((len(points), 0)) for name in parameters}
    values = _with_angles_unwrapped(without_entries | density.variables_at(points, names), parameters)
    if "gp_phase" in values:
        values = _with_one_sign_of_activity(values, parameters)

    judged = {
        parameter.title: values[name][:, entry]
        for name, entries in parameters.items()
        for entry, parameter in enumerate(entries)
        if name != "noise_scale" and not parameter.fixed
    }
    if "rv" in values:
        judged |= {f"rv {epoch}": column for epoch, column in enumerate(values["rv"].T)}
    by_chain = {title: column.reshape(plan.chains, -1) for title, column in judged.items()}
    return _Run(plan, chains, values, diagnose(by_chain, chains.statistics["diverging"]))


def _remedy(run: _Run, *, may_lengthen: bool, may_shorten_steps: bool) -> Plan:
    """Return the plan for another attempt, or the same plan if nothing is wrong or nothing may change."""
    plan, checks = run.plan, run.diagnostics
    if checks.divergences and may_shorten_steps:
        higher = [acceptance for acceptance in _ACCEPTANCES if acceptance > plan.target_accept]
        plan = replace(plan, target_accept=min(higher, default=plan.target_accept))
    if not checks.mixed and may_lengthen:
        # Aim at twice the effective draws that are needed, and at least double the length.
        effective = max(min(checks.ess_bulk_min, checks.ess_tail_min), 1)
        factor = max(2 * LEAST_ESS / effective, 2)
        plan = replace(plan, thin=int(min(np.ceil(plan.thin * factor), _MOST_THINNING)))
    return plan


def _with_angles_unwrapped(values: Values, parameters: Entries) -> Values:
    """Cut each angle without a prior opposite its mean, and put omega's median within 0 to 360 degrees."""
    omega, t_conj = values["omega"].copy(), values["t_conj"].copy()
    for planet, period in enumerate(values["period"].T):
        if (parameter := parameters["omega"][planet]).prior is None:
            degrees = _within_one_turn(omega[:, planet], parameter.start, 360.0)
            omega[:, planet] = degrees - 360 * np.floor(np.median(degrees) / 360)
        if (parameter := parameters["t_conj"][planet]).prior is None:
            t_conj[:, planet] = _within_one_turn(t_conj[:, planet], parameter.start, period)
    return values | {"omega": omega, "t_conj": t_conj}


def _with_one_sign_of_activity(values: Values, parameters: Entries) -> Values:
    """The latent GP and its negative fit alike. Turn all draws to one side, that of least squares."""
    (phase,), shares = parameters["gp_phase"], ("indicator_level", "indicator_rate")
    draws = np.hstack([values[name] for name in shares])
    main_axis = np.linalg.eigh(draws.T @ draws)[1][:, -1]
    if main_axis @ [parameter.start for name in shares for parameter in parameters[name]] < 0:
        main_axis = -main_axis
    is_opposite = (draws @ main_axis < 0)[:, None]
    turned = _within_one_turn(values["gp_phase"] + 180.0 * is_opposite, phase.start, 360.0)
    return (
        values | {"gp_phase": turned} | {name: np.where(is_opposite, -1, 1) * values[name] for name in shares}
    )


def _within_one_turn(draws: Array, start: float, one_turn: Array | float) -> Array:
    """Move each draw by whole turns to within half a turn of the circular mean."""
    turns = (draws - start) / one_turn
    circular_mean = np.angle(np.mean(np.exp(2j * np.pi * turns))) / (2 * np.pi)
    return draws - one_turn * np.round(turns - circular_mean)


def _posterior(
    orbit: OrbitFit, parameters: Entries, run: _Run, seed: int, rng: np.random.Generator
) -> Posterior:
    problem, chains = model_of(orbit).problem, run.plan.chains
    predictions = by_epoch(problem, run.values, rng)
    values = with_derived(problem, run.values, rng)
    prior = prior_draws(parameters, _PRIOR_DRAWS, rng)
    prior.pop("noise_scale", None)
    statistics = {name: column.ravel() for name, column in run.chains.statistics.items()}
    dataset = partial(draws_dataset, labels=problem.dimensions, chains=chains)
    groups = {
        "posterior": dataset(values | {"rv": values.get("rv", predictions.true_rv)}),
        "sample_stats": dataset(statistics),
        "log_likelihood": dataset({OBSERVED: predictions.log_likelihood}),
        "posterior_predictive": dataset({OBSERVED: predictions.replicate}),
        "prior": dataset(prior, chains=1),
        "prior_predictive": dataset({OBSERVED: by_epoch(problem, prior, rng).replicate}, chains=1),
        "observed_data": epoch_dataset({OBSERVED: problem.data.rv}),
        "constant_data": epoch_dataset({"bjd": problem.data.time, "rv_err": problem.data.error}),
    }
    return Posterior(
        velocities=orbit.velocities,
        spec=orbit.spec,
        _estimates=summarise(problem, values),
        trace=make_trace(groups),
        diagnostics=run.diagnostics,
        orbit=orbit,
        priors=problem.describe_priors(
            {name: [one.prior for one in entries] for name, entries in parameters.items()}
        ),
        sampler=asdict(run.plan) | {"seed": seed},
    )
