"""New offsets at the known changes of a table's instruments."""

import numpy as np

from bayeshgrv._core.errors import listing
from bayeshgrv._core.instruments import era
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.units import RJD_ZERO, Array
from bayeshgrv.velocities._tables.spectrographs import names_an_era, spectrographs_in, with_changes
from bayeshgrv.velocities._tables.table import VelocityTable

# The step of HIRES is 1.5 m/s (Tal-Or et al. 2019) and that of EXPRES in 2019 is 2, and papers often give
# their velocities as one series. Only a column that names them, or a survey's own layout, brings new offsets.
_SLIGHT_STEP = ("HIRES", "EXPRES")


def groups_by_era(
    table: VelocityTable,
    time: Array,
    instrument: Array,
    usable: Array,
    *,
    from_column: bool,
    messages: Messages,
) -> Array:
    """Return each row's instrument, with its era where the instrument's rows span a change."""
    group = instrument.copy()
    if not usable.any() or time[usable].min() < RJD_ZERO:
        return group
    for label in dict.fromkeys(instrument[usable]):
        spectrograph = _of_label(label) if from_column else _of_file(table)
        if not spectrograph:
            continue
        rows = instrument == label
        eras = np.array([era(spectrograph, day) for day in time[rows]], dtype=object)
        starts = [name.removeprefix("from ") for name in sorted(set(eras[usable[rows]]))[1:]]
        upgraded = f"{table.name}: {spectrograph} was upgraded on {listing(starts)}"
        is_split = from_column or table.always_names_eras or spectrograph not in _SLIGHT_STEP
        if is_split and (starts or table.always_names_eras):
            group[rows] = f"{label} " + eras
        if starts and is_split:
            messages.note(
                "instrument-upgrade",
                f"{upgraded}, so '{label}' gets a new offset there; --no-known-changes leaves it out.",
            )
        elif starts:
            splitting = " ".join(f"--split {start}" for start in starts)
            messages.note(
                "slight-upgrade", f"{upgraded}, with a slight step. For a new offset give {splitting}."
            )
    return group


def _of_label(label: str) -> str:
    return "" if names_an_era(label) else with_changes(label)


def _of_file(table: VelocityTable) -> str:
    """Take the first of the keyword, the file's name and the comments that mentions any spectrograph.

    An offset too many costs a little precision, but one too few can make a false planet.
    """
    entries = table.entries
    texts = [table.spectrograph] if table.spectrograph else [entries.path.stem, " ".join(entries.comments)]
    return next((with_changes(text) for text in texts if spectrographs_in(text)), "")
