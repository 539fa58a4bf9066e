import os
import subprocess
import sys
from importlib import import_module, reload
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core.caching import NullCache

from tinhydro.base import kernels
from tinhydro.cli import compiling
from tinhydro.cli.first_kernels import KERNELS

ROOT = Path(__file__).parents[2]
SUMS = """
from tinhydro.base.kernels import kernel
from tinhydro.cli import compiling
compiling.KERNELS = '''["sums:first", "int64"]
["sums:later", "float64 1 C", ["builtins:tuple", "int64", "int64"]]
["sums:gone", "int64"]'''
@kernel
def first(number):
    return number + 1
@kernel
def later(numbers, places):
    return numbers[places[1]]
"""


@pytest.fixture
def sums(tmp_path, monkeypatch):
    """Two kernels that are not in the cache, and a list of them that the workers see too."""
    (tmp_path / "sums.py").write_text(SUMS)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(compiling, "KERNELS", "")
    monkeypatch.setattr(compiling, "_WORKER", compiling._WORKER.replace("; work(", "; import sums; work("))
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)
    yield import_module("sums")
    del sys.modules["sums"]


def test_the_list_is_that_of_the_first_run():
    command = [sys.executable, ROOT / "scripts/list_kernels.py", "--print"]
    used = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(ROOT)}, text=True)
    assert set(used.splitlines()) == set(KERNELS.splitlines()), "Run scripts/list_kernels.py"


def test_a_worker_leaves_later_kernels_in_the_cache(sums):
    with compiling.on_spare_cores() as workers:
        assert sums.first(1) == 2
        assert [worker.wait(120) for worker in workers] == [0]
        assert sums.later(np.arange(3.0), (0, 2)) == 2
    assert sums.later.stats.cache_hits and not sums.later.stats.cache_misses


def test_workers_end_with_the_command(sums):
    with pytest.raises(KeyboardInterrupt), compiling.on_spare_cores() as workers:
        compiling.watchers[0](sums.first)
        raise KeyboardInterrupt
    assert workers[0].returncode not in (None, 0) and not compiling.watchers


def test_a_worker_stops_when_nobody_listens(sums):
    worker = compiling._start(0, 1)
    worker.stdout.close()
    assert worker.wait(120) != 0


@pytest.mark.parametrize("reason", ["no cache", "one core", "not listed", "budget"])
def test_no_worker_starts_in_vain(sums, monkeypatch, reason):
    if reason == "no cache":
        sums.first._cache = NullCache()
    elif reason == "one core":
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    elif reason == "not listed":
        monkeypatch.setattr(compiling, "KERNELS", "")
    else:
        monkeypatch.setattr(sys, "argv", ["tinhydro", "--memory=1GB"])
    with compiling.on_spare_cores() as workers:
        assert sums.first(1) == 2
    assert not workers


@pytest.mark.skipif(numba.version_info.short > kernels._NEWEST_TRIED, reason="numba's own way is used")
def test_kernels_are_loaded_ahead_but_never_compiled(sums):
    assert sums.later(np.arange(3.0), (0, 1)) == 1
    again = reload(sums)
    compiling.load_kernels(("sums",))
    assert not again.later.signatures
    compiling.load_kernels(())
    assert len(again.later.signatures) == 1 and not again.first.signatures
    assert again.later(np.arange(3.0), (0, 2)) == 2
    assert not (again.later.stats.cache_hits or again.later.stats.cache_misses)
