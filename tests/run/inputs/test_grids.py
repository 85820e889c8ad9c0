import h5netcdf
import numpy as np
import pytest
import xarray as xr

from avem import InputError, Problem, solve
from avem.inputs.grids.keys import GridKeys
from avem.inputs.grids.reader import read_raster

CELLS = np.array([[1.5, 2, 4000], [0.25, 8, 3]])  # as on a map: the first row on top
MESH = {"domain": "rectangle", "bounds": [0, 3, 0, 2], "h": 1}


def read(path, **keys):
    problem = Problem(mesh=MESH, grids={"K": {"file": path, **keys}}, define={"twice": "2*K"}, A="twice")
    x, y = np.meshgrid([0.1, 1.5, 2.9], [1.9, 0.1])
    return problem.data_at(np.zeros(2, int), x, y)[0] / 2


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("1.5,2,4000\n0.25,8,3\n", "utf-8"),
        ("1,5;2;4E+03\r\n0,25;8;3\r\n\r\n", "utf-8-sig"),
        ("1.5\t2\t4000\r\n\r\n0.25\t8\t3", "utf-16"),
        ('Conductivity, by cell\n# m/s\n"1,5","2","4000"\n"0,25","8","3"\n', "utf-8"),
        ("  1.5   2  4000\n 0.25   8     3 \n", "utf-8"),
        ("west,middle,east\n1.5, 2, 4000\n0.25, 8, 3\n", "utf-8"),
        ("Wärme;;;;\n;;;;\n;1,5;2;4000;\n;0,25;8;3;\n;;;;\nQuelle: Labor;;;;\n", "cp1252"),
        ("1.5\t2\t4000\t\n0.25\t8\t3\n\t\t\n", "utf-8"),
    ],
)
def test_csv_as_people_save_it(text, encoding, tmp_path):
    (tmp_path / "K.csv").write_bytes(text.encode(encoding))
    assert np.array_equal(read(tmp_path / "K.csv", bounds=[0, 3, 0, 2]), CELLS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1.5,2,4000\n0.25,8\n", "K.csv: line 2: it has 2 value"),
        ("1.5,,4000\n0.25,8,3\n", "line 1: it has 2 value"),
        ('1.5,2,"4,000"\n0.25,8,3\n', "'4,000' could be thousands or decimals"),
        ("1,5;2;4.000\n0,25;8;3\n", "'4.000' could be thousands or decimals"),
        ("1.5;2;4,000\n0.25;8;3\n", "'4,000' could be thousands or decimals"),
        (",0,1,2\n0,1.5,2,4000\n1,0.25,8,3\n", "line 1 starts with an empty cell.*`labels: both`"),
        ("north,1.5,2\nsouth,0.25,8\n", "line 1: 'north' is not a plain number"),
        ("#DIV/0!,2,4000\n0.25,8,3\n", "line 1: '#DIV/0!' is not a plain number"),
        ("NA,NA,NA\n0.25,8,3\n", "line 1: 'NA' is not a plain number"),
        ("inf,inf,inf\n0.25,8,3\n", "line 1: 'inf' is not a plain number"),
        ("a,b,c\n1.5,2,\n0.25,8,\n", "the column 'c' is empty"),
        ("1.5,,2\n0.25,,8\n", "line 1: it has 2 value.s. for 3 columns"),
        ("1,5;2;4\n;;\n0,25;8;3\n", "line 2 is an empty row"),
        ("1.5\n\n2\n", "line 2 is an empty row"),
        ("0.5 0.5 7\n1.5 0.5 7\n0.5 1.5 8\n1.5 1.5 9\n", "a list of points"),
        ("0,10,10,7\n1,20,10,7\n2,10,20,8\n3,20,20,9\n", "a list of points"),
        ("id,x [m],y [m],K\n4,0.1,1.3,7\n9,2.2,0.4,7\n", "a list of points"),
        ("".join(f"{k * 0.7 % 3:.2f},{k * 0.9 % 2:.2f},5\n" for k in range(9)), "a list of points"),
        ("0.5,1.5,0.5,1.5\n0.5,0.5,1.5,1.5\n7,7,8,9\n", "a list of points, with their places in its first rows"),
        ("", "it has no numbers"),
        ("1,2,nan\n1,2,3\n", "A: the value at .* is nan. A grid has no value"),
    ],
)
def test_csv_that_cannot_be_trusted(text, message, tmp_path):
    (tmp_path / "K.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "K.csv", bounds=[0, 3, 0, 2])


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("0,1.5,2,4000\n1,0.25,8,3\n", "rows"),
        ("1,1.5,2,4000\n2,0.25,8,3\n", "rows"),
        ("1,5;1,5;2;4000\n0,5;0,25;8;3\n", "rows"),
        ("north,1.5,2,4000\nsouth,0.25,8,3\n", "rows"),
        (",a,b,c\n0,1.5,2,4000\n1,0.25,8,3\n", "rows"),
        ("0,1,2\n1.5,2,4000\n0.25,8,3\n", "columns"),
        ("K,,\n10,20,30\n1.5,2,4000\n0.25,8,3\n", "columns"),
        (",0,1,2\n0,1.5,2,4000\n1,0.25,8,3\n", "both"),
        ("y/x,0.5,1.5,2.5\n1.5,1.5,2,4000\n0.5,0.25,8,3\n", "both"),
        ("3 0.5 1.5 2.5\n1.5 1.5 2 4000\n0.5 0.25 8 3\n", "both"),
        ("0.5 1.5 2.5\n1.5 1.5 2 4000\n0.5 0.25 8 3\n", "both"),
    ],
)
def test_labels_are_refused_with_the_key_that_reads_them(text, labels, tmp_path):
    (tmp_path / "K.csv").write_text(text)
    with pytest.raises(InputError, match=f"add `labels: {labels}`"):
        read(tmp_path / "K.csv", bounds=[0, 3, 0, 2])
    assert np.array_equal(read(tmp_path / "K.csv", bounds=[0, 3, 0, 2], labels=labels), CELLS)


@pytest.mark.parametrize("heading", [",a,b,c", "row,a,b,c", "a,b,c"])
def test_headings_in_words_are_the_labels_of_the_columns(heading, tmp_path):
    (tmp_path / "K.csv").write_text(f"{heading}\n0,1.5,2,4000\n1,0.25,8,3\n")
    assert np.array_equal(read(tmp_path / "K.csv", bounds=[0, 3, 0, 2], labels="both"), CELLS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",0.5,1.5,2.5\n0.5,0.25,8,3\n1.5,1.5,2,4000\n", "its rows run 0.5 1.5, .* reverse the rows"),
        (",0.1,0.5,2.5\n1.5,1.5,2,4000\n0.5,0.25,8,3\n", "its columns are uneven"),
    ],
)
def test_labels_that_lay_the_cells_out_otherwise_are_refused(text, message, tmp_path):
    (tmp_path / "K.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "K.csv", bounds=[0, 3, 0, 2], labels="both")


def cells_of(values, tmp_path, **keys):
    np.savetxt(tmp_path / "K.csv", values, delimiter=",")
    raster = read_raster(GridKeys(file=tmp_path / "K.csv", bounds=(0, 1, 0, 1), **keys), np.eye(2))
    y, x = ((np.arange(n) + 0.5) / n for n in np.shape(values))
    return raster(*np.meshgrid(x, y[::-1]))


def test_ordinary_cells_are_not_taken_for_labels_or_points(tmp_path):
    x, y = np.meshgrid(np.linspace(0, 1, 7), np.linspace(0, 1, 9))
    random = np.random.default_rng(0)
    plain = [
        [[1, 2], [3, 4]],
        [[0, 1], [1, 0]],
        [[1, 2, 3], [4, 5, 6]],
        [[1, 2, 3, 4]],
        [[1], [2], [3]],
        [[1, 9] * 2] * 4,
    ]
    for values in (*plain, 1 + x, 1 + x + 2 * y, x * y, np.exp(x), *random.lognormal(size=(50, 8, 8))):
        assert np.array_equal(cells_of(values, tmp_path), values)


@pytest.mark.parametrize("values", [[[1, 2, 3], [7, 1, 7], [1, 7, 1]], [[1, 1, 5], [1, 9, 5], [9, 1, 5], [9, 9, 5]]])
def test_cells_that_look_like_labels_or_points_are_read_with_a_key(values, tmp_path):
    with pytest.raises(InputError, match="add `labels: none`"):
        cells_of(values, tmp_path)
    assert np.array_equal(cells_of(values, tmp_path, labels="none"), values)


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_netcdf_in_any_order(engine, tmp_path):
    dataset = xr.Dataset({"K": (("x", "y"), CELLS.T)}, {"x": [0.5, 1.5, 2.5], "y": [1.5, 0.5]})
    dataset.to_netcdf(tmp_path / "one.nc", engine=engine)
    dataset.assign(other=2 * dataset.K).to_netcdf(tmp_path / "two.nc", engine=engine)
    assert np.array_equal(read(tmp_path / "one.nc"), CELLS)
    assert np.array_equal(read(tmp_path / "two.nc", variable="other"), 2 * CELLS)
    with pytest.raises(InputError, match=r"grids.K: .*several variables"):
        read(tmp_path / "two.nc")


def test_a_grid_beside_a_case_file_gives_the_layers_in_series(tmp_path):
    (tmp_path / "K.csv").write_text("1,10,0.5,4\n")
    (tmp_path / "case.yaml").write_text(
        """
problem:
  define: {L: 2}
  mesh: {domain: rectangle, bounds: [0, L, 0, 1], h: 0.5}
  grids: {K: {file: K.csv, bounds: [0, L, 0, 1]}}
  A: K
  boundary: {left: {dirichlet: 0}, right: {dirichlet: 1}, default: {neumann: 0}}
  quantities: {q: {flux: right}}
rtol: 1e-6
"""
    )
    result = solve(tmp_path / "case.yaml")
    assert (result.quantities["q"], result.notices) == (pytest.approx(2 / (1 + 0.1 + 2 + 0.25)), [])


def test_one_cell_of_a_fine_grid_is_found_and_a_grid_must_cover_the_domain(tmp_path):
    cells = np.zeros((1024, 1024))
    cells[300, 700] = 1024**2
    centres = (np.arange(1024) + 0.5) / 1024
    xr.Dataset({"K": (("y", "x"), cells)}, {"x": centres, "y": centres}).to_netcdf(tmp_path / "K.nc", engine="h5netcdf")
    keys = {"grids": {"K": {"file": tmp_path / "K.nc"}}, "f": "K", "quantities": {"out": {"flux": "all"}}}
    assert solve({"mesh": {"domain": "square", "h": 1}, **keys}, rtol=0.01).quantities["out"] == pytest.approx(-1)
    with pytest.raises(InputError, match="outside its bounds"):
        solve({"mesh": MESH, **keys}, rtol=0.01)


ESRI = "NCOLS 3\nnrows\t2\nxllcenter 0.5\nYLLCORNER 0\ncellsize 1\n"


@pytest.mark.parametrize("text", [ESRI + "1.5 2 4000\n0.25 8 3\n", ESRI + "NODATA_value -1\r\n 1,5 2\r\n4e3 0,25 8 3"])
def test_esri_grids(text, tmp_path):
    (path := tmp_path / "K.txt").write_text(text)
    assert np.array_equal(read(path), CELLS)
    with pytest.raises(InputError, match=r"has the bounds \[0, 3, 0, 2\]"):
        read(path, bounds=[0, 4, 0, 2])
    for old, new, message in [
        (" 8 ", " -1 " if "NODATA" in text else " -9999 ", "A grid has no value"),
        (" 8 ", " ", "declares 6 cells, and it holds 5"),
        ("cellsize 1", "dx 1", "has no cellsize"),
    ]:
        path.write_text(text.replace(old, new))
        with pytest.raises(InputError, match=message):
            read(path)


def stored(path, values, attributes=None, **coordinates):
    coordinates = coordinates or {"y": [1.5, 0.5], "x": [0.5, 1.5, 2.5]}
    with h5netcdf.File(path, "w") as file:
        file.dimensions = {"time": 1} | {name: len(line) for name, line in coordinates.items()}
        for name, line in coordinates.items():
            file.create_variable(name, (name,), data=line).attrs.update({"axis": name[1:]} if name[0] == "i" else {})
        file.create_variable("K", ("time", *coordinates), data=values[None]).attrs.update(attributes or {})
    return path


@pytest.mark.parametrize(("y", "x"), [("lat", "lon"), ("Northing", "Easting"), ("latitude", "longitude"), ("iY", "iX")])
def test_the_usual_names_of_the_coordinates(x, y, tmp_path):
    path = stored(tmp_path / "K.nc", CELLS.T, **{x: [0.5, 1.5, 2.5], y: [1.5, 0.5]})
    assert np.array_equal(read(path, degrees="plane"), CELLS)


def test_degrees_are_told_by_units_by_names_or_by_a_projection_file(tmp_path):
    def saved(x, y, **attributes):
        coordinates = {x: (x, [0.5, 1.5, 2.5], attributes), y: (y, [1.5, 0.5], attributes)}
        xr.Dataset({"K": ((y, x), CELLS)}, coordinates).to_netcdf(path := tmp_path / f"{x}.nc")
        return path

    (tmp_path / "K.asc").write_text(ESRI + "1.5 2 4000\n0.25 8 3\n")
    (tmp_path / "K.prj").write_text('GEOGCS["GCS_WGS_1984"]')
    for path in (saved("x", "y", units="degrees"), saved("lon", "lat"), tmp_path / "K.asc"):
        with pytest.raises(InputError, match=r"is in degrees.*`degrees: plane`"):
            read(path)
        assert np.array_equal(read(path, degrees="plane"), CELLS)
    (tmp_path / "K.prj").write_text('PROJCS["UTM_Zone_32N",GEOGCS["GCS_WGS_1984"]]')
    for path in (saved("lon", "lat", units="m"), tmp_path / "K.asc"):
        assert np.array_equal(read(path), CELLS)


@pytest.mark.parametrize(
    ("kind", "bad", "attributes"),
    [
        ("f4", 1e20, {"missing_value": 1e20}),
        ("f8", 77, {"missing_value": [66.0, 77.0], "_FillValue": 55.0}),
        ("f8", 77, {"missing_value": "77"}),
        ("f8", 9.969209968386869e36, {"missing_value": 77.0}),
        ("f4", 5000, {"valid_range": np.float32([0, 4000])}),
        ("f8", 0.1, {"valid_min": 0.25}),
        ("i4", 16001, {"scale_factor": 0.25, "valid_max": np.int32(16000)}),
        ("i4", 16001, {"scale_factor": 0.25, "valid_max": 4000.0}),
        ("u2", 65535, {"scale_factor": 0.25}),
        ("i2", -1, {"scale_factor": 0.0625, "_Unsigned": "true", "_FillValue": np.int16(-1)}),
    ],
)
def test_each_way_to_mark_a_missing_value(kind, bad, attributes, tmp_path):
    values = CELLS / attributes.get("scale_factor", 1)
    values = values.astype(int).astype(kind) if kind[0] in "iu" else values.astype(kind)
    assert np.array_equal(read(stored(tmp_path / "K.nc", values, attributes)), CELLS)
    values[1, 1] = bad
    with pytest.raises(InputError, match="A grid has no value"):
        read(stored(tmp_path / "K.nc", values, attributes))


def test_cell_bounds_in_any_order_and_with_faults(tmp_path):
    x = ("x", [2.95, 1.5, 0.1], {"bounds": "edges"})
    dataset = xr.Dataset({"K": (("y", "x"), CELLS[:, ::-1])}, {"x": x, "y": [1.5, 0.5]})
    dataset.assign(edges=(("x", "n"), [[3, 2.92], [2.92, 0.2], [0.2, 0]])).to_netcdf(tmp_path / "K.nc")
    assert np.array_equal(read(tmp_path / "K.nc"), CELLS[:, [0, 1, 1]])
    for faulty, message in [
        (dataset.assign(edges=(("x", "n"), [[3, 2.92], [2.5, 0.2], [0.2, 0]])), "x: its bounds, edges, leave a gap"),
        (dataset, "x: its cells are uneven, and their bounds, edges, are missing"),
    ]:
        faulty.to_netcdf(tmp_path / "K.nc")
        with pytest.raises(InputError, match=message):
            read(tmp_path / "K.nc")


def test_float32_map_coordinates_of_a_grid_that_is_larger_than_the_domain(tmp_path):
    x, values = 5412300 + 2.4 * (np.arange(50) + 0.5), 1 + 99 * (np.arange(50) % 2) * np.ones((2, 1))
    grid = {"file": stored(tmp_path / "K.nc", values, y=np.float32([0.05, 0.15]), x=x.astype("f4"))}
    keys = {"mesh": {"domain": "rectangle", "bounds": [5412312, 5412321.6, 0, 0.2], "h": [2.4, 0.1]}, "A": "K"}
    keys |= {"boundary": {"left": {"dirichlet": 1}, "right": {"dirichlet": 0}, "default": {"neumann": 0}}}
    result = solve(keys | {"grids": {"K": grid}, "quantities": {"q": {"flux": "left"}}}, rtol=1e-3, max_elements=99)
    assert (result.status, result.quantities["q"]) == ("done", pytest.approx(0.2 / 4.8 / 1.01))


def test_flat_cells_in_a_study(plan):
    problem = "{mesh: {domain: rectangle, bounds: [0, 20, 0, 10], h: [w, 2]}, define: {w: 10}, f: 1}"
    runs = plan(f"studies: {{s: {{problem: {problem}, define: {{w: [10, 5, 2]}}}}}}").runs.values()
    assert [Problem(**run.case["problem"]).mesh.n_elements for run in runs] == [20, 40, 100]
    with pytest.raises(InputError, match="h: a study takes one number"):
        plan("studies: {s: {problem: lshape, h: [[0.5, 1], 1]}}")
    for mesh, message in [
        (MESH | {"h": [1, 0.3]}, "h = 0.3 does not divide the length 2"),
        (MESH | {"h": [1, 0]}, "h: must be greater than 0"),
        ({"shapes": [{"circle": [0, 0, 1]}], "h": [1, 2]}, "Give one number"),
    ]:
        with pytest.raises(InputError, match=message):
            Problem(mesh=mesh)
