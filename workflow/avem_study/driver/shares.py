"""Each job's share of the plan, and the file in which the job gets it.

A share holds all that its outputs depend on, their code included. So they are current just if the file holds it.
"""

import json
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

from avem.support.files import atomic, relative
from avem.support.sources import plot_sources
from avem_core.support.digest import digest

from .. import WORKFLOW
from ..planning import outputs
from ..planning.look import look_of
from ..planning.plan import Plan
from ..planning.resolved import resolved_config
from ..planning.runs import content_hash
from ..tables.compare import summary_in

Share = dict[str, Any]  # its `outputs` are relative to the folder that has the file in .plan/


def shares_of_study(plan: Plan, name: str, folder: Path, batches: list[str]) -> dict[str, Share]:
    """By the step. `batches` are those that compute the study's runs, and so change whenever one is made again."""
    study = plan.studies[name]
    content = study.content
    layout, tables = content["layout"], content | {"batches": batches, "code": code("tables")}
    drawn = {"tables": content_hash(tables), "code": code("figures", "plots"), "look": look_of(study.keys)}
    shares: dict[str, Share] = {}
    for figure, own in plan.figures[name].items():
        shares[f"figures/{figure}"] = {"own": asdict(own), "caption": own.caption}
    for figure in outputs.general_figures(layout, study.analysis):
        shares[f"figures/{figure}"] = {"layout": layout, "caption": _caption(figure)}
    shares = {step: share | drawn | {"outputs": outputs.files([], [Path(step).name])} for step, share in shares.items()}
    if study.analysis:
        files = outputs.files(*outputs.ANALYSES[study.analysis])
        shares["analysis"] = drawn | {"code": code("analyses", "plots"), "outputs": files}
    if study.sampled:
        shares["statistics"] = {"tables": drawn["tables"], "layout": layout, "outputs": list(outputs.STATISTICS)}
    captions = {
        file: share.get("caption") or _caption(Path(file).stem)
        for share in shares.values()
        for file in share["outputs"]
        if file.endswith((".png", ".html"))
    }
    page = {
        "axes": study.axes,
        "config": resolved_config(study, plan.settings.problems, folder),
        "captions": captions,
        "references": list(study.references),
        "own_notices": study.notices,
        "description": study.description,
        "expected": study.expected and relative(study.expected),
    }
    return {
        "tables": tables | {"outputs": list(outputs.TABLES)},
        **shares,
        "page": {
            "page": page,
            "shows": content_hash(shares),
            "record": study.expected and digest([summary_in(study.expected)]),
            "code": code("pages", "plots"),
            "outputs": list(outputs.PAGE),
            # For `avem pack`.
            "project": os.path.relpath(Path.cwd(), folder.resolve()),
            "other_keys": {key: value for key, (_, value) in plan.settings.other_keys.items()},
        },
    }


def is_current(folder: Path, shares: dict[str, Share]) -> bool:
    return all(holds(outputs.plan_file(folder, step), share) for step, share in shares.items())


def renew(folder: Path, shares: dict[str, Share]) -> bool:
    """Write those that have changed, after removing what the earlier ones gave. False if none has."""
    files = {outputs.plan_file(folder, step): share for step, share in shares.items()}
    changed = [file for file in {*files, *folder.glob(".plan/**/*.json")} if not holds(file, files.get(file))]
    for file in changed:
        earlier: Iterable[str] = []
        with suppress(OSError, ValueError, KeyError):
            earlier = outputs.read_plan(file)["outputs"]
        for name in {*earlier, *files.get(file, {}).get("outputs", [])}:
            (folder / name).unlink(missing_ok=True)
    for file in changed:
        write(file, files[file]) if file in files else file.unlink()
    return bool(changed)


def write(file: Path, share: Share) -> None:
    with atomic(file) as scratch:
        scratch.write_bytes(_text(share))


def holds(file: Path, share: Share | None) -> bool:
    return file.exists() and file.read_bytes() == _text(share)


def _text(share: Share | None) -> bytes:
    return json.dumps(share, default=str).encode()


@cache
def code(*parts: str) -> str:
    """A digest of these parts of this package, or of `plots`, since Snakemake does not watch imported code."""
    package = Path(__file__).parents[1]
    groups = [plot_sources() if part == "plots" else (package / part).glob("*.*") for part in parts]
    return " ".join(map(digest, [*groups, package.glob("*.py")]))


def _caption(name: str) -> str:
    return " ".join((WORKFLOW / f"report/{name}.rst").read_text("utf-8").split())
