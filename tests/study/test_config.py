"""How the real snakemake gets its config: from files, flags, a user's Snakefile, or a workflow that uses this one."""

import json
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pandas as pd
import pytest
from helpers import ROOT
from project import GRID, Project
from snakemake.settings.types import StorageSettings

from avem import InputError
from avem_study import SNAKEFILE
from avem_study.driver.call import Call

INCLUDE = "include: avem_study.SNAKEFILE"
OWN_RULE = """
rule mine:
    output: "mine.json"
    run:
        import json
        json.dump([config, config["tools"]], open(output[0], "w"))
"""


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (
            "studies: {a: {problem: paper}, b: {problem: paper, gama: [1]}}",
            "mine.yaml: studies.b: unknown key 'gama'. Did you",
        ),
        ("gama: 2\n" + GRID, "mine.yaml: unknown key 'gama'. Did you mean 'gamma'"),
        ("tolerance: 2\n" + GRID, "mine.yaml: unknown key 'tolerance'"),
        ("studies: {a: {problem: peak, alpha: [1, 2]}}", "unknown key 'alpha'. A constant goes under `define`"),
        ("studys: {}", "mine.yaml: unknown key 'studys'. Did you mean 'studies'"),
        ("studies: {a: {problem: paper, problem: peak}}", "mine.yaml: line 1: the key 'problem' is repeated"),
        (
            "problems: {p: {mesh: {domain: square}, c: x - 1}}\nstudies: {a: {problem: p}}",
            "mine.yaml: problems.p: c: the value at",
        ),
    ],
)
def test_a_bad_config_stops_before_any_job(tmp_path, config, message):
    output = Project(tmp_path, config).call(code=2)
    assert message in output
    assert "Traceback" not in output
    assert not (tmp_path / "results").exists()


def test_an_endless_axis_is_refused_before_its_values_are_read(tmp_path):
    project = Project(tmp_path, json.dumps({"studies": {"s": {"problem": "paper", "gamma": ["no number"] * 100_000}}}))
    assert "studies.s: gamma: it has 100,000 runs, more than max_runs = 5000" in project.call(code=2)


def test_a_storage_provider_is_refused_in_one_line():
    with pytest.raises(InputError, match=r"^--default-storage-provider: runs need a shared file system"):
        Call(SimpleNamespace(storage_settings=StorageSettings(default_storage_provider="fs")))


def test_a_constant_on_the_command_line(tmp_path):
    project = Project(tmp_path, "studies: {a: {problem: peak}}")
    assert "as in 'define={alpha: 1}'" in project.call("--config", "alpha=30", code=2)
    assert project.planned("--config", "define={alpha: [30, 40, 50]}")["runs"] == 3


def test_a_config_in_utf_16(tmp_path):
    project = Project(tmp_path)
    (tmp_path / "mine.yaml").write_text(GRID.replace("Lambda", "Λ"), "utf-16", newline="\r\n")
    assert project.planned("--config", "file=mine.yaml")["runs"] == 4


def test_own_rules_see_the_config_and_may_have_keys(tmp_path):
    project = Project(tmp_path)
    project.append("Snakefile", OWN_RULE)
    project.write("config/config.yaml", GRID + "\ntools: false\nauthor: me\n")
    project.call("mine", "--config", "tol=0.5")
    config, tools = json.loads((tmp_path / "mine.json").read_text())
    assert (tools, config["author"], config["tol"], config["studies"]["grid"]["Lambda"][0]) == (False, "me", 0.5, 0)
    assert "config/config.yaml: 'author' is no key of AVEM" in project.call("--dry-run")
    assert "--config: unknown key 'gama'. Did you mean 'gamma'" in project.call("--config", "gama=2", code=2)
    project.edit("Snakefile", INCLUDE, f'MINE = config.pop("gama"), config.pop("reference")\n{INCLUDE}')
    assert project.planned("--config", "gama=2", "reference=genome.fa", "theta=[0.4, 0.6]")["runs"] == 8


def test_a_snakefiles_own_config(tmp_path):
    project = Project(tmp_path)
    project.write("own/studies.yaml", "studies: {s: {problem: paper, table: runs.csv}}")
    project.write("own/runs.csv", "gamma\n1\n2\n")
    setup = 'configfile: "own/studies.yaml"\nconfig["studies"]["s"]["theta"] = [0.3, 0.4, 0.5]\n'
    project.edit("Snakefile", INCLUDE, setup + INCLUDE)
    assert project.planned()["runs"] == 6
    project.append("Snakefile", 'config["tol"] = 1\n')
    assert "Move that above the `include`" in project.call(code=2)


def module(name, snakefile, config, prefix=""):
    lines = [f"module {name}:", f"snakefile: {snakefile}", f"config: {config}", f"prefix: {prefix!r}" * bool(prefix)]
    return "\n    ".join(lines) + f"\nuse rule * from {name} as {name}_*\n"


def test_two_modules_with_their_configs_and_prefixes(tmp_path):
    project = Project(tmp_path, "small: {studies: {s: {problem: corner, tol: 1, gamma: [1, 2]}}}")
    (tmp_path / "Snakefile").rename(tmp_path / "avem.smk")
    inline = {"studies": {"s": {"problem": "paper", "tol": 1, "diagonal": ["rising"], "analysis": "conventions"}}}
    rule = "rule both:\n    default_target: True\n    input: rules.a_all.input, rules.b_s.input\n"
    project.write(
        "Snakefile",
        module("a", '"avem.smk"', 'config["small"]', "one") + module("b", repr(SNAKEFILE), inline, "two 2") + rule,
    )
    project.call()
    assert pd.read_csv(tmp_path / "one/results/s/summary.csv").gamma.tolist() == [1, 2]
    assert list(pd.read_csv(tmp_path / "two 2/results/s/counts.csv"))[:3] == ["quantity", "paper", "rising"]
    assert not (tmp_path / "results").exists()
    project.call("--report", "report.html")
    project.edit("mine.yaml", "gamma", "gama")
    assert "config: studies.s: unknown key 'gama'" in project.call(code=2)


@pytest.fixture
def url():
    """Of the workflow's Snakefile."""
    with ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=ROOT / "workflow")
    ) as server:
        threading.Thread(target=server.serve_forever).start()
        yield f"http://127.0.0.1:{server.server_port}/Snakefile"
        server.shutdown()


def test_a_deployed_workflow(tmp_path, url):
    """As snakedeploy leaves it: a config, and a module that is read from a URL and so has no folder."""
    project = Project(tmp_path / "unused")
    project.folder = tmp_path / "deployed"
    project.environment["no_proxy"] = "127.0.0.1"
    project.write("workflow/Snakefile", 'configfile: "config/config.yaml"\n' + module("avem", repr(url), "config"))
    project.write("config/config.yaml", "studies: {s: {problem: paper, table: runs.csv, analysis: conventions}}")
    project.write("config/runs.csv", "diagonal,tol\nfalling,1\n")
    assert project.jobs()["runs"] == 1
    assert "falling" in pd.read_csv(project.folder / "results/s/counts.csv")
    assert "Nothing to be done" in project.call()
    project.call("--report", "report.html")
    assert "conda: false" in (ROOT / ".snakemake-workflow-catalog.yml").read_text()
    assert project.planned("--sdm", "conda", "--config", "tol=0.5")["runs"] == 1
