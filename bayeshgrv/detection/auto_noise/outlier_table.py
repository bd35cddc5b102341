"""The outliers of a model's velocities and indicators, as the rows of outliers.csv."""

from typing import Any

import numpy as np

from bayeshgrv.detection.auto_noise.indicator_noise import parts_of_indicators
from bayeshgrv.model.likelihood.problem import Problem
from bayeshgrv.model.spec import noise_choice

_HEADS = ("epoch", "bjd", "group", "file", "column", "value", "miss_m_s", "added_error_m_s")


def outlier_columns(problem: Problem) -> dict[str, list[Any]] | None:
    """Return the table, with the epochs counted from 1; or None unless the noise was chosen from the data."""
    choice, data = noise_choice(problem.spec), problem.data
    if choice is None:
        return None
    found = [(one.epoch, "rv_m_s", data.rv[one.epoch], one.miss, one.added_error) for one in choice.outliers]
    for name, part in parts_of_indicators(problem).items():
        epochs = np.flatnonzero(part.is_outlier).tolist()
        found += [(epoch, name, data.columns[name][epoch], np.nan, np.nan) for epoch in epochs]
    rows = [
        (epoch + 1, data.time[epoch], str(data.group[epoch]), str(data.file[epoch]), *rest)
        for epoch, *rest in found
    ]
    return {head: [row[place] for row in rows] for place, head in enumerate(_HEADS)}
