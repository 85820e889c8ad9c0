"""Random problems with exact solutions, and their quantities by plain quadrature and search.

The domain is a rectangle that is cut in two, or an ellipse with a smaller one inside. Each part is the image of the
unit square. With a φ that vanishes where they meet, u = u₀ + wφ/a has a continuous flux for any two values of a. So
the line between them may also be a conductor; or a contact, if a constant is added to u on one side.
"""

import numpy as np

T, W = np.polynomial.legendre.leggauss(16)
T, W = (np.arange(12)[:, None] + (T + 1) / 2).ravel() / 12, np.tile(W, 12) / 24
STEP = 1e-30  # of a complex step, which gives a derivative to all digits


def function(text):
    return lambda x, y: eval(text, {"x": x, "y": y, "sin": np.sin, "exp": np.exp}) + 0 * x


def slopes(f, x, y):
    return np.array([f(x + STEP * 1j, y).imag, f(x, y + STEP * 1j).imag]) / STEP


def halves(rng, size, x0):
    w, h, cut = size * rng.uniform([0.7, 0.7, 0.3], [2, 1.5, 0.6])
    parts = {"a": lambda s, t: (x0 + cut * s, h * t), "b": lambda s, t: (x0 + cut + (w - cut) * s, h * t)}
    corners = [[x0, 0], [x0 + cut, 0], [x0 + w, 0], [x0 + w, h], [x0 + cut, h], [x0, h], [x0, 0]]
    sides = {f"side{k}": (part, np.array(corners[k : k + 2])) for k, part in enumerate("abbbaa")}
    shapes = [
        {"rectangle": [x0, x0 + cut, 0, h], "region": "a"},
        {"rectangle": [x0 + cut, x0 + w, 0, h], "region": "b"},
    ]
    mesh = {"shapes": shapes, "boundaries": {name: {"segment": ends.tolist()} for name, (_, ends) in sides.items()}}
    lines = {
        name: (part, lambda t, ends=ends: ends[0, :, None] + t * (ends[1] - ends[0])[:, None])
        for name, (part, ends) in sides.items()
    }
    joint = "a", lambda t: np.array(parts["a"](1 + 0 * t, t))
    return mesh, parts, lines, joint, f"((x - {x0 + cut}) / {size})", (f"{1 / size}", "0")


def ellipses(rng, size, x0):
    (p, q), share = size * rng.uniform(0.6, 1, 2), rng.uniform(0.3, 0.7)

    def polar(r, t):
        return x0 + size + p * r * np.cos(2 * np.pi * t), q * r * np.sin(2 * np.pi * t)

    parts = {"a": lambda s, t: polar(share * s, t), "b": lambda s, t: polar(share + (1 - share) * s, t)}
    shapes = [
        {"ellipse": [x0 + size, 0, p, q], "region": "b", "boundary": "rim"},
        {"ellipse": [x0 + size, 0, share * p, share * q], "region": "a"},
    ]
    phi = f"(((x - {x0 + size}) / {p})**2 + (y / {q})**2 - {share**2})"
    joint, slope = ("a", lambda t: np.array(polar(share, t))), (f"(2*(x - {x0 + size}) / {p**2})", f"(2*y / {q**2})")
    return {"shapes": shapes}, parts, {"rim": ("b", lambda t: np.array(polar(1, t)))}, joint, phi, slope


class Drawn:
    def __init__(self, seed, tie=None):
        """`tie` is periodic, floating or contact."""
        rng = np.random.default_rng(seed)
        size, self.is_axial = 10 ** rng.uniform(-3, 3), rng.random() < 0.25
        x0 = size * rng.uniform(0.1, 1)
        shape = ellipses if rng.random() < 0.4 and tie != "periodic" else halves
        mesh, self.parts, self.lines, joint, phi, (dx, dy) = shape(rng, size, x0)
        X, Y, n = f"((x - {x0}) / {size})", f"(y / {size})", rng.uniform(-3, 3, 8)
        period = float(self.parts["a"](0, 1)[1])
        Y = f"sin({2 * np.pi / period} * y + 1)" if tie == "periodic" else Y
        w = f"(sin({n[0]}*{X} + {n[1]}*{Y} + {n[2]}) + exp({n[3] / 3}*{X} + {n[4] / 3}*{Y}))"
        if rng.random() < 0.3:
            w = f"({w} + exp(-{10 ** rng.uniform(1, 2)} * (({X} - 0.7)**2 + ({Y} - 0.3)**2)))"
        unit = 10 ** rng.uniform(-4, 4)
        a = {"a": unit, "b": unit * 10 ** rng.choice([0, rng.uniform(-4, 4)])}
        m = f"(2 + sin({n[5]}*{X} + {n[6]}*{Y}))" if rng.random() < 0.6 else "1"
        self.tensor = np.array([[1, 0.4], [0.4, 2]]) if rng.random() < 0.3 else np.eye(2)
        c = f"{rng.choice([0, 10 ** rng.uniform(-2, 3)]) / size**2} * (1 + {X}*{Y}*{Y}/4)"
        offset, height = rng.choice([0, 0, 300]), min(a.values()) * 10 ** rng.uniform(-1, 2)
        texts = {
            "exact": {part: f"{offset} + {height / a[part]} * {w} * {phi}" for part in a},
            "A": {part: f"{a[part]} * {m}" for part in a},
            "c": {part: f"{a[part]} * {c}" for part in a},
        }
        step, ties = height / max(a.values()) * 10 ** rng.uniform(-2, 2) if tie else 0, {}
        if tie == "periodic":
            step *= not self.tensor[0, 1]  # or the flux would jump
            texts["exact"] = {part: f"{u} + {step / period} * y" for part, u in texts["exact"].items()}
            ties = {
                top: {"periodic": {"with": low, "jump": step}} for top, low in (("side4", "side0"), ("side3", "side1"))
            }
        elif tie == "floating":
            texts["exact"]["b"] += f" * {rng.uniform(-2, 3)}"
            ties = {"joint": {"floating": "exact"}}
        elif tie == "contact":
            (xx, xy), (_, yy) = self.tensor
            texts["exact"] = {part: u.replace(w, f"({w} + 1.5)") for part, u in texts["exact"].items()}
            texts["exact"]["b"] += f" + {step}"
            across = f"({xx}*{dx}**2 + {2 * xy}*{dx}*{dy} + {yy}*{dy}**2) / hypot({dx}, {dy})"
            ties = {"joint": {"contact": f"{height / step} * {m} * ({w} + 1.5) * {across}"}}
        self.u, self.A, self.c = ({part: function(text[part]) for part in a} for text in texts.values())
        texts["A"] = {part: [[f"{k} * {A}" for k in row] for row in self.tensor] for part, A in texts["A"].items()}
        boundary = {}
        for k, (name, (part, _)) in enumerate(self.lines.items()):
            robin = {"alpha": f"{a[part] / size * 10 ** rng.uniform(-1, 2)} * (1 + {Y}**2)", "g": "exact"}
            boundary[name] = rng.choice(
                [{"dirichlet": "exact"}, {"robin": robin}, {"neumann": "exact"}][: 3 if k else 2]
            )
        if tie == "periodic":
            boundary = {name: boundary[name] for name in ("side2", "side5")}
            boundary["side5"] = {"dirichlet": "exact"} if "neumann" in boundary["side2"] else boundary["side5"]
        elif tie == "floating" and shape is halves:
            boundary |= {f"side{k}": {"neumann": "exact"} for k in (0, 1, 3, 4)} | {"side2": {"dirichlet": "exact"}}
        if tie:
            boundary |= ties
            mesh["boundaries"] = mesh.get("boundaries", {}) | {"joint": {"between": ["a", "b"]}}
            self.lines |= {} if tie == "floating" else {"joint": joint}
        self.keys = {"mesh": mesh, "boundary": boundary, "symmetry": "axial" if self.is_axial else "plane", **texts}
        self.known = self._quantities(rng)
        if tie == "contact" and self.known["least"][0]["min"] == "joint":  # these take in both lips
            self.known["on_side"] = self.known["on_side"][0], self.known["on_side"][1] + step / 2
        if tie == "floating":
            self.known["potential"] = {"mean": "joint"}, offset

    def _quantities(self, rng):
        part, line = rng.choice(list(self.parts)), rng.choice(list(self.lines))
        point, (of_line, along) = self.parts[part](*rng.uniform(0.05, 0.95, 2)), self.lines[line]
        u, v = self.u[part], self.u[of_line]
        known = {
            "value": ({"value": [float(x) for x in point]}, u(*point)),
            "integral": ({"integral": "all"}, sum(self._over(one, self.u[one]) for one in self.parts)),
            "mean": ({"mean": part}, self._over(part, u) / self._over(part, lambda x, y: 1)),
            "stored": ({"energy": part}, self._over(part, lambda x, y: self._energy(part, x, y))),
            "on_side": ({"mean": line}, self._along(line, lambda x, y, n: v(x, y)) / self._along(line, lambda *_: 1)),
            "flux": ({"flux": line}, self._along(line, lambda x, y, n: (self._flux(of_line, x, y) * n).sum(axis=0))),
            "most": ({"max": part}, _largest(lambda s, t: u(*self.parts[part](s, t)))),
            "least": ({"min": line}, -_largest(lambda s, t: -v(*along(np.ravel(s))).reshape(np.shape(s)))),
        }
        return known | {
            "ratio": ({"formula": "flux * mean / stored"}, known["flux"][1] * known["mean"][1] / known["stored"][1])
        }

    def _flux(self, part, x, y):
        return self.A[part](x, y) * np.tensordot(self.tensor, slopes(self.u[part], x, y), 1)

    def _energy(self, part, x, y):
        u = self.u[part]
        return (self._flux(part, x, y) * slopes(u, x, y)).sum(axis=0) + self.c[part](x, y) * u(x, y) ** 2

    def _over(self, part, f):
        (s, t), place = np.meshgrid(T, T), lambda s, t: np.array(self.parts[part](s, t))
        ((xs, ys), (xt, yt)), (x, y) = slopes(place, s, t), place(s, t)
        return W @ (f(x, y) * (xs * yt - xt * ys) * (2 * np.pi * x if self.is_axial else 1)) @ W

    def _along(self, line, f):
        along = self.lines[line][1]
        (x, y), (dx, dy) = along(T), along(T + STEP * 1j).imag / STEP
        speed = np.hypot(dx, dy)
        return W @ (f(x, y, np.array([dy, -dx]) / speed) * speed * (2 * np.pi * x if self.is_axial else 1))


def _largest(f):
    """On the unit square: the best of a grid, and of ever finer ones around it."""
    low, high = np.zeros(2), np.ones(2)
    for count in [401, *[41] * 14]:
        grid = np.array(np.meshgrid(*np.linspace(low, high, count).T)).reshape(2, -1)
        values = f(*grid)
        best, reach = grid[:, values.argmax()], 5 * (high - low) / count
        low, high = np.maximum(0, best - reach), np.minimum(1, best + reach)
    return values.max()
