"""The velocities of 51 Pegasi that Holzer et al. (2021) published."""

from dataclasses import replace
from pathlib import Path

from bayeshgrv.velocities import Velocities, read_velocities


def published_51peg() -> Velocities:
    """Return the paper's 56 real EXPRES velocities of 51 Peg (Holzer et al. 2021, arXiv:2005.14083).

    The column `snr` is each spectrum's S/N, and `in_table_1` is 1 for the 47 epochs behind its Table 1.

    Returns:
        The velocities and their errors, in m/s.

    Example:
        >>> import bayeshgrv as bh
        >>> len(bh.simulate.published_51peg())
        56
    """
    table = read_velocities(
        Path(__file__).with_name("51peg.csv"), instrument_column="none", known_changes=False
    )
    return replace(table, instrument="EXPRES", group=None, star="51 Peg")
