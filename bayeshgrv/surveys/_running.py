"""A whole survey: the steps in order."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from bayeshgrv._core.errors import InputError, require_choice
from bayeshgrv._core.files import PathLike, as_paths
from bayeshgrv._core.messages import Messages, announce, plain_messages, warning
from bayeshgrv._core.runner import Progress, no_progress
from bayeshgrv._steps.searching import SearchSettings
from bayeshgrv._store import Folder, Writer, is_survey, open_folder
from bayeshgrv._store.surveys import Survey, SurveyedStar, write_survey
from bayeshgrv.detection.counting import PARTICLES, require_particles
from bayeshgrv.detection.occurrence.bins import Bins
from bayeshgrv.model.model_file import to_plain
from bayeshgrv.model.spec import ModelSpec, for_search
from bayeshgrv.spectra import has_registered_readers
from bayeshgrv.surveys._catalogue import Statistics, statistics_of, surveyed_star
from bayeshgrv.surveys._inputs import find_stars
from bayeshgrv.surveys._kinds import holds_survey
from bayeshgrv.surveys._names import folder_names
from bayeshgrv.surveys._scheduling import Schedule
from bayeshgrv.surveys._star_table import facts_by_star
from bayeshgrv.surveys._worker import Failure, SurveySettings

# The options for spectra that can hold for all stars.
_READING = ("time_offset", "site", "frame", "medium", "wavelength_unit")
_MEASURING = ("design", "wavelength_range", "tellurics", "learn_tellurics", "mask", "stitch")
SPECTRUM_OPTIONS = _READING + _MEASURING


def survey(
    inputs: PathLike | Sequence[PathLike],
    out: PathLike,
    spec: ModelSpec | None = None,
    *,
    stars: Any = None,
    completeness: bool = False,
    period_bins: Any = None,
    k_bins: Any = None,
    mass_bins: Any = None,
    table_options: Mapping[str, Any] | None = None,
    spectrum_options: Mapping[str, Any] | None = None,
    bin_nights: bool = False,
    seed: int = 0,
    particles: int = PARTICLES,
    workers: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> Survey:
    """Search many stars for planets, and save a catalogue and a folder for each star.

    A star that fails gets a row with the cause, and the others go on. Called again, it searches only the
    stars that have no result for the same data, options and version of the package.

    Args:
        inputs: Folders with a table or a subfolder for each star, or tables with a column of stars. A
            subfolder holds spectra, several tables, or the results of `measure`.
        out: The folder for the results.
        spec: The model of every star, as for `search_planets`.
        stars: A file, DataFrame or astropy table with a column `star`, and any of `mass` and `mass_error` in
            solar masses, `rotation` in days, and `period` for those of known planets.
        completeness: Also find each star's completeness, and from that the occurrence of planets.
        period_bins: The edges of the occurrence's bins in days, as for `inference.estimate_occurrence`.
        k_bins: Its edges of the semi-amplitude, in m/s.
        mass_bins: Its edges of the minimum mass in Earth masses, in place of `k_bins`.
        table_options: Arguments of `read_velocities`, such as `{"rv_unit": "km/s"}`.
        spectrum_options: Those arguments of `read_spectra` and `measure` that are not about one star.
        bin_nights: Average each night's exposures first.
        seed: Every star has the same one, so that its result is that of a search by itself.
        particles: Draws for each number of planets.
        workers: How many stars are searched at once on this machine; by default one on each core, if
            the memory allows.
        scheduler: The address of a Dask scheduler, whose threads then each take one star. It and its workers
            need this package, and the workers must see the inputs and `out`.
        report: Draw the survey's page, and each star's.
        overwrite: Write to a folder that holds other files, and replace the fits of stars that changed.
        progress: Called with a stage's name, the steps done and the steps in all.

    Returns:
        The catalogue, whose `stars` and `signals` are pandas tables.

    Example:
        >>> import bayeshgrv as bh
        >>> survey = bh.survey("stars/", "survey")
        >>> planets = survey.signals.query("verdict == 'planet'")
    """
    (out,), paths, messages = as_paths(out), as_paths(inputs), Messages()
    spec = for_search(spec)
    edges = {"period_bins": period_bins, "k_bins": k_bins, "mass_bins": mass_bins}
    search = SearchSettings(seed=seed, particles=particles, completeness=completeness, bin_nights=bin_nights)
    settings = _settings(search, report, spectrum_options or {})
    _require_usable(paths, out, spec, search, edges, workers)

    progress("Finding the stars", 0, 1)
    other_files = [
        Path(one) for one in (stars, settings.measuring.get("mask")) if isinstance(one, str | Path)
    ]
    found, file_options = find_stars(paths, [out, *other_files], table_options or {}, messages)
    names = [star.name for star in found]
    if has_registered_readers() and any(star.folders for star in found):
        advice = "Measure the spectra first, and give those folders."
        messages.warn("readers-unused", f"A survey's workers know only the built-in readers. {advice}")
    facts = {} if stars is None else facts_by_star(stars, names, messages)
    if mass_bins is not None and not spec.stellar_mass and not any(one.mass for one in facts.values()):
        raise InputError("Bins of mass need the stars' masses. Give them with --stars.")
    folders = {name: out / "stars" / folder for name, folder in zip(names, folder_names(names), strict=True)}
    schedule = Schedule(
        stars=found,
        folders=folders,
        spec=spec,
        facts=facts,
        file_options=file_options,
        settings=settings,
        overwrite=overwrite,
    )

    asked_for = {"inputs": list(map(str, paths)), "search": to_plain(spec), "searching": asdict(search)}
    about = {"kind": "survey", "inputs": [], "settings": asked_for}
    with open_folder(out, overwrite=overwrite) as folder:
        folder.require_survey()
        if not is_survey(folder.record):  # From now on a run that was cut short knows the folder as its own.
            folder.commit({}, about)
        failures = schedule.run(folder.work.absolute(), scheduler, workers, messages, progress)
        catalogue = _catalogue(folders, failures, out)
        statistics = (
            statistics_of(catalogue, out, edges, seed, messages, progress) if completeness else Statistics()
        )
        result = Survey(
            folder=out,
            completeness=statistics.completeness,
            occurrence=statistics.occurrence,
            warnings=messages.warnings,
            notes=messages.notes,
            _stars=catalogue,
            _by_mass=statistics.by_mass,
        )
        _save(result, folder, about, report, progress)
    return result


def _settings(search: SearchSettings, report: bool, spectrum_options: Mapping[str, Any]) -> SurveySettings:
    for name in spectrum_options:
        require_choice("option for a survey's spectra", name, SPECTRUM_OPTIONS)
    options = {name: value for name, value in spectrum_options.items() if value is not None}
    if isinstance(mask := options.get("mask"), str | Path):
        options["mask"] = as_paths(mask)[0].absolute()
        if not options["mask"].is_file():
            raise InputError(f"{mask}: no such file. Check the path.")
    if "design" in options:
        from bayeshgrv.hgrv.estimators import estimator_named

        estimator_named(options["design"])
    reading, measuring = (
        {name: options[name] for name in names if name in options} for names in (_READING, _MEASURING)
    )
    return SurveySettings(search=search, report=report, reading=reading, measuring=measuring)


def _require_usable(
    paths: Sequence[Path],
    out: Path,
    spec: ModelSpec,
    search: SearchSettings,
    edges: Mapping[str, Any],
    workers: int | None,
) -> None:
    """Refuse now what would fail every star, or only the last step."""
    if not isinstance(spec, ModelSpec):
        raise InputError("The model must be a ModelSpec, as from read_model.")
    require_particles(search.particles, search.seed)
    Bins.of(**edges, all_have_masses=False)
    if not search.completeness and any(one is not None for one in edges.values()):
        raise InputError("The bins are those of the occurrence, which needs --completeness.")
    if workers is not None and workers < 1:
        raise InputError(f"--workers must be at least 1, not {workers}.")
    for path in paths:
        # A wildcard may have come to match the survey's own folder, which is then passed over.
        is_out = path.resolve() == out.resolve() and not holds_survey(out)
        if is_out or path.resolve().is_relative_to((out / "stars").resolve()):
            raise InputError(
                f"{path} is an input, and the results would go there. Choose another folder for --out."
            )


def _catalogue(
    folders: Mapping[str, Path], failures: Mapping[str, Failure], out: Path
) -> tuple[SurveyedStar, ...]:
    """Announce every star's warnings too, whether it was searched now or earlier."""
    stars = []
    for name, folder in folders.items():
        if name in failures:
            stars.append(SurveyedStar(name, cause=failures[name].cause, epochs=failures[name].epochs))
            announce(warning("star-failed", f"{name} has no result. {failures[name].cause}"))
        else:
            stars.append(surveyed_star(name, folder, out))
            for message in stars[-1].warnings:
                announce(message.about(name))
    return tuple(stars)


def _save(result: Survey, folder: Folder, about: Mapping[str, Any], report: bool, progress: Progress) -> None:
    parts: dict[str, Writer] = {"catalogue": lambda staging: write_survey(result, staging)}
    if report:
        progress("Drawing the page", 0, 1)
        from bayeshgrv.report.survey_page import write_survey_page

        parts["report"] = lambda staging: write_survey_page(result, staging)
    folder.commit(parts, {**about, **plain_messages(result.warnings, result.notes)})
