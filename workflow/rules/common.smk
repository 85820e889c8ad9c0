from pathlib import Path

from avem_study.driver.planner import Planner

# `plan` expands the config into studies and their runs, and deals the runs that are due into batches. Its methods are
# the input functions of the rules.
#
# A job does not read the config. Its input `plan` is a JSON file with its share: a batch's runs, a study's axes, a
# figure's keys. When that share changes, the file is written anew, and what the old one gave is removed at once. So an
# interrupted call leaves nothing stale.
plan = Planner(workflow, config, checkpoints)


wildcard_constraints:
    study=r"[\w-]+",
    run=r"[\w.+-]+",


onstart:
    plan.lock()


def reported(path, caption=None):
    """An output that goes into Snakemake's report, with a caption from report/."""
    name, ending = Path(path).name.split(".")
    return report(
        path,
        caption=f"../report/{caption or name}.rst",
        category=plan.report_category,
        labels=lambda wildcards: {"item": name.format(**wildcards).replace("_", " "), "format": ending},
    )


def study_figure(name, caption=None):
    """results/{study}/figures/NAME.png and .pdf"""
    stem = f"results/{{study}}/figures/{name}"
    return [reported(f"{stem}.png", caption), f"{stem}.pdf"]


def study_table(name):
    """results/{study}/NAME.html, .csv and .md"""
    stem = f"results/{{study}}/{name}"
    return [reported(f"{stem}.html"), reported(f"{stem}.csv"), f"{stem}.md"]
