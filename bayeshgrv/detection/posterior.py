"""The result of the Bayesian search: a posterior over the number of planets and all their periods."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayeshgrv._core.messages import Message, Messages, Severity, as_messages, plain_messages
from bayeshgrv._core.tabular import Tabular
from bayeshgrv._core.units import Array
from bayeshgrv._core.version import FORMAT
from bayeshgrv.detection.inclusion import padded
from bayeshgrv.detection.periodogram.signals import (
    DETECTED,
    Search,
    Signal,
    SignalVerdict,
    count_lower_bound,
    signal_columns,
)
from bayeshgrv.model.kepler import ELEMENTS
from bayeshgrv.model.likelihood.problem import make_problem
from bayeshgrv.model.parameters import PARAMETERS
from bayeshgrv.model.spec import ModelSpec, Planet, noise_choice
from bayeshgrv.model.values import Values
from bayeshgrv.optimise.datasets import draws_dataset
from bayeshgrv.optimise.least_squares import LocalFit
from bayeshgrv.velocities import Velocities

BY_COUNT = ("log_evidence", "log_evidence_error", "count_probability", "count_probability_error")
"""The fields that have one entry for each number of planets."""
_CHAINS = 4


@dataclass(frozen=True, eq=False, repr=False)
class BlindPosterior(Tabular):
    """The posterior over the number of planets and their periods. `to_pandas` lists the signals.

    Attributes:
        velocities: The data, split into the groups of the model.
        spec: The model, as it was given, with what `noise="auto"` chose.
        log_evidence: The natural logarithm of the evidence for 0, 1, 2, ... planets, listed ones included.
        log_evidence_error: Its Monte Carlo error.
        count_probability: The probability of 0, 1, 2, ... planets, with all numbers equally likely
            beforehand. It is 0 for fewer planets than the model lists.
        count_probability_error: Its Monte Carlo error.
        signals: Every peak with a probability of 1% or more, and those that the noise absorbed, the most
            probable first.
        draws: For each count, (draws, entries) arrays by parameter, with the planets by rising period.
        labels: The names of each parameter's entries: groups, instruments and regressors.
        search: The periodograms and detection limits beside the detected signals, with the warnings and
            notes.
        priors: Every prior, the defaults too, in words.
    """

    velocities: Velocities
    spec: ModelSpec
    log_evidence: Array
    log_evidence_error: Array
    count_probability: Array
    count_probability_error: Array
    signals: tuple[Signal, ...]
    draws: tuple[Values, ...]
    labels: Mapping[str, list[str]]
    search: Search
    priors: Mapping[str, str]
    _best: Values | None = None

    @property
    def planets(self) -> tuple[Signal, ...]:
        """The signals whose verdict is "planet", by rising period."""
        planets = (signal for signal in self.signals if signal.verdict == SignalVerdict.PLANET)
        return tuple(sorted(planets, key=lambda signal: signal.period))

    @property
    def count(self) -> int:
        """The most probable number of planets."""
        return int(np.argmax(self.count_probability))

    @property
    def count_lower_bound(self) -> int:
        """The 90% lower bound on the number of planets. Any Keplerian counts, whatever its verdict."""
        return count_lower_bound(self.count_probability)

    @property
    def detected(self) -> tuple[Signal, ...]:
        """The signals whose probability is 0.9 or more."""
        return tuple(signal for signal in self.signals if (signal.probability or 0) >= DETECTED)

    sure_count, claimed = count_lower_bound, detected  # Their other public names.

    @property
    def warnings(self) -> tuple[str, ...]:
        """Why the result may be wrong."""
        return self.search.warnings

    @cached_property
    def trace(self) -> Any:
        """Draws over all counts, as an `xarray.DataTree` for ArviZ.

        `count` is each draw's number of planets. The elements run along `planet` by rising period, and are
        NaN beyond that number. The draws are particles in a random order: R-hat says nothing of them.
        """
        import xarray as xr

        rows, size = self._mixed_rows(), len(self.draws[0]["offset"])
        values = {"count": (rows // size)[:, None]} | {
            name: padded(self.draws, name)[rows] for name in ELEMENTS
        }
        for name in (name for name in self.draws[0] if name not in (*ELEMENTS, "log_likelihood")):
            values[name] = np.vstack([draws[name] for draws in self.draws])[rows]
        labels: dict[str, Any] = {PARAMETERS[name].by: labels for name, labels in self.labels.items()}
        labels["planet"] = np.arange(1, len(self.draws))
        return xr.DataTree.from_dict({"posterior": draws_dataset(values, labels, _CHAINS)})

    def summary(self) -> dict[str, Any]:
        """Return the content of search.json."""
        columns = signal_columns(self.signals, with_probability=True)
        return {
            "format": FORMAT,
            "method": "smc",
            "count": self.count,
            "sure_count": self.count_lower_bound,
            **{name: getattr(self, name).tolist() for name in BY_COUNT},
            "signals": [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)],
            "priors": dict(self.priors),
            **self._about_noise(),
            **plain_messages(self.warnings, self.search.notes),
        }

    def __repr__(self) -> str:
        named = (f"{one.period:.6g} d" + f" ({one.verdict})" * bool(one.verdict) for one in self.detected)
        detected = "; ".join(named) or "none"
        probability = self.count_probability[self.count]
        return (
            f"<BlindPosterior: {self.count} planets with probability {probability:.2f}; detected: {detected}>"
        )

    @cached_property
    def _fit(self) -> LocalFit | None:
        if self._best is None:
            return None
        problem = make_problem(self.velocities, self.spec, Messages(quiet=True))
        planets = [Planet(eccentric=True)] * self._best["period"].size
        return LocalFit(problem.with_planets(planets), self._best, score=np.nan)

    def _table(self) -> dict[str, Any]:
        columns = signal_columns(self.signals, with_probability=True)
        return columns | {"alias_of_d": np.array(columns["alias_of_d"], float)}

    def _about_noise(self) -> dict[str, Any]:
        if (choice := noise_choice(self.spec)) is None:
            return {}
        noise = {
            "indicators": list(choice.indicators),
            "rotation_d": choice.rotation,
            "rotation_is_firm": choice.rotation_is_firm,
            "outliers_bjd": self.velocities.usable().time[[one.epoch for one in choice.outliers]].tolist(),
        }
        return {"noise": noise}

    def _mixed_rows(self) -> Array:
        """Return rows of the stacked draws, in a random order: each count's share, and none twice."""
        rng, size = np.random.default_rng(0), len(self.draws[0]["offset"])
        total = int((size - 1) / self.count_probability.max()) // _CHAINS * _CHAINS
        each = np.diff(np.round(total * np.cumsum(self.count_probability)), prepend=0).astype(int)
        rows = [count * size + rng.permutation(size)[:number] for count, number in enumerate(each)]
        return rng.permutation(np.concatenate(rows))


def fit_of_detected(posterior: BlindPosterior) -> LocalFit | None:
    """Return the least-squares fit of the detected signals, unless the search was saved without it."""
    return posterior._fit


def own_warnings(posterior: BlindPosterior) -> tuple[Message, ...]:
    """Return a search's warnings, less those that came with the velocities."""
    own = (one for one in posterior.warnings if one not in posterior.velocities.warnings)
    return as_messages(own, Severity.WARNING)
