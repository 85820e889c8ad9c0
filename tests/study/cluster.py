"""One batch in which a run always crashes, as for lack of memory, and another always takes its whole job with it."""

import pandas as pd
from project import Project

CONFIG = "studies: {s: {problem: lshape, tol: 0.125, theta: [0.2, 0.3, 0.4, 0.5, 0.6], marking: mine.py:rule}}"
RULE = """
import os, subprocess, time
steps = []  # the file is run afresh for each run

def rule(solution, eta_squared, theta):
    if not steps:
        with open("computed", "a") as notes:
            print(theta, os.getpid(), file=notes)
    steps.append(1)
    if len(steps) == 3 and theta in (0.3, 0.5) and not os.path.exists("mended"):
        if theta == 0.5 and "SLURM_JOB_ID" in os.environ:
            subprocess.run(["scancel", os.environ["SLURM_JOB_ID"]])
            time.sleep(100)
        if theta == 0.5:
            os.kill(os.getppid(), 9)
        os.kill(os.getpid(), 9)
    return eta_squared >= 0.3 * eta_squared.max()
"""


def troubled(tmp_path):
    project = Project(tmp_path / "My Projects", CONFIG)
    project.write("mine.py", RULE)
    return project


def computed(project):
    """The θ and the process of each run that was begun."""
    return pd.read_csv(project.folder / "computed", sep=" ", names=["theta", "process"])


def check_two_tries(project, output):
    assert "avem: 5 runs: 3 done, 2 failed" in output, output
    assert computed(project).theta.tolist() == [0.2, 0.3, 0.4, 0.5, 0.6, 0.3, 0.5]  # no finished run twice
    summary = pd.read_csv(project.folder / "results/s/summary.csv")
    assert summary.status.tolist() == ["done", "failed", "done", "failed", "done"]
    assert "ended with code 137" in summary.message[1]
    assert "its job was killed" in summary.message[3]
    for run in summary.run[[1, 3]]:
        assert pd.read_csv(project.folder / "results/runs" / run / "history.csv").eta.count() == 6  # three marked
