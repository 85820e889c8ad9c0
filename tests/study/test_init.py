"""The folder that `avem init` makes."""

import re
import tomllib

from helpers import ROOT

from avem.scaffold import PARTS, init


def test_it_has_no_library_and_its_links_work(tmp_path):
    written, _ = init(tmp_path)
    assert {path.parent for path in written if path.suffix == ".py"} == {
        tmp_path / "workflow/scripts",
        tmp_path / "config/examples",
    }
    pages = [path for path in written if path.suffix == ".md"]
    links = [page.parent / link for page in pages for link in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))]
    assert tmp_path / "README.md" in pages
    assert links
    assert [link for link in links if not link.exists()] == []


def test_the_wheel_has_all_of_it():
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]["wheel"]
    assert wheel["force-include"] == {part: f"avem/template/{part}" for part in PARTS}
