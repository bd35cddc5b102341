"""Which columns are activity indicators, under the names that pipelines and papers give them."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from bayeshgrv._core.parsing import column_key
from bayeshgrv._core.units import Array
from bayeshgrv.velocities._series.velocities import LINE_INDICATORS, SHAPE_TERMS, Velocities

# Each matches a column's key without its underscores.
_INDICATORS = (
    r"(i|ew)?h(a|alpha|α|beta)\d*",  # Balmer lines.
    r"i?(na|nai|sodium)d?[12]?",
    r"s(mw|hk)?|mws|(log)?rp?(rime)?hk|i?ca(ii)?(hk|h|k)?",  # Ca II H and K, as the S index or as log R'HK.
    r"ca(ii)?(irt|triplet)\w?|irt\w?",
    r"i?hei?d3|i?hei",
    r"bis(ector)?(span|slope|inverseslope)?|v?span|bigauss(ian)?",  # The asymmetry of the lines.
    r"fwhm?|contr(ast)?|dlw|d2v",  # Their width and depth.
    r"crx|chromatic",
    "|".join(SHAPE_TERMS),
)
_NAME = re.compile(
    rf"(ccf|drs|serval|index)*({'|'.join(_INDICATORS)})(index|idx|ind|val|value|emission|ew|equivwidth|ccf|drs)*"
)


def indicator_columns(velocities: Velocities) -> list[str]:
    """Return the columns that are known by their names as activity indicators."""
    return [name for name in velocities.columns if _NAME.fullmatch(column_key(name).replace("_", ""))]


def reduced_indicator_columns(velocities: Velocities) -> list[str]:
    """Return the same, with the line-shape terms replaced by the few indicators that they were reduced to.

    The terms stay if some epochs have nothing else, as those of another instrument may.
    """
    columns = velocities.columns
    reduced = [name for name in LINE_INDICATORS if name in columns]
    is_reduced = np.zeros(len(velocities), bool)
    for name in reduced:
        is_reduced |= np.isfinite(columns[name])

    def is_replaced(name: str) -> bool:
        return name in SHAPE_TERMS and bool(is_reduced[np.isfinite(columns[name])].all())

    return reduced + [name for name in indicator_columns(velocities) if not is_replaced(name)]


def column_errors(velocities: Velocities, name: str) -> Array:
    """Return a column's errors. An empty or zero one becomes the median of the others, or 0 if all are."""
    error = velocities.columns.get(f"{name}_err", np.zeros(len(velocities)))
    stated = np.isfinite(error) & (error > 0)
    return np.where(stated, error, np.median(error[stated]) if stated.any() else 0.0)


def centred_by_group(values: Array, group: Array, centre: Callable[[Array], Any] = np.median) -> Array:
    """Take from each group's values their median, or another `centre`. An unknown value stays NaN."""
    known, centred = np.isfinite(values), np.full(values.size, np.nan)
    for label in set(group[known].tolist()):
        rows = known & (group == label)
        centred[rows] = values[rows] - centre(values[rows])
    return centred
