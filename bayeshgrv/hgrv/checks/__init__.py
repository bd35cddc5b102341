"""The measurement checks itself. Each check returns a warning that names the epochs and a likely cause.

A warning on good data is a fault too, so each asks for an effect that is both significant and large.
"""

from bayeshgrv.hgrv.checks._headers import correction_warning, pointed_elsewhere
from bayeshgrv.hgrv.checks._series import USUAL_LINE_WIDTH, MeasuredSeries
from bayeshgrv.hgrv.checks._shapes import shape_warning
from bayeshgrv.hgrv.checks._template import pattern_warning, precision_warning, template_warning
from bayeshgrv.hgrv.checks._trends import berv_warning, frame_warning, snr_warning
