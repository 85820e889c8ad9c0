"""`avem run` as a process: Ctrl-C, and its progress."""

import os
import re
import signal
import subprocess
import sys

import pandas as pd
import pytest

from avem import load, solve
from avem.cli import main

# It presses Ctrl-C once the mesh is large enough.
RULES = """
import os, signal, time
from avem import MARK

def once(solution, eta_squared, theta):
    if len(eta_squared) > 3000:
        os.kill(os.getpid(), signal.SIGINT)
    return MARK(eta_squared, theta)

def stuck(solution, eta_squared, theta):
    while len(eta_squared) > 3000:
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(0.01)
    return MARK(eta_squared, theta)

def slow(solution, eta_squared, theta):
    time.sleep(0.3)
    return MARK(eta_squared, theta)
"""


def start(tmp_path, case, **streams):
    (tmp_path / "rules.py").write_text(RULES)
    (tmp_path / "case.yaml").write_text(case)
    command = [sys.executable, "-m", "avem", "run", "case.yaml", "--out", "out"]
    settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | streams
    return subprocess.Popen(command, cwd=tmp_path, env=os.environ | {"TERM": "xterm", "COLUMNS": "100"}, **settings)


@pytest.mark.parametrize("rule", ["once", "stuck"])
def test_ctrl_c_keeps_the_history_and_the_last_solution(rule, tmp_path, paper):
    process = start(tmp_path, f"problem: paper\nmarking: rules.py:{rule}")
    out, errors = process.communicate()
    assert (process.returncode, out.split(":")[0]) == (130, "interrupted")
    assert "the last solution are kept" in errors
    assert "Traceback" not in errors
    result = load(tmp_path / "out")
    assert result.status == "interrupted"
    assert 3000 < len(result["triangles"]) == result["n_elements"][-1] < 10_000
    rows = pd.read_csv(tmp_path / "out/history.csv")
    assert rows.eta.tolist() == pytest.approx(paper["eta"][: len(rows)].tolist(), nan_ok=True)
    assert result.evaluate(0.5, 0.5) == pytest.approx(paper.evaluate(0.5, 0.5), rel=0.02)


def test_ctrl_c_from_outside_while_data_refines(tmp_path):
    process = start(tmp_path, "problem: paper\nomega: 1e-3")
    assert "DATA" in process.stderr.readline()  # a log gets plain lines
    process.send_signal(signal.SIGINT)
    process.communicate()
    result = load(tmp_path / "out")
    assert (process.returncode, result.status, result["module"][-1]) == (130, "interrupted", "GALERKIN")
    assert len(result["u"]) == result["n_vertices"][-1]


def test_in_python_ctrl_c_still_ends_the_program():
    with pytest.raises(KeyboardInterrupt):
        solve("lshape", marking=lambda *_: signal.default_int_handler(2, None), progress=False)


def test_a_terminal_shows_a_bar_toward_the_tolerance(tmp_path):
    ours, theirs = os.openpty()
    process = start(tmp_path, "problem: lshape\ntol: 0.05\neps0: 0.25\nmarking: rules.py:slow", stderr=theirs)
    os.close(theirs)
    shown = b""
    with pytest.raises(OSError):  # at the end
        while shown := shown + os.read(ours, 4096):
            pass
    os.close(ours)
    assert process.communicate()[0].startswith("done")
    shares = list(map(int, re.findall(r"(\d+)%", shown.decode())))
    assert "goal 3.12e-02" in shown.decode()
    assert shares == sorted(shares)
    assert shares[0] < shares[-1] == 99


@pytest.mark.parametrize("name", ["history.csv", "run.nc"])
def test_a_run_replaces_an_earlier_run_and_no_file_of_the_users(name, tmp_path, capsys):
    (tmp_path / "case.yaml").write_text("problem: {base: lshape, quantities: {=q: {integral: all}}}\ntol: 1")
    command = ["run", str(tmp_path / "case.yaml"), "--quiet", "--out", str(tmp_path)]
    assert main(command) == main(command) == 0
    with_a_column_of_mine = (tmp_path / "history.csv").read_text().replace("\n", ",mine\n")
    (tmp_path / "case.yaml").write_text("not even read")
    for text in ("year,rain\n1990,3\n", with_a_column_of_mine):
        (tmp_path / name).write_text(text)
        assert main(command) == 2
        assert f"{name}: this is no result of a run" in capsys.readouterr().err
        assert (tmp_path / name).read_text() == text


def test_a_terminal_without_the_sign_of_a_bar_still_gets_the_numbers(tmp_path):
    (tmp_path / "case.yaml").write_text("problem: {base: lshape, quantities: {q: {integral: all, rtol: 1e-3}}}")
    command = [sys.executable, "-m", "avem", "run", "case.yaml", "--out", "."]
    printed = subprocess.check_output(command, cwd=tmp_path, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert b"q = 0.214" in printed
