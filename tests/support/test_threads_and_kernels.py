import os
import subprocess
import sys

from helpers import ROOT

from avem_core.support import threads


def test_thread_limits(monkeypatch):
    monkeypatch.delenv("AVEM_THREADS", raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert threads.shares(10**6) == [(0, 10**6)]
    monkeypatch.setenv("AVEM_THREADS", "2")
    assert threads.shares(10**6) == [(0, 500_000), (500_000, 10**6)]


def test_a_job_with_one_thread_starts_no_other(tmp_path):
    code = (
        "from avem_core.cli import main; import psutil, sys; main(sys.argv[1:]); print(psutil.Process().num_threads())"
    )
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
    compiled, loaded = (python(code, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert (compiled, loaded) == (["1", "False", "True"], ["1", "False", "False"])


def test_kernels_run_without_those_internals(tmp_path):
    gone = """
from numba.core import caching, cpu
del next(base for base in cpu.CPUTargetOptions.__mro__ if '_nrt' in vars(base))._nrt, caching.Cache._load_overload
caching.Cache.load_overload = lambda *_: None
"""
    assert python(gone + KERNEL, NUMBA_CACHE_DIR=str(tmp_path)) == ["1"]
