"""One mesh, in the many spellings that Abaqus and Nastran allow, and with one of its records spoilt."""

import re
from random import Random

import meshio
import numpy as np
import pytest
from test_mesh_formats import POINTS, TRIANGLES, boundaries, read, regions

from avem import InputError

NODES = {1: (0, 0), 2: (1.5, 0), 30: (2500, 0), 4: (0, 0.025), 5: (1.5, 0.025), 6: (2500, 0.025)}
CELLS = {11: (1, 2, 5, 4), 13: (2, 30, 6), 15: (2, 6, 5)}
AREAS = {"7": 0.0375, "8": 62.4625}
FLOOR = [[0.75, 0], [1250.75, 0]]
RAW = r"Error|Traceback|cut off"


def any_case(random, word):
    return random.choice([str.upper, str.lower, str.title])(word)


def abaqus(random):
    def short(word, least):
        return any_case(random, word[: random.randint(least, len(word))])

    def keyword(name, least, *parameters):
        words = [short(key, n) + random.choice(["=", " = "]) * bool(value) + value for key, n, value in parameters]
        random.shuffle(words)
        return "*" + short(name, least) + "".join(random.choice([",", ", ", " ,\t", ",\n"]) + word for word in words)

    def data(*words, split=False):
        commas = [",", ", ", "\t, ", *[",\n"] * split]
        return (
            "".join(f"{word}{random.choice(commas)}" for word in words[:-1]) + f"{words[-1]}{random.choice(['', ','])}"
        )

    def real(number):
        return random.choice([f"{number}", f"{number:E}", f"{number:e}".replace("e", "d"), *[""] * 2 * (number == 0)])

    lines = [keyword("NODE", 3, *[("SYSTEM", 3, "R")] * random.randint(0, 1))]
    lines += [data(n, *map(real, [*point, 0][: random.randint(2, 3)])) for n, point in NODES.items()]
    for kind, labels in (("CPS4", [11]), ("DC2D3", [13, 15])):
        lines += [keyword("ELEMENT", 4, ("TYPE", 1, any_case(random, kind)))]
        lines += [data(label, *CELLS[label], split=True) for label in labels]
    lines += [keyword("ELSET", 3, ("ELSET", 1, "7")), data(11)]
    listed = [keyword("ELSET", 3, ("ELSET", 1, '"a, b"')), data(13, 15, split=True)]
    generated = [
        keyword("ELSET", 3, ("ELSET", 1, '"a, b"'), ("GENERATE", 1, "")),
        data(13, 15, random.choice([2, 1, ""])),
    ]
    lines += random.choice([listed, generated])
    lines += [keyword("NSET", 2, ("NSET", 1, "9")), data(1, 2, 30, split=True)]
    lines += [keyword("SOLID SECTION", 7, ("ELSET", 2, any_case(random, '"a, b"')), ("MATERIAL", 3, "8"))]
    lines = "\n".join(lines).splitlines()
    for _ in range(3):
        lines.insert(random.randint(0, len(lines)), random.choice(["** *Node, 5 °C", "", "  "]))
    return lines


def nastran(random):
    def real(number):
        forms = [f"{number:.3f}", f"{number:.2E}", f"{number:.2e}".replace("e", ""), f"{number:.2E}".replace("E", "D")]
        return random.choice([*forms, *[""] * 3 * (number == 0)])

    def entry(name, *fields):
        form, is_large = random.choice(["left", "right", "free", "tabs"]), random.random() < 0.4
        count, fields, lines = 4 if is_large else 8, [*map(str, fields)], []
        if form == "tabs" and (is_large or max(map(len, fields)) == 8):
            form = "left"
        first = any_case(random, name) + "*" * is_large
        for k in range(0, len(fields), count):
            part = fields[k : k + count]
            mark = ("*" if is_large else "+") + f"M{k}" if k + count < len(fields) and random.random() < 0.5 else ""
            part += [""] * (count - len(part)) * bool(mark)
            if form in ("free", "tabs"):
                lines.append({"free": ",", "tabs": "\t"}[form].join([first, *part, *[mark] * bool(mark)]))
            else:
                width = 64 // count
                lines.append(
                    first.ljust(8) + "".join(f"{f:{'<' if form == 'left' else '>'}{width}}" for f in part) + mark
                )
            lines[-1] += random.choice(["", "", " $ GRID,1,,9."])
            first = mark or ("*" if is_large else random.choice(["", "+"]))
        return lines

    entries = [entry("GRID", n, random.choice(["", 0]), *map(real, [*point, 0])) for n, point in NODES.items()]
    quads = [("CQUAD4", 11, 7, *CELLS[11], "30."), ("CQUAD8", 11, 7, *CELLS[11], "", "", "", "", ".1")]
    entries += [entry(*random.choice(quads)), entry("CTRIA3", 13, 8, *CELLS[13]), entry("CTRIAR", 15, 8, *CELLS[15])]
    entries += [entry("CBAR", 21, 9, 1, 2, "0.", "0.", "1."), entry("CROD", 22, 9, 2, 30), entry("PSHELL", 7, 1, ".1")]
    random.shuffle(entries)
    head = random.choice([[], ["SOL 153", "CEND", "TITLE = C, GRID", any_case(random, "BEGIN BULK")]])
    return [*head, "$ comment", *(line for lines in entries for line in lines), any_case(random, "ENDDATA")]


def check(mesh):
    found = regions(mesh)
    assert {name: found[name][0] for name in AREAS} == pytest.approx(AREAS)
    assert (mesh.n_elements, boundaries(mesh)["9"]) == (4, FLOOR)


@pytest.mark.parametrize(("write", "name"), [(abaqus, "m.inp"), (nastran, "m.bdf"), (nastran, "M.DAT")])
def test_each_spelling_gives_the_same_mesh(write, name, tmp_path):
    for seed in range(100):
        random = Random(seed)
        text = random.choice(["\n", "\r\n"]).join(write(random))
        (tmp_path / name).write_bytes(text.encode(random.choice(["utf-8", "utf-8-sig", "cp1252"])))
        check(read(tmp_path / name))


@pytest.mark.parametrize(("write", "name"), [(abaqus, "m.inp"), (nastran, "m.bdf")])
def test_a_spoilt_record_is_named_or_does_no_harm(write, name, tmp_path):
    refusals = 0
    for seed in range(100):
        lines = write(random := Random(seed))
        k = random.choice([k for k, line in enumerate(lines) if re.search(r"[ ,\t]\d", line) and "=" not in line])
        lines[k] = re.sub(r"(?<=[ ,\t])\d", random.choice(["?", "x"]), lines[k], count=1)
        try:
            mesh = read(tmp_path / name, "\n".join(lines))
        except InputError as error:
            refusals += 1
            assert re.search(r"the record .* is not understood|SET '.*' is not defined", str(error))
        else:
            check(mesh)
    assert refusals > 50


WITH_COUNTS = {
    **{ending: {} for ending in ("avs", "dat", "mesh", "off", "su2", "vol", "xml")},
    **{ending: {"binary": False} for ending in ("ply", "vtk", "vtu")},
    "xdmf": {"data_format": "XML"},
    "msh": {"file_format": "gmsh", "binary": False},
}


@pytest.mark.parametrize("ending", WITH_COUNTS)
def test_a_line_too_few_or_too_many_is_refused_or_does_no_harm(ending, tmp_path):
    path = tmp_path / f"a.{ending}"
    points = POINTS[:, : 2 if ending in ("su2", "xml") else 3]
    meshio.write_points_cells(path, points, [("triangle", TRIANGLES.astype(np.int32))], **WITH_COUNTS[ending])
    lines = path.read_bytes().splitlines(keepends=True)
    for k in range(len(lines)):
        for changed in (lines[:k] + lines[k + 1 :], lines[: k + 1] + lines[k:]):
            path.write_bytes(b"".join(changed))
            try:
                mesh = read(path)
            except InputError as error:
                is_cut = len(changed) < len(lines) and k == len(lines) - 1
                assert is_cut or not re.search(RAW, str(error).replace(str(path), "")), lines[k]
            else:
                assert (mesh.areas.sum(), mesh.n_elements) == (2, 4), lines[k]
