import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from numba.core.caching import NullCache

from tinhydro.base import kernels


def double(number):
    return 2 * number


def test_a_helper_compiles_without_the_private_options_of_numba(monkeypatch):
    assert kernels.helper(double).targetoptions["_nrt"] is False
    monkeypatch.setattr(kernels, "CPUTarget", SimpleNamespace(options=object))
    compiled = kernels.helper(double)
    assert "_nrt" not in compiled.targetoptions and compiled(4) == 8


def test_a_kernel_loads_from_the_cache_without_the_tables_for_compiling(tmp_path):
    (tmp_path / "sums.py").write_text(
        "import sys, numpy, tinhydro.drainage.drainage\n"
        "from tinhydro.base.kernels import kernel\n"
        "@kernel\n"
        "def total(count):\n"
        "    return len(numpy.empty(count)) + 1\n"
        "print(total(3), 'numba.np.linalg' in sys.modules, 'pandas' in sys.modules)\n"
    )
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    first, second = (
        subprocess.check_output([sys.executable, tmp_path / "sums.py"], env=environment, text=True)
        for _ in range(2)
    )
    assert first.split() == ["4", "True", "False"]
    assert second.split() == ["4", str(numba.version_info.short > kernels._NEWEST_TRIED), "False"]


@kernels.helper
def _next(index):
    return index + 1


def _three_ways(indices):
    return _next(indices[0]) + _next(3) + _next(len(indices))


def _squares(count):
    return np.array([number * number for number in range(count)]) * 2 + 1


lean = pytest.mark.skipif(numba.version_info.short > kernels._NEWEST_TRIED, reason="numba's own way is used")


@lean
def test_a_helper_is_compiled_once_for_all_indices():
    compiled = kernels.kernel(_three_ways)
    compiled._cache = NullCache()
    assert compiled(np.array([2**31 - 1], np.int32)) == 2**31 + 6
    assert _next.signatures == [(numba.int64,)]


def test_a_kernel_may_use_comprehensions_and_whole_arrays_and_leaves_numba_as_it_was():
    compiled = kernels.kernel(_squares)
    compiled._cache = NullCache()
    assert compiled(3).tolist() == [1, 3, 9]
    assert numba.types.Function.get_call_type.__module__.startswith("numba")


def test_an_untried_release_of_numba_compiles_in_its_own_way(monkeypatch):
    monkeypatch.setattr(kernels, "_NEWEST_TRIED", (0, 0))
    compiled = kernels.kernel(double)
    assert type(compiled).__module__.startswith("numba") and compiled.stats.cache_path and compiled(4) == 8


@lean
def test_the_cache_keeps_signatures_apart_and_forgets_an_edited_source(tmp_path):
    from tinhydro.base.compiler import _SeparateFiles

    for key in ("int32", "int64"):
        _SeparateFiles(tmp_path, "kernel", "source").save(key, f"code for {key}")
    assert _SeparateFiles(tmp_path, "kernel", "source").load("int32") == "code for int32"
    assert _SeparateFiles(tmp_path, "kernel", "source").load("float64") is None
    assert _SeparateFiles(tmp_path, "kernel", "edited").load("int32") is None
