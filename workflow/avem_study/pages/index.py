"""results/index.html, and what all pages share."""

import csv
import json
import re
from collections import Counter
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import jinja2

from avem.support.files import atomic

from ..planning.outputs import CARD, COMMON_FIGURES
from ..tables.compare import Comparison

_HEADLINES = re.compile(r": (nodes|elements|polygons)$|^slope of (η|the H¹ error)$|^last pass")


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


def write_card(folder: Path, description: str, captions: dict[str, str], comparison: Comparison | None) -> None:
    """Its picture is the first that is not drawn for every study, if there is one."""
    pictures = [file for file in captions if file.endswith(".png")]
    picture = min(pictures, key=lambda file: Path(file).stem in COMMON_FIGURES)
    card = {"description": description, "picture": picture, "caption": captions[picture]}
    card |= {"verdict": comparison.verdict, "comparison": str(comparison)} if comparison else {}
    with atomic(folder / CARD) as scratch:
        scratch.write_text(json.dumps(card))


def write_index(results: Path, order: list[str], outdated: Collection[str] = ()) -> Path:
    """It shows every study that has a page: the paper, those in `order`, and those of other configs."""
    found = sorted(page.parent.name for page in results.glob("*/index.html") if page.with_name("summary.csv").exists())
    names = [name for name in dict.fromkeys(["paper", *order, *found]) if name in found]
    studies = [_entry(results / name) for name in names if name not in outdated]
    paper = next((study for study in studies if study["published"]), None)
    others, old = [one for one in studies if one is not paper], [name for name in names if name in outdated]
    render("index.html", results / "index.html", paper=paper, studies=others, outdated=old)
    return results / "index.html"


def _rows(file: Path) -> list[dict[str, str]]:
    with suppress(OSError, csv.Error), file.open(encoding="utf-8", errors="replace", newline="") as text:
        return list(csv.DictReader(text, restval=""))
    return []


def _entry(folder: Path) -> dict[str, Any]:
    rows = _rows(folder / "summary.csv")
    keys = list(rows[0])[1 : list(rows[0]).index("status")] if rows and "status" in rows[0] else []
    entry: dict[str, Any] = dict.fromkeys(["description", "picture", "caption", "verdict", "comparison", "title"], "")
    with suppress(OSError, ValueError):
        entry |= json.loads((folder / CARD).read_bytes())
    with suppress(OSError, ValueError):  # it says if the run is not the paper's
        entry["title"] = (folder / "comparison.md").read_text("utf-8").partition("\n")[0].removeprefix("# ")
    return entry | {
        "name": folder.name,
        "varying": [key for key in keys if key != "max_elements" and len({row[key] for row in rows} - {""}) > 1],
        "runs": by_status(row.get("status", "") for row in rows),
        "notices": sum(bool(row.get("notices")) for row in rows),
        "published": _published(_rows(folder / "comparison.csv")),
    }


def _published(rows: list[dict[str, str]]) -> dict[str, Any] | None:
    """The main rows of the paper's comparison, and how many of its observations hold here."""

    def written(cell: str, form: str) -> str:
        try:
            number = float(cell)
        except ValueError:
            return cell
        return format(number, form or (",.0f" if number.is_integer() else ".2f")).replace("-", "−")

    main = [
        (row["quantity"], written(row["paper"], ""), written(row["ours"], ""), written(row["percent"], "+.1f"))
        for row in rows
        if {"paper", "ours", "percent", "agrees"} <= row.keys() and _HEADLINES.search(row.get("quantity", ""))
    ]
    judged = [row["agrees"] for row in rows if row.get("agrees")]
    return {"rows": main, "confirmed": judged.count("yes"), "judged": len(judged)} if main else None
