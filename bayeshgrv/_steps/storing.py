"""From results to the parts of a folder, with their report."""

from collections.abc import Sequence

from bayeshgrv._core.runner import Progress
from bayeshgrv._store import Results, Writer, writers


def parts_of(
    results: Results, report: bool, progress: Progress, keep: Sequence[str] = ()
) -> dict[str, Writer]:
    """Return what writes each part of the folder, but for those in `keep`."""
    parts = {name: write for name, write in writers(results).items() if name not in keep}
    if report:
        progress("Drawing the report", 0, 1)
        from bayeshgrv.report.page import write_report_files

        parts["report"] = lambda staging: write_report_files(results, staging)
    return parts
