"""From the stars' completeness and signals to the posterior of the occurrence."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.runner import Progress, no_progress
from bayeshgrv._core.units import Array
from bayeshgrv.detection.completeness.maps import Completeness, for_occurrence
from bayeshgrv.detection.occurrence.bins import Bins, StarTerms
from bayeshgrv.detection.occurrence.result import Occurrence
from bayeshgrv.inference.libraries.versions import make_trace, quietly
from bayeshgrv.inference.nuts.chains import Chains, Plan, run_chains
from bayeshgrv.inference.nuts.density import Density
from bayeshgrv.inference.nuts.whitening import Whitening
from bayeshgrv.inference.occurrence.equations import occurrence_model
from bayeshgrv.inference.results.diagnostics import Diagnostics, diagnose
from bayeshgrv.optimise.datasets import labelled_dataset

# Draws are cheap, so one in three is kept.
_PLAN = Plan(chains=4, draws=1000, tune=600, target_accept=0.99, thin=3)
# An empty bin's logarithm has a long tail and a steep wall, which needs small steps. These are the target
# acceptances of the first attempt, and of one after it has failed its checks.
_ACCEPTANCES = (_PLAN.target_accept, 0.999)


def estimate_occurrence(
    stars: Iterable[Completeness],
    *,
    period_bins: Any = None,
    k_bins: Any = None,
    mass_bins: Any = None,
    seed: int = 0,
    progress: Progress = no_progress,
) -> Occurrence:
    """Sample the number of planets per star, in bins of period and of K or minimum mass.

    The stars must have been chosen without regard to their planets. Read `diagnostics` before the numbers.

    Args:
        stars: Each star's result of `estimate_completeness`, which holds its signals too. For a star of a
            survey that is `bh.load(folder).completeness`.
        period_bins: The edges in days; by default 1, 3, 10, 30, 100, 300 and 1,000.
        k_bins: The edges in m/s; by default 1, 3, 10, 30, 100 and 300.
        mass_bins: The edges in Earth masses, in place of `k_bins`. If every star has a mass, they are by
            default 3, 10, 30, 100, 300, 1,000 and 4,000.
        seed: The same seed gives the same draws on one installation.
        progress: Called with a stage's name, the steps done and the steps in all.

    Returns:
        The posterior of the number of planets per star in each bin.

    Example:
        >>> import bayeshgrv as bh
        >>> found = bh.search_planets(bh.simulate.published_51peg())
        >>> stars = [bh.detection.estimate_completeness(found)]  # One for each star of your sample.
        >>> table = bh.inference.estimate_occurrence(stars).to_pandas()
    """
    stars = list(stars)
    if not stars or seed < 0:
        raise InputError("The occurrence needs at least one star, and a seed from 0.")
    all_have_masses = all(for_occurrence(star).completeness.stellar_mass for star in stars)
    bins = Bins.of(period_bins, k_bins, mass_bins, all_have_masses=all_have_masses)
    return sampled_occurrence(map(bins.terms_of, stars), bins, seed, progress)


def sampled_occurrence(stars: Iterable[StarTerms], bins: Bins, seed: int, progress: Progress) -> Occurrence:
    """Sample the model, for at least one star."""
    completeness, probability, weight = map(np.vstack, zip(*stars, strict=True))
    elsewhere = np.maximum(1 - probability.sum(axis=1), 0)
    progress("Building the model", 0, 1)
    with quietly():
        density = Density(occurrence_model(bins.area, completeness.sum(axis=0), weight, elsewhere))
    progress("Building the model", 1, 1)
    with threadpool_limits(1):  # The threads go to the chains.
        whitening = Whitening.at_mode(density)
        for acceptance in _ACCEPTANCES:
            chains = run_chains(density, whitening, replace(_PLAN, target_accept=acceptance), seed, progress)
            draws, diagnostics = _checked(chains, density)
            if diagnostics.ok:
                break
    return Occurrence(
        period_edges=bins.period,
        size_edges=bins.size,
        by_mass=bins.by_mass,
        stars=len(completeness),
        signals=probability.sum(axis=0).reshape(bins.shape),
        completeness=completeness.mean(axis=0).reshape(bins.shape),
        trace=_trace(draws, chains.statistics, completeness.sum(axis=0), bins),
        diagnostics=diagnostics,
    )


def _checked(chains: Chains, density: Density) -> tuple[dict[str, Array], Diagnostics]:
    """Return each variable as (chains, draws, entries), and the verdict on the chains."""
    points = chains.points.reshape(-1, density.size)
    values = density.variables_at(points, ["occurrence", "mean_density", "gamma_shape"])
    draws = {name: flat.reshape(_PLAN.chains, _PLAN.draws, -1) for name, flat in values.items()}
    judged = {f"{name} {n + 1}": one[..., n] for name, one in draws.items() for n in range(one.shape[-1])}
    return draws, diagnose(judged, chains.statistics["diverging"])


def _trace(draws: dict[str, Array], statistics: dict[str, Array], effective_stars: Array, bins: Bins) -> Any:
    of_draw, of_bin = ("chain", "draw"), ("period_d", "msini_earth" if bins.by_mass else "k_m_s")
    labels = {
        dimension: [f"{low:g} to {high:g}" for low, high in pairwise(edges)]
        for dimension, edges in zip(of_bin, (bins.period, bins.size), strict=True)
    }
    posterior: dict[str, Any] = {
        "occurrence": (of_draw + of_bin, draws["occurrence"].reshape(_PLAN.chains, _PLAN.draws, *bins.shape)),
        "mean_density": (of_draw, draws["mean_density"][..., 0]),
        "gamma_shape": (of_draw, draws["gamma_shape"][..., 0]),
    }
    groups = {
        "posterior": posterior,
        "sample_stats": {name: (of_draw, values) for name, values in statistics.items()},
        "constant_data": {"effective_stars": (of_bin, effective_stars.reshape(bins.shape))},
    }
    return make_trace({name: labelled_dataset(variables, labels) for name, variables in groups.items()})
