"""What the commands print: notes, progress bars, tables and errors."""

import logging
import math
import os
import re
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import typer
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from bayeshgrv._core import compiling
from bayeshgrv._core.errors import InputError
from bayeshgrv._core.messages import UNCODED, log
from bayeshgrv.cli import _interrupts

BAD_INPUT, BAD_CHAINS, FAILED_STARS = 2, 3, 4
TRUST_STYLES = {"good": "bold green", "careful": "bold yellow", "bad": "bold red"}
_COMPILING = "Compiling (once only)"


def _plain(text: str, style: str = "") -> Text:
    """Keep names from files from being read as markup or as terminal codes."""
    return Text(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", " ", text), style=style)


def _time_left(done: int, total: int, seconds: float) -> str:
    if not 0 < done < total:
        return f"{done:,} of {total:,}" * bool(done)
    minutes = math.ceil(seconds * (total - done) / done / 60)
    hours = f"{minutes // 60} h " * (minutes >= 60)
    return f"{done:,} of {total:,}, about {hours}{minutes % 60} min left"


class Terminal(logging.Handler):
    """Results and notes go to standard output; warnings, errors and progress to standard error."""

    def __init__(self) -> None:
        super().__init__()
        self.out, self.err = Console(highlight=False), Console(stderr=True, highlight=False)
        if not self.out.is_terminal and "COLUMNS" not in os.environ:
            self.out.width = 160
        for console in (self.out, self.err):
            if hasattr(console.file, "reconfigure"):
                console.file.reconfigure(errors="replace")
        # The stages whose steps are long and alike, so that the time left is known.
        self.timed_stages: set[str] = set()
        self._stage, self._started = "", 0.0
        self._warnings: set[str] = set()
        self._display = _bar_display(self.err)
        self._bars: dict[str, TaskID] = {}  # By their stages.
        self._lock = threading.Lock()  # Any thread may have to compile.

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno < logging.WARNING:
            self.say(record.getMessage(), "dim")
        elif record.getMessage() not in self._warnings:
            self._warnings.add(record.getMessage())
            self.complain(f"Warning: {record.getMessage()} [{getattr(record, 'code', UNCODED)}]", "yellow")

    def say(self, text: str, style: str = "") -> None:
        """Print a line."""
        self.out.print(_plain(text, style), soft_wrap=True)

    def say_where(self, out: Path, has_report: bool) -> None:
        """Print where the results went."""
        page = f"; open {out / 'report.html'}" if has_report else ""
        self.say(f"The results are in {out}{page}.")

    def complain(self, text: str, style: str = "bold red") -> None:
        """Print a line to standard error."""
        self.err.print(_plain(text, style), soft_wrap=True)

    def table(self, heads: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        """Print a table, if it has any rows."""
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
        for head in heads:
            table.add_column(head, overflow="fold")
        for row in rows:
            table.add_row(*map(_plain, row))
        if table.row_count:
            self.out.print(table)

    def progress(self, stage: str, done: int, total: int) -> None:
        """Show a bar for the present stage; in a log, one line when it starts, or a timed stage steps."""
        with self._lock:
            if stage != self._stage:
                self._remove_bar(self._stage)
                self._stage, self._started = stage, time.monotonic()
                self._add_bar(stage, total if total > 1 else None)
            if stage in self._bars:
                left = _time_left(done, total, time.monotonic() - self._started) * (
                    stage in self.timed_stages
                )
                self._display.update(self._bars[stage], completed=done, left=left)
                if left and not _can_redraw(self.err):
                    self.complain(f"{stage}: {left}", "")
                if done >= total:
                    self._remove_bar(stage)

    def compiling(self, done: int, total: int) -> None:
        """Show a second bar while the stage waits for the compiler. A log has the note about that instead."""
        with self._lock:
            if done >= total:
                self._remove_bar(_COMPILING)
            elif _can_redraw(self.err):
                if _COMPILING not in self._bars:
                    self._add_bar(_COMPILING, total)
                self._display.update(self._bars[_COMPILING], completed=done)

    def rest(self) -> None:
        """Take the bars down."""
        with self._lock:
            for stage in list(self._bars):
                self._remove_bar(stage)

    def _add_bar(self, stage: str, total: int | None) -> None:
        self._bars[stage] = self._display.add_task(stage, total=total, left="")
        if _can_redraw(self.err):
            self._display.start()
        else:
            self.complain(f"{stage}...", "")

    def _remove_bar(self, stage: str) -> None:
        if stage in self._bars:
            if len(self._bars) == 1 and _can_redraw(self.err):
                self._display.stop()
            self._display.remove_task(self._bars.pop(stage))
            if not self._bars:
                self._display = _bar_display(self.err)


def _can_redraw(console: Console) -> bool:
    """Jupyter and some logs ask for colours with FORCE_COLOR, but would keep every frame of a moving bar."""
    return console.is_terminal and console.file.isatty()


def _bar_display(console: Console) -> Progress:
    columns = (
        TextColumn("{task.description:<22}"),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.fields[left]}"),
    )
    return Progress(
        *columns, console=console, transient=True, disable=not _can_redraw(console), refresh_per_second=4
    )


@contextmanager
def session() -> Iterator[Terminal]:
    """Print the library's log, and turn bad input into one message and its exit code."""
    terminal, level, propagate = Terminal(), log.level, log.propagate
    log.addHandler(terminal)
    compiling.watchers.append(terminal.compiling)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        try:
            yield terminal
        finally:
            terminal.rest()
            if _interrupts.pressed.is_set():
                raise KeyboardInterrupt
    except InputError as error:
        terminal.complain(f"Error: {error}")
        raise typer.Exit(BAD_INPUT) from None
    except BrokenPipeError:
        raise
    except OSError as error:
        terminal.complain(
            f"Error: {error.filename or 'a file'} cannot be read or written: {error.strerror or error}."
        )
        raise typer.Exit(BAD_INPUT) from None
    except MemoryError as error:
        detail = f" ({error})" if str(error) else ""
        terminal.complain(f"Error: The memory ran out{detail}. Allow the process more, or give it less data.")
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        if not _interrupts.pressed.is_set():  # Else the process says so as it ends.
            terminal.complain(_interrupts.MESSAGE)
        raise typer.Exit(_interrupts.INTERRUPTED) from None
    finally:
        compiling.watchers.remove(terminal.compiling)
        log.removeHandler(terminal)
        log.setLevel(level)
        log.propagate = propagate
