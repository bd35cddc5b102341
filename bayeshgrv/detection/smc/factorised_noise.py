"""Correlated noise in the semiseparable form, which the compiled code factorises anew for each particle."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.detection.smc.compiled.records import MarkovArrays, NoiseArrays, no_markov
from bayeshgrv.detection.smc.noise import by_amplitude, held_values, independent_noise, sampled_amplitudes
from bayeshgrv.model.likelihood.problem import FreeParameter, Problem
from bayeshgrv.model.likelihood.whitening import factorised, whitener
from bayeshgrv.model.noise.markov import Processes
from bayeshgrv.model.noise.semiseparable.lanes import LANES
from bayeshgrv.model.noise.semiseparable.records import Factor, Inputs
from bayeshgrv.optimise.least_squares import LocalFit


def markov_noise(problem: Problem, parameters: list[FreeParameter]) -> NoiseArrays:
    """Return white noise plus Ornstein-Uhlenbeck processes, which include any nightly jitter."""
    epochs = len(problem.data)
    white = independent_noise(problem, parameters, np.arange(epochs), preliminary=None)
    markov = _with_processes(no_markov(epochs), problem.noise.processes, parameters)
    return white._replace(nightly=np.empty(0, np.int64), starts_night=np.empty(0, bool), markov=markov)


def held_rotation_noise(
    problem: Problem, parameters: list[FreeParameter], preliminary: LocalFit | None
) -> NoiseArrays:
    """Return the rotation's Gaussian process with its shape held, by the rows of the noise's layout."""
    noise, layout, values = problem.noise, problem.noise.layout, held_values(problem, preliminary)
    assert layout is not None
    epochs, epoch, is_velocity = len(problem.data), layout.rows.epoch, layout.rows.is_velocity

    def inputs(at: dict[str, Array]) -> Inputs:
        return noise.inputs(at, np.zeros(epochs), noise.variance(at))

    # The nights get processes of their own, and a sampled amplitude multiplies the generators later.
    is_scaled = "gp_amplitude" in sampled_amplitudes(problem)
    of_rotation = values | {"nightly_jitter": 0 * values.get("nightly_jitter", np.empty(0))}
    of_rotation |= {"gp_amplitude": np.ones(1)} if is_scaled else {}
    amplitude = [one.name for one in parameters].index("gp_amplitude") if is_scaled else -1
    markov = _of_factor(factorised(layout, inputs(of_rotation)).factor, amplitude, is_velocity)
    nights = [
        replace(one, shapes=one.shapes[epoch] * is_velocity[:, None], clock=one.clock[epoch])
        for one in (noise.nights.as_processes() if noise.nights else ())
    ]

    variance, loads = by_amplitude(problem, values, lambda some: inputs(some).variance)
    # The likelihood is that of the velocities given the indicators, so their own volume is taken out.
    of_indicators = (
        np.log(factorised(layout, inputs(values)).sigma).sum() - whitener(noise, values).log_volume
    )
    return NoiseArrays(
        variance=variance,
        loads=loads,
        nightly=np.empty(0, np.int64),
        starts_night=np.empty(0, bool),
        nu=-1,
        outlier_weight=np.ones(epoch.size),
        log_constant=float(of_indicators - epochs / 2 * np.log(2 * np.pi)),
        markov=_with_processes(markov, nights, parameters),
    )


def _of_factor(factor: Factor, amplitude: int, is_velocity: Array) -> MarkovArrays:
    return MarkovArrays(
        u=factor.u,
        v=factor.v,
        keep=np.where(factor.forgets[:, None], factor.keep, 1.0),
        forgets=factor.forgets,
        is_velocity=is_velocity.astype(float),
        clocks=np.zeros((1, is_velocity.size)),
        kinds=np.array([[0, factor.u.shape[1], amplitude, -1, -1]], np.int64),
    )


def _with_processes(
    markov: MarkovArrays, processes: Sequence[Processes], parameters: list[FreeParameter]
) -> MarkovArrays:
    """Add their columns, and fill the last strip."""
    names, rows = [parameter.name for parameter in parameters], markov.forgets.size
    edges = np.cumsum([markov.u.shape[1], *(one.shapes.shape[1] for one in processes)])
    kinds = markov.kinds.tolist()
    for one, (first, last) in zip(processes, pairwise(edges), strict=True):
        timescale, period = (names.index(name) if name else -1 for name in (one.timescale, one.period))
        kinds.append([first, last, names.index(one.amplitude) + one.entry, timescale, period])
    shapes = np.hstack([*(one.shapes for one in processes), np.zeros((rows, -edges[-1] % LANES))])
    return markov._replace(
        u=np.ascontiguousarray(np.hstack([markov.u, shapes])),
        v=np.ascontiguousarray(np.hstack([markov.v, shapes])),
        keep=np.hstack([markov.keep, np.ones(shapes.shape)]),
        clocks=np.vstack([markov.clocks, *(one.clock for one in processes)]),
        kinds=np.array(kinds, np.int64),
    )
