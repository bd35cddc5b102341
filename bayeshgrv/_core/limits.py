"""Sizes past which input is refused. docs/conventions.md lists them for users."""

from bayeshgrv._core.errors import InputError

MAX_FITS_BYTES = 2**30
MAX_FITS_EXTENSIONS = 200
MAX_HEADER_CARDS = 50_000
MAX_TEXT_BYTES = 2**27
MAX_TABLE_BYTES = 2**28
MAX_PIXELS = 10_000_000
MAX_TEMPLATE_POINTS = 40_000_000
MAX_SPECTRA = 1_000_000
MAX_FIT_EPOCHS = 200_000
MAX_GP_EPOCHS = 20_000
MAX_EXACT_GP_EPOCHS = 1_000
MAX_SEARCH_EPOCHS = 5_000
MAX_NIGHTLY_PAIRS = 500_000
MAX_STORED_VALUES = 100_000_000
MAX_MODEL_PIXELS = 2_000_000
MAX_FREQUENCIES = 5_000_000
MAX_PLANETS = 20


def require_at_most(count: int, limit: int, what: str, more: str = "") -> None:
    """Refuse more of something than its limit. `more` ends the message's sentence."""
    if count > limit:
        raise InputError(f"{count:,} {what} are more than the limit of {limit:,}{more}.")
