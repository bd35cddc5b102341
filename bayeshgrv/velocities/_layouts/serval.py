"""SERVAL's .rvc.dat files, of nine columns and no header, and what its other tables share with them."""

from dataclasses import replace

import numpy as np

from bayeshgrv._core.messages import note
from bayeshgrv.velocities._tables.table import VelocityTable

_COLUMNS = 9
# The bits of a spectrum's flag for a calibration, iodine, another set-up and a wrong position. The higher
# ones mark twilight or an unusual S/N, and their numbers differ between SERVAL's versions.
_UNUSABLE = 1 | 2 | 4 | 16
DRIFT_COLUMN = 3


def recognises(table: VelocityTable) -> bool:
    """Match by the name and the width."""
    return ".rvc." in table.name.lower() and not table.entries.names and table.entries.width == _COLUMNS


def describe(table: VelocityTable) -> VelocityTable | None:
    """Its columns keep their numbers as names."""
    if not recognises(table):
        return None
    return replace(table, layout="SERVAL", rv_unit="m/s")


def with_spectrum_flags(table: VelocityTable) -> VelocityTable:
    """Leave out the spectra that SERVAL marks as unusable, and name its other marks."""
    column = table.entries.find(("f_rv", "flag"))
    if column is None:
        return table
    bits = np.nan_to_num(table.entries.numbers(column), posinf=0).clip(0, 2**31).astype(int)
    flags = ["SERVAL's flag: not a plain spectrum of the star" if value & _UNUSABLE else "" for value in bits]
    marked = (bits > 0) & (bits & _UNUSABLE == 0)
    kept = note(
        "flagged-rows-kept",
        f"{table.name}: kept the rows that SERVAL flags only for twilight or their S/N: "
        f"{table.entries.places(marked)}.",
    )
    return replace(table, flags=flags, messages=(*table.messages, kept) if marked.any() else table.messages)
