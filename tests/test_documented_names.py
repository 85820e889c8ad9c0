from helpers import ROOT

from avem import solve
from avem.inputs.case import Method


def test_the_docs_have_each_default_column_and_variable():
    for key, field in Method.model_fields.items():
        row = f"| `{key}` | {field.default} |".replace(".0 |", " |").replace("None ", "")
        assert row in (ROOT / "config/README.md").read_text()
    files = (ROOT / "docs/reference/files.md").read_text()
    curved = solve({"mesh": {"shapes": [{"circle": [0, 0, 1]}]}, "A": "2 + x", "f": 1}, order=2, tol=0.1)
    assert [name for name in curved.dataset if f"`{name.removeprefix('data_')}`" not in files] == []
