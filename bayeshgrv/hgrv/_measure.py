"""From spectra to velocities: the four stages in their order, for each instrument."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from bayeshgrv._core.checkpoints import Checkpoints, open_checkpoints
from bayeshgrv._core.errors import InputError
from bayeshgrv._core.files import PathLike
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.runner import Progress, no_progress, open_runner, threads_for_spectra
from bayeshgrv._core.units import as_float
from bayeshgrv.hgrv.measurement import Measurement, products_of
from bayeshgrv.hgrv.saved import SavedTemplate, choose_template, read_templates, template_arrays
from bayeshgrv.hgrv.stages import MeasurementRows, Options, group_epochs, measure_series
from bayeshgrv.hgrv.template import Loader, Series, has_saved_stack, only_others_have_a_stack
from bayeshgrv.hgrv.zero_point import ZeroPoint
from bayeshgrv.spectra import Exposure, Spectrum, as_spectra, inventory

# In km/s: as far as the pixels that are kept for the activity indices reach.
_FASTEST_STAR = 700.0


def measure(
    spectra: Iterable[Spectrum],
    *,
    design: str = "auto",
    template: Measurement | PathLike | None = None,
    wavelength_range: tuple[float, float] | None = None,
    tellurics: bool = True,
    learn_tellurics: bool = True,
    mask: Any = None,
    stitch: bool = False,
    secular_acceleration: float | None = None,
    components: int = 1,
    absolute_velocity: float | None = None,
    by_line: bool = False,
    keep_pixels: bool = False,
    scheduler: str | None = None,
    checkpoints: PathLike | None = None,
    progress: Progress = no_progress,
) -> Measurement:
    """Measure each spectrum's velocity relative to its instrument's template.

    An epoch that cannot be measured keeps its row, with NaN and the reason in `flag`. What the checks
    find is logged, and kept in the result's `warnings`.

    Args:
        spectra: The result of `read_spectra`, or any `Spectrum` objects of one star, ours or specutils'.
        design: `hermite` (Gaussian lines, gain-corrected), `slope` (the template's smoothed slope),
            `paper` (Holzer et al. 2021 to the letter) or `ccf` (cross-correlation, as a baseline). `auto`
            chooses between the first two by the star's lines.
        template: An earlier result, or its folder, whose templates, lines and zero point to use. The next
            seven options, and `design`, then take its values wherever they are left at their defaults.
        wavelength_range: Use only this part of the spectra, in Ångström.
        tellurics: Allow for the atmosphere's lines.
        learn_tellurics: Learn those from the spectra and divide them out, if the barycentric velocities
            spread enough. Otherwise they are masked, by the pipeline's model or the built-in bands.
        mask: More ranges to mask, in the observatory frame: pairs of vacuum Ångström, or a file of them.
        stitch: Join the orders first, as the paper does.
        secular_acceleration: Remove this one, in m/s per year, counted from J2000. By default it follows
            from the star's proper motion and parallax, if those are known.
        components: 2 for a double-lined binary. The fainter star's velocities are then in the columns
            `rv2_m_s` and `rv2_err_m_s`.
        absolute_velocity: The star's mean velocity in km/s, which places the activity indices. By default it
            is found from strong lines, for F to M stars.
        by_line: Keep every line's velocity, for `Measurement.by_line`.
        keep_pixels: Keep the regression's pixels, for a model with the full pixel likelihood.
        scheduler: The address of a Dask scheduler. It and its workers need this package, and the workers
            must see the same files.
        checkpoints: A folder for finished work, so that an interrupted call resumes.
        progress: Called with a stage's name, the steps done and the steps in all.

    Returns:
        A radial velocity and its error in m/s for each spectrum, with the activity indicators and the
        templates.

    Example:
        >>> import bayeshgrv as bh
        >>> times, shifts = [2460000.5, 2460001.5, 2460002.5, 2460003.5], [-30, -10, 10, 30]
        >>> spectra = list(bh.simulate.observe(bh.simulate.Star.random(), times, shifts))
        >>> velocities = bh.measure(spectra)
        >>> print(velocities.rv.round(-1) + 0)
        [-30. -10.  10.  30.]
    """
    zero_point = ZeroPoint(
        design, secular_acceleration, wavelength_range, tellurics, mask, stitch, learn_tellurics, components
    ).checked()
    observed = inventory(as_spectra(spectra))
    epochs = [exposure.epoch for exposure in observed.exposures]
    absolute = None if absolute_velocity is None else _in_m_s(absolute_velocity)
    earlier = _earlier_templates(template)

    messages = Messages(observed.messages)
    # All templates of one measurement have the same choice of pixels.
    selection = (
        zero_point.following(earlier[0].zero_point, Messages(quiet=True)) if earlier else zero_point
    ).selection()
    loader = Loader(selection, observed.cache)
    least_epochs = 2 if earlier is None else 1  # Velocities are relative, to each other or to a template.
    templates: list[SavedTemplate] = []
    with (
        open_runner(scheduler, threads_for_spectra(max(epoch.pixels for epoch in epochs))) as runner,
        open_checkpoints(checkpoints) as all_work,
        threadpool_limits(1),  # The threads are ours, and BLAS's would only compete with them.
    ):
        grouping = group_epochs(
            epochs, stitched=selection.stitch, least_epochs=least_epochs, messages=messages
        )
        table = MeasurementRows(epochs, grouping, by_line=by_line, messages=messages)
        for layout in grouping.layouts:
            exposures = [observed.exposures[row] for row in layout.rows]
            saved = None
            if earlier is not None:
                saved = choose_template(
                    earlier,
                    instrument=layout.instrument,
                    orders=layout.orders,
                    star=observed.star,
                    messages=messages,
                )
            its_zero_point = zero_point.following(saved.zero_point, messages) if saved else zero_point
            options = Options(its_zero_point, keep_pixels, checkpoints is not None, least_epochs, absolute)
            work = _work_for(all_work, exposures, its_zero_point, saved)
            if has_saved_stack(work):
                messages.note("resumed", "Resuming from the work of an interrupted run.")
            elif only_others_have_a_stack(work) and not templates:
                messages.note(
                    "restarted",
                    "The inputs or settings have changed since the interrupted run; starting afresh.",
                )
            series = Series(
                layout.name, exposures, loader, runner, work, progress, has_own_template=saved is None
            )
            templates.append(measure_series(series, saved, options, table, layout.rows, messages))
    return table.measurement(observed.star, templates)


def _in_m_s(absolute_velocity: Any) -> float:
    km_s = as_float(absolute_velocity, "km/s", "absolute_velocity")
    if abs(km_s) > _FASTEST_STAR:
        raise InputError(
            f"The absolute velocity is in km/s, and at most {_FASTEST_STAR:g} either way, not {km_s:g}."
        )
    return 1000 * km_s


def _earlier_templates(template: Measurement | PathLike | None) -> tuple[SavedTemplate, ...] | None:
    if template is None:
        return None
    if isinstance(template, Measurement):
        return products_of(template).templates
    return read_templates(Path(template))


def _work_for(
    all_work: Checkpoints, exposures: list[Exposure], zero_point: ZeroPoint, saved: SavedTemplate | None
) -> Checkpoints:
    """Return the checkpoints of one series, named by all that its template depends on."""
    # The span shows any change of the frame, the medium, the unit or the drift.
    digests = [(epoch.digest, epoch.berv, epoch.era, epoch.span, epoch.airmass) for epoch, _ in exposures]
    saved_arrays = template_arrays([saved]).values() if saved else ()
    choices = (zero_point.selection().identity, zero_point.learn_tellurics, zero_point.components)
    return all_work.narrowed(digests, choices, *saved_arrays)
