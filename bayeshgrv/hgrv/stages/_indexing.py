"""Finding a series' absolute velocity, and with it which activity indices it has."""

import numpy as np

from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.messages import Messages
from bayeshgrv.hgrv.indices import IndexMeter, absolute_velocity, covers_an_index
from bayeshgrv.hgrv.regression import Regression
from bayeshgrv.hgrv.template import Rejection, Series
from bayeshgrv.spectra import index_pixels

# In m/s: a catalogue's velocity may differ by so much from the lines', a third of the narrowest core.
_DISAGREEMENT = 5e3
# The brightest epoch may be of another star, so up to so many are tried.
_ATTEMPTS = 3


def index_meter(
    series: Series,
    regression: Regression,
    rejections: list[Rejection | None],
    *,
    stated: float | None,
    earlier: float,
    messages: Messages,
) -> IndexMeter | None:
    """Return the series' meter, or None if no bright epoch matches the template.

    The template's absolute velocity, in m/s, is `stated` by the user; or else that found `earlier`, if it is
    not NaN; or else that of the brightest epoch's lines.
    """
    usable = [exposure for exposure, fault in zip(series.exposures, rejections, strict=True) if fault is None]
    for exposure in sorted(usable, key=lambda one: -one.epoch.snr)[:_ATTEMPTS]:
        try:
            spectrum, shift = exposure.load(), regression.shift_of(series.loader.pixels(exposure))
        except InputError:
            continue
        of_lines = absolute_velocity(spectrum) - shift if np.isnan(earlier) else earlier
        pixels = index_pixels(spectrum)
        meter = IndexMeter(pixels, shift, of_lines if stated is None else stated)
        if np.isfinite(meter.absolute_velocity):
            _tell(series.name, meter, of_lines, is_stated=stated is not None, messages=messages)
        elif covers_an_index(pixels):
            messages.note(
                "no-activity-indices",
                f"{series.name}: there are no activity indices, as the strong lines of an F to M star did "
                "not show the star's absolute velocity. --absolute-velocity gives it.",
            )
        return meter
    return None


def _tell(name: str, meter: IndexMeter, of_lines: float, *, is_stated: bool, messages: Messages) -> None:
    source = "as given" if is_stated else "by its strong lines"
    indices = f"; the activity indices ({listing(meter.names)}) are in its frame" if meter.names else ""
    messages.note(
        "absolute-velocity",
        f"{name}: the star moves at {meter.absolute_velocity / 1000:z.1f} km/s, {source}{indices}.",
    )
    if abs(meter.absolute_velocity - of_lines) > _DISAGREEMENT:
        messages.warn(
            "absolute-velocity-disagrees",
            f"{name}: --absolute-velocity is {meter.absolute_velocity / 1000:g} km/s, but the strong lines "
            f"are at {of_lines / 1000:z.1f} km/s, so the activity indices may miss their lines' cores.",
        )
