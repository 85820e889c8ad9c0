"""The folder that `avem init` makes."""

import re
import tomllib

from helpers import ROOT

from avem.scaffold import PARTS, init
from avem_study.packing.software import RULES


def test_it_has_no_rules_and_its_links_work(tmp_path):
    written, _ = init(tmp_path)
    profiles = ["profiles/default", "workflow/profiles/slurm", "workflow/profiles/generic"]
    outside_config = {
        path.relative_to(tmp_path).as_posix() for path in written if tmp_path / "config" not in path.parents
    }
    assert outside_config == {"README.md", "Snakefile", *(f"{profile}/config.yaml" for profile in profiles)}
    pages = [path for path in written if path.suffix == ".md"]
    links = [page.parent / link for page in pages for link in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))]
    assert tmp_path / "README.md" in pages
    assert links
    assert [link for link in links if not link.exists()] == []


def test_the_wheel_has_all_of_it():
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]["wheel"]
    assert wheel["force-include"] == {part: f"avem/template/{part}" for part in PARTS} | {
        f"workflow/{part}": f"avem_study/workflow/{part}" for part in RULES
    }
