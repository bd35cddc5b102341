"""What the compiled code is given: plain arrays in named tuples."""

from typing import NamedTuple

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.model.noise.semiseparable.entry import aligned_arrays
from bayeshgrv.model.noise.semiseparable.lanes import LANES
from bayeshgrv.model.noise.semiseparable.records import Factor

FREQUENCY, SHAPE_X, SHAPE_Y, LOG_SCALE = range(4)
"""A planet's coordinates: cycles a day; sqrt(e) times the cosine and the sine of the mean anomaly at the
reference time; and the logarithm of a scale in m/s, which follows K. `density` says why K is not one."""
COORDINATES = 4
FIRM = 0.95
"""A cluster of planets is firm if the particles have more than so many there, on average."""


class MeanArrays(NamedTuple):
    """The velocities and their linear terms, with the exposures of a night next to each other."""

    days: Array  # (epochs,): from the reference time.
    rv: Array  # (epochs,): in m/s, less the linear terms at the centres of their priors.
    rotation: Array  # (epochs, epochs): makes the noise of a Gaussian process independent. Else it is empty.
    terms: Array  # (terms, epochs): the offsets, trend and regressors, rotated.
    term_priors: Array  # (terms, 6).
    term_centre: Array  # (terms,): the middle of each prior.
    term_precision: Array  # (terms,): about one over its variance.


class MarkovArrays(NamedTuple):
    """Semiseparable noise, by kinds of columns. With indicators, each of their values counts as an epoch."""

    # (epochs, columns): the shapes of each kind of `Processes`, or the generators of a Gaussian process whose
    # shape is held; and zeros to fill the last strip.
    u: Array
    v: Array
    keep: Array  # (epochs, columns): those of the held one's `Factor`, and else ones.
    forgets: Array  # (epochs,): likewise.
    is_velocity: Array  # (epochs,): 1, or 0 for an indicator's value.
    clocks: Array  # (kinds, epochs).
    # (kinds, 5): its first column and the one after its last; and which parameters are its amplitude, its
    # timescale and its period, or -1.
    kinds: Array


def no_markov(epochs: int) -> MarkovArrays:
    """Return such noise without any column."""
    u, v, keep = (np.empty((epochs, 0)) for _ in range(3))
    return MarkovArrays(
        u, v, keep, np.zeros(epochs, bool), np.ones(epochs), np.empty((0, epochs)), np.empty((0, 5), np.int64)
    )


class NoiseArrays(NamedTuple):
    """How the shared parameters make the noise of the rotated velocities."""

    variance: Array  # (epochs,): what does not depend on them.
    loads: Array  # (amplitudes, epochs): the square of each of the first parameters adds this much of itself.
    nightly: Array  # (epochs,): which parameter is an epoch's nightly jitter. Empty without one.
    starts_night: Array  # (epochs,): whether an epoch is the first of its night.
    nu: int  # Which parameter is the Student-t's degrees of freedom, or -1.
    outlier_weight: Array  # (epochs,): below 1 for a Student-t's outliers. It guides the sampler and no more.
    log_constant: float  # What the rotation and the factors of 2 pi add to the log likelihood.
    markov: MarkovArrays


class Shared(NamedTuple):
    """The parameters that do not belong to a planet which is searched for."""

    priors: Array  # (parameters, 6).
    # (parameters,): the coordinate is log(value + floor), or the value itself where this is NaN.
    floor: Array
    # (planets, 5): which parameters are the elements of each planet with constraints. The last is a
    # conjunction in days from the reference time, or in orbits from it if `in_orbits`.
    orbits: Array
    in_orbits: Array  # (planets,).
    # (5 planets,): the elements are the last parameters. Half the particles start with them drawn from a
    # Gaussian about this least-squares fit, and half from the prior. Empty without a fit.
    start_mean: Array
    start_root: Array  # (5 planets, 5 planets): the lower Cholesky factor of its covariance.
    coefficients: Array  # (regressors,): which parameters multiply regressors that have errors of their own.
    regressors: Array  # (regressors, epochs).
    regressor_covariance: Array  # (epochs, regressors, regressors).


class Planets(NamedTuple):
    """The planets that are searched for."""

    priors: Array  # (planets, 3, 6): on the period, K and the eccentricity.
    eccentric: Array  # (planets,). A circular planet keeps coordinates for its shape, which have no effect.
    first_alike: int  # The planets from this one on have the same priors, so any of them may be the newest.
    peak_width: float  # One over the baseline, in cycles a day.


class Histogram(NamedTuple):
    """A density that is constant within cells: (cells + 1,) edges, and the probability below each edge."""

    edges: Array
    cumulative: Array


class Gaussians(NamedTuple):
    """Normal densities in a planet's coordinates."""

    share: Array  # (gaussians,): each one's probability.
    mean: Array  # (gaussians, 4).
    root: Array  # (gaussians, 4, 4): the lower Cholesky factor of each covariance.
    span: Array  # (gaussians, 2): the frequencies that each stands for.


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
    """What the population says of where to move."""

    jumps: Proposal  # Where to try a planet anew.
    # Where the population has planets. `share` is how many a particle has there on average.
    clusters: Gaussians
    shared_mean: Array  # (parameters,): of the shared coordinates.
    shared_root: Array  # (parameters, parameters): the lower Cholesky factor of their covariance.


class Particles(NamedTuple):
    """Points in the space of one number of planets, and what was last worked out for each."""

    shared: Array  # (particles, parameters): the coordinates of `Shared`.
    planets: Array  # (particles, planets, 4).
    deviates: Array  # (particles, terms + 2 planets): they stand for the linear terms and the amplitudes.
    # (particles, terms + 2 planets): the terms less their centres, then K cos and K sin of each planet's mean
    # longitude at the reference time.
    linear: Array
    log_target: Array  # (particles,): the log of the likelihood times the prior.
    log_base: Array  # (particles,): the log density from which the tempering starts.
    log_likelihood: Array  # (particles,).


class Work(NamedTuple):
    """The particle at hand. Its curves are the velocities, the linear terms, and two for each planet."""

    curves: Array  # (curves, epochs): rotated.
    white: Array  # (curves, epochs): whitened too.
    products: Array  # (curves, curves): the lower triangle of the white curves' dot products.
    noise: Array  # (3, epochs): the white weight, the variance of the night's share, and one over the sigma.
    values: Array  # (parameters,): the shared parameters in their own units.
    by_planet: Array  # (planets, 2): the log prior of a planet's period and shape, and its log proposal.
    # (4,): logarithms of the shared parameters' prior and of the density that they start from, of the
    # likelihood's constant, and of the last likelihood.
    totals: Array
    root: Array  # (curves, curves): a workspace for a Cholesky factor.
    rows: Array  # (curves,): a workspace for the curves' numbers.
    linear: Array  # (curves,): the linear parameters that were worked out last.
    scratch: Array  # (4, epochs).
    saved_curves: Array  # (4, epochs): a planet's curves and white curves, to undo a move.
    saved_products: Array  # (curves, curves): the same for the products.
    vectors: Array  # (3, the most coordinates): a workspace for points and deviates.
    # The factor of the covariance under `MarkovArrays`, and the workspace of its recursions.
    factor: Factor
    recursion: Array
    side_by_side: Array  # (2, epochs, LANES): curves that are whitened together, before and after.
    lane_state: Array  # (columns, LANES): the same for what their earlier epochs say of the processes.


def make_work(particles: Particles, noise: NoiseArrays) -> Work:
    """Make the workspace arrays for one particle."""
    epochs, columns = noise.variance.size, noise.markov.u.shape[1]
    (u, v, w, keep), recursion = aligned_arrays(epochs, columns, 4)
    side_by_side, _ = aligned_arrays(epochs, LANES, 2)
    side_by_side[:] = 0.0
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
        factor=Factor(u, v, w, keep, np.zeros(epochs, bool), np.zeros(epochs)),
        recursion=recursion,
        side_by_side=side_by_side,
        lane_state=aligned_arrays(columns, LANES, 1)[0][0],
    )
