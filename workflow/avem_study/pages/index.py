"""results/index.html, and what all pages share."""

import csv
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import jinja2

from avem.toolkit import atomic


def render(template: str, path: Path, **content: Any) -> None:
    """Everything is escaped, unless the template says otherwise."""
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    settings = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    with atomic(path) as scratch:
        scratch.write_text(settings.get_template(template).render(content), "utf-8")


def by_status(statuses: Iterable[str]) -> str:
    counts = Counter(statuses)
    words = {
        status: status if status in ("done", "failed", "not finished") else f"stopped ({status})" for status in counts
    }
    total = f"{counts.total()} run{'s' * (counts.total() != 1)}"
    return f"{total}: " + ", ".join(f"{count} {words[status]}" for status, count in counts.most_common())


def write_index(results: Path, order: list[str]) -> Path:
    """It links every study that has a page: the paper, those in `order`, and those of other configs."""
    found = sorted(page.parent.name for page in results.glob("*/index.html") if page.with_name("summary.csv").exists())
    studies = []
    for name in (name for name in dict.fromkeys(["paper", *order, *found]) if name in found):
        with (results / name / "summary.csv").open(encoding="utf-8", errors="replace", newline="") as file:
            rows = list(csv.DictReader(file))
        keys = list(rows[0])[1 : list(rows[0]).index("status")] if rows and "status" in rows[0] else []
        varying = [key for key in keys if key != "max_elements" and len({row[key] for row in rows} - {""}) > 1]
        runs, notices = by_status(row.get("status", "") for row in rows), sum(bool(row.get("notices")) for row in rows)
        studies.append({"name": name, "varying": varying, "runs": runs, "notices": notices})
    render("index.html", results / "index.html", studies=studies)
    return results / "index.html"
