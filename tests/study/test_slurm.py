import subprocess
import time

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
    check_two_tries(project, project.call("results/s/summary.csv", *PROFILE, "--retries", "2", code=1))
    jobs = sorted((job.split() for job in slurm_jobs() if str(project.folder) in job), key=lambda job: int(job[0]))
    print(*jobs, sep="\n")
    assert [job[1:5] for job in jobs if "rule_run_avem" in job[5]] == [
        ["CANCELLED", "1", "535M", "3:00"],
        ["CANCELLED", "1", "1604M", "7:00"],
        ["COMPLETED", "1", "500M", "2:00"],
    ]


@pytest.mark.slurm
def test_slurms_reason_for_refusing_a_job_is_on_the_screen(tmp_path):
    project = Project(tmp_path, "studies: {s: {problem: corner, tol: 1}}")
    too_much = [f"{rule}:mem_mb=999999" for rule in ("compile_kernels", "make_meshes")]
    output = project.call("results/s/summary.csv", "--set-resources", *too_much, *PROFILE, code=1)
    assert "Memory specification can not be satisfied" in output, output
    assert ".log" not in output.partition("Complete log")[0]
    assert output.endswith("avem: 1 run: 1 not finished\n")


REQUEUE = """
import os, subprocess, time

def rule(solution, eta_squared, theta):
    if not os.path.exists("requeued"):
        open("requeued", "w").write(os.environ["SLURM_JOB_ID"])
        subprocess.run(["scontrol", "requeue", os.environ["SLURM_JOB_ID"]], check=True)
        time.sleep(100)
    return eta_squared > 0
"""


@pytest.mark.slurm
def test_a_requeued_job_goes_on(tmp_path):
    project = Project(tmp_path, "studies: {s: {problem: lshape, tol: 0.25, marking: mine.py:rule}}")
    project.write("mine.py", REQUEUE)
    process = project.start("results/s/summary.csv", *PROFILE, "--retries", "0")
    while process.poll() is None:  # Slurm would hold it back for two minutes
        if (note := tmp_path / "requeued").exists():
            subprocess.run(["scontrol", "update", f"JobId={note.read_text()}", "StartTime=now"], capture_output=True)
        time.sleep(1)
    output = process.communicate()[0]
    assert (process.returncode, output.endswith("avem: 1 run: 1 done\n")) == (0, True), output
    assert "Restarts=1" in subprocess.check_output(["scontrol", "show", "job", note.read_text()], text=True)
