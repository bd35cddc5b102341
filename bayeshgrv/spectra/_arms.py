"""The arms or chips of one exposure, where their files give them no names of their own."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

from bayeshgrv._core.messages import Messages
from bayeshgrv._core.units import DAY
from bayeshgrv.spectra._epochs import Exposure

# In days: the arms' shutters open within a minute of each other.
_TOGETHER = 60 / DAY
# Two files are of one arm if they share more than this of the shorter one's wavelengths.
_SAME_ARM = 0.5

Span = tuple[float, float]


def with_arms_apart(exposures: list[Exposure], messages: Messages) -> list[Exposure]:
    """Make each arm an instrument, if one instrument has files of one time and of different wavelengths."""
    rows_by_instrument = defaultdict(list)
    for row, exposure in enumerate(exposures):
        if not exposure.epoch.flag:
            rows_by_instrument[exposure.epoch.instrument].append(row)
    renamed = list(exposures)
    for instrument, rows in rows_by_instrument.items():
        epochs = sorted((exposures[row].epoch for row in rows), key=lambda epoch: epoch.time)
        if all(b.time - a.time > _TOGETHER or _is_one_arm(a.span, b.span) for a, b in pairwise(epochs)):
            continue
        arms: list[Span] = []
        for span in sorted(epoch.span for epoch in epochs):
            if not any(_is_one_arm(span, arm) for arm in arms):
                arms.append(span)
        for row in rows:
            epoch, source = exposures[row]
            name = f"{instrument} arm {1 + [_is_one_arm(epoch.span, arm) for arm in arms].index(True)}"
            renamed[row] = Exposure(replace(epoch, instrument=name), replace(source, instrument=name))
        ranges = ", ".join(f"{start:.0f}-{end:.0f}" for start, end in arms)
        messages.note(
            "arms-separated",
            f"{instrument}: files of one time cover different wavelengths ({ranges} Å), and are taken as "
            f"{len(arms)} arms, each with its own template and offset.",
        )
    return renamed


def _is_one_arm(first: Span, second: Span) -> bool:
    shared = min(first[1], second[1]) - max(first[0], second[0])
    return shared >= _SAME_ARM * min(first[1] - first[0], second[1] - second[0])
