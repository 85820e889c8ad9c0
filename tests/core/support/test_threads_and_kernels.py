import os
import subprocess
import sys
import time

import numba
import pytest
from helpers import ROOT

from avem_core.support import compiled, threads


def test_thread_limits(monkeypatch):
    monkeypatch.delenv("AVEM_THREADS", raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert threads.ranges(10**6) == [(0, 10**6)]
    monkeypatch.setenv("AVEM_THREADS", "2")
    assert threads.ranges(10**6) == [(0, 500_000), (500_000, 10**6)]


def test_an_error_in_a_thread_waits_for_the_others_and_leaves_the_pool_whole():
    ended = []

    def work(delay, error=None):
        time.sleep(delay)
        ended.append(delay)
        if error:
            raise error
        return delay

    with pytest.raises(KeyError):
        threads.each(work, [(0,), (0.02, KeyError()), (0.01, SystemExit()), (0.05,)])
    assert len(ended) == 4
    assert threads.each(work, [(0.02,), (0,), (0.01,), (0,)]) == [0.02, 0, 0.01, 0]


@pytest.mark.parametrize("n", [0, 1, 7, 10**5 + 1])
@pytest.mark.parametrize("numbers_each", [1, 10**6])
def test_blocks_take_each_item_once(monkeypatch, n, numbers_each):
    monkeypatch.setenv("AVEM_THREADS", "3")
    blocks = []
    threads.in_blocks(blocks.append, n, numbers_each)
    assert sorted(item for block in blocks for item in range(n)[block]) == list(range(n))
    assert all(block.stop > block.start for block in blocks)


def test_a_job_with_one_thread_starts_no_other(tmp_path):
    code = "from avem.cli import main; import psutil, sys; main(sys.argv[1:]); print(psutil.Process().num_threads())"
    command = [sys.executable, "-c", code, "run", "config/examples/paper.yaml", "--out", tmp_path]
    assert (
        subprocess.check_output(command, cwd=ROOT, env=os.environ | {"AVEM_THREADS": "1"}, text=True).split()[-1] == "1"
    )


def test_kernels_compile_once_even_without_a_writable_home(tmp_path):
    (tmp_path / "file").touch()
    environment = os.environ | {
        "XDG_CACHE_HOME": str(tmp_path / "file"),
        "TMPDIR": str(tmp_path),
        "NUMBA_CACHE_DIR": "",
    }
    code = "from avem_core.support import selection as m; m.doerfler_set(m.np.ones(1), 0.5)\n"
    code += "print(len(m._sum_buckets.stats.cache_hits))"
    hits = [
        subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, env=environment, text=True) for _ in range(2)
    ]
    assert hits == ["0\n", "1\n"]
    assert list(tmp_path.rglob("*.nbi"))


def python(code, **environment):
    command = [sys.executable, "-c", f"import sys, numba\n{code}"]
    return subprocess.check_output(command, cwd=ROOT, env=os.environ | environment, text=True).split()


KERNEL = "from avem_core.support import selection as m\n"
KERNEL += "print(*m.doerfler_set(m.np.array([1.0, 5, 2]), 0.5))\n"


def test_the_shortcuts_through_numbas_internals_work(tmp_path):
    code = KERNEL + "print(m._sum_buckets.targetoptions['_nrt'], 'numba.np.linalg' in sys.modules)"
    fresh, loaded = (python(code, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert (fresh, loaded) == (["1", "False", "True"], ["1", "False", "False"])


def test_a_part_is_compiled_once_for_all_constants():
    twice = compiled.kernel_part(lambda n: 2 * n)
    assert numba.njit(lambda: twice(1) + twice(20))() == 42
    assert len(twice.signatures) == 1


def test_kernels_run_without_those_internals(tmp_path):
    gone = """
from numba.core import caching, cpu
del next(base for base in cpu.CPUTargetOptions.__mro__ if '_nrt' in vars(base))._nrt, caching.Cache._load_overload
caching.Cache.load_overload = lambda *_: None
"""
    assert python(gone + KERNEL, NUMBA_CACHE_DIR=str(tmp_path)) == ["1"]
