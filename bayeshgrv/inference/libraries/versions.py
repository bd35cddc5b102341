"""All differences between PyMC 5 with ArviZ 0 (Python 3.11) and PyMC 6 with ArviZ 1 (from Python 3.12)."""

import logging
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import xarray as xr

from bayeshgrv._core.units import Array


@contextmanager
def quietly() -> Iterator[None]:
    """Silence the libraries' notices about themselves, on which a user cannot act."""
    loggers = [logging.getLogger(name) for name in ("arviz", "pytensor", "pymc")]
    levels = [logger.level for logger in loggers]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        warnings.filterwarnings("ignore", "Cannot cache compiled function")
        warnings.filterwarnings("ignore", r".*np.dot\(\) is faster on contiguous arrays")
        try:
            for logger in loggers:
                logger.setLevel(logging.ERROR)
            yield
        finally:
            for logger, level in zip(loggers, levels, strict=True):
                logger.setLevel(level)


with quietly():
    import arviz as az

_TREES = int(az.__version__.split(".")[0]) >= 1


def make_trace(groups: Mapping[str, xr.Dataset]) -> Any:
    """Return what this ArviZ takes: a `DataTree`, or an `InferenceData`."""
    return xr.DataTree.from_dict(dict(groups)) if _TREES else az.InferenceData(**groups)


def groups_of(trace: Any) -> dict[str, xr.Dataset]:
    """Invert `make_trace`."""
    if isinstance(trace, xr.DataTree):
        return {name: child.to_dataset() for name, child in trace.children.items()}
    return {name: trace[name] for name in trace.groups()}


def convergence(draws: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset, xr.Dataset]:
    """Return the rank-normalised split R-hat, and the bulk and tail effective sample sizes."""
    with _without_numba():
        return az.rhat(draws), az.ess(draws, method="bulk"), az.ess(draws, method="tail", prob=(0.05, 0.95))


@contextmanager
def _without_numba() -> Iterator[None]:
    """ArviZ 0 would compile its variance on every run, which takes ten times as long as the diagnostics."""
    was_on = not _TREES and az.Numba.numba_flag
    if was_on:
        az.Numba.disable_numba()
    try:
        yield
    finally:
        if was_on:
            az.Numba.enable_numba()


class LeaveOneOut(NamedTuple):
    """The result of PSIS-LOO."""

    scores: Array  # (epochs,): the log density of each, given the others.
    pareto_k: Array  # (epochs,): how heavy the tail of its importance weights is.
    reliable_k: float  # The k up to which a score can be trusted.
    effective_parameters: float  # ArviZ's p_loo.


def leave_one_out(trace: Any) -> LeaveOneOut:
    """Cross-validate by Pareto-smoothed importance sampling."""
    with warnings.catch_warnings():
        # The caller reports high k by epoch.
        warnings.filterwarnings("ignore", "Estimated shape parameter of Pareto")
        warnings.filterwarnings("ignore", "The point-wise LOO is the same")
        warnings.filterwarnings("ignore", category=RuntimeWarning)
        result = az.loo(trace, pointwise=True, reff=1.0)
    scores, parameters = (result.elpd_i, result.p) if _TREES else (result.loo_i, result.p_loo)
    return LeaveOneOut(scores.values, result.pareto_k.values, float(result.good_k), float(parameters))
