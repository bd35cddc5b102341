"""What a run says, once for each instrument, of how its spectra were read."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from statistics import median

from bayeshgrv._core.errors import listing
from bayeshgrv._core.messages import Message, Messages, warning
from bayeshgrv.spectra._epochs import Epoch
from bayeshgrv.spectra._headers.facts import FileWarning


def give_account(epochs: Sequence[Epoch], messages: Messages) -> None:
    """Note what was stated, inferred and applied to readable epochs, and warn of what is uncertain."""
    by_instrument = defaultdict(list)
    for epoch in epochs:
        by_instrument[epoch.instrument].append(epoch)
    for instrument, its_epochs in by_instrument.items():
        if summary := _summary(its_epochs):
            messages.note("provenance", f"{instrument}: {summary}")
        for check in (_of_files, _uncorrected_drifts, _mixed_corrections):
            messages.add(*(message.about(instrument) for message in check(its_epochs)))
    for option, count in Counter(option for e in epochs for option in e.provenance.overruled).items():
        if count == len(epochs):
            messages.warn(
                "option-unused",
                f"{option} is not used, as every file or its format says otherwise. If they are wrong, a "
                "manifest's column of that name overrules them.",
            )


def _summary(epochs: Sequence[Epoch]) -> str:
    """What holds for only some of the files is given with their number."""

    def entries(field: str, joined_by: str) -> str:
        counts = Counter(entry for epoch in epochs for entry in getattr(epoch.provenance, field))
        return joined_by.join(
            entry if count == len(epochs) else f"{entry} [{count} of {len(epochs)} files]"
            for entry, count in counts.items()
        )

    stated, inferred, applied = (entries(field, "; ") for field in ("stated", "inferred", "applied"))
    if not (stated or inferred):  # Spectra in memory are as the user made them.
        return ""
    sentences = [
        f"Stated: {stated or 'nothing'}.",
        f"Inferred: {inferred or 'nothing'}.",
        f"Applied: {applied or 'nothing'}.",
    ]
    if errors := [error for epoch in epochs if (error := epoch.provenance.correction_error)]:
        error = median(errors)
        sentences.append(
            f"The computed correction is good to about {error:.{int(error < 3)}f} m/s, by how well the "
            "position and the exposure's middle are known; the velocities' errors do not include that."
        )
    return " ".join([*sentences, entries("remarks", " ")]).strip()


def _of_files(epochs: Sequence[Epoch]) -> Iterator[Message]:
    files: dict[FileWarning, list[str]] = defaultdict(list)
    for epoch in epochs:
        for of_file in epoch.provenance.warnings:
            files[of_file].append(epoch.file)
    for (code, finding, advice), names in files.items():
        where = f"in {len(names)} of {len(epochs)} epochs ({_named(names, len(epochs))})"
        yield warning(code, f"{finding} {where}. {advice}")


def _uncorrected_drifts(epochs: Sequence[Epoch]) -> Iterator[Message]:
    """An epoch without a drift is no fault in itself, but it is among others that have one."""
    missing = [epoch.file for epoch in epochs if epoch.drift is None]
    drifts = [abs(epoch.drift) for epoch in epochs if epoch.drift is not None and math.isfinite(epoch.drift)]
    if missing and drifts:
        yield warning(
            "drift-missing",
            f"the instrument's drift is missing in {len(missing)} of {len(epochs)} epochs, which are not "
            f"corrected for it: {_named(missing, len(epochs))}. In the others it reaches {max(drifts):.2g} "
            "m/s.",
        )


def _mixed_corrections(epochs: Sequence[Epoch]) -> Iterator[Message]:
    """Pipelines differ in whether they count the slowing of clocks on the Earth, which is 4.65 m/s."""
    computed = [epoch.file for epoch in epochs if epoch.provenance.correction_error]
    if 0 < len(computed) < len(epochs):
        yield warning(
            "correction-mixed",
            f"the barycentric correction is computed in {len(computed)} of {len(epochs)} epochs, and is the "
            f"pipeline's or the manifest's in the others: {_named(computed, len(epochs))}. The two kinds can "
            "differ by a constant of 5 m/s or more: give those epochs their own 'group' in a manifest.",
        )


def _named(files: list[str], among: int) -> str:
    """Where all files are meant, a few names are enough."""
    return listing(files, 2 if len(files) == among else 12)
