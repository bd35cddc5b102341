"""What a second process compiles is what this one then finds in the cache."""

import os
import subprocess
import sys

import bayeshgrv as bh
from bayeshgrv.hgrv.lines._gaussians import fit_many
from bayeshgrv.hgrv.lines.first_run import compile_line_fits
from tests.helpers import ROOT

FIRST_RUN = """
from bayeshgrv._core import second_process
from bayeshgrv.hgrv.lines.first_run import line_fits_need_compiling

second_process.thread_count = lambda: 2
before = line_fits_need_compiling()
second_process.start("bayeshgrv.hgrv.lines.first_run:compile_line_fits", "no_such_module:fails")
second_process.wait()
print(before, line_fits_need_compiling())
"""


def test_it_fills_the_cache_and_its_failure_is_not_ours(tmp_path):
    settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(ROOT)}
    run = subprocess.run([sys.executable, "-c", FIRST_RUN], env=settings, capture_output=True, text=True)
    assert (run.stdout.split(), run.stderr) == (["True", "False"], "")


def test_real_lines_need_the_code_that_was_compiled_without_any():
    compile_line_fits()
    bh.measure(bh.simulate.observe(bh.simulate.Star.random(), [2460000.5, 2460001.5, 2460002.5], 0.0))
    assert len(fit_many.signatures) == 1
