"""Whether a series' tellurics are learned or masked, and what the user is told of it."""

from bayeshgrv._core.messages import Messages
from bayeshgrv.hgrv.saved import SavedTemplate
from bayeshgrv.hgrv.tellurics import TelluricCorrection, correction_for, learn_tellurics, obstacle_to_learning
from bayeshgrv.hgrv.template import Series
from bayeshgrv.hgrv.zero_point import ZeroPoint


def telluric_correction(
    series: Series, saved: SavedTemplate | None, zero_point: ZeroPoint, messages: Messages
) -> TelluricCorrection | None:
    """Return what divides the tellurics out, or None if the mask stays."""
    if not (zero_point.tellurics and zero_point.learn_tellurics):
        return None
    if zero_point.components == 2:  # The note about the two stars says so.
        return None
    if saved is not None:
        return _of_template(series, saved, messages)

    obstacle = obstacle_to_learning(series)
    spectrum = None if obstacle else learn_tellurics(series)
    if spectrum is None:
        messages.note(
            "tellurics-masked",
            f"{series.name}: the known tellurics are masked, and none are learned, as "
            f"{obstacle or 'the spectra show none'}.",
        )
        return None
    found = f"{spectrum.line_count:,} of its lines are deeper than 1%"
    messages.note(
        "tellurics-learned",
        f"{series.name}: a telluric spectrum was learned and divided out, in place of the mask; {found}.",
    )
    return correction_for(series, spectrum)


def _of_template(series: Series, saved: SavedTemplate, messages: Messages) -> TelluricCorrection | None:
    if saved.tellurics is None:
        return None
    if any(exposure.epoch.berv is None for exposure in series.exposures):
        messages.warn(
            "template-incomplete",
            f"{series.name}: the template's tellurics cannot be divided out of spectra without a barycentric "
            "correction, so they are masked, and the zero point may differ. Give it in a manifest.",
        )
        return None
    messages.note("tellurics-learned", f"{series.name}: the template's telluric spectrum was divided out.")
    return correction_for(series, saved.tellurics)
