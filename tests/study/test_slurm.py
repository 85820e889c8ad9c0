import re
import subprocess

import pytest
from project import Project

CONFIG = """
studies:
  grid: {problem: paper, gamma: [1, 10], Lambda: [0, 2], tol: 0.25}
  large: {problem: lshape, tol: 0.004}
"""


def slurm_jobs():
    command = ["squeue", "--noheader", "--states=all", "--format=%i %T %C %m %l %k %Z"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()


@pytest.mark.slurm
def test_a_study_through_slurm_equals_the_local_one(tmp_path):
    local, cluster = Project(tmp_path / "local", CONFIG), Project(tmp_path / "cluster", CONFIG)
    override = ["--config", "theta=0.6"]
    local.call("results/grid/summary.csv", "results/large/summary.csv", *override)
    polling = ["--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", "3"]
    cluster.call("grid", "results/large/summary.csv", "--profile", "workflow/profiles/slurm", *polling, *override)

    assert [cluster.tables(study) for study in ("grid", "large")] == [
        local.tables(study) for study in ("grid", "large")
    ]
    assert (cluster.folder / "results/grid/figures/heat_maps.png").exists()
    jobs = [job for job in slurm_jobs() if str(cluster.folder) in job]
    print(*jobs, sep="\n")
    assert all("COMPLETED" in job for job in jobs)
    assert len([job for job in jobs if "rule_short_" in job]) == 1  # the four short runs
    (large,) = [job for job in jobs if "rule_run_avem" in job]
    assert re.match(r"\d+ COMPLETED 2 3500M", large)
