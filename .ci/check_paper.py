"""Check the results in the working folder against the paper."""

import csv
from pathlib import Path

import avem

assert "site-packages" in avem.__file__
with open("results/paper/comparison.csv", encoding="utf-8") as file:
    rows = {row["quantity"]: row for row in csv.DictReader(file)}
for mesh in ("DATA's last mesh", "last mesh"):
    for kind in ("nodes", "elements"):
        assert abs(float(rows[f"{mesh}: {kind}"]["percent"])) < 10
assert abs(float(rows["η √#T"]["ours"]) / 21.73 - 1) < 0.01
assert abs(float(rows["relative H¹ error × √#T"]["ours"]) / 3.126 - 1) < 0.02
assert len(list(Path("results/paper/figures").glob("*.pdf"))) == 9
assert "paper/index.html" in Path("results/index.html").read_text("utf-8")
print("the paper is reproduced")
