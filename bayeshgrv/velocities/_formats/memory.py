"""Tables that a program already holds: astropy's, and pandas' DataFrames."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bayeshgrv.velocities._tables.from_astropy import from_astropy
from bayeshgrv.velocities._tables.table import VelocityTable


def is_table(source: object) -> bool:
    """Tell without importing either library."""
    return hasattr(source, "colnames") or hasattr(source, "iloc")


def read(source: Any, name: str) -> VelocityTable:
    """Read it as if it were a file called `name`."""
    if hasattr(source, "colnames"):
        return from_astropy(source, Path(name))
    frame = source.to_frame() if source.ndim == 1 else source
    has_header = not all(isinstance(label, int | np.integer) for label in frame.columns)
    # The times are often the index. One of whole numbers only counts the rows.
    if frame.index.name is not None or frame.index.dtype.kind not in "iu":
        frame = frame.rename_axis(frame.index.name or "time") if frame.index.nlevels == 1 else frame
        frame = frame.reset_index(allow_duplicates=True)
    table = from_astropy(_as_astropy(frame), Path(name))
    names = [str(label) for label in frame.columns] if has_header else []
    return replace(table, entries=replace(table.entries, names=names))


def _as_astropy(frame: Any) -> Any:
    """Number the columns, whose names may repeat, and write each entry as pandas prints it."""
    from astropy.table import Table

    columns = (frame.iloc[:, number] for number in range(frame.shape[1]))
    texts = [np.where(column.isna(), "", column.to_numpy(object).astype(str)) for column in columns]
    return Table(texts)
