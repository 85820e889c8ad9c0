"""Text and YAML mean the same however they are saved."""

import pytest

from avem import InputError
from avem.inputs.text import decode, decode_loosely, read_yaml


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("words", ["", "α_1 ", "ω ", "∇u,ß,", "ε₀ m² ", "θ,", "温度 ", "côté "])
def test_unicode_is_never_taken_for_a_code_page(words, encoding):
    for text in (words + "1,2\n3,4\n", "problem: paper\n" + words):
        raw = text.replace("\n", "\r\n").encode(encoding)
        assert decode(raw) == decode_loosely(raw) == text


def test_a_code_page_is_read_only_where_it_is_allowed():
    for words in ("côté", "5 °C", "Träger – 10³ €", "µm"):
        assert decode_loosely(f"1,2\n{words}\n".encode("cp1252")) == f"1,2\n{words}\n"
        with pytest.raises(InputError, match="line 2 is not UTF-8"):
            decode(f"1,2\n{words}\n".encode("cp1252"))
    assert decode_loosely("** 温度、\n1,2\n".encode("shift_jis")).endswith("\n1,2\n")
    assert decode(b"") == ""


@pytest.mark.parametrize(
    ("text", "content"),
    [
        ("[no, 010, 1e-3, '1', 0x10, 2024-01-01, ~]", ["no", 10, 0.001, "1", "0x10", "2024-01-01", None]),
        ("{01: m.py:f, bounds:[0, 1], mesh:{h: 1/2}}", {"01": "m.py:f", "bounds": [0, 1], "mesh": {"h": "1/2"}}),
        ("['u:[0]', &p {x: 1, y: 2}, {<<: *p, y: 3}]", ["u:[0]", {"x": 1, "y": 2}, {"x": 1, "y": 3}]),
        ("see:[1]", "see:[1]"),
    ],
)
def test_yaml_as_people_type_it(text, content, tmp_path):
    (tmp_path / "a.yaml").write_text(f"a: {text}\n")
    assert read_yaml(tmp_path / "a.yaml") == {"a": content}


@pytest.mark.parametrize("text", ["%YAML 1.3\n---\na: 1", 'a: "\\U99999999"', "a: *b", "a: 1\n---\nb: 2"])
def test_yaml_that_is_not_valid(text, tmp_path):
    (tmp_path / "a.yaml").write_text(text)
    with pytest.raises(InputError, match="not valid YAML"):
        read_yaml(tmp_path / "a.yaml")
