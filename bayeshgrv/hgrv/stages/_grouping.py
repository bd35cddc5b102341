"""Which epochs can share a template: those of one instrument and layout that have light enough."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.messages import Message, Messages, warning
from bayeshgrv.hgrv.checks import pointed_elsewhere
from bayeshgrv.spectra import Epoch

# Below the first, a spectrum shows no lines. Below the second share of its series' median S/N it has a
# hundredth of the usual light, and sky and detector are as bright as the star.
_LEAST_SNR, _LEAST_SHARE_OF_SNR = 2.0, 0.1


@dataclass(frozen=True)
class TemplateEpochs:
    """The epochs of one template. `rows` count all epochs of the measurement, by time."""

    name: str
    instrument: str
    orders: int
    rows: list[int]


@dataclass(frozen=True)
class Grouping:
    """The series to measure, and for every row the name of its offset and its flag so far."""

    layouts: list[TemplateEpochs]
    groups: list[str]
    flags: list[str]


def group_epochs(epochs: list[Epoch], *, stitched: bool, least_epochs: int, messages: Messages) -> Grouping:
    """Sort the epochs by instrument and number of orders, and flag the faint, the stray and the solitary."""
    rows_by_layout = defaultdict(list)
    for row, epoch in enumerate(epochs):
        if not epoch.flag:
            rows_by_layout[epoch.instrument, 1 if stitched else epoch.orders].append(row)
    layouts_per_instrument = Counter(instrument for instrument, _ in rows_by_layout)

    layouts = []
    groups = [f"{epoch.instrument} {epoch.era}".strip() for epoch in epochs]
    flags = [epoch.flag for epoch in epochs]

    def flag(row: int, reason: str) -> None:
        flags[row] = reason
        messages.add(left_out(epochs[row], reason))

    for (instrument, orders), rows in rows_by_layout.items():
        name = instrument
        if layouts_per_instrument[instrument] > 1:
            name = f"{instrument} ({orders} orders)" if orders > 1 else f"{instrument} (merged)"
            messages.warn(
                "separate-template",
                f"{name} gets its own template and offset, as its files differ in layout.",
            )
        median_snr = float(np.median([epochs[row].snr for row in rows]))
        for row in rows:
            groups[row] = f"{name} {epochs[row].era}".strip()
            if not epochs[row].snr >= max(_LEAST_SNR, _LEAST_SHARE_OF_SNR * median_snr):
                flag(
                    row, f"too little light: S/N {epochs[row].snr:.1f}, against a median of {median_snr:.0f}"
                )
        for place, reason in pointed_elsewhere([epochs[row] for row in rows]).items():
            if not flags[rows[place]]:
                flag(rows[place], reason)
        bright_rows = [row for row in rows if not flags[row]]
        if len(bright_rows) >= least_epochs:
            layouts.append(TemplateEpochs(name, instrument, orders, bright_rows))
        elif bright_rows and len(rows_by_layout) > 1:
            flag(bright_rows[0], f"the only usable epoch from {name}, and a velocity needs two")

    if not layouts:
        reasons = [f"{epoch.file}: {reason}" for epoch, reason in zip(epochs, flags, strict=True) if reason]
        raise InputError(
            "Fewer than two usable epochs of one instrument, and velocities are relative to their mean. "
            f"Give more spectra, or an earlier --template. {listing(reasons, 3) if reasons else ''}".strip()
        )
    return Grouping(layouts, groups, flags)


def left_out(epoch: Epoch, reason: str) -> Message:
    """Word the warning for an epoch that gets no velocity."""
    return warning("epoch-flagged", f"{epoch.file} is flagged and left out: {reason}.")
