"""Turn user text into a graph. Python's parser gives the syntax tree; nothing in it is ever run."""

import ast
import graphlib
import keyword
import math
import re
import unicodedata
import warnings
from collections.abc import Mapping
from functools import reduce
from typing import Any

from avem_core.support.errors import InputError

from ..support.messages import shown, unknown, within
from .graph import FUNCTIONS, TESTS, Graph, Term

MAX_LENGTH = 2000
MAX_DEPTH = 100
MAX_TERMS = 5000

_SYMBOLS = str.maketrans({"−": "-", "×": "*", "·": "*", "^": "**", "≤": "<=", "≥": ">=", "π": "pi", "φ": "phi"})
_SYNONYMS = {"ln": "log", "minimum": "min", "maximum": "max", "arctan2": "atan2"} | {
    f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
}
_BINARY = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^", ast.Mod: "mod"}
_COMPARE = {ast.Lt: "<", ast.LtE: "<=", ast.Eq: "==", ast.NotEq: "!=", ast.Gt: ">", ast.GtE: ">="}
_MEND = "Use numbers, names, + - * / ^, comparisons and functions such as sin(x), and write products with *."


def _syntax_tree(source: Any) -> ast.expr:
    if isinstance(source, bool) or not isinstance(source, str | int | float):
        raise InputError(f"expected a number or an expression, not {shown(source)}.")
    if isinstance(source, float) and not math.isfinite(source):
        raise InputError(f"{source} is not finite. Give a finite number.")
    text = str(source)
    if len(text) > MAX_LENGTH:
        raise InputError(f"the expression has more than {MAX_LENGTH} characters. Name its parts under `define`.")
    text = " ".join(text.translate(_SYMBOLS).split())
    if odd := re.search(r"[^\w +\-*/%().,<>=!&|]|__", text):
        raise InputError(f"{shown(source)} is not plain mathematics: it has {odd[0]!r}. {_MEND}")
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"cannot read {shown(source)}: check its brackets and operators. {_MEND}") from None


def _unread(x: Any, y: Any) -> Any:
    raise InputError("a grid cannot shape or name the mesh. Use it in A, c, f or a boundary condition.")


class Scope:
    """The names that a problem's expressions may use."""

    def __init__(self, graph: Graph, define: Mapping[str, Any], grids: Mapping[str, Any] | None = None) -> None:
        """A grid that is not read yet can be named, but not evaluated."""
        g = self.graph = graph
        self.read: set[str] = set()  # the names that its expressions have used so far
        radius = g("sqrt", g("+", g("*", g.x, g.x), g("*", g.y, g.y)))
        self.names = {"x": g.x, "y": g.y, "r": radius, "phi": g("angle", g.x, g.y), "pi": g.number(math.pi)}
        for name, raster in (grids or {}).items():
            with within(f"grids.{name}"):
                self._check_new(name)
            self.names[name] = g.grid(raster if callable(raster) else _unread)
        trees = {}
        for name, source in define.items():
            with within(f"define.{name}"):
                self._check_new(name)
                trees[name] = _syntax_tree(source)
        uses = {name: [n.id for n in ast.walk(tree) if isinstance(n, ast.Name)] for name, tree in trees.items()}
        self._uses = uses
        try:
            order = [name for name in graphlib.TopologicalSorter(uses).static_order() if name in trees]
        except graphlib.CycleError as error:
            raise InputError(f"define: {' -> '.join(error.args[1])} goes in a circle. Break it.") from None
        for name in order:
            with within(f"define.{name}"):
                self.names[name] = self._build(trees[name], 0)

    def _check_new(self, name: str) -> None:
        if not name.isidentifier() or keyword.iskeyword(name) or name in self.names | FUNCTIONS | _SYNONYMS:
            raise InputError("this name is reserved or is not a plain word. Choose another.")

    def parse(self, source: Any) -> Term:
        return self._build(_syntax_tree(source), 0)

    def uses(self, value: Any) -> set[str]:
        """The names from `define` that the text in a value may depend on."""
        if isinstance(value, Mapping | list | tuple):
            return set().union(*map(self.uses, value.values() if isinstance(value, Mapping) else value))
        found = set()
        waiting = re.findall(r"\w+", unicodedata.normalize("NFKC", value)) if isinstance(value, str) else []
        while waiting:
            if (name := waiting.pop()) in self._uses and name not in found:
                found.add(name)
                waiting += self._uses[name]
        return found

    def _build(self, node: ast.expr, depth: int) -> Term:
        g = self.graph
        if depth > MAX_DEPTH:
            raise InputError(f"the expression is more than {MAX_DEPTH} operations deep. Name its parts under `define`.")
        if len(g.terms) > MAX_TERMS:
            raise InputError(f"the expressions have more than {MAX_TERMS} operations in all. Use a Python callable.")

        def build(*nodes: ast.expr) -> list[Term]:
            return [self._build(child, depth + 1) for child in nodes]

        def join(word: str, terms: list[Term]) -> Term:
            return reduce(lambda a, b: g(word, a, b), terms)

        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                return g.number(value if abs(value) < 1e308 else math.inf)
            case ast.Name(id=name):
                if name in FUNCTIONS:
                    raise InputError(f"{name} is a function. Write {name}(...).")
                if name not in self.names:
                    raise unknown("name", name, self.names)
                self.read.add(name)
                return self.names[name]
            case ast.UnaryOp(op=ast.UAdd() | ast.USub() as sign):
                return g("*", g.number(-1 if isinstance(sign, ast.USub) else 1), *build(node.operand))
            case ast.UnaryOp(op=ast.Not()):
                return g("not", *build(node.operand))
            case ast.BinOp(op=op) if type(op) in _BINARY:
                return g(_BINARY[type(op)], *build(node.left, node.right))
            case ast.BinOp(op=ast.BitAnd() | ast.BitOr() as op):
                sides = build(node.left, node.right)
                if any(g.terms[side][0] not in TESTS for side in sides):
                    raise InputError("& and | bind more tightly than < and >. Write `and` or `or` in their place.")
                return join("and" if isinstance(op, ast.BitAnd) else "or", sides)
            case ast.BoolOp(op=word):
                return join("and" if isinstance(word, ast.And) else "or", build(*node.values))
            case ast.Compare(ops=ops) if all(type(op) in _COMPARE for op in ops):
                sides = build(node.left, *node.comparators)
                pairs = zip([_COMPARE[type(op)] for op in ops], sides, sides[1:], strict=False)
                return join("and", [g(s.replace(">", "<"), b, a) if ">" in s else g(s, a, b) for s, a, b in pairs])
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                name = _SYNONYMS.get(name, name)
                if name not in FUNCTIONS:
                    raise unknown("function", name, FUNCTIONS)
                if name in ("min", "max") and len(node.args) > 2:
                    return join(name, build(*node.args))
                if len(node.args) != FUNCTIONS[name][0]:
                    raise InputError(f"{name} takes {FUNCTIONS[name][0]} argument(s), not {len(node.args)}.")
                return g(name, *build(*node.args))
            case ast.Tuple():
                raise InputError("a comma stands outside a function call. Write decimals with a point, as in 0.5.")
        raise InputError(f"the expression is not plain mathematics. {_MEND}")
