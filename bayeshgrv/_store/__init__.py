"""Folders of results: their format, and changing them safely. Users have `bh.save` and `bh.load`."""

from bayeshgrv._store._folder import (
    Folder,
    Writer,
    holds_own_search,
    holds_results,
    is_survey,
    open_folder,
    read_record,
)
from bayeshgrv._store._results import Results, as_results, load, read_results, run_record, save, writers
