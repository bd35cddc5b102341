"""What the compiled code is given: plain arrays in named tuples."""

from typing import NamedTuple

import numpy as np

from bayeshgrv._core.units import Array

FREQUENCY, SHAPE_X, SHAPE_Y, LOG_SCALE = range(4)
"""A planet's coordinates: cycles a day; sqrt(e) times the cosine and the sine of the mean anomaly at the
reference time; and the logarithm of a scale in m/s, which follows K. `density` says why K is not one."""
COORDINATES = 4
FIRM = 0.95
"""A cluster of planets is firm if the particles have more than so many there, on average."""


class MeanArrays(NamedTuple):
    """The velocities and their linear terms, with the exposures of a night next to each other.

    Attributes:
        days: (epochs,): from the reference time.
        rv: (epochs,): in m/s, less the linear terms at the centres of their priors.
        rotation: (epochs, epochs): makes the noise of a Gaussian process independent. Else it is empty.
        terms: (terms, epochs): the offsets, trend and regressors, rotated.
        term_priors: (terms, 6).
        term_centre: (terms,): the middle of each prior.
        term_precision: (terms,): about one over its variance.
    """

    days: Array
    rv: Array
    rotation: Array
    terms: Array
    term_priors: Array
    term_centre: Array
    term_precision: Array


class NoiseArrays(NamedTuple):
    """How the shared parameters make the noise of the rotated velocities.

    Attributes:
        variance: (epochs,): what does not depend on them.
        loads: (amplitudes, epochs): the square of each of the first parameters adds this much of itself.
        nightly: (epochs,): which parameter is an epoch's nightly jitter. Empty without one.
        starts_night: (epochs,): whether an epoch is the first of its night.
        nu: Which parameter is the Student-t's degrees of freedom, or -1.
        outlier_weight: (epochs,): below 1 for a Student-t's outliers. It guides the sampler and no more.
        log_constant: What the rotation and the factors of 2 pi add to the log likelihood.
    """

    variance: Array
    loads: Array
    nightly: Array
    starts_night: Array
    nu: int
    outlier_weight: Array
    log_constant: float


class Shared(NamedTuple):
    """The parameters that do not belong to a planet which is searched for.

    Attributes:
        priors: (parameters, 6).
        floor: (parameters,): the coordinate is log(value + floor), or the value itself where this is NaN.
        orbits: (planets, 5): which parameters are the elements of each planet with constraints. The last is
            a conjunction in days from the reference time, or in orbits from it if `in_orbits`.
        in_orbits: (planets,).
        start_mean: (5 planets,): the elements are the last parameters. Half the particles start with them
            drawn from a Gaussian about this least-squares fit, and half from the prior. Empty without a fit.
        start_root: (5 planets, 5 planets): the lower Cholesky factor of its covariance.
        coefficients: (regressors,): which parameters multiply regressors that have errors of their own.
        regressors: (regressors, epochs).
        regressor_covariance: (epochs, regressors, regressors).
    """

    priors: Array
    floor: Array
    orbits: Array
    in_orbits: Array
    start_mean: Array
    start_root: Array
    coefficients: Array
    regressors: Array
    regressor_covariance: Array


class Planets(NamedTuple):
    """The planets that are searched for.

    Attributes:
        priors: (planets, 3, 6): on the period, K and the eccentricity.
        eccentric: (planets,). A circular planet keeps coordinates for its shape, which have no effect.
        first_alike: The planets from this one on have the same priors, so any of them may be the newest.
        peak_width: One over the baseline, in cycles a day.
    """

    priors: Array
    eccentric: Array
    first_alike: int
    peak_width: float


class Histogram(NamedTuple):
    """A density that is constant within cells: (cells + 1,) edges, and the probability below each edge."""

    edges: Array
    cumulative: Array


class Gaussians(NamedTuple):
    """Normal densities in a planet's coordinates.

    Attributes:
        share: (gaussians,): each one's probability.
        mean: (gaussians, 4).
        root: (gaussians, 4, 4): the lower Cholesky factor of each covariance.
        span: (gaussians, 2): the frequencies that each stands for.
    """

    share: Array
    mean: Array
    root: Array
    span: Array


def no_gaussians() -> Gaussians:
    """Return an empty set."""
    return Gaussians(
        np.empty(0), np.empty((0, COORDINATES)), np.empty((0, COORDINATES, COORDINATES)), np.empty((0, 2))
    )


class Proposal(NamedTuple):
    """Where to try a planet: one of the `peaks` or else independent draws from the three histograms."""

    frequency: Histogram
    eccentricity: Histogram
    log_scale: Histogram
    peaks: Gaussians


class Guide(NamedTuple):
    """What the population says of where to move.

    Attributes:
        jumps: Where to try a planet anew.
        clusters: Where the population has planets. `share` is how many a particle has there on average.
        shared_mean: (parameters,): of the shared coordinates.
        shared_root: (parameters, parameters): the lower Cholesky factor of their covariance.
    """

    jumps: Proposal
    clusters: Gaussians
    shared_mean: Array
    shared_root: Array


class Particles(NamedTuple):
    """Points in the space of one number of planets, and what was last worked out for each.

    Attributes:
        shared: (particles, parameters): the coordinates of `Shared`.
        planets: (particles, planets, 4).
        deviates: (particles, terms + 2 planets): they stand for the linear terms and the amplitudes.
        linear: (particles, terms + 2 planets): the terms less their centres, then K cos and K sin of each
            planet's mean longitude at the reference time.
        log_target: (particles,): the log of the likelihood times the prior.
        log_base: (particles,): the log density from which the tempering starts.
        log_likelihood: (particles,).
    """

    shared: Array
    planets: Array
    deviates: Array
    linear: Array
    log_target: Array
    log_base: Array
    log_likelihood: Array


class Work(NamedTuple):
    """The particle at hand. Its curves are the velocities, the linear terms, and two for each planet.

    Attributes:
        curves: (curves, epochs): rotated.
        white: (curves, epochs): whitened too.
        products: (curves, curves): the lower triangle of the white curves' dot products.
        noise: (3, epochs): the white weight, the variance of the night's share, and one over the sigma.
        values: (parameters,): the shared parameters in their own units.
        by_planet: (planets, 2): the log prior of a planet's period and shape, and its log proposal.
        totals: (4,): logarithms of the shared parameters' prior and of the density that they start from,
            of the likelihood's constant, and of the last likelihood.
        root: (curves, curves): a workspace for a Cholesky factor.
        rows: (curves,): a workspace for the curves' numbers.
        linear: (curves,): the linear parameters that were worked out last.
        scratch: (4, epochs).
        saved_curves: (4, epochs): a planet's curves and white curves, to undo a move.
        saved_products: (curves, curves): the same for the products.
        vectors: (3, the most coordinates): a workspace for points and deviates.
    """

    curves: Array
    white: Array
    products: Array
    noise: Array
    values: Array
    by_planet: Array
    totals: Array
    root: Array
    rows: Array
    linear: Array
    scratch: Array
    saved_curves: Array
    saved_products: Array
    vectors: Array


def make_work(particles: Particles, epochs: int) -> Work:
    """Make the workspace arrays for one particle."""
    curves, parameters = 1 + particles.deviates.shape[1], particles.shared.shape[1]
    return Work(
        curves=np.zeros((curves, epochs)),
        white=np.zeros((curves, epochs)),
        products=np.zeros((curves, curves)),
        noise=np.zeros((3, epochs)),
        values=np.zeros(parameters),
        by_planet=np.zeros((particles.planets.shape[1], 2)),
        totals=np.zeros(4),
        root=np.zeros((curves, curves)),
        rows=np.zeros(curves, np.int64),
        linear=np.zeros(curves),
        scratch=np.zeros((4, epochs)),
        saved_curves=np.zeros((4, epochs)),
        saved_products=np.zeros((curves, curves)),
        vectors=np.zeros((3, max(curves, parameters, COORDINATES))),
    )
