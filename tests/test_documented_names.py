from helpers import ROOT

from avem import solve
from avem.inputs.case import Method


def test_the_docs_have_each_default_column_and_variable():
    for key, field in Method.model_fields.items():
        row = f"| `{key}` | {field.default} |".replace(".0 |", " |").replace("None ", "")
        assert row in (ROOT / "config/README.md").read_text()
    files = (ROOT / "docs/files.md").read_text()
    assert all(f"`{name.removeprefix('data_')}`" in files for name in solve("lshape", order=2).dataset)
