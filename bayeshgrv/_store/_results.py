"""Saving a result as a folder, and loading it back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.files import PathLike, digest
from bayeshgrv._store._folder import RECORD, Writer, open_folder, read_record
from bayeshgrv._store._velocities import about_velocities, read_saved_velocities, write_velocities
from bayeshgrv.orbits._velocities import Velocities

if TYPE_CHECKING:
    from bayeshgrv.inference._posterior import Posterior
    from bayeshgrv.orbits._fit import OrbitFit
    from bayeshgrv.orbits._search import Search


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
    """

    velocities: Velocities
    orbit: "OrbitFit | None" = None
    posterior: "Posterior | None" = None
    search: "Search | None" = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    inputs: tuple[Mapping[str, str], ...] = ()

    def __repr__(self) -> str:
        return "\n".join(
            repr(part)
            for part in (self.velocities, self.posterior or self.orbit or self.search)
            if part is not None
        )


def as_results(result: Any) -> Results:
    """Wrap velocities, a least-squares fit or a posterior."""
    if isinstance(result, Results):
        return result
    if isinstance(result, Velocities):
        return Results(result)
    if not hasattr(result, "_estimates"):
        raise InputError(
            f"Give Velocities, an OrbitFit, a Posterior or loaded Results, not {type(result).__name__}."
        )
    orbit = getattr(result, "orbit", result)
    return Results(result.velocities, orbit, None if orbit is result else result, orbit.search)


def writers(results: Results) -> dict[str, Writer]:
    """Return what writes each part of a folder."""
    parts: dict[str, Writer] = {"velocities": lambda folder: write_velocities(results.velocities, folder)}
    if results.orbit is None and results.search is None:
        return parts
    from bayeshgrv._store._fits import write_fit, write_search

    if (fit := results.posterior or results.orbit) is not None:
        parts["fit"] = lambda folder: write_fit(fit, folder)
    if (search := results.search) is not None and (
        results.orbit is None or search is not results.orbit.search
    ):
        parts["search"] = lambda folder: write_search(search, folder)
    return parts


def about(results: Results) -> dict[str, Any]:
    """Return what run.json says of the results. Those made in Python are their own input."""
    data = results.velocities
    own = [{"file": "(given in Python)", "sha256": digest(data.time, data.rv, data.error)}]
    return {
        "settings": dict(results.settings),
        "inputs": list(results.inputs) or own,
        **about_velocities(data),
    }


def save(result: Any, folder: PathLike, *, overwrite: bool = False) -> None:
    """Write velocities, an `OrbitFit`, a `Posterior` or `Results` as a folder that `load` reads.

    The folder changes all at once. One that holds other files, or results from other velocities, needs
    `overwrite`; even then, only files that bayeshgrv writes are replaced.
    """
    results = as_results(result)
    with open_folder(Path(folder), overwrite=overwrite) as target:
        record = about(results)
        target.require_inputs(record["inputs"])
        target.commit(writers(results), record)


def load(folder: PathLike) -> Results:
    """Read a folder of results back whole."""
    return read_results(Path(folder), fits=True)


def read_results(path: Path, *, fits: bool) -> Results:
    """Read a folder's velocities and, if `fits`, the rest."""
    record = read_record(path) if path.is_dir() else None
    if record is None:
        raise InputError(f"{path}: this is not a folder of results; it has no {RECORD}.")
    try:
        velocities, orbit, posterior, search = read_saved_velocities(path, record), None, None, None
        if fits and {"fit", "search"} & set(record["files"]):
            from bayeshgrv._store._fits import read_fit, read_search

            if "fit" in record["files"]:
                orbit, posterior = read_fit(path, velocities)
            search = read_search(path) if "search" in record["files"] else orbit.search if orbit else None
    except InputError:
        raise
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: a file of the results is missing or damaged ({error}).") from None
    return Results(velocities, orbit, posterior, search, record.get("settings", {}), tuple(record["inputs"]))
