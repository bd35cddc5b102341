"""What the studies of real stars share: the HARPS survey, its catalogue, and one process for each core."""

import logging
import os
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd

import bayeshgrv as bh
from benchmarks._common import data_folder


def survey_tables():
    """Return each star's file, by its name in the catalogue."""
    return {
        path.name.split("_")[0]: path for path in sorted((data_folder() / "harps_survey/stars").iterdir())
    }


def catalogue(star):
    """Return the periods of a star's listed planets, and of its disputed ones."""
    planets = pd.read_csv(data_folder() / "harps_survey/planets.csv").query("star == @star")
    return [planets.period_d[planets.status == status].tolist() for status in ("listed", "disputed")]


def is_match(period, listed):
    """The survey's tolerances: a catalogue's long periods come from other data, and are rough."""
    return abs(period / listed - 1) < (0.01 if listed < 100 else 0.05 if listed < 500 else 0.25)


def nights(velocities):
    """Return how many there are."""
    return len(velocities.by_night())


def sinusoid(time, period, k, rng):
    """Return a circular orbit at a random phase."""
    return k * np.sin(2 * np.pi * (time / period + rng.random()))


def read(path):
    """Read a table, or all those of a folder."""
    return bh.read_velocities(sorted(path.iterdir()) if path.is_dir() else path).usable()


def on_all_cores(function, tasks):
    """Return the function's result for each task. Much of a search is serial, so processes beat threads."""
    context = get_context("spawn")
    cores, free = sorted(os.sched_getaffinity(0)), context.Queue()
    for core in cores:
        free.put(core)
    with ProcessPoolExecutor(len(cores), context, initializer=_take_a_core, initargs=(free,)) as pool:
        return list(pool.map(function, tasks))


def _take_a_core(free):
    os.sched_setaffinity(0, {free.get()})
    logging.getLogger("bayeshgrv").setLevel(logging.ERROR)
