"""From loaded velocities to a search, and its completeness."""

from dataclasses import asdict, dataclass, replace

from bayeshgrv import detection
from bayeshgrv._core.limits import MAX_SEARCH_EPOCHS
from bayeshgrv._core.messages import Messages, Severity, announce, as_messages
from bayeshgrv._core.runner import Progress
from bayeshgrv._store import Results
from bayeshgrv.detection.iterative.search import too_many_epochs
from bayeshgrv.model.model_file import to_plain
from bayeshgrv.model.spec import ModelSpec, has_auto_noise
from bayeshgrv.velocities import Velocities


@dataclass(frozen=True, kw_only=True)
class SearchSettings:
    """The options of `bayeshgrv search` that are no part of the model."""

    method: str = "smc"
    seed: int
    particles: int
    completeness: bool
    bin_nights: bool


def searched(loaded: Results, spec: ModelSpec, settings: SearchSettings, progress: Progress) -> Results:
    """Return the results with a search added."""
    velocities = binned(loaded, spec) if settings.bin_nights else loaded.velocities
    loaded = replace(
        loaded, settings={**loaded.settings, "search": to_plain(spec), "searching": asdict(settings)}
    )
    messages = Messages()
    if settings.method == "smc":
        if len(velocities.usable()) <= MAX_SEARCH_EPOCHS:
            return _with_posterior(loaded, velocities, spec, settings, progress)
        messages.add(too_many_epochs())
        if settings.completeness:
            messages.warn(
                "no-completeness",
                "Without the posterior over the number of planets there is no completeness. Use "
                "--bin-nights, so that the epochs are few enough for it.",
            )
        spec = replace(spec, noise="auto") if has_auto_noise(spec, by_default=True) else spec
    progress("Searching for periods", 0, 1)
    search = detection.search_periods(velocities, spec)
    return replace(loaded, search=replace(search, warnings=(*messages, *search.warnings)))


def binned(loaded: Results, spec: ModelSpec) -> Velocities:
    """Return the nights' means. A split may fall within a night, so it is made first."""
    by_night = loaded.velocities.split(*spec.split).by_night()
    announce(*as_messages(by_night.notes[-1:], Severity.NOTE))
    return by_night


def _with_posterior(
    loaded: Results, velocities: Velocities, spec: ModelSpec, settings: SearchSettings, progress: Progress
) -> Results:
    blind = detection.search_planets(
        velocities, spec, seed=settings.seed, particles=settings.particles, progress=progress
    )
    results = replace(loaded, search=blind.search, blind=blind)
    if not settings.completeness:
        return results
    completeness = detection.estimate_completeness(blind, seed=settings.seed, progress=progress)
    return replace(results, completeness=completeness)
