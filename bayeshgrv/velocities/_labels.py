"""Columns of labels: which names the instruments, and which went unused."""

import re
from collections.abc import Collection, Sequence

from bayeshgrv._core import parsing
from bayeshgrv._core.errors import listing
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.text.tables import TextTable
from bayeshgrv.velocities._tables.names import INSTRUMENT, MAYBE_INSTRUMENT, PLAIN_INSTRUMENTS
from bayeshgrv.velocities._tables.spectrographs import is_spectrograph
from bayeshgrv.velocities._tables.table import VelocityTable

NO_COLUMN = "none"
"""What the user gives to say that no column names instruments."""

# Columns that repeat for other reasons than a change of instrument.
_OF_THE_OBSERVING = re.compile(
    r"prog|(^|_)(pi|n|nb|num|obs_?n|n_?(obs|exp|pts|points|spec|bin\w*|lines|meas))(_|$)|observer|mask|exp|snr"
    r"|^s_?n|airm|night|date|year|month|day|file|type|lamp|note|comment|remark|pub|bibcode|moon|seeing|count"
    r"|cts|order|_cal$|^cal|barycor|epoch|transit|phase|guess|accept|drs_qc|season|visit|^(ra|dec?)(_|$|j2|deg)"
)
_QUALITY = re.compile(r"flag|qual|(^|_)(qc|bad|good|ok|use|used|valid)(_|$)|reject|outlier|exclude|^f_")
_TRUTH_VALUES = {"true", "false", "yes", "no"}
_IDENTIFIER = re.compile(r"(^|_)(id|no|nr|number|code)$")
# No star has been watched with more instruments, and nobody numbers theirs higher.
_MOST_LABELS, _LARGEST_NUMBER = 30, 99
# A pipeline that copies its FITS headers into a table makes dozens of labels, none of them an instrument.
_HEADER_DUMP = 60


def repeats(labels: Sequence[str]) -> bool:
    """Tell whether values come twice each on average, as labels do and file names do not."""
    return 2 * len(set(labels)) <= len(labels)


def holds_words(entries: TextTable, column: int) -> bool:
    """Tell whether a column starts without any number."""
    return not any(parsing.is_value(row[column]) for row in entries.rows[:50])


def filled_down(labels: list[str]) -> list[str]:
    """Repeat each label down its block, if each is written only once, as journals do."""
    written = [label for label in labels if label]
    if not labels[0] or len(set(written)) < len(written) or not 2 * len(written) <= len(labels):
        return labels
    last = ""
    return [last := label or last for label in labels]


def chosen_instrument_column(entries: TextTable, choice: str | None) -> int | None:
    """Return the column that the user has named, if any."""
    return None if choice is None or choice.lower() == NO_COLUMN else entries.choose(choice)


def find_instrument_column(table: VelocityTable, taken: Collection[int | None]) -> int | None:
    """Find the instruments by a column's name, or else by what it holds."""
    entries = table.entries
    if (plain := entries.find(PLAIN_INSTRUMENTS)) not in (None, *taken):
        return plain
    keys = entries.keys_or_blanks
    free = [c for c in range(entries.width) if c not in taken and not _OF_THE_OBSERVING.search(keys[c])]
    labels = {column: filled_down(entries.text(column)) for column in free}
    full = [column for column in free if all(labels[column])]
    words = [column for column in free if holds_words(entries, column)]

    candidates = [c for c in full if INSTRUMENT.fullmatch(keys[c])]
    if not table.layout:
        candidates += [c for c in words if c in full and are_spectrographs(set(labels[c]))]
        candidates += [c for c in full if MAYBE_INSTRUMENT.fullmatch(keys[c]) and _are_labels(labels[c])]
    if not entries.names:
        candidates += [c for c in words if repeats(labels[c])]
    return candidates[0] if candidates else None


def are_spectrographs(names: Collection[str]) -> bool:
    """Tell whether at least half of the names are well-known spectrographs'."""
    return 2 * sum(map(is_spectrograph, names)) >= len(names)


def _are_labels(texts: list[str], *, any_number: bool = False) -> bool:
    """Tell whether a column sorts the rows into several sets, by words or by small whole numbers."""
    values = set(texts)
    written = [text for text in texts if text.lower() not in parsing.MISSING]
    if len(values) < 2 or not repeats(written):
        return False
    numbers = [parsing.whole_number(value) for value in values if parsing.is_value(value)]
    if None in numbers:
        return False  # They are measurements.
    if len(numbers) < len(set(written)):
        return True
    are_small = len(numbers) <= _MOST_LABELS and all(
        abs(number or 0) <= _LARGEST_NUMBER for number in numbers
    )
    return bool(numbers) and (any_number or are_small)


def report_unused_labels(
    table: VelocityTable,
    taken: Collection[int | None],
    group: Sequence[str],
    *,
    time: int,
    instrument: int | None,
    messages: Messages,
) -> None:
    """Name the columns whose labels divide rows that share an offset. `group` is empty in a flagged row."""
    entries = table.entries
    keys = entries.keys_or_blanks
    option = f"--instrument-column {table.name}="
    as_it_is = f"if not, give {option}{NO_COLUMN if instrument is None else instrument + 1}"
    harmless = []
    for column in (column for column in range(entries.width) if column not in taken):
        pairs = [(name, text) for name, text in zip(group, entries.text(column), strict=True) if name]
        texts = [text for _, text in pairs]
        divides_a_group = len(set(pairs)) > len({name for name, _ in pairs})
        # A large number may be a star's, if it is called one or comes before the times under no name.
        is_identifier = bool(_IDENTIFIER.search(keys[column])) if entries.names else column < time
        if not (divides_a_group and _are_labels(texts, any_number=is_identifier)):
            continue
        labels = [text or "(empty)" for text in dict.fromkeys(texts)]
        found = f"{table.name}: {entries.label(column)} is not used, but divides the rows ({listing(labels)})"
        if table.layout or entries.width > _HEADER_DUMP or _OF_THE_OBSERVING.search(keys[column]):
            harmless.append(entries.label(column))
            continue
        if _QUALITY.search(keys[column]) or {label.lower() for label in labels} <= _TRUTH_VALUES:
            advice = "If it marks bad rows, remove them"
        elif instrument is None:
            advice = f"If these are stars, choose one with --star; if instruments, give {option}{column + 1}"
        else:
            advice = "If they need their own offsets, call the column 'group'"
        messages.warn("labels-unused", f"{found}. {advice}; {as_it_is}.")
    if harmless:
        messages.note("columns-unused", f"{table.name}: no offsets for the labels in {listing(harmless, 8)}.")
