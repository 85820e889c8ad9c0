import re
import subprocess

import pytest
from cluster import troubled
from project import Project

CONFIG = """
studies:
  grid: {problem: paper, gamma: [1, 10], Lambda: [0, 2], tol: 0.25}
  large: {problem: lshape, tol: 0.004}
"""
POLLING = ["--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", "3"]
PROFILE = ["--profile", "workflow/profiles/slurm", *POLLING]


def slurm_jobs():
    command = ["squeue", "--noheader", "--states=all", "--format=%i %T %C %m %l %k %Z"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()


@pytest.mark.slurm
def test_a_study_through_slurm_equals_the_local_one(tmp_path):
    local, cluster = Project(tmp_path / "local", CONFIG), Project(tmp_path / "cluster", CONFIG)
    override = ["--config", "theta=0.6"]
    local.call("results/grid/summary.csv", "results/large/summary.csv", *override)
    cluster.call("grid", "results/large/summary.csv", *PROFILE, *override)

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


@pytest.mark.slurm
def test_a_group_asks_for_what_it_uses_and_loses_no_run(tmp_path):
    project = troubled(tmp_path)
    output = project.call("results/good/summary.csv", "results/faulty/summary.csv", *PROFILE)
    assert "avem: 4 runs: 3 done, 1 failed" in output, output
    assert "A: the value at" in (project.folder / "results/faulty/summary.csv").read_text()
    computed = (project.folder / "computed").read_text().split()
    assert (len(computed), len(set(computed)), computed.count(computed[2])) == (5, 4, 2)  # only the killed one twice
    assert len(list(project.folder.glob("results/runs/lshape*/run.nc"))) == 3
    assert (project.folder / "results/good/summary.csv").exists()
    jobs = sorted((job.split() for job in slurm_jobs() if str(project.folder) in job), key=lambda job: int(job[0]))
    print(*jobs, sep="\n")
    first, second = (job for job in jobs if "rule_short_" in job[5])
    assert first[1:5] == ["FAILED", "1", "560M", "12:00"]  # four runs of three minutes, one after another
    assert second[1:3] == ["COMPLETED", "1"]
    assert 1000 < int(second[3].removesuffix("M")) < 2000
    assert [job[1] for job in jobs].count("FAILED") == 1
