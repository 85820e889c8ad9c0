"""Widths, styles and mathematics in figures, and what a notebook shows."""

import inspect
import pydoc
import re
from itertools import pairwise

import matplotlib as mpl
import numpy as np
import pytest
from helpers import ROOT
from matplotlib.figure import Figure
from PIL import Image

import avem
from avem import ASSEMBLE, ESTIMATE, PROJECT, SOLVE, InputError, Problem, solve
from avem.cli import main
from avem.inputs.case import Method
from avem.plots import fields
from avem.plots.canvas import figure
from avem.plots.look import styled
from avem.plots.style import check_mathematics, with_mathematics

RING = {"mesh": {"shapes": [{"circle": [0, 0, 2]}, {"circle": [0.3, 0, 1], "hole": True}]}, "A": "2 + x/2", "f": 1}


@pytest.fixture(scope="module")
def ring():
    problem = Problem(**RING)
    data = PROJECT(problem.mesh, problem, 2)
    return problem, data, SOLVE(problem.mesh, data)


@pytest.mark.parametrize("what", ["all", "convergence", "mesh", "solution", "eta"])
def test_in_a_column_panels_stack_and_nothing_is_covered_or_cut_off(what, paper):
    with styled(None, 3.3):
        canvas = paper.plot(what)
    canvas.draw_without_rendering()
    panels = [axes.bbox for axes in canvas.axes if axes.get_label() != "<colorbar>"]
    assert canvas.get_figwidth() == 3.3
    assert all(upper.y0 > lower.y1 for upper, lower in pairwise(panels))
    assert not any(legend.get_window_extent().overlaps(box) for legend in canvas.legends for box in panels)
    assert not any(axes.get_legend() for axes in canvas.axes)
    x0, y0, x1, y1 = canvas.get_tightbbox().extents
    assert min(x0, y0, 3.3 - x1, canvas.get_figheight() - y1) > -0.01


def test_ours_yield_to_the_users_settings_and_these_to_a_style(paper):
    def looks():
        canvas = paper.plot("convergence")
        label = canvas.axes[0].xaxis.label
        return canvas.get_figwidth(), label.get_size(), label.get_family()[0]

    assert looks() == (7.2, 10, "STIXGeneral")
    with mpl.rc_context({"font.size": 7, "figure.figsize": (5, 1), "text.usetex": True}):
        assert looks() == (5, 7, "STIXGeneral")
        with styled("font.family: sans-serif\nfont.size: 10", 4):  # both are matplotlib's defaults
            assert looks() == (4, 10, "sans-serif")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_command_takes_a_width_and_a_style_as_editors_save_it(encoding, tmp_path):
    (case := tmp_path / "case.yaml").write_text("problem: corner")
    (style := tmp_path / "a.mplstyle").write_bytes("savefig.dpi : 100  # façon\r\n".encode(encoding))
    assert main(["plot", str(case), "--style", str(style), "--width", "3.3"]) == 0
    assert Image.open(tmp_path / "case_mesh.png").width == 330


@pytest.mark.parametrize(
    ("text", "width", "message"),
    [
        ("font.sise: 8", "3", r"a.mplstyle: Bad key font.sise, line 1"),
        ("\nfont.size: small print", "3", "a.mplstyle: Bad value, line 2"),
        ("font.size = 8", "3", "a.mplstyle: Missing colon, line 1"),
        ("", "84", "--width: expected inches, from 2 to 20, not 84"),
    ],
)
def test_a_bad_style_or_width(text, width, message, tmp_path, capsys):
    (case := tmp_path / "case.yaml").write_text("problem: corner")
    (style := tmp_path / "a.mplstyle").write_text(text)
    assert main(["plot", str(case), "--style", str(style), "--width", width]) == 2
    assert re.fullmatch(f"avem: error: .*{message}.*\n", capsys.readouterr().err)


@pytest.mark.parametrize(
    ("wide", "labels"), [((0.01, 100), {"0.01", "100", "2"}), ((1e-9, 1), {"10^{-8}", r"2{\times}10^{0}"})]
)
def test_panels_write_their_ticks_alike(wide, labels):
    with figure(None, 4, panels=2, columns=2) as canvas:
        for axes, values in zip(canvas.panels(), (wide, (1, 9)), strict=True):
            axes.semilogy(values)
    found = {label.get_text() for axes in canvas.axes for label in axes.get_yticklabels()}
    assert labels <= {text.removeprefix(r"$\mathdefault{").removesuffix("}$") for text in found}


def test_a_mesh_is_vectors_up_to_its_limit(paper, tmp_path, monkeypatch):
    def has_picture():
        paper.plot("mesh").savefig(tmp_path / "mesh.pdf")
        return b"/Subtype /Image" in (tmp_path / "mesh.pdf").read_bytes()

    assert not has_picture()
    monkeypatch.setattr(fields, "MOST_AS_VECTORS", len(paper["level"]) - 1)
    assert has_picture()


@pytest.mark.parametrize(
    ("text", "label"),
    [(r"error $\|u_h\|$ in m²", r"error $\|u_h\|$ in m$^{2}$"), ("US$", r"US\$"), (r"\$ for $x$", r"\$ for $x$")],
)
def test_mathematics_between_dollars(text, label):
    check_mathematics(text)
    assert with_mathematics(text) == label


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (r"$\etta$", r"Unknown symbol: \\etta"),
        (r"$\frac{1$", "no mathematics"),
        (r"$\eta", "without its partner"),
        ("$\theta$", "Use single quotes"),
        ("$" + "{" * 900 + "}" * 900 + "$", "no mathematics"),
    ],
    ids=range(5),
)
def test_bad_mathematics(text, message):
    with pytest.raises(InputError, match=message):
        check_mathematics(text)


def test_a_mesh_a_solution_and_a_result_draw_into_axes(ring, paper):
    problem, _, u = ring
    for thing, what in [(problem.mesh, None), (u, None), (u, "flux"), (paper, None), (paper, "convergence")]:
        axes = Figure().subplots()
        assert thing.plot(what, ax=axes) is axes
        assert axes.collections or axes.lines
    axes = Figure().subplots()
    assert problem.mesh.plot(axes).get_xlim() == pytest.approx((-2, 2), abs=1e-3)
    assert u.plot(line=[1.4, 0, 1.9, 0], ax=axes).lines[0].get_ydata()[0] == pytest.approx(u.evaluate(1.4, 0))
    assert problem.mesh.plot()._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="unknown figure 'eta'"):
        problem.mesh.plot("eta")
    with pytest.raises(InputError, match="several panels"):
        paper.plot("all", ax=axes)


def test_the_map_of_eta_has_the_indicators(ring, paper):
    for thing, eta in [(ring[2], np.sqrt(ESTIMATE(ring[2]))), (paper, paper["element_eta"])]:
        shown = thing.plot("eta").axes[0].images[0].get_array().compressed()
        assert np.isin(shown[shown > 1e-3 * eta.max()], eta).all()
        assert len(np.unique(shown)) > min(len(eta) / 3, 1000)  # the finest elements are below a pixel


def test_reprs(ring):
    problem, data, u = ring
    assert f"mesh={problem.mesh!r},\n    A='2 + x/2',\n    f=1," in repr(problem)
    assert re.fullmatch(r"Data\(degree 1 on \d+ elements; at their centres: A 1\.\d+ to 2\.\d+, c 0, f 1\)", repr(data))
    assert f"order 2, {u.mesh.n_elements} elements, {u.matrix.shape[0]} unknowns, u from 0 to" in repr(u)


def test_help_and_completion_have_the_documented_names(ring, paper):
    assert list(inspect.signature(solve).parameters) == ["problem", "progress", *Method.model_fields]
    assert "gamma: Weight of the stabilization (default: 1" in pydoc.render_doc(solve)
    assert "quantities" in inspect.signature(Problem).parameters
    problem, data, u = ring
    manual = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/*/*.md"))
    for thing in (avem, problem, problem.mesh, u, paper, ASSEMBLE(problem.mesh, data)):
        assert [name for name in dir(thing) if not (hasattr(thing, name) and re.search(rf"`{name}\b", manual))] == []
