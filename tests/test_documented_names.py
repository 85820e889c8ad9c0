from helpers import ROOT

from avem_core.inputs.case import Parameters
from avem_core.results.history import COLUMNS


def test_the_docs_have_each_default_column_and_variable(paper):
    for key, field in Parameters.model_fields.items():
        assert f"| `{key}` | {field.default} |".replace(".0 |", " |") in (ROOT / "config/README.md").read_text()
    files = (ROOT / "docs/files.md").read_text()
    assert all(f"`{name.removeprefix('data_')}`" in files for name in [*COLUMNS, *paper.dataset])
