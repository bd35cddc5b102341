"""Compiled code on disk is never used after a change to anything that it was compiled from."""

import shutil
import subprocess
import sys

import pytest

from bayeshgrv._core import kernels
from tests.helpers import ROOT

KERNEL = """
from bayeshgrv._core.kernels import kernel
from bayeshgrv.middle import FACTOR

@kernel
def scaled(x):
    return FACTOR * x
"""


def test_a_kernel_is_compiled_again_when_a_module_two_imports_away_changes(tmp_path):
    package = tmp_path / "bayeshgrv"
    (package / "_core").mkdir(parents=True)
    shutil.copy(ROOT / "bayeshgrv/_core/kernels.py", package / "_core")
    (package / "__init__.py").touch()
    (package / "top.py").write_text(KERNEL)
    (package / "middle.py").write_text("from bayeshgrv.bottom import (\n    FACTOR,\n)")

    def value_and_cache_hits(factor):
        (package / "bottom.py").write_text(f"FACTOR = {factor}")
        code = "from bayeshgrv.top import scaled; print(scaled(1), len(scaled.stats.cache_hits))"
        return subprocess.check_output([sys.executable, "-B", "-c", code], cwd=tmp_path, text=True).split()

    assert [value_and_cache_hits(factor) for factor in (2, 2, 3)] == [["2", "0"], ["2", "1"], ["3", "0"]]


@pytest.mark.parametrize(
    "module",
    [
        "model.noise.semiseparable.recursions",
        "model.noise.semiseparable.lanes",
        "model.noise.semiseparable.generators",
        "model.kepler_compiled",
        "model.priors.beta",
        "inference.nuts.machine_code",
    ],
)
def test_a_models_compiled_density_gets_another_name_when_any_of_its_code_changes(module, monkeypatch):
    from bayeshgrv.inference.nuts import cache_key

    before, source = cache_key._software(), kernels._source
    monkeypatch.setattr(
        kernels, "_source", lambda name: source(name) + b"#" * (name == f"bayeshgrv.{module}")
    )
    monkeypatch.setattr(cache_key, "source_digest", kernels.source_digest.__wrapped__)
    assert cache_key._software.__wrapped__() != before
