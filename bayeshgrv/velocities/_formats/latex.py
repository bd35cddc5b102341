"""Tables in LaTeX: tabular, longtable, AASTeX's deluxetable, or their rows alone.

astropy's readers know no longtable, and leave the markup in the names and the numbers.
"""

import re
from collections.abc import Callable

from bayeshgrv.velocities._tables.grids import CellGrid, tables_of
from bayeshgrv.velocities._tables.table import TableFile, VelocityTable

_KINDS = r"(?:tabular[xy]?|longtable|(?:split)?deluxetable|supertabular|xtabular)\*?"
_ENVIRONMENT = re.compile(rf"\\begin\{{({_KINDS})\}}(.*?)(?:\\end\{{\1\}}|\Z)", re.DOTALL)
_ROW_OF_NUMBERS = re.compile(r"^[^#\n]*\d[^&\n]*&[^&\n]*&.*\\\\", re.MULTILINE)
_END_OF_ROW = re.compile(r"\\\\\*?(?:\[[^\]\n]*\])?|\\(?:tabularnewline|cr|nl)\b")
_OPENING = re.compile(r"\s*(?:\[[^\]\n]*\]|\([a-z]{1,2}\))*\s*\{")

# The commands that say something about the table, or nothing, by their numbers of arguments.
_REMARKS = {"caption": 1, "tablecaption": 1, "tablecomments": 1, "tablefoot": 1, "tablenotetext": 2}
_LAYOUT = dict.fromkeys(
    (
        *("label", "tablenum", "tablerefs", "tablecolumns", "tablewidth", "tabletypesize", "noalign"),
        *("tablenotemark", "tablefootmark", "tnote", "footnote", "cline", "cmidrule"),
        *("phantom", "hphantom", "hspace", "vspace"),
    ),
    1,
) | {"setlength": 2, "rule": 2}
# Their argument is a row of its own.
_HEADINGS = ("tablehead", "cutinhead", "sidehead")
_SYMBOLS = {
    r"\\pm(?![A-Za-z])": "±",
    r"\\sigma(?![A-Za-z])": " sigma",
    r"\\alpha(?![A-Za-z])": "alpha",
    r"\\kmp?s(?![A-Za-z])": " km/s",
    r"\\cmp?s(?![A-Za-z])": " cm/s",
    r"\\mp?s(?![A-Za-z])": " m/s",
    r"\^\{?(\\\w+ *)?\{?\(?[a-z*]\)?\}*(?![\w-])": "",  # A footnote's mark.
    r"(?<=\d)\\[,;:! ](?=\d)": "",
    r"\\[,;: ]|~": " ",
    r"\\([&%_#])": r"\1",
    r"\\[A-Za-z]+ *|\\!|[${}]": "",
    r"^\s*--?\s*(?=\.?\d)": "-",
}


def recognises(file: TableFile) -> bool:
    """Match by a table's environment, or by rows of numbers between ampersands."""
    has_environment = re.search(rf"^[^#\n]*\\begin\{{({_KINDS}|document)\}}", file.first_lines, re.MULTILINE)
    return bool(has_environment or ("&" in file.first_lines and _ROW_OF_NUMBERS.search(file.first_lines)))


def read(file: TableFile) -> list[VelocityTable]:
    """Read every table that has numbers. Each step keeps the ends of lines, so that messages can name one."""
    text = _with_macros_expanded("\n".join(re.sub(r"(?<!\\)%.*", "", line) for line in file.lines))
    grids, end = [], 0
    for environment in _ENVIRONMENT.finditer(text):
        # The columns' alignment comes first, after a width in some environments.
        count = 2 if environment[1] in ("tabular*", "tabularx", "tabulary") else 1
        start = _arguments(text, environment.start(2), count)[1]
        # A float's caption stands before the environment.
        before = text[end : environment.start()].rpartition("\\begin{table")[2]
        end = environment.end()
        grids.append(_grid(text[start : environment.end(2)], text.count("\n", 0, start) + 1, before))
    return tables_of(grids or [_grid(text, 1, "")], file.path, place="line")


def _grid(body: str, first_line: int, before: str) -> CellGrid:
    remarks: list[str] = []

    def remark(arguments: list[str]) -> str:
        remarks.append(_plain(arguments[-1]))
        return ""

    def spanning(arguments: list[str]) -> str:
        columns = int(arguments[0]) if re.fullmatch(r"\d\d?", arguments[0]) else 1
        return arguments[2] + "&" * (columns - 1)

    _replaced(before, "caption", 1, remark)
    for command, count in _LAYOUT.items():
        body = _replaced(body, command, count, lambda _: "")
    for command, count in _REMARKS.items():
        body = _replaced(body, command, count, remark)
    for command in _HEADINGS:
        body = _replaced(body, command, 1, lambda arguments: rf"\\{arguments[0]}\\")
    body = _replaced(body, "multicolumn", 3, spanning)
    body = _replaced(body, "multirow", 3, lambda arguments: arguments[2])

    rows, line = [], first_line
    for text in _END_OF_ROW.split(body):
        blank_lines = text[: len(text) - len(text.lstrip())].count("\n")
        rows.append((line + blank_lines, [_plain(cell) for cell in re.split(r"(?<!\\)&", text)]))
        line += text.count("\n")
    return CellGrid(rows, comments=remarks)


def _plain(cell: str) -> str:
    """Reduce a cell to the text that it prints."""
    if re.search(r"[\\${~]|--", cell):
        for markup, text in _SYMBOLS.items():
            cell = re.sub(markup, text, cell)
    return " ".join(cell.split())


def _with_macros_expanded(text: str) -> str:
    """Write out the file's own macros without arguments, which often hold a unit."""
    macros: dict[str, str] = {}

    def define(arguments: list[str]) -> str:
        if "#" not in arguments[1]:
            macros[arguments[0].strip()] = " ".join(arguments[1].split())
        return ""

    text = _replaced(text, "(?:re)?newcommand", 2, define)
    return re.sub(r"\\\\|\\[A-Za-z]+", lambda command: macros.get(command[0], command[0]), text)


def _replaced(text: str, command: str, count: int, replacement: Callable[[list[str]], str]) -> str:
    """Replace each use of a command with `count` arguments by what `replacement` makes of them."""
    pieces, position = [], 0
    for use in re.finditer(rf"\\{command}(?![A-Za-z])\*?", text):
        if use.start() < position:
            continue  # It lies in the arguments of the last one.
        arguments, end = _arguments(text, use.end(), count)
        if len(arguments) == count:
            new = replacement(arguments)
            lost_lines = text.count("\n", use.start(), end) - new.count("\n")
            pieces += [text[position : use.start()], new, "\n" * lost_lines]
            position = end
    return "".join(pieces) + text[position:]


def _arguments(text: str, position: int, count: int) -> tuple[list[str], int]:
    """Return up to `count` arguments in braces, passing over optional ones, and where they end."""
    arguments: list[str] = []
    while len(arguments) < count and (opening := _OPENING.match(text, position)):
        depth = 1
        for brace in re.compile(r"(?<!\\)[{}]").finditer(text, opening.end()):
            depth += 1 if brace[0] == "{" else -1
            if not depth:
                arguments.append(text[opening.end() : brace.start()])
                position = brace.end()
                break
        else:
            break
    return arguments, position
