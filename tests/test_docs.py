"""Run every example in the docs.

On each page, the blocks run in order in one folder made by `avem init`. A YAML block whose first line is `# NAME` is
saved under that name. `sh` and `python` blocks are run. `console` blocks need a cluster or install software,
and are left to `.ci/run`. study/test_thesis.py runs thesis.md, and study/test_ideas.py ideas.md.
"""

import re
import subprocess
import sys

import pytest
from helpers import ROOT
from project import Project

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if {"sh", "python"} & dict(blocks(page)).keys() and page.stem not in ("thesis", "ideas")],
    ids=lambda page: page.name,
)
def test_examples_run(page, tmp_path):
    project, program = Project(tmp_path), ""
    settings = {"cwd": tmp_path, "env": project.environment, "capture_output": True, "text": True}
    found = blocks(page)
    for (language, text), (following, _) in zip(found, [*found[1:], ("", "")], strict=True):
        if language == "python" == following:
            program += text
        elif language == "yaml":
            name = tmp_path / text.splitlines()[0].removeprefix("# ")
            if name.exists():  # the page quotes a shipped file
                assert text.split("\n", 1)[1] in name.read_text("utf-8")
            project.write(name, text)
        elif language in ("sh", "python"):
            program += text if language == "python" else ""
            finished = subprocess.run(
                ["bash", "-ec", text] if language == "sh" else [sys.executable, "-c", program], **settings
            )
            assert finished.returncode == 0, f"{text}\n{finished.stderr}"
        else:
            assert language in ("console", "text")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_source_files_exist(page):
    text = page.read_text("utf-8")
    for link in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / link).exists(), link
    for path, name in re.findall(r"`([\w/]+\.py)`(?:: `(\w+)`)?", text):
        found = ROOT / "avem_core" / path if (ROOT / "avem_core" / path).exists() else ROOT / path
        assert found.exists() or path == "avem.py", path  # a name that users must avoid
        assert not name or re.search(rf"(def|class) {name}\b", found.read_text("utf-8")), name


def test_the_readme_has_the_numbers_of_this_code(paper):
    text = (ROOT / "README.md").read_text("utf-8")
    for name, published in {"data_points": 5030, "data_triangles": 9236, "points": 19676, "triangles": 37244}.items():
        ours = int(re.search(rf"\| {published:,} \| ([\d,]+) \|", text)[1].replace(",", ""))
        assert ours == pytest.approx(len(paper[name]), rel=1e-3)  # the last bits of exp and sin vary with the processor
