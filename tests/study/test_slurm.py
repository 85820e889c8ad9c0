import subprocess

import pytest
from cluster import check_two_tries, troubled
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
    batches = sorted(job.split()[2:4] for job in jobs if "rule_run_avem" in job)
    assert batches == [["1", "509M"], ["2", "3500M"]]  # the four small runs, and the large one


@pytest.mark.slurm
def test_a_batch_that_crashes_and_is_cancelled_at_every_try_loses_no_run(tmp_path):
    project = troubled(tmp_path)
    check_two_tries(project, project.call("results/s/summary.csv", *PROFILE, "--retries", "1"))
    jobs = sorted((job.split() for job in slurm_jobs() if str(project.folder) in job), key=lambda job: int(job[0]))
    print(*jobs, sep="\n")
    assert [job[1:5] for job in jobs if "rule_run_avem" in job[5]] == [
        ["CANCELLED", "1", "535M", "3:00"],
        ["CANCELLED", "1", "1604M", "7:00"],
        ["COMPLETED", "1", "500M", "2:00"],
    ]
