import os
import subprocess
import sys

import laspy
import numpy as np
import pytest

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="it needs Linux and a second core"
)

SCRIPT = """
import os, sys
from pathlib import Path
import lazrs, numpy as np, psutil
from tinhydro.cli.head_start import head_start

path, case = Path(sys.argv[1]), sys.argv[2]
decode = lazrs.decompress_points_with_chunk_table
if case == "child dies":
    lazrs.decompress_points_with_chunk_table = lambda *_: os._exit(9)
with head_start(path):
    lazrs.decompress_points_with_chunk_table = decode if case == "child dies" else None
    if case != "unread":
        import tinhydro
        np.save(sys.argv[3], tinhydro.read(path).z)
assert not psutil.Process().children()
"""


def run(*words):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_NUM_THREADS"}
    subprocess.run([sys.executable, "-c", SCRIPT, *words], check=True, env=environment, timeout=300)


@pytest.mark.parametrize("case", ["only the child decodes", "child dies"])
def test_the_points_are_those_of_the_file(sample, tmp_path, case):
    run(sample / "survey.laz", case, tmp_path / "z.npy")
    points = laspy.read(sample / "survey.laz")
    expected = np.sort(np.asarray(points.z)[points.classification == 2])
    np.testing.assert_allclose(np.sort(np.load(tmp_path / "z.npy")), expected, rtol=0, atol=1e-9)


def test_no_process_outlives_a_run_that_reads_nothing(sample):
    run(sample / "survey.laz", "unread")
