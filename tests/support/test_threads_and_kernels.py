import os
import subprocess
import sys
import time
from contextlib import suppress

import numba
import numpy as np
import pytest
from helpers import ROOT

from avem_core.support import compiled, threads


def test_thread_limits(monkeypatch):
    monkeypatch.delenv("AVEM_THREADS", raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert threads.shares(10**6) == [(0, 10**6)]
    monkeypatch.setenv("AVEM_THREADS", "2")
    assert threads.shares(10**6) == [(0, 500_000), (500_000, 10**6)]


def test_a_run_counts_its_threads_once_and_the_next_counts_anew(monkeypatch):
    monkeypatch.setenv("AVEM_THREADS", "3")
    with suppress(KeyError), threads.fixed_threads():
        monkeypatch.setenv("AVEM_THREADS", "5")
        assert threads.thread_count() == 3
        raise KeyError
    assert threads.thread_count() == 5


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


@pytest.mark.parametrize("n", [0, 1, 7, 10**6 + 1])
def test_racing_threads_take_each_item_once(monkeypatch, n):
    monkeypatch.setenv("AVEM_THREADS", "3")
    tallies = []

    def scratch():
        tallies.append(np.zeros(n, np.int64))
        return (tallies[-1],)

    threads.race(count_items, n, 2, scratch)
    assert len(tallies) == (3 if n > 1 else 1)
    assert (sum(tallies) == 1).all()


@numba.njit(nogil=True)
def count_items(taken, tally):
    lo, hi = threads.next_run(taken, 3, len(tally))
    while lo < hi:
        tally[lo:hi] += 1
        lo, hi = threads.next_run(taken, 3, len(tally))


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
    code = "from avem_core.galerkin import mark as m; m.MARK([1.0]); print(len(m._sum_buckets.stats.cache_hits))"
    hits = [
        subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, env=environment, text=True) for _ in range(2)
    ]
    assert hits == ["0\n", "1\n"]
    assert list(tmp_path.rglob("*.nbi"))


def python(code, **environment):
    command = [sys.executable, "-c", f"import sys, numba\n{code}"]
    return subprocess.check_output(command, cwd=ROOT, env=os.environ | environment, text=True).split()


KERNEL = "from avem_core.galerkin import mark as m\nprint(*m.MARK([1.0, 5.0, 2.0]))\n"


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
