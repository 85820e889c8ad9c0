"""Run every example in the docs.

On each page, the blocks run in order in one folder made by `avem init`. A YAML block whose first line is `# NAME` is
saved under that name. `sh` and `python` blocks are run, and a `text` block that starts with `done:` is what the
last of them prints. `console` blocks need a cluster or install software,
and are left to `.ci/run`. study/test_thesis.py runs thesis.md, and study/test_ideas.py ideas.md.
"""

import re
import subprocess
import sys

import pytest
from helpers import ROOT
from project import Project

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def assert_prints(printed, shown):
    """Another processor may end on another mesh. So values agree within their bars, and sizes roughly."""
    sizes, values = r"^done: (\d+) elements, (\d+) unknowns, eta = ([\d.e-]+)", r"^  (\w+) = (\S+) ± (\S+)"
    ours, theirs = ([*map(float, re.findall(sizes, text, re.MULTILINE)[-1])] for text in (printed, shown))
    assert ours == pytest.approx(theirs, rel=0.35), printed
    ours, theirs = (re.findall(values, text, re.MULTILINE) for text in (printed, shown))
    for (name, *one), (its_name, *other) in zip(ours, theirs, strict=True):
        (value, bar), (its_value, its_bar) = map(float, one), map(float, other)
        assert name == its_name and abs(value - its_value) <= bar + its_bar and 1 / 4 < bar / its_bar < 4, printed


@pytest.mark.parametrize("wrong", ["1.2345 ± 0.0011", "1.2300 ± 0.0110"])
def test_a_value_or_a_bar_that_has_moved_is_seen(wrong):
    line = "done: 10 elements, 20 unknowns, eta = 0.1\n  q = "
    assert_prints(line + "1.2310 ± 0.0012", line + "1.2300 ± 0.0011")
    with pytest.raises(AssertionError):
        assert_prints(line + wrong, line + "1.2300 ± 0.0011")


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if {"sh", "python"} & dict(blocks(page)).keys() and page.stem not in ("thesis", "ideas")],
    ids=lambda page: page.name,
)
def test_examples_run(page, tmp_path):
    project, program, finished = Project(tmp_path), "", None
    settings = {"cwd": tmp_path, "env": project.environment, "capture_output": True, "text": True}
    found = blocks(page)
    for (language, text), (following, _) in zip(found, [*found[1:], ("", "")], strict=True):
        if language == "python" and text.startswith("# "):
            project.write(text.split()[1], text)
        elif language == "python" == following:
            program += text
        elif text.startswith("done:"):
            assert_prints(finished.stdout, text)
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
    for link, anchor in re.findall(r'(?:\]\(|src=")([^)#:"]*)(?:#([\w-]+))?[)"]', text):
        target = page.parent / link if link else page
        assert target.exists(), link
        headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE) if anchor else []
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings], anchor
    for path, name in re.findall(r"`([\w/]+\.py)`(?:: `(\w+)`)?", text):
        found = ROOT / "avem_core" / path if (ROOT / "avem_core" / path).exists() else ROOT / path
        assert found.exists() or path == "avem.py", path  # a name that users must avoid
        assert not name or re.search(rf"(def|class) {name}\b", found.read_text("utf-8")), name


def test_the_readme_has_the_numbers_of_this_code(paper):
    text = (ROOT / "README.md").read_text("utf-8")
    for name, published in {"data_points": 5030, "data_triangles": 9236, "points": 19676, "triangles": 37244}.items():
        ours = int(re.search(rf"\| {published:,} \| ([\d,]+) \|", text)[1].replace(",", ""))
        assert ours == pytest.approx(len(paper[name]), rel=1e-3)  # the last bits of exp and sin vary with the processor
