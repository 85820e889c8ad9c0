import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from avem import InputError
from avem.inputs.expression import Scope
from avem.inputs.graph import FUNCTIONS, Graph
from avem.inputs.program import Program


def evaluate(source, x=0.3, y=0.4, along="", **define):
    graph = Graph()
    term = Scope(graph, define).parse(source)
    for name in along:
        term = graph.derivative(term, graph.variable(name))
    return Program(graph, term)(x=np.array([x]), y=np.array([y])).item()


@pytest.mark.parametrize(
    ("source", "value"),
    [
        ("-x^2", -0.09),
        ("2^3^2", 512),
        ("2**-1 + 1/4*2", 1),
        ("1 + x^2*10", 1.9),
        ("r", 0.5),
        ("1e-3", 0.001),
        ("2 × π − 1", 2 * np.pi - 1),
        ("where(0 < x < y, 1, 2)", 1),
        ("where(x > y or not y >= 0.4, 1, 2)", 2),
        ("where((x < y) & (y != 0), 1, log(-1))", 1),
        ("(x < y) + (x < 1) - (x == 1)", 2),
        ("max(x, y, 0.35) + min(x, 0)", 0.4),
        ("x*x + x", 0.39),
        ("ln(exp(x)) + mod(7, 4)", 3.3),
    ],
)
def test_values(source, value):
    assert evaluate(source) == pytest.approx(value)


def test_polar_angle_runs_from_zero_to_two_pi():
    points = [(1, 0), (0, 1), (-1, 0), (0, -1), (1, -1)]
    assert [evaluate("phi/pi", float(x), float(y)) for x, y in points] == pytest.approx([0, 0.5, 1, 1.5, 1.75])


def test_definitions_in_any_order_and_without_blowing_up():
    assert evaluate("a", a="2*b", b="x + 1") == pytest.approx(2.6)
    doubling = {f"d{k + 1}": f"sin(d{k}) * cos(d{k})" for k in range(500)}
    assert np.isfinite(evaluate("d500", along="xx", d0="x", **doubling))


SMOOTH = [
    f"{name}(x*y + 0.2)"
    for name, (n, _) in FUNCTIONS.items()
    if n == 1 and name not in ("acosh", "sign", "floor", "ceil")
]
SMOOTH += [
    "acosh(2 + x*y)",
    "x^y",
    "(x + y)^2.5 / (1 + x*y)",
    "atan2(y, x*x)",
    "r^(2/3) * sin(2*phi/3)",
    "hypot(x, y*y)",
]


@pytest.mark.parametrize("source", SMOOTH)
def test_derivatives_against_sympy(source):
    x, y = sympy.symbols("x y", positive=True)
    names = {"x": x, "y": y, "r": sympy.sqrt(x * x + y * y), "phi": sympy.atan2(y, x), "abs": sympy.Abs}
    names |= {"log10": lambda a: sympy.log(a, 10), "hypot": lambda a, b: sympy.sqrt(a * a + b * b)}
    theirs = sympy.sympify(source, names)
    for along in ("", "x", "y", "xx", "xy"):
        derivative = theirs.diff(*(names[name] for name in along)) if along else theirs
        assert evaluate(source, along=along) == pytest.approx(float(derivative.subs({x: 0.3, y: 0.4})), abs=1e-12)


def test_derivatives_of_piecewise_functions():
    sources = ["where(x < y, x^2, 5*x)", "min(x^2, y)", "max(3*x, y)", "abs(x - 1)", "x*floor(10*y)", "mod(7*x, 1)"]
    assert [evaluate(source, along="x") for source in sources] == pytest.approx([0.6, 0.6, 3, -1, 4, 7])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("z + 1", "unknown name 'z'.*x, y, r, phi, pi"),
        ("sine(x)", "unknown function 'sine'. Did you mean 'sin'"),
        ("2x", "write products with"),
        ("0,5", "decimals with a point"),
        ("sin(x, y)", "takes 1 argument"),
        ("x < 1 & y < 1", "Write `and`"),
        ("x # + 1", "not plain mathematics"),
        ("__import__('os').getcwd()", "not plain mathematics"),
        ("x.real", "not plain mathematics"),
        ("(x if y else 1)", "not plain mathematics"),
        ("1j", "not plain mathematics"),
        ("x+" * 1500 + "x", "more than 2000 characters"),
        ("-" * 150 + "x", "more than 100 operations deep"),
        ("(" * 900 + "x" + ")" * 900, "cannot read"),
        ([1], "expected a number or an expression"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals(source, message):
    with pytest.raises(InputError, match=message):
        evaluate(source)


def test_bad_definitions():
    for define, message in [
        ({"a": "b", "b": "a"}, "goes in a circle"),
        ({"r": 1}, "define.r: this name is reserved"),
        ({f"a{k}": f"x + {k}" for k in range(3000)}, "more than 5000 operations"),
    ]:
        with pytest.raises(InputError, match=message):
            evaluate("1", **define)


def test_huge_powers_overflow_at_once():
    assert evaluate("9^9^9^9") == evaluate("1" + "0" * 400) == np.inf


TOKENS = [
    *"xyr()()(),+-*/^<>=&|.%0129 ",
    "**",
    "pi",
    "1e308",
    "not ",
    " and ",
    "lambda",
    "[",
    "'",
    *(f"{f}(" for f in FUNCTIONS),
]


@settings(max_examples=1500)
@given(st.one_of(st.lists(st.sampled_from(TOKENS), max_size=12).map("".join), st.text(max_size=20)))
def test_any_text_gives_a_value_or_a_clear_refusal(source):
    try:
        assert isinstance(evaluate(source, along="xy"), float)
    except InputError as error:
        assert str(error).endswith(".")


def combine(parts):
    def binary(symbol, function):
        return st.tuples(parts, parts).map(lambda p: (f"({p[0][0]} {symbol} {p[1][0]})", function(p[0][1], p[1][1])))

    unary = parts.map(lambda p: (f"sin({p[0]})", np.sin(p[1]))) | parts.map(lambda p: (f"({p[0]})^2", p[1] ** 2))
    return unary | binary("+", np.add) | binary("-", np.subtract) | binary("*", np.multiply)


@settings(max_examples=300)
@given(
    st.recursive(
        st.sampled_from([("x", 0.3 + 1e-30j), ("y", 0.4), ("0", 0), ("1", 1), ("1.5", 1.5)]), combine, max_leaves=10
    )
)
def test_random_formulas_have_their_value_and_complex_step_derivative(pair):
    source, value = pair
    assert evaluate(source) == pytest.approx(np.real(value), abs=1e-9)
    assert evaluate(source, along="x") == pytest.approx(np.imag(value) * 1e30, abs=1e-9)
