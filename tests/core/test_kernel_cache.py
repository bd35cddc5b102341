"""Compiled code on disk: never stale, and safe in a folder that is shared, read-only or damaged."""

import os
import shutil
import subprocess
import sys
from typing import NamedTuple

import numba
import numpy as np
import pytest

from bayeshgrv import _caches
from bayeshgrv._core import compiling
from bayeshgrv._core.kernels import allocating_subroutine, by_reference, kernel, subroutine
from tests.helpers import ROOT

KERNEL = """
from bayeshgrv._core.kernels import kernel
from bayeshgrv.middle import FACTOR

@kernel
def scaled(x):
    return FACTOR * x
"""


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "shared"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "own"))
    return tmp_path / "shared/bayeshgrv"


def doubled(x):
    return 2 * x


def was_loaded(argument=1):
    """Make the kernel anew, as another process would, and tell whether it came from the cache."""
    compiled = kernel(doubled)
    assert compiled(argument) == 2 * argument
    return bool(compiled.stats.cache_hits)


def test_processes_that_start_together_share_a_cache_until_a_module_two_imports_away_changes(tmp_path, cache):
    package = tmp_path / "bayeshgrv"
    shutil.copytree(ROOT / "bayeshgrv/_core", package / "_core", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "bayeshgrv/_caches.py", package)
    (package / "__init__.py").touch()
    (package / "top.py").write_text(KERNEL)
    (package / "middle.py").write_text("from bayeshgrv.bottom import (\n    FACTOR,\n)")

    def values_and_cache_hits(factor, *calls):
        (package / "bottom.py").write_text(f"FACTOR = {factor}")
        code = "from bayeshgrv.top import scaled; print({}, len(scaled.stats.cache_hits))"
        commands = [[sys.executable, "-B", "-c", code.format(call)] for call in calls]
        running = [subprocess.Popen(one, cwd=tmp_path, text=True, stdout=subprocess.PIPE) for one in commands]
        return [process.communicate()[0].split() for process in running]

    assert values_and_cache_hits(2, "scaled(1)", "scaled(1.5)") == [["2", "0"], ["3.0", "0"]]
    assert values_and_cache_hits(2, "scaled(1.5), scaled(1)") == [["3.0", "2", "2"]]
    assert values_and_cache_hits(3, "scaled(1)") == [["3", "0"]]
    assert len(list(cache.iterdir())) == 3


def test_a_read_only_cache_is_read_and_what_it_lacks_goes_to_the_users_own(tmp_path, cache, monkeypatch):
    assert not was_loaded()
    # Permissions do not stop root, so the folder refuses in the same words.
    replace, access = os.replace, os.access

    def refuse(source, target):
        if cache in target.parents:
            raise PermissionError
        replace(source, target)

    monkeypatch.setattr(os, "replace", refuse)
    monkeypatch.setattr(os, "access", lambda path, mode: path != cache and access(path, mode))
    assert [was_loaded(), was_loaded(1.5), was_loaded(1.5)] == [True, False, True]
    assert len(list(cache.iterdir())) == len(list((tmp_path / "own/bayeshgrv").iterdir())) == 1


def test_a_damaged_file_is_compiled_again(cache):
    was_loaded()
    (file,) = cache.iterdir()
    file.write_bytes(file.read_bytes()[:-20])
    assert [was_loaded(), was_loaded()] == [False, True]


def test_a_folder_that_pytensor_cannot_write_to_is_replaced(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    for folder, is_kept in ((tmp_path / "new", True), (tmp_path / "file", False)):
        monkeypatch.setenv("PYTENSOR_FLAGS", f"floatX=float64,base_compiledir={folder}")
        _caches.redirect_unwritable_caches()
        assert os.environ["PYTENSOR_FLAGS"].endswith(str(folder)) == is_kept


class Inner(NamedTuple):
    numbers: np.ndarray
    factor: float


class Outer(NamedTuple):
    inner: Inner
    total: np.ndarray


@subroutine
def add_scaled(inner, total):
    for index in range(total.size):
        total[index] += inner.factor * inner.numbers[index]


@subroutine
def add_twice(outer):
    add_scaled(outer.inner, outer.total)
    add_scaled(outer.inner, outer.total)


def test_a_tuple_is_read_by_its_address_and_the_compiling_is_reported(monkeypatch):
    steps = []
    monkeypatch.setattr(compiling, "watchers", [lambda *step: steps.append(step)])
    run = kernel(lambda outer: add_twice(by_reference(outer)))
    for factor in (1.0, -3.0):
        outer = Outer(Inner(np.arange(40.0), factor), np.ones(40))
        run(outer)
        np.testing.assert_array_equal(outer.total, 1 + 2 * factor * np.arange(40))
    assert steps == [(0, 3), (1, 3), (2, 3), (3, 3)]


@allocating_subroutine
def rising(size):
    return np.cumsum(np.full(size, np.int16(3)))


def test_functions_that_were_only_linked_into_a_kernel_still_serve_plain_numba():
    assert kernel(lambda size: rising(size)[-1])(4) == 12
    assert numba.njit(lambda size: rising(size)[-2] + np.full(size, np.int16(1))[0])(4) == 10
