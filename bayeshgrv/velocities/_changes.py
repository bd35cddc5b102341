"""New offsets at the known changes of a table's instruments."""

import numpy as np

from bayeshgrv._core.errors import Notes, listing
from bayeshgrv._core.instruments import era
from bayeshgrv._core.units import RJD_ZERO, Array
from bayeshgrv.velocities._spectrographs import names_an_era, with_changes
from bayeshgrv.velocities._table import VelocityTable

# The step of HIRES is 1.5 m/s (Tal-Or et al. 2019), and papers mostly give its velocities as one series.
# Only a column that names it, or the survey's own layout, brings a new offset.
_SLIGHT_STEP = ("HIRES",)


def groups_by_era(
    table: VelocityTable, time: Array, instrument: Array, usable: Array, *, from_column: bool, notes: Notes
) -> Array:
    """Return each row's instrument, with its era where the instrument's rows span a change."""
    group = instrument.copy()
    if not usable.any() or time[usable].min() < RJD_ZERO:
        return group
    for label in dict.fromkeys(instrument[usable]):
        if from_column:
            spectrograph = "" if names_an_era(label) else with_changes(label)
        else:
            spectrograph = with_changes(table.spectrograph or table.entries.path.stem)
        in_prose = "" if from_column or table.spectrograph else with_changes(" ".join(table.entries.comments))
        if not (spectrograph or in_prose):
            continue
        rows = instrument == label
        eras = np.array([era(spectrograph or in_prose, day) for day in time[rows]], dtype=object)
        starts = [name.removeprefix("from ") for name in sorted(set(eras[usable[rows]]))[1:]]
        if not starts and not table.always_names_eras:
            continue

        spans = f"{table.name}: {spectrograph or in_prose} was upgraded on {listing(starts)}"
        splitting = " ".join(f"--split {start}" for start in starts)
        if (spectrograph or in_prose) in _SLIGHT_STEP and not (from_column or table.always_names_eras):
            notes.info(f"{spans}, with a slight step. For a new offset give {splitting}.")
        elif not spectrograph:
            notes.warn(
                f"{spans}, and a comment mentions it. If these are its velocities, give {splitting} with "
                "--no-known-changes, or name it in a column 'instrument'."
            )
        else:
            group[rows] = f"{label} " + eras
            if starts:
                notes.info(f"{spans}, so '{label}' gets a new offset from then on.")
    return group
