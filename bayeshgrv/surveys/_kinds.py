"""What a file or a folder holds: spectra, velocity tables, or results."""

from collections.abc import Sequence
from pathlib import Path

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.files import record_beside
from bayeshgrv._core.version import RECORD, RV_FILE
from bayeshgrv._store import holds_results, is_survey
from bayeshgrv.spectra import is_fits, listed_files
from bayeshgrv.velocities import has_velocities


def holds_velocities(path: Path) -> bool:
    """Tell whether it is a folder of one star's results, as from `measure`."""
    return holds_results(path) and (path / RV_FILE).is_file()


def holds_survey(path: Path) -> bool:
    """Tell whether it is a survey's folder of results."""
    try:
        return is_survey(record_beside(path / RECORD))
    except (InputError, OSError):
        return False


def spectra_listed_in(path: Path) -> list[Path]:
    """Return a manifest's files. A table of velocities is no manifest, even if it names their files."""
    listed = listed_files(path) if path.is_file() else []
    return [] if listed and has_velocities(path) else listed


def is_fits_spectrum(path: Path) -> bool:
    """Tell whether it is a FITS file, and no table of velocities."""
    return is_fits(path) and not has_velocities(path)


def are_spectra(files: Sequence[Path]) -> bool:
    """Tell whether one star's files are spectra: some are FITS, or a manifest lists them."""
    return any(is_fits_spectrum(file) or spectra_listed_in(file) for file in files)
