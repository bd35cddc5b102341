"""The measurement checks itself. Each check returns its warnings, which name the epochs and a likely cause.

A warning on good data is a fault too, so each asks for an effect that is both significant and large.
"""

from bayeshgrv._core.messages import Message
from bayeshgrv.hgrv.checks._headers import correction_warnings, pointed_elsewhere
from bayeshgrv.hgrv.checks._series import MeasuredSeries
from bayeshgrv.hgrv.checks._shapes import shape_warnings
from bayeshgrv.hgrv.checks._template import pattern_warnings, precision_warnings, template_warnings
from bayeshgrv.hgrv.checks._trends import frame_warnings, trend_warnings


def series_warnings(series: MeasuredSeries) -> list[Message]:
    """Return what is wrong with one series' velocities. A wrong frame explains all else, and stands alone."""
    return frame_warnings(series) or [*shape_warnings(series), *trend_warnings(series)]
