"""Forks and limits on threads. Each runs in a new interpreter that takes itself to have three cores."""

import os
import subprocess
import sys

import pytest

PRELUDE = """
import multiprocessing, os, sys
import dcmc, numpy as np, threadpoolctl
x = np.random.default_rng(0).normal(size=(100_000, 3))
pieces = dcmc.gallery("max_affine")
"""
# It only tells a deadlock from an end, and so is far above any honest time.
HANG_SECONDS = 300


def printed_by(script, *words):
    environment = {**os.environ, "OMP_NUM_THREADS": "3", "OPENBLAS_NUM_THREADS": "1", "OMP_WAIT_POLICY": "passive"}
    command = [sys.executable, "-c", PRELUDE + script, *words]
    return subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True).stdout.split()


def test_a_child_and_its_parent_both_go_on_after_a_fork(tmp_path):
    script = f"""
np.savetxt(sys.argv[1], x, delimiter=",")
def solve():
    print(dcmc.gallery("least_squares").solve(sys.argv[1]).objective, flush=True)
solve()
child = multiprocessing.get_context("fork").Process(target=solve)
child.start()
child.join({HANG_SECONDS})
child.kill()
solve()
"""
    objectives = printed_by(script, tmp_path / "t.csv")
    assert len(objectives) == 3 and len(set(objectives)) == 1


COUNT = """
def count(**options):
    '''The threads of a search, counted while it runs.'''
    before = set(os.listdir("/proc/self/task"))
    def look(*_):
        raise StopIteration(len(set(os.listdir("/proc/self/task")) - before))
    try:
        pieces.solve(x[:200, :2], np.abs(x[:200]).sum(axis=1), starts=5000, progress=look, **options)
    except StopIteration as stop:
        return stop.value
"""


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("print(count())", 3),
        ("with threadpoolctl.threadpool_limits(1): print(count())", 1),
        ("with threadpoolctl.threadpool_limits(1): print(count(threads=2))", 2),
        (
            "import joblib\nwith joblib.parallel_config('loky', inner_max_num_threads=2):\n"
            "    print(*joblib.Parallel(2)([joblib.delayed(count)()]))",
            2,
        ),
    ],
)
def test_limits_on_threads(script, expected):
    assert printed_by(COUNT + script) == [str(expected)]
