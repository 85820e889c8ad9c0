import json
import re
from pathlib import Path

import pytest

from avem import InputError
from avem_study.planning import resources
from avem_study.planning.resolved import resolved_config

CLEAN = "problem,gamma,Lambda,tol\npaper,0.5,2,0.001\ncorner,10,0,\n"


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
    assert study.layout == {"axes": ["gamma", "Lambda"], "is_grid": False, "constants": [], "x_axis": "elements"}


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
        ("studies: {s: {problem: [peak, slit], define: {alpha: [1]}}}", "slit: define.alpha: nothing in the problem"),
        ("studies: {s: {problem: peak, define: {alpha: x}}}", "define.alpha: 'x' is not a finite constant"),
        ("studies: {s: {problem: peak, define: {alpha: []}}}", "define.alpha: the list is empty"),
        ("studies: {s: {problem: peak, define: [1]}}", "define: expected names"),
        ("studies: {s: {problem: peak, x_axis: dofs}}", "unknown x_axis 'dofs'"),
        ("studies: {s: {problem: peak, marking: absent.py:f}}", "marking: .*absent.py: cannot read it"),
        ("studies: {s: {table: [{problem: peak, gamma: [1]}]}}", "row 1: gamma: a row is one run"),
        ("problems: {a: {base: b}, b: {base: a}}\nstudies: {s: {problem: a}}", "a is its own base"),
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
    first, second, big = (resources.of_batch([run], attempt) for run, attempt in ((small, 1), (small, 2), (large, 1)))
    assert (first["threads"], big["threads"]) == (1, 2)
    many = resources.of_batch([small] * 100, 1)
    assert (many["threads"], many["mem_mb"], many["runtime"]) == (1, first["mem_mb"], 6)
    for name in ("mem_mb", "runtime"):
        assert big[name] > first[name]
        assert second[name] > 2 * first[name]


def test_resources_follow_the_order_and_rtol(plan):
    measured = {(1, 0.03): 54_238, (2, 1e-3): 61_449, (3, 1e-4): 46_513, (6, 1e-7): 76_831}  # unknowns
    for (order, rtol), unknowns in measured.items():
        (run,) = plan(f"studies: {{s: {{problem: paper, order: {order}, rtol: {rtol}}}}}").runs.values()
        assert unknowns < resources.expected_size(run) / 2 < 5 * unknowns
    (run,) = plan("studies: {s: {problem: paper, order: 3, rtol: 1e-12}}").runs.values()
    assert resources.expected_size(run) > resources.SHORT
    assert 2500 < resources.of_batch([run], 1)["mem_mb"] < 4000  # at the limit of 2.5 million unknowns


def test_runs_keep_their_released_names(plan):
    study = plan("studies: {s: {problem: corner, h: 0.25, diagonal: falling, tol: 0.25, order: 1, gamma: [1, 10]}}")
    assert list(study.runs) == [
        "corner_h0.25_falling_tol0.25_0edd4a6026",
        "corner_h0.25_falling_g10_tol0.25_39d6fc2ca1",
    ]


def test_values_that_follow_from_others_are_no_axes_and_in_no_name(plan):
    study = plan("studies: {s: {problem: paper, rtol: [0.1, 0.01], order: [1, 3]}}").studies["s"]
    words = ["paper_rtol0.1", "paper_order3_rtol0.1", "paper_rtol0.01", "paper_order3_rtol0.01"]
    assert ([name[:-11] for name in study.runs], study.axes) == (words, ["order", "rtol"])
    assert values(study, "tol") == values(study, "eps0") == [None] * 4
    assert values(study, "max_elements") == [5_000_000, 560_000] * 2


def test_the_more_specific_kind_of_tolerance_wins(plan):
    def tolerances(config, table=None, **overrides):
        study = plan("problem: paper\n" + config, table, **overrides).studies["s"]
        return list(zip(values(study, "tol"), values(study, "rtol"), strict=True))

    assert tolerances("tol: [1, 2]\neps0: 4\nstudies: {s: {rtol: 0.1}}") == [(None, 0.1)]
    assert tolerances("rtol: [0.1, 0.2]\nstudies: {s: {tol: 1}}") == [(1, None)]
    mixed = "studies: {s: {table: runs.csv, tol: [1, 2]}}", "gamma,rtol\n1,\n2,0.1"
    assert tolerances(*mixed) == [(1, None), (2, None), (None, 0.1)]
    assert tolerances(*mixed, tol="3") == [(3, None)] * 2
    assert tolerances(*mixed, tol="3", studies={"s": {"rtol": "0.5"}}) == [(None, 0.5)] * 2
    with pytest.raises(InputError, match=r"mine.yaml: studies.s: rtol takes the place of tol"):
        tolerances("studies: {s: {tol: 0.1, rtol: 0.1}}")


def test_a_grid_counts_by_its_content(plan, tmp_path):
    def names(file, content=None):
        if content:
            (tmp_path / file).write_text(content)
        problem = {"mesh": {"domain": "square"}, "grids": {"K": {"file": file, "bounds": [0, 1, 0, 1]}}}
        return list(
            plan(json.dumps({"studies": {"s": {"problem": problem | {"define": {"a": "2*K"}, "A": "a"}}}})).runs
        )

    assert names("a.csv", "1,2") == names("b.csv", "1,2") != names("a.csv", "1,20")
    with pytest.raises(InputError, match=r"grids.K: .*absent.csv: cannot read it"):
        names("absent.csv")


def test_quantities_keep_their_order_and_their_regions_names(plan):
    def run(quantities):
        config = f"studies: {{s: {{problem: {{mesh: {{domain: square}}, quantities: {{{quantities}}}}}}}}}"
        return next(iter(plan(config).runs.values()))

    first = run("z: {mean: 1}, a: {value: [0.5, 1]}")
    assert list(first.case["problem"]["quantities"].items()) == [("z", {"mean": "1"}), ("a", {"value": [0.5, 1]})]
    assert first.name == run("z: {mean: 1}, a: {value: [5e-1, 1.0]}").name
    assert first.name != run("a: {value: [0.5, 1]}, z: {mean: 1}").name


def test_a_table_in_windows_1252_with_names_in_any_case(plan):
    config = "problems: {Träger–1: {base: lshape}}\nstudies: {s: {table: runs.csv}}"
    table = "Problem;θ;Solver;Notes\r\nTräger–1;0,3;DIRECT;für 5 €\r\nKellogg;0,4;;\r\n".replace("θ", "Theta")
    study = plan(config, table.encode("cp1252")).studies["s"]
    assert (values(study, "problem"), values(study, "solver")) == (["Träger–1", "kellogg"], ["direct", "multigrid"])
    assert study == plan(config, table).studies["s"]


def test_constants_are_axes_and_columns(plan):
    study = plan("studies: {s: {problem: sector, define: {angle: [pi, 7*pi/4]}}, t: {problem: sector}}").studies["s"]
    assert (study.axes, values(study, "angle")) == (["angle"], pytest.approx([3.14159265, 5.49778714]))
    assert [name[:-11] for name in study.runs] == ["sector_angle3.1416", "sector"]
    assert [run.mesh_keys["angle"] for run in study.runs.values()] == values(study, "angle")
    for heading in ("alpha", "define.alpha"):
        study = plan("studies: {s: {table: runs.csv}}", f"problem,{heading}\npeak,10\npeak,\nslit,").studies["s"]
        assert (study.axes, values(study, "alpha")) == (["problem", "alpha"], [10, 1000, None])
    assert list(plan("studies: {s: {problem: peak}}").runs) == [list(study.runs)[1]]
    assert values(
        plan("studies: {s: {problem: peak, define: {alpha: [1, 2]}}}", define={"alpha": "5"}).studies["s"], "alpha"
    ) == [5]


def test_a_constant_named_like_a_column_keeps_apart(plan):
    problem = "{mesh: {domain: square}, define: {k: 1, gamma: 2}, f: k*gamma}"
    study = plan(f"studies: {{s: {{problem: {problem}, define: {{k: [3], gamma: [4]}}}}}}").studies["s"]
    assert (study.axes, values(study, "gamma"), values(study, "define_gamma")) == (
        ["define_k", "define_gamma"],
        [1],
        [4],
    )


def test_a_notice_on_a_spare_constant(plan):
    study = plan("studies: {s: {problem: {mesh: {domain: square}, define: {Q: 3}}}}").studies["s"]
    assert study.notices == ["s: define.Q: nothing in the problem uses it."]


def test_a_heading_that_is_a_key_and_a_constant_is_refused(plan):
    problem = "{mesh: {domain: rectangle, bounds: [0, 1, 0, H]}, define: {H: 1, gamma: 2}, A: gamma}"
    config = f"studies: {{s: {{problem: {problem}, table: runs.csv}}}}"
    for heading, edits in [
        ("gamma", "define.gamma. For the key, rename the constant"),
        ("γ", "define.gamma. For the key, rename the constant"),
        ("H", "define.H. For the key, write h"),
    ]:
        with pytest.raises(InputError, match=f"runs.csv: line 1: the heading {heading} may mean .* write {edits}"):
            plan(config, f"{heading}\n0.5")
    study = plan(config, "h,gamma,define.gamma\n0.5,3,4").studies["s"]
    assert [values(study, key) for key in ("h", "gamma", "define_gamma")] == [[0.5], [3], [4]]


def test_a_base_may_come_later_and_be_overridden(plan):
    config = "problems: {b: {base: a, c: k}, a: {base: peak, define: {k: 2}, A: k}}\nstudies: {s: {problem: b}}"
    (run,) = plan(config, problems={"a": {"define": {"alpha": "7"}}}).runs.values()
    assert (run.case["problem"]["define"], run.case["problem"]["c"]) == ({"alpha": 7, "k": 2}, "k")


@pytest.mark.parametrize(
    "study",
    [
        "{problem: [own, Peak], order: [1, 2], define: {alpha: [1e-7, 2]}, tol: 1/3}",
        "{problem: peak, define: {alpha: [1, 2]}, stabilization: [projection, interpolant], order: [1, 2]}",
        "{table: runs.csv, order: [1, 2], x_axis: time}",
        "{problem: sector, define: {angle: 1}, table: [{rtol: 0.1}, {tol: 0.5, define: {angle: pi}}]}",
        "{problem: {mesh: {file: runs.csv}, quantities: {b: {mean: 1}, a: {mean: all}}}, rtol: 1e-3}",
    ],
)
def test_the_resolved_config_gives_the_same_runs(plan, study, tmp_path):
    first = plan(
        f"gamma: 3\nproblems: {{own: {{base: wavefront}}}}\nstudies: {{s: {study}}}",
        CLEAN.replace("gamma", "omega").replace("10", "1"),
        theta="0.25",
    )
    second = plan(resolved_config(first.studies["s"], first.settings.problems, tmp_path))
    assert json.dumps(second.studies["s"].content["runs"]) == json.dumps(first.studies["s"].content["runs"])  # in order
    assert second.studies["s"].axes == first.studies["s"].axes


def test_a_case_in_a_linked_folder_reads_the_file_that_avem_run_reads(plan, tmp_path):
    for folder, text in {"far/meshes": "the right one", "meshes": "another", "far/cases": ""}.items():
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / "m.inp").write_text(text)
    (tmp_path / "cases").symlink_to(tmp_path / "far/cases")
    (tmp_path / "cases/c.yaml").write_text("problem: {mesh: {file: ../meshes/m.inp}}")
    first = plan("problems: {p: cases/c.yaml}\nstudies: {s: {problem: p}}")
    (run,) = first.runs.values()
    assert Path(run.mesh_keys["file"]).read_text() == "the right one"
    assert list(plan(resolved_config(first.studies["s"], first.settings.problems, tmp_path)).runs) == [run.name]


@pytest.mark.parametrize("name", ["01", "08", "1e3", "1.0", "2"])
def test_a_name_of_digits_stays_as_it_was_typed(name, plan, tmp_path):
    mesh = {"shapes": [{"rectangle": [0, 2, 0, 1], "region": name, "boundary": name}]}
    problem = {"mesh": mesh, "A": {name: 2}, "boundary": {name: {"dirichlet": 0}}, "quantities": {"q": {"flux": name}}}
    first = plan(json.dumps({"studies": {"s": {"problem": problem}}}))
    second = plan(resolved_config(first.studies["s"], first.settings.problems, tmp_path))
    assert list(second.runs) == list(first.runs)
    second.check_problems(tmp_path)
