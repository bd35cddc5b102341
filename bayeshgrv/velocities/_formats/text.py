"""Plain delimited text, with the header that fits its columns."""

import re
from collections.abc import Iterator
from dataclasses import replace

from bayeshgrv._core import parsing
from bayeshgrv._core.stars import is_designation
from bayeshgrv._core.text.delimited import COMMENT, comment_text, parse_table, split
from bayeshgrv._core.text.headers import numeric_columns
from bayeshgrv._core.text.tables import TextTable
from bayeshgrv.velocities._tables.grids import with_sections
from bayeshgrv.velocities._tables.names import is_time, is_velocity, names_velocities
from bayeshgrv.velocities._tables.spaced_labels import with_labels_quoted
from bayeshgrv.velocities._tables.spectrographs import is_spectrograph
from bayeshgrv.velocities._tables.table import TableFile, VelocityTable

# Names of several words, and what a header may have before its first.
_PHRASES = re.compile(
    r"""(?: (?:\w*jd\w*|time) \s* - \s* 2\d{6}(?:\.\d+)?
          | (?:(?:barycentric|heliocentric|modified|reduced)\s)? julian\s(?:date|day)
          | (?:radial\s velocity | rv | velocity | vel\.?) \s (?:err\w*\.?|unc\w*\.?|sigma) \b
          | radial\s velocity | (?:s|h-?alpha)\s(?:index|value)
        )""",
    re.IGNORECASE | re.VERBOSE,
)
_PREAMBLE = re.compile(r"^(columns?|cols?|format|fields)\s*(are)?\s*[:=]\s*", re.IGNORECASE)
_COUNTERS = ("", "n", "no", "nr", "num", "number", "i", "id", "idx", "index", "seq", "row", "epoch", "night")
_MOST_LINES_ABOVE = 500


def read(file: TableFile) -> list[VelocityTable]:
    """Read its one table."""
    lines = with_labels_quoted(file.lines, file.time_number)
    table = _with_header(_with_index_column(parse_table(lines, file.path)), lines)
    return [replace(table, entries=with_sections(table.entries, _sections(table.entries, lines)))]


def _sections(entries: TextTable, lines: list[str]) -> list[str]:
    """Return for each row the last comment above it that only names a spectrograph or a star.

    Unless the first row has one, they are only remarks.
    """
    sections, section, start = [], "", 0
    for number in entries.line_numbers:
        for line in filter(COMMENT.match, lines[start : number - 1]):
            text = comment_text(line)
            section = text if is_spectrograph(text) or is_designation(text) else section
        sections.append(section)
        start = number
    return sections if sections[0] else []


def _with_header(entries: TextTable, lines: list[str]) -> VelocityTable:
    """Find the line that names the columns, if the one that was taken does not."""
    if names_velocities(entries.names) and not _is_sentence(entries.names):
        return VelocityTable(entries)

    above = [line for line in lines[: entries.line_numbers[0] - 1][-_MOST_LINES_ABOVE:] if line.strip()]
    for line in reversed(above):
        for names in _splittings(line):
            named = _with_index_column(replace(entries, names=names))
            if len(named.names) == entries.width and _names_its_numbers(named) and not _is_sentence(names):
                return VelocityTable(named)
    is_prose = _is_sentence(entries.names) or not any(map(_is_known_name, entries.names))
    if is_prose and all(map(COMMENT.match, above)):
        entries = replace(entries, names=[])  # A comment that happens to have a word for each column.
    return VelocityTable(entries, unmatched_header="" if entries.names else _likely_header(entries, above))


def _is_known_name(name: str) -> bool:
    return is_time(name) or is_velocity(name) or parsing.column_key(name) in ("error", "err", "sigma")


def _splittings(line: str) -> Iterator[list[str]]:
    """Yield the ways to take a line as names: by a delimiter, by runs of spaces, by words and phrases."""
    text = _PREAMBLE.sub("", comment_text(line) if COMMENT.match(line) else line.strip())
    if re.search("[=:]", text):
        return
    for separator in (r"\s*\t\s*", r"\s*[,;|]\s*", r"\s{2,}|\t"):
        yield [name.strip('"') for name in re.split(separator, text.strip(",;| \t"))]
    yield split(text, " ")
    with_phrases = _PHRASES.sub(lambda phrase: phrase[0].replace(" ", "\0"), text)
    yield [name.replace("\0", " ") for name in split(with_phrases, " ")]


def _is_sentence(words: list[str]) -> bool:
    return not {"and", "are", "in", "is", "of", "the", "from", "for"}.isdisjoint(words)


def _names_its_numbers(entries: TextTable) -> bool:
    return names_velocities([entries.names[c] for c in numeric_columns(entries.rows, entries.width)])


def _with_index_column(entries: TextTable) -> TextTable:
    """pandas and R leave out the name of the column that numbers the rows, which would shift the others."""
    names = entries.names[:-1] if entries.names[-1:] == [""] else entries.names
    if not names or len(names) != entries.width - 1 or parsing.column_key(names[0]) in _COUNTERS:
        return entries
    first_rows = entries.rows[:100]
    index = [row[0] for row in first_rows]
    counts_rows = all(map(str.isdecimal, index)) and len(set(index)) == len(index)
    is_shifted = counts_rows and all(row[-1] for row in first_rows) and max(map(len, index)) < 5
    return replace(entries, names=["", *names]) if is_shifted else entries


def _likely_header(entries: TextTable, above: list[str]) -> str:
    """Return a line that looks like names. A comment counts only if the columns could be in another order."""
    is_wide = len(numeric_columns(entries.rows, entries.width)) > 3
    for line in reversed(above):
        words = re.findall(r"\w+", line)
        is_setting = re.search("[=:]", _PREAMBLE.sub("", comment_text(line)))
        names_both = names_velocities(words) and not is_setting
        if COMMENT.match(line):
            is_header = is_wide and names_both
        else:
            is_header = names_both or (is_wide and len(words) >= entries.width and not is_setting)
        if is_header:
            return line.strip()
    return ""
