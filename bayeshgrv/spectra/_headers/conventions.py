"""The two sets of conventions that several pipelines share."""

from dataclasses import replace
from typing import Any

from bayeshgrv._core.units import Array
from bayeshgrv.spectra._headers.facts import ANGSTROM, Fact, Facts, Frame, Medium, Moment, by_format
from bayeshgrv.spectra._headers.place_cards import header_position
from bayeshgrv.spectra._headers.sky import SITES
from bayeshgrv.spectra._headers.usual_cards import Headers


def vacuum_pipeline(
    header: Any, *, frame: Frame, correction: Fact[float | Array] | None, time: Fact[Moment]
) -> Facts:
    """Return the facts of a pipeline that writes vacuum Ångström, with its own correction and BJD."""
    return Facts(
        unit=by_format(ANGSTROM),
        medium=by_format(Medium.VACUUM),
        frame=by_format(frame),
        correction=correction,
        time=time,
        position=header_position(Headers(header)),
    )


def uncorrected_pipeline(in_header: Facts, *, medium: Medium, site: str, utc: Fact[Moment] | None) -> Facts:
    """Return the facts of a pipeline that leaves Ångström at its observatory, with the time there."""
    return replace(
        in_header.or_else(frame=by_format(Frame.OBSERVATORY)),
        unit=by_format(ANGSTROM),
        medium=by_format(medium),
        time=utc,
        utc=utc,
        site=by_format(SITES[site]),
    )
