"""The upgrades that moved an instrument's zero point. Spectra and tables start a new offset at each."""

from bayeshgrv._core.parsing import date_to_jd

CHANGES = {
    "CORALIE": ("2007-06-01", "2014-11-15"),  # Only the months of its upgrades are known.
    "ESPRESSO": ("2019-06-27",),  # A new fibre link.
    "EXPRES": ("2018-04-15", "2018-06-16", "2018-07-16", "2019-02-05", "2019-08-04"),
    "HARPS": ("2015-05-29",),  # Octagonal fibres.
    "HIRES": ("2004-08-18",),  # A new detector.
    "HPF": ("2022-06-01",),  # After MJD 59731, a step of about 60 m/s.
    "NEID": ("2022-08-01", "2024-08-22", "2025-12-09"),
    "SOPHIE": ("2011-06-14",),  # Octagonal fibres.
}
_JULIAN_DATES = {change: date_to_jd(change) for changes in CHANGES.values() for change in changes}


def era(instrument: str, time: float) -> str:
    """Name the stretch between an instrument's changes in which a Julian date falls; empty if it had none.

    A mode may follow the instrument's name, as in "HARPS EGGS".
    """
    changes = CHANGES.get(instrument.partition(" ")[0])
    if not changes:
        return ""
    passed = [change for change in changes if time >= _JULIAN_DATES[change]]
    return f"from {passed[-1]}" if passed else f"before {changes[0]}"
