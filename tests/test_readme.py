"""The README's commands and its Python run."""

import shlex
import shutil
from pathlib import Path

from tests.helpers import ROOT, agrees, snippets


def test_the_readmes_snippets(command):
    command("simulate", "--out", "spectra", "--range", 5000, 5008, "--epochs", 25)
    Path("star.csv").write_text(
        (ROOT / "bayeshgrv/simulate/51peg.csv").read_text(encoding="utf-8"), encoding="utf-8"
    )
    Path("stars").mkdir()
    shutil.copy("star.csv", "stars")
    lines = [
        line
        for block in snippets("README.md", "sh")
        for line in block.splitlines()
        if line.startswith("bayeshgrv ")
    ]
    for line in lines:
        arguments = shlex.split(line, comments=True)[1:]
        command(*arguments)
        assert Path(arguments[arguments.index("--out") + 1], "report.html").exists()
    names = {}
    exec("\n".join(snippets("README.md", "python")), names)
    assert len(lines) == 4 and agrees(names["posterior"].summary()["planets"][0]["k_m_s"], 56)
