import numpy as np
import pytest
import xarray as xr

from avem import InputError, Problem, solve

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
        ("1,5;2;4E+03\r\n0,25;8;3\r\n;;\r\n", "utf-8-sig"),
        ("1.5\t2\t4000\r\n\r\n0.25\t8\t3", "utf-16"),
        ('Conductivity, by cell\n# m/s\n"1,5","2","4000",\n"0,25","8","3",\n', "utf-8"),
        ("  1.5   2  4000\n 0.25   8     3 \n", "utf-8"),
        ("west,middle,east\n,1.5, 2, 4000\n,0.25, 8, 3\n", "utf-8"),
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
        (",0,1,2\n0,1.5,2,4000\n1,0.25,8,3\n", "line 1 looks like column numbers"),
        ("north,1.5,2\nsouth,0.25,8\n", "line 1: 'north' is not a plain number"),
        ("#DIV/0!,2,4000\n0.25,8,3\n", "line 1: '#DIV/0!' is not a plain number"),
        ("NA,NA,NA\n0.25,8,3\n", "line 1: 'NA' is not a plain number"),
        ("", "it has no numbers"),
        ("1,2,nan\n1,2,3\n", "A: the value at .* is nan. A grid has no value"),
    ],
)
def test_csv_that_cannot_be_trusted(text, message, tmp_path):
    (tmp_path / "K.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "K.csv", bounds=[0, 3, 0, 2])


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
