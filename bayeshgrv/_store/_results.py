"""Saving a result as a folder, and loading it back."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.files import PathLike, digest
from bayeshgrv._core.version import COMPLETENESS_FILE, RECORD
from bayeshgrv._store._folder import Writer, is_survey, open_folder, read_record
from bayeshgrv._store._velocities import about_velocities, read_saved_velocities, write_velocities
from bayeshgrv.velocities import Velocities

# The fitting code is imported only where a folder has a fit, as `measure` must not wait for it.
if TYPE_CHECKING:
    from bayeshgrv.detection import BlindPosterior, Completeness, OrbitFit, Search
    from bayeshgrv.inference import Posterior


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """The content of a folder. What the folder does not hold is None.

    Attributes:
        velocities: A `Measurement`, with its templates, if they came from spectra.
        orbit: The least-squares fit.
        posterior: The sampled model.
        search: The result of the `search` command, or else the search behind the fit.
        settings: The options of each command that wrote to the folder.
        inputs: The name and SHA-256 of each input file.
        blind: The posterior over the number of planets, from `search` or else from a fit with `--planets
            auto`.
        completeness: From `search --completeness`.
    """

    velocities: Velocities
    orbit: "OrbitFit | None" = None
    posterior: "Posterior | None" = None
    search: "Search | None" = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    inputs: tuple[Mapping[str, str], ...] = ()
    blind: "BlindPosterior | None" = None
    completeness: "Completeness | None" = None

    def __repr__(self) -> str:
        furthest = self.posterior or self.orbit or self.blind or self.search
        return repr(self.velocities) if furthest is None else f"{self.velocities!r}\n{furthest!r}"


def as_results(result: Any) -> Results:
    """Wrap velocities, a `BlindPosterior`, a least-squares fit or a posterior."""
    if isinstance(result, Results):
        return result
    if isinstance(result, Velocities):
        return Results(result)
    from bayeshgrv.detection import BlindPosterior, OrbitFit

    if isinstance(result, BlindPosterior):
        return Results(result.velocities, search=result.search, blind=result)
    if isinstance(result, OrbitFit):
        return Results(result.velocities, orbit=result, search=result.search, blind=result.blind)
    if not isinstance(getattr(result, "orbit", None), OrbitFit):
        raise InputError(
            "Give Velocities, a BlindPosterior, an OrbitFit, a Posterior or loaded Results, not "
            f"{type(result).__name__}."
        )
    return replace(as_results(result.orbit), posterior=result)


def writers(results: Results) -> dict[str, Writer]:
    """Return what writes each part of a folder."""
    parts: dict[str, Writer] = {"velocities": lambda folder: write_velocities(results.velocities, folder)}
    if results.orbit is None and results.search is None:
        return parts
    from bayeshgrv._store._blind import write_blind
    from bayeshgrv._store._orbits import write_fit
    from bayeshgrv._store._search import write_search

    # A fit's own search is stored with it. The fit comes last, so that limits.csv is that of the fit.
    search, blind = results.search, results.blind
    is_the_fits = results.orbit is not None and search is results.orbit.search
    if blind is not None and (is_the_fits or search is blind.search):
        parts["search"] = lambda folder: write_blind(blind, results.completeness, folder)
    elif search is not None and not is_the_fits:
        parts["search"] = lambda folder: write_search(search, folder)
    if (fit := results.posterior or results.orbit) is not None:
        parts["fit"] = lambda folder: write_fit(fit, folder)
    return parts


def run_record(results: Results) -> dict[str, Any]:
    """Return what run.json says of the results. Those made in Python are their own input."""
    data = results.velocities
    themselves = [{"file": "(given in Python)", "sha256": digest(data.time, data.rv, data.error)}]
    return {
        "settings": dict(results.settings),
        "inputs": list(results.inputs) or themselves,
        **about_velocities(data),
    }


def save(result: Any, folder: PathLike, *, overwrite: bool = False) -> None:
    """Write velocities, a `BlindPosterior`, an `OrbitFit`, a `Posterior` or `Results` as a folder for `load`.

    The folder changes all at once. One that holds other files, or results from other velocities, needs
    `overwrite`; even then, only files that bayeshgrv writes are replaced.

    Args:
        result: What to save.
        folder: Where. It is made if it does not exist.
        overwrite: Write to a folder that holds other files or results.

    Example:
        >>> import bayeshgrv as bh
        >>> bh.save(bh.fit_orbit(bh.simulate.published_51peg()), "51peg-fit")
    """
    results = as_results(result)
    with open_folder(Path(folder), overwrite=overwrite) as target:
        record = run_record(results)
        target.require_inputs(record["inputs"])
        target.commit(writers(results), record)


def load(folder: PathLike) -> Results:
    """Read a folder of results back whole.

    Args:
        folder: One that a command or `save` has written, in this release or an earlier one.

    Returns:
        The velocities, and whatever searches and fits the folder holds.

    Example:
        >>> import bayeshgrv as bh
        >>> bh.save(bh.simulate.published_51peg(), "51peg")
        >>> len(bh.load("51peg").velocities)
        56
    """
    return read_results(Path(folder), with_fit=True)


def read_results(path: Path, *, with_fit: bool) -> Results:
    """Read a folder's velocities and, if `with_fit`, its fit and its search."""
    record = read_record(path) if path.is_dir() else None
    if record is None:
        raise InputError(
            f"{path}: this is not a folder of results; it has no {RECORD}. Name the folder that an earlier "
            "command had as --out."
        )
    if is_survey(record):
        raise InputError(
            f"{path} holds a whole survey. Each star has a folder of its own in {path / 'stars'}."
        )
    orbit = posterior = search = blind = completeness = None
    try:
        velocities = read_saved_velocities(path, record)
        if with_fit and "fit" in record["files"]:
            from bayeshgrv._store._orbits import read_fit

            orbit, posterior = read_fit(path, velocities)
            search, blind = orbit.search, orbit.blind
        if with_fit and "search" in record["files"]:
            from bayeshgrv._store._blind import BLIND_FILE, read_blind
            from bayeshgrv._store._search import read_search
            from bayeshgrv._store.completeness import read_completeness

            if BLIND_FILE in record["files"]["search"]:
                searched = read_blind(path)
                is_the_fits = blind is not None and blind.summary() == searched.summary()
                if not is_the_fits:
                    search, blind = searched.search, searched
            else:
                search = read_search(path)
            if COMPLETENESS_FILE in record["files"]["search"]:
                completeness = read_completeness(path)
    except InputError:
        raise
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{path}: a file of the results is missing or damaged ({error}). Restore the folder, or run its "
            "command again."
        ) from None
    settings, inputs = record.get("settings", {}), tuple(record["inputs"])
    return Results(velocities, orbit, posterior, search, settings, inputs, blind, completeness)
