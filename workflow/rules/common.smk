import json
import os
import sys
from pathlib import Path

# Snakemake and its jobs import the scripts from here, and avem_core too if this is a checkout.
ROOT = Path(str(workflow.current_basedir)).absolute().parent.parent
sys.path.insert(0, str(ROOT))
os.environ.update(PYTHONPATH=os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")])))

from avem_core import InputError
from avem_core.toolkit import digest, plot_sources, solver_digest
from avem_study.planning import outputs, resources as sizing
from avem_study.driver.lock import take_lock
from avem_study.planning.plan import read_plan, refuse_stale

# Snakemake does not watch imported code, and notices other changes only while it has its own records. So files are
# named after the solver and after each study's content. They are targets, and all else depends on them.
KERNELS = f"results/kernels/{solver_digest()}.txt"

try:
    SETTINGS = workflow.config_settings
    PLAN = read_plan(SETTINGS.configfiles, SETTINGS.config, ROOT)
    STAMPS = {name: study.stamp(KERNELS) for name, study in PLAN.studies.items()}
    if workflow.is_main_process:
        PLAN.check_problems(Path("results/runs"))
        if any(word.split("=")[0] == "--report" for word in sys.argv) and "--report-after-run" not in sys.argv:
            refuse_stale(STAMPS)
except InputError as error:
    print(f"avem: error: {error}", file=sys.stderr)
    sys.exit(2)

ENVIRONMENT = str(ROOT / "environment.yml")
# In a variable, so that the commands, whose change would rerun the jobs, stay the same if the environment moves.
os.environ.update(AVEM_PYTHON="python" if workflow.deployment_settings.deployment_method else sys.executable)


wildcard_constraints:
    study=r"[\w-]+",
    run=r"[\w.+-]+",
    mesh=r"[\w.+-]+",


def as_json(content):
    """One text, since Snakemake overlooks values that swap places. It pastes params into its report unescaped."""
    return json.dumps(content).replace("<", "\\u003c")


def check_encoding():
    """Each cluster job is a call of Snakemake that opens --configfile without the default profile."""
    for file in SETTINGS.configfiles if workflow.non_local_exec else []:
        if b"\0" in file.read_bytes():
            sys.exit(
                f"avem: error: {file}: cluster jobs cannot open UTF-16. Save it as UTF-8, or use --config file=..."
            )


def job(script, arguments):
    """The command for a script. Its messages go to the log and to the screen."""
    return f'AVEM_THREADS={{threads}} "$AVEM_PYTHON" -m {script} {arguments} 2>&1 | tee {{log:q}} >&2'


def code(*scripts, plots=True):
    """A digest of the sources behind a table or figure, so that editing them redoes it."""
    files = [next(ROOT.glob(f"workflow/**/{name}.py")) for name in (*scripts, "files")]
    return digest(files + plot_sources() * plots)


def targets(study):
    return [KERNELS, STAMPS[study.name], *(f"results/{study.name}/{name}" for name in outputs.of_study(study))]


def study_stamp(wildcards):
    return STAMPS[wildcards.study]


def mesh_keys(wildcards, input):
    """Taking `input` keeps a param from causing reruns. The name covers the content, and a file's path must not count."""
    return as_json(PLAN.meshes[wildcards.mesh])


def run_case(wildcards, input):
    return as_json(PLAN.runs[wildcards.run].case)


def study_runs(wildcards):
    return [f"results/runs/{run}/run.nc" for run in PLAN.studies[wildcards.study].runs]


def study_tables():
    return expand("results/{{study}}/{name}", name=["summary.csv", "history.csv"])


def figure(name):
    """The PNG, which goes into the report, and the PDF."""
    stem = f"results/{{study}}/figures/{name}"
    return [reported(f"{stem}.png", name), f"{stem}.pdf"]


def table(name):
    """The HTML, which goes into the report, and the CSV."""
    stem = f"results/{{study}}/{name}"
    return [reported(f"{stem}.html", name), reported(f"{stem}.csv", name)]


def reported(path, name):
    labels = {"item": name.replace("_", " "), "format": Path(path).suffix[1:]}
    caption = str(ROOT / "workflow" / "report" / f"{name}.rst")
    return report(path, caption=caption, category="{study}", labels=labels)


def analysis_outputs(analysis):
    tables, figures = outputs.ANALYSES[analysis]
    paths = [path for name in tables for path in [*table(name), f"results/{{study}}/{name}.md"]]
    return paths + [path for name in figures for path in figure(name)]


def run_needs(name):
    return lambda wildcards, attempt: sizing.of_run(PLAN.runs[wildcards.run], attempt)[name]


def mesh_memory(wildcards, attempt):
    return sizing.of_mesh(PLAN.meshes[wildcards.mesh], attempt)


def study_memory(wildcards, attempt):
    return sizing.of_study(PLAN.studies[wildcards.study], attempt)


def small_memory(wildcards, attempt):
    return sizing.grown(1000, attempt)


def minutes(wildcards, attempt):
    return sizing.grown(10, attempt)
