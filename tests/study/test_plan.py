import json
import re

import pytest

from avem_core import InputError
from avem_core.toolkit import read_yaml
from avem_study.planning import resources
from avem_study.planning.plan import Plan, check_names
from avem_study.planning.schema import SHIPPED_ANALYSES
from avem_study.planning.settings import Settings

CLEAN = "problem,gamma,Lambda,tol\npaper,0.5,2,0.001\ncorner,10,0,\n"


@pytest.fixture
def plan(tmp_path):
    def read(config, table=None, encoding="utf-8", **overrides):
        (tmp_path / "mine.yaml").write_text(config, encoding)
        if table is not None:
            (tmp_path / "runs.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
        settings = Settings()
        settings.add(read_yaml(tmp_path / "mine.yaml"), "mine.yaml", tmp_path)
        settings.add(overrides, "--config", tmp_path, overrides=True)
        check_names(settings)
        return Plan(settings, SHIPPED_ANALYSES, lambda mesh: False)

    return read


def values(study, key):
    return [run.values[key] for run in study.runs.values()]


def test_any_case_key_is_an_axis(plan):
    lists = {
        "problem": ["paper", "peak"],
        "h": [0.5, 0.25],
        "diagonal": ["rising", "falling"],
        "solver": ["direct", "multigrid"],
    }
    lists |= {key: [0.6, 1] for key in ("gamma", "theta", "omega", "theta_data", "tol", "eps0")} | {"Lambda": [1, 2]}
    study = plan(json.dumps({"studies": {"s": lists}})).studies["s"]
    assert (len(study.runs), set(study.axes)) == (2**11, set(lists))
    assert max(map(len, study.runs)) < 64
    assert {run.case["problem"]["mesh"]["h"] for run in study.runs.values()} == {0.5, 0.25}


def test_names_are_readable_and_tell_near_values_apart(plan):
    names = list(plan("studies: {s: {problem: paper, Λ: 2, gamma: [10, 10.0000001], h: 1/8}}").runs)
    assert len(names) == 2
    assert all(re.fullmatch("paper_g10_L2_[0-9a-f]{10}", name) for name in names)


def test_overrides_beat_studies_which_beat_defaults(plan):
    config = "tol: 0.5\nproblem: paper\nstudies: {a: {gamma: [1, 2]}, b: {tol: 0.25, table: runs.csv}}"
    studies = plan(config, "gamma,tol\n3,\n4,1").studies
    assert (values(studies["a"], "tol"), values(studies["b"], "tol")) == ([0.5, 0.5], [0.25, 1])
    studies = plan(config, tol="1e-1", studies={"a": {"gamma": ["5", "6"]}}).studies
    assert (values(studies["a"], "gamma"), values(studies["b"], "tol")) == ([5, 6], [0.1, 0.1])


def test_overrides_reach_table_columns_and_parts_of_problems(plan):
    config = "studies: {a: {table: runs.csv}, b: {problem: {mesh: {domain: lshape}, f: 1}}}"
    studies = plan(config, CLEAN, studies={"a": {"tol": "1"}, "b": {"problem": {"mesh": {"h": "0.5"}}}}).studies
    assert (values(studies["a"], "tol"), values(studies["b"], "h")) == ([1, 1], [0.5])
    for overrides, message in [
        ({"gamma": "1,10"}, "gamma: .* comma"),
        ({"studies": {"aa": {"tol": 1}}}, "unknown study"),
    ]:
        with pytest.raises(InputError, match=f"^--config: {message}"):
            plan(config, **overrides)


def test_figures_name_every_key_that_varies(plan):
    study = plan("studies: {s: {problem: paper, tol: [1], table: runs.csv}}", "gamma,Lambda\n1,0\n10,2").studies["s"]
    assert study.layout == {"axes": ["gamma", "Lambda"], "is_grid": False}


def test_a_problem_written_in_its_study(plan):
    assert values(plan("studies: {s: {problem: {mesh: {domain: square}, f: 1}}}").studies["s"], "problem") == ["s"]


@pytest.mark.parametrize(
    "table",
    [
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace("Lambda", "lambda").replace("0.001", "1e-3"),
        CLEAN.replace("Lambda", " Λ ").replace("gamma", "γ").replace(",2,", ", 2.0 ,"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("0.5", '"0,5"'),
        "My runs, 3 May,,\n\n" + CLEAN.replace("\n", "\n,,,\n\n"),
        CLEAN.replace("\n", ",\n"),
        "# gamma, tol and more\n" + CLEAN,
        CLEAN.replace("tol\n", "tol,Remarks\n").replace("0.001", "0.001,slow"),
    ],
)
def test_tables_as_people_save_them(plan, table):
    config = "studies: {s: {table: runs.csv}}"
    clean = plan(config, CLEAN).studies["s"]
    assert (values(clean, "gamma"), values(clean, "tol")) == ([0.5, 10], [0.001, 0.125])
    assert plan(config, table).studies["s"] == clean


def test_one_column_with_decimal_commas(plan):
    assert values(
        plan("studies: {s: {problem: paper, table: runs.csv}}", "theta\n0,3\n0,5\n").studies["s"], "theta"
    ) == [0.3, 0.5]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("problem;gamma\npaper;1.000", "line 2: gamma: '1.000' could mean 1000 or 1"),
        ('problem,gamma\npaper,"1,500"', "could mean 1500 or 1.5"),
        ("problem,gamma\npaper,0,5", "line 2: a value has no heading"),
        ("problem,gama\npaper,1", "line 1: unknown key 'gama'. Did you mean 'gamma'"),
        ("problem,gamma,γ\npaper,1,2", "column gamma is repeated"),
        ("problem,gamma\npaper,1\npaper,x", "line 3: gamma: 'x' is not a finite number"),
        ("problem,gamma\npaper", "line 2: .*too few"),
        ("gamma,problem\n1,paper\n#DIV/0!,paper", "line 3: gamma: '#DIV/0!' is not a finite number"),
        ("paper,1", "no header"),
        ("problem,gamma\n", "no runs"),
        ("problem\nfür".encode("cp1252"), "line 2 is not UTF-8"),
    ],
)
def test_ambiguous_and_wrong_tables(plan, table, message):
    with pytest.raises(InputError, match=f"runs.csv: .*{message}"):
        plan("studies: {s: {table: runs.csv}}", table)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ("problems: {}", "has no study"),
        ("studies: [a]", "expected names"),
        ("studies: {s: {gamma: 1}}", "studies.s: problem: this key is missing"),
        ("studies: {s: {problem: paper, gamma: []}}", "the list is empty"),
        ("studies: {s: {problem: paper, theta: [0,5]}}", "theta: must be greater than 0"),
        ("studies: {s: {problem: paper, tol: [0,05]}}", "decimal comma"),
        ("studies: {s: {problem: paper}, s: {problem: peak}}", "'s' is repeated"),
        ("studies: {../s: {problem: paper}}", "Use letters"),
        ("studies: {runs: {problem: paper}}", "name is taken"),
        ("studies: {s: {problem: paper}, S: {problem: paper}}", "differs only in case"),
        ("studies: {s: {problem: lshape, analysis: vem_vs_fem}}", "compares errors"),
        ("studies: {s: {problem: [{f: 1}, paper]}}", "a list takes names"),
        ("studies: {s: {problem: peak, analysis: paper}}", "is for `problem: paper`"),
        ("studies: {s: {problem: {mesh: {file: mine.yaml}}, h: [0.5]}}", "`h` applies to built-in domains"),
        ("studies: {s: {problem: {mesh: {file: absent.msh}}}}", "absent.msh: cannot read it"),
        ("problems: {paper: {mesh: {domain: square}}}", "name of a built-in problem"),
        (
            json.dumps({"studies": {"s": {key: list(range(1, 1000)) for key in ("gamma", "Lambda", "tol")}}}),
            "997,002,999 runs",
        ),
    ],
    ids=lambda value: value[:30],
)
def test_bad_configs(plan, config, message):
    with pytest.raises(InputError, match=f"mine.yaml: .*{message}"):
        plan(config)


def test_resources_follow_the_size_and_grow_on_retry(plan):
    small, large = plan("studies: {s: {problem: paper, tol: [0.125, 0.015625]}}").runs.values()
    first, second, big = resources.of_run(small, 1), resources.of_run(small, 2), resources.of_run(large, 1)
    assert (resources.group(small), resources.group(large), first["threads"], big["threads"]) == ("short", None, 1, 2)
    for name in ("mem_mb", "runtime"):
        assert big[name] > first[name]
        assert second[name] > 2 * first[name]
