"""Gathers the stars' folders into one result. It holds one star's arrays at a time."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bayeshgrv._core.errors import listing
from bayeshgrv._core.files import read_json
from bayeshgrv._core.messages import Messages, restored_messages
from bayeshgrv._core.parsing import unguard_formula
from bayeshgrv._core.runner import Progress
from bayeshgrv._core.units import Array
from bayeshgrv._core.version import COMPLETENESS_FILE, RECORD
from bayeshgrv._store.completeness import read_completeness
from bayeshgrv._store.surveys import SIGNAL_COLUMNS, SurveyedStar
from bayeshgrv.detection.completeness.maps import AMPLITUDES, FEW_NIGHTS, MASSES, PERIODS, Completeness
from bayeshgrv.detection.occurrence.bins import Bins, StarTerms
from bayeshgrv.detection.occurrence.result import Occurrence
from bayeshgrv.model.masses import minimum_mass
from bayeshgrv.surveys._finished import RECORD_KEY

_TEXT_COLUMNS = ("verdict", "reason")
# Up to this share of the stars may have few epochs. They then lower the occurrence by about 5% at most.
_MOST_SPARSE = 0.1


class Statistics(NamedTuple):
    """What the stars' completeness gives."""

    completeness: Completeness | None = None  # The mean.
    by_mass: Array | None = None  # (periods, masses): the mean of the stars that have a mass.
    occurrence: Occurrence | None = None


def surveyed_star(name: str, folder: Path, out: Path) -> SurveyedStar:
    """Read a finished star's rows of the catalogue."""
    entry = read_json(folder / RECORD)[RECORD_KEY]
    with (folder / "signals.csv").open(newline="", encoding="utf-8") as file:
        signals = [_signal(row) for row in csv.DictReader(file)]
    if (mass := entry["stellar_mass"]) is not None:
        for signal in signals:
            orbit = {
                "period": signal["period_d"],
                "k": signal["k_m_s"],
                "eccentricity": signal["eccentricity"],
            }
            signal["msini_earth"] = float(minimum_mass(**orbit, stellar_mass=mass))
    return SurveyedStar(
        name,
        folder=folder.relative_to(out).as_posix(),
        epochs=entry["epochs"],
        stellar_mass=mass,
        signals=signals,
        warnings=restored_messages(entry)["warnings"],
    )


def statistics_of(
    stars: Sequence[SurveyedStar],
    out: Path,
    edges: Mapping[str, Any],
    seed: int,
    messages: Messages,
    progress: Progress,
) -> Statistics:
    """Average the completeness, and sample the occurrence. `edges` are the user's bins, if any."""
    searched = [star for star in stars if star.folder]
    mapped = [star for star in searched if (out / star.folder / COMPLETENESS_FILE).is_file()]
    if not mapped:
        return Statistics()
    without_mass = [star.name for star in mapped if not star.stellar_mass]
    bins = Bins.of(**edges, all_have_masses=not without_mass)

    by_k, by_mass = np.zeros((PERIODS.size, AMPLITUDES.size)), np.zeros((PERIODS.size, MASSES.size))
    terms: dict[str, StarTerms] = {}
    for done, star in enumerate(mapped, start=1):
        completeness = read_completeness(out / star.folder)
        by_k += completeness.probability
        if star.stellar_mass:
            by_mass += completeness.at_mass(PERIODS[:, None], MASSES)
        if star.stellar_mass or not bins.by_mass:
            terms[star.name] = bins.terms_of(completeness)
        progress("Gathering the stars", done, len(mapped))

    with_mass = len(mapped) - len(without_mass)
    if with_mass and without_mass and edges["k_bins"] is None and not bins.by_mass:
        messages.note(
            "occurrence-in-k",
            f"The occurrence is in bins of K, as some stars have no mass: {listing(without_mass)}. "
            "With --mass-bins it is in mass, without them.",
        )
    if left_out := [star.name for star in searched if star.name not in terms]:
        text = f"The occurrence leaves out the stars without a completeness or a mass: {listing(left_out)}."
        messages.warn("occurrence-stars-left-out", text)
    sparse = sum(star.name in terms and (star.epochs or 0) < FEW_NIGHTS for star in mapped)
    if sparse > _MOST_SPARSE * len(terms):
        messages.warn(
            "occurrence-few-epochs",
            f"{sparse} of the {len(terms)} stars have under {FEW_NIGHTS} epochs. Their completeness is too "
            "high, which makes large planets look rarer than they are.",
        )
    return Statistics(
        completeness=Completeness(PERIODS, AMPLITUDES, by_k / len(mapped)),
        by_mass=by_mass / with_mass if with_mass else None,
        occurrence=_occurrence(list(terms.values()), bins, seed, messages, progress) if terms else None,
    )


def _occurrence(
    terms: Sequence[StarTerms], bins: Bins, seed: int, messages: Messages, progress: Progress
) -> Occurrence:
    progress("Loading the sampler", 0, 1)
    from bayeshgrv.inference.occurrence.estimating import sampled_occurrence

    occurrence = sampled_occurrence(terms, bins, seed, progress)
    if not (checks := occurrence.diagnostics).ok:
        messages.warn(
            "occurrence-chains",
            f"The chains of the occurrence failed their checks (R-hat {checks.r_hat_max:.3f}, "
            f"{min(checks.ess_bulk_min, checks.ess_tail_min):.0f} effective draws, {checks.divergences} "
            "divergences), so do not quote it yet. Take fewer bins.",
        )
    return occurrence


def _signal(row: Mapping[str, str]) -> dict[str, Any]:
    """The iterative periodogram search has no probabilities and no verdicts, so its cells stay empty."""
    cells = {name: row.get(name, "") for name in SIGNAL_COLUMNS}
    return {
        name: unguard_formula(cell) if name in _TEXT_COLUMNS else float(cell or "nan")
        for name, cell in cells.items()
    }
