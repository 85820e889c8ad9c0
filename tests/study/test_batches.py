"""Small runs share a process, and a crash or a kill costs only the run under way."""

import pandas as pd
import pytest
from batching import prepared
from cluster import computed, troubled

from avem import InputError, load, solve
from avem_study.planning import outcome
from avem_study.planning.batch import split


def test_a_crash_and_a_kill_cost_only_the_run_under_way(tmp_path):
    project = troubled(tmp_path)
    output = project.call("results/s/summary.csv", code=1)
    assert "avem: a job of the rule run_avem has failed. See results/logs/runs/s.5runs" in output
    assert "avem: 5 runs: 2 done, 2 not finished, 1 failed" in output
    begun = computed(project)
    assert (begun.theta.tolist(), begun.process.factorize()[0].tolist()) == ([0.2, 0.3, 0.4, 0.5], [0, 0, 1, 1])
    (crashed,) = project.folder.glob("results/runs/lshape_th0.3_*")
    so_far = pd.read_csv(crashed / "history.csv")
    finished = {path: path.read_bytes() for path in project.folder.glob("results/runs/*/run.nc")}

    project.write("mended", "")
    assert project.call("results/s/summary.csv").endswith("avem: 5 runs: 5 done\n")
    assert computed(project).theta[4:].tolist() == [0.3, 0.5, 0.6]
    assert [path.read_bytes() for path in finished] == list(finished.values())
    whole = load(crashed).history[: len(so_far)].drop(columns="seconds")
    whole.loc[len(so_far) - 1, "n_marked"] = 0  # the crash came first
    assert whole.eta.count() == 6
    pd.testing.assert_frame_equal(so_far.drop(columns="seconds"), whole, check_dtype=False, check_exact=True)


def test_large_runs_stay_alone_and_small_ones_fill_the_cores(plan):
    config = f"studies: {{s: {{problem: paper, tol: [0.125, 0.01], gamma: {list(range(1, 101))}}}}}"
    runs = list(plan(config).runs.values())
    for cores, count in ((1, 1), (2, 2), (64, 5)):  # a process is not started for less than some seconds of work
        batches = split(runs, cores)
        assert sorted(run.name for batch in batches for run in batch) == sorted(run.name for run in runs)
        assert [len(batch) for batch in batches] == [1] * 100 + [100 // count] * count
        assert {run.values["tol"] for batch in batches[:100] for run in batch} == {0.01}


def test_runs_that_share_a_mesh_have_their_own_numbers(plan, tmp_path):
    problem = "{mesh: {shapes: [{circle: [0, 0, 1]}]}, define: {q: 1}, f: q, A: 1 + q*x^2}"
    runs = list(
        plan(f"studies: {{s: {{problem: {problem}, define: {{q: [1, 3]}}, order: [1, 2], tol: 0.25}}}}").runs.values()
    )
    prepared(runs, tmp_path).compute()
    for run in runs:
        keys = {key: value for key, value in run.case.items() if key != "problem"}
        alone = solve(run.case["problem"], progress=False, **keys)
        assert load(tmp_path / "runs" / run.name)["u"].tolist() == alone["u"].tolist()


@pytest.mark.parametrize("changed", ["K.csv", "m.inp", "mine.py"])
def test_a_file_that_changes_during_the_call_leaves_no_result(plan, tmp_path, changed):
    files = {"K.csv": "1,2\n", "m.inp": "*Node\n1,0,0\n2,1,0\n3,1,1\n*Element, type=CPS3\n1,1,2,3\n"}
    files["mine.py"] = "def rule(u, eta_squared, theta):\n    return eta_squared > 0 * 1\n"
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    problem = "{mesh: {file: m.inp}, grids: {K: {file: K.csv, bounds: [0, 1, 0, 1]}}, c: K}"
    (run,) = plan(f"studies: {{s: {{problem: {problem}, marking: mine.py:rule, tol: 1}}}}").runs.values()
    (tmp_path / changed).write_text(files[changed].replace("1\n", "1.0\n").replace("1,2\n", "1,3\n"))
    with pytest.raises(InputError, match=f"{changed}.*: it has changed"):
        prepared([run], tmp_path).compute()
    assert outcome.read(tmp_path / "runs" / run.name).status == "not finished"
    assert not list(tmp_path.glob("runs/*/*"))
