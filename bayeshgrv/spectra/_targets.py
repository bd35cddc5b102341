"""Which star the spectra are of, and choosing one among several."""

from collections import Counter
from itertools import pairwise

from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.stars import plain_name
from bayeshgrv.spectra._epochs import Epoch, Exposure
from bayeshgrv.spectra._headers.sky import separation

# In degrees: an arcminute allows for pointing, and for a near star's proper motion over a few years.
_SAME_PLACE = 1 / 60


def of_star(exposures: list[Exposure], wanted: list[str], messages: Messages) -> list[Exposure]:
    """Keep the exposures of the wanted names, and the unreadable ones, whose star is unknown."""
    names = {plain_name(name) for name in wanted}
    chosen = [one for one in exposures if one.epoch.flag or plain_name(one.epoch.star) in names]
    if all(exposure.epoch.flag for exposure in chosen):
        targets = sorted({exposure.epoch.star or "(no name)" for exposure in exposures})
        raise InputError(
            f"No spectrum is of {listing(wanted)}. The targets are {listing(targets, 20)}. Give one of those "
            "to --star."
        )
    if len(chosen) < len(exposures):
        messages.note(
            "other-stars-skipped", f"Passed over {len(exposures) - len(chosen)} spectra of other stars."
        )
    return chosen


def require_one_star(epochs: list[Epoch], messages: Messages) -> None:
    """Different names are one star only if the telescope pointed at the same place."""
    by_name = {plain_name(epoch.star): epoch for epoch in epochs if epoch.star}
    if len(by_name) < 2:
        return
    counts = Counter(by_name[plain_name(epoch.star)].star for epoch in epochs if epoch.star)
    names = listing((f"{name} ({count})" for name, count in counts.most_common()), 10)
    places = [epoch.position for epoch in by_name.values()]
    if any(a is None or b is None or separation(a, b) > _SAME_PLACE for a, b in pairwise(places)):
        raise InputError(
            f"The spectra are of different stars: {names}. Choose one with --star NAME; "
            "repeat the option if several names mean one star."
        )
    messages.warn(
        "names-share-position",
        f"The names {names} share one position and are taken as one star; --star chooses among them.",
    )
