import pandas as pd
from helpers import pdflatex

from avem_study.tables import latex


def test_any_name_and_many_rows_compile_and_fit_the_page(tmp_path):
    characters = [
        chr(code) for code in [*range(1, 0x250), *range(0x370, 0x440), *range(0x2000, 0x2300), 0x4E2D, 0x1F600]
    ]
    names = ["[1]", "*", *("".join(characters[k : k + 2]) for k in range(0, len(characters), 2))]
    summary = pd.DataFrame({"problem": names, "status": "done", "rtol": 1e-12, "n_dofs": 12_345_678, "eta": 1.5e-100})
    summary[["h1_error", "elements_at_tol", "eta_rate", "error_rate", "effectivity", "a_b"]] = 1e7
    latex.write_summary_tex(summary, ["problem", "rtol"], ["a_b"], "AVEM 0", tmp_path / "summary.tex")
    text = (tmp_path / "summary.tex").read_text()
    assert r"$1\cdot10^{-12}$ & 12\,345\,678 & $1.50{\cdot}10^{-100}$" in text
    assert latex.escaped("Träger_α 中") == r"Tr\"ager\_\ensuremath{\alpha} (U+4E2D)"
    assert "Overfull \\vbox" not in pdflatex(tmp_path / "summary.tex")
