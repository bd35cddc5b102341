"""From a command's options to a fit or a search of the velocities that it has loaded."""

from dataclasses import asdict, replace
from typing import Any

import bayeshgrv as bh
from bayeshgrv._core.limits import MAX_SEARCH_EPOCHS
from bayeshgrv._core.messages import Messages, Severity, announce, as_messages
from bayeshgrv._store import Results, as_results
from bayeshgrv.cli._options import Sampling, Searching
from bayeshgrv.cli._terminal import Terminal
from bayeshgrv.detection.iterative.search import too_many_epochs
from bayeshgrv.model.model_file import to_plain
from bayeshgrv.model.spec import ModelSpec, has_auto_noise
from bayeshgrv.velocities import Velocities


def fitted(
    terminal: Terminal, loaded: Results, spec: ModelSpec, sampling: Sampling, bin_nights: bool = False
) -> Results:
    """Return the results with a fit added. They keep every exposure, even if the fit is of nightly means."""
    velocities = _binned(loaded, spec) if bin_nights else loaded.velocities
    options = {name: value for name, value in asdict(sampling).items() if name != "method"}
    if sampling.method == "wls":
        solution: Any = bh.fit_orbit(velocities, spec, seed=sampling.seed, progress=terminal.progress)
    else:
        terminal.progress("Loading the sampler", 0, 1)
        solution = bh.sample(velocities, spec, **options, progress=terminal.progress)
    settings = {
        **loaded.settings,
        "model": to_plain(spec),
        "fit": asdict(sampling) | {"bin_nights": bin_nights},
    }
    results = replace(as_results(solution), settings=settings, inputs=loaded.inputs)
    return replace(results, velocities=loaded.velocities.split(*spec.split)) if bin_nights else results


def searched(
    terminal: Terminal, loaded: Results, spec: ModelSpec, searching: Searching, bin_nights: bool
) -> Results:
    """Return the results with a search added."""
    velocities = _binned(loaded, spec) if bin_nights else loaded.velocities
    options = asdict(searching) | {"bin_nights": bin_nights}
    loaded = replace(loaded, settings={**loaded.settings, "search": to_plain(spec), "searching": options})
    messages = Messages()
    if searching.method == "smc":
        if len(velocities.usable()) <= MAX_SEARCH_EPOCHS:
            settings: dict[str, Any] = {"seed": searching.seed, "particles": searching.particles}
            blind = bh.search_planets(velocities, spec, **settings, progress=terminal.progress)
            return replace(loaded, search=blind.search, blind=blind)
        messages.add(too_many_epochs())
        spec = replace(spec, noise="auto") if has_auto_noise(spec, by_default=True) else spec
    terminal.progress("Searching for periods", 0, 1)
    search = bh.search_periods(velocities, spec)
    return replace(loaded, search=replace(search, warnings=(*messages, *search.warnings)))


def _binned(loaded: Results, spec: ModelSpec) -> Velocities:
    """A split may fall within a night, so it is made first."""
    binned = loaded.velocities.split(*spec.split).by_night()
    announce(*as_messages(binned.notes[-1:], Severity.NOTE))
    return binned
