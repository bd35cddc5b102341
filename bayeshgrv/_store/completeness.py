"""A star's completeness on disk."""

from pathlib import Path

import numpy as np

from bayeshgrv._core.files import read_arrays, write_arrays, write_csv
from bayeshgrv._core.tabular import columns_of
from bayeshgrv._core.version import COMPLETENESS_FILE
from bayeshgrv.detection.completeness.maps import Completeness, CountedSignals, ForOccurrence, for_occurrence


def write_completeness(completeness: Completeness, folder: Path) -> None:
    """Write the table, and the whole for `load`."""
    write_csv(folder / "completeness.csv", columns_of(completeness))
    counted, signals = for_occurrence(completeness)
    arrays = {name: getattr(completeness, name) for name in ("period", "k", "probability")}
    arrays |= {"stellar_mass": completeness.stellar_mass or np.nan, "counted": counted.probability}
    arrays |= {f"signals.{name}": values for name, values in signals._asdict().items()}
    write_arrays(folder / COMPLETENESS_FILE, arrays)


def read_completeness(folder: Path) -> Completeness:
    """Invert `write_completeness`."""
    arrays = read_arrays(folder / COMPLETENESS_FILE)
    grid, mass = (arrays["period"], arrays["k"]), float(np.nan_to_num(arrays["stellar_mass"])) or None
    signals = CountedSignals(*(arrays[f"signals.{name}"] for name in CountedSignals._fields))
    counted = Completeness(*grid, arrays["counted"], mass)
    return Completeness(*grid, arrays["probability"], mass, ForOccurrence(counted, signals))
