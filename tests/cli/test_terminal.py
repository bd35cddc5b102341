"""Progress bars move only on a terminal."""

import io

import pytest

from bayeshgrv.cli._terminal import Terminal


class Screen(io.StringIO):
    def isatty(self):
        return True


def shown(monkeypatch, stream):
    monkeypatch.setattr("sys.stderr", stream)
    terminal = Terminal()
    terminal.progress("Sampling", 0, 10)
    terminal.compiling(1, 4)
    terminal._display.refresh()
    terminal.rest()
    return stream.getvalue()


@pytest.fixture(autouse=True)
def _colours_are_asked_for(monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")


def test_a_terminal_shows_how_far_the_compiler_is(monkeypatch):
    text = shown(monkeypatch, Screen())
    assert "Sampling" in text and "Compiling (once only)" in text and "25%" in text


def test_a_notebook_or_a_log_gets_one_line_for_a_stage(monkeypatch):
    assert shown(monkeypatch, io.StringIO()) == "Sampling...\n"
