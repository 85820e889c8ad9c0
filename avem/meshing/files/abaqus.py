"""Read Abaqus input files.

meshio and its fork meshlane both misplace sets and drop surfaces, and lose parts, rotations or what is included.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from avem_core.mesh.curves import look_up
from avem_core.support.arrays import Floats, Ints
from avem_core.support.errors import InputError

from ...inputs.text import decode_loosely, read_bytes
from ...support.messages import shown
from .cells import CORNERS, PERIODIC, SAVE_AS, Block, Content
from .includes import included

_PLANE = r"(?:CPS|CPEG?|CG?AX|DCC?2D|DCC?AX|AC2D|ACAX|EMC2D|(?:SF)?M3D|R3D|D?S|STRI)([34689])(?:[A-Z]\w*|5)?"
_LINE = r"(?:T[23]D|DCC?1D|RB?2D|RAX|D?SAX)([23])[A-Z]*|B[23]([123])[A-Z]*"
_NO_CELL = r"MASS|ROTARYI|HEATCAP|(?:CONN|SPRING|DASHPOT|DCOUP|JOINT|D?GAP)\w*"
_REFUSED = {"NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT", "TIE", "SYMMETRICMODELGENERATION"}
_INSTANCE = 40  # the bits of a label below its instance's number


class _Card(NamedTuple):
    keyword: str  # in capitals, without spaces
    options: dict[str, str]
    lines: list[str]

    @property
    def rows(self) -> list[list[str]]:
        return [[word.strip().strip('"') for word in line.rstrip(", \t").split(",")] for line in self.lines]


def text_of(path: Path, files: list[Path], outer: tuple[Path, ...] = ()) -> str:
    """The text with each INPUT= file in its place, and no comment. `files` gains those that are read."""

    def insert(line: re.Match[str]) -> str:
        keyword = _card(line[0], []).keyword
        if keyword not in ("INCLUDE", "NODE", "ELEMENT", "NSET", "ELSET"):
            return line[0]
        return f"{line[0]}\n" * (keyword != "INCLUDE") + included(line[1], text_of, files, (*outer, path))

    files.append(path)
    text = re.sub(r"(?m)^[ \t]*\*\*.*\n?", "", decode_loosely(read_bytes(path)))
    text = re.sub(r"(?m)^([ \t]*\*.*,)[ \t]*\n(?=.*=)(?![ \t]*\*)", r"\1", text)  # options may go on in the next line
    return re.sub(r"(?im)^[ \t]*\*.*,\s*input\s*=([^,\n]*).*$", insert, text)


def _card(head: str, lines: list[str]) -> _Card:
    keyword, *options = (part.partition("=") for part in re.findall(r'(?:"[^"]*"|[^,])+', head.strip(" \t*")) or [""])
    values = {"".join(key.split()).upper(): value.strip().strip('"') for key, _, value in options}
    return _Card("".join(keyword[0].split()).upper(), values, [line for line in lines if line.strip()])


def _cards(text: str) -> Iterator[_Card]:
    for chunk in re.split(r"(?m)^[ \t]*\*", text)[1:]:
        head, *lines = chunk.split("\n")
        yield _card(head, lines)


def _until(cards: Iterator[_Card], opening: _Card) -> Iterator[_Card]:
    for card in cards:
        if card.keyword == "END" + opening.keyword:
            return
        yield card
    raise ValueError(f"*{opening.keyword} has no end")


def read(path: Path) -> Content:
    cards, model, parts = _cards(text_of(path, [])), _Model(), {}
    for card in cards:
        if card.keyword == "PART":
            parts[card.options["NAME"].upper()] = card, list(_until(cards, card))
        elif card.keyword == "INSTANCE" and "PART" in card.options:
            model.place(card, [*parts[card.options["PART"].upper()][1], *_until(cards, card)])
        else:
            model.add(card, "")
    for card, own in parts.values() if len(model.instances) == 1 else []:  # without an assembly, parts stay in place
        model.place(card, own)
    return model.content()


class _Model:
    """Nodes and elements go by labels that hold their instance's number, and sets by "INSTANCE.NAME" in capitals."""

    def __init__(self) -> None:
        self.instances = {"": 0}
        self.nodes: dict[int, list[float]] = {}
        self.elements: dict[int, tuple[str, list[int]]] = {}
        self.sets: dict[str, dict[str, list]] = {kind: defaultdict(list) for kind in ("NSET", "ELSET", "SURFACE")}
        self.shown_as: dict[str, list[str]] = {}
        self.implied: dict[str, list[int]] = defaultdict(list)  # the elements of instances and of materials
        self.last: list[tuple[_Card, str]] = []  # these cards may name sets that follow them
        self.notices: dict[str, None] = {}

    def place(self, instance: _Card, cards: list[_Card]) -> None:
        name, first, first_element = instance.options["NAME"], len(self.nodes), len(self.elements)
        self.instances[name.upper()] = len(self.instances)
        for card in cards:
            self.add(card, name)
        labels = list(self.nodes)[first:]
        points = _moved(np.reshape([self.nodes[label] for label in labels], (-1, 3)), instance.rows)
        self.nodes.update(zip(labels, points.tolist(), strict=True))
        self.implied[name] += list(self.elements)[first_element:]

    def add(self, card: _Card, instance: str) -> None:
        keyword, options, rows = card.keyword, card.options, card.rows
        owner = options.get("INSTANCE", instance)
        if keyword in _REFUSED or keyword == "INSTANCE" or (keyword == "SYSTEM" and rows):
            raise InputError(f"Abaqus's *{keyword} is not read. {SAVE_AS}")
        if keyword == "NODE":
            if options.get("SYSTEM", "R").upper() != "R":
                raise InputError(f"Abaqus's *NODE with SYSTEM={options['SYSTEM']} is not read. {SAVE_AS}")
            base = self.instances[instance.upper()] << _INSTANCE
            if any(len(row) < 3 for row in rows):
                raise ValueError("a node has fewer than two coordinates")
            new = {base + int(row[0]): [*map(_real, row[1:4]), 0.0][:3] for row in rows}
            self.nodes.update(new)
            if "NSET" in options:
                self._set("NSET", instance, options["NSET"]).extend(new)
        elif keyword == "ELEMENT":
            labels = self._add_elements(card, self.instances[instance.upper()] << _INSTANCE)
            if "ELSET" in options:
                self._set("ELSET", instance, options["ELSET"]).extend(labels)
        elif keyword in ("NSET", "ELSET"):
            if "GENERATE" in options:
                base, spans = self.instances[owner.upper()] << _INSTANCE, [[*map(int, row), 1] for row in rows]
                if sum((b - a) // step for a, b, step, *_ in spans) > 50_000_000:
                    raise InputError(f"the set {shown(options[keyword])} generates too many numbers. List its members.")
                found = [label for a, b, step, *_ in spans for label in range(base + a, base + b + 1, step)]
            elif keyword == "NSET" and "ELSET" in options:
                cells = self._members("ELSET", owner, options["ELSET"])
                found = [node for cell in cells if cell in self.elements for node in self.elements[cell][1]]
            else:
                found = [label for row in rows for word in row if word for label in self._members(keyword, owner, word)]
            self._set(keyword, instance, options[keyword]).extend(found)
        elif keyword == "SURFACE" or (keyword.endswith("SECTION") and {"ELSET", "MATERIAL"} <= options.keys()):
            self.last.append((card, instance))
        elif keyword in ("EQUATION", "MPC"):
            self.notices[PERIODIC] = None

    def _set(self, kind: str, instance: str, name: str) -> list:
        full = f"{instance}.{name}" if instance else name
        self.shown_as.setdefault(full.upper(), [full, name])
        return self.sets[kind][full.upper()]

    def _members(self, kind: str, instance: str, word: str) -> list[int]:
        """A word is a number or a set's name, with or without an instance in front."""
        full = (f"{instance}.{word}" if instance else word).upper()
        owner, _, number = full.rpartition(".")
        if number.isdecimal() and owner in self.instances:
            return [(self.instances[owner] << _INSTANCE) + int(number)]
        if full not in self.sets[kind]:
            raise InputError(
                f"the {kind} {shown(word)} is not defined before it is used. Define it earlier in the file."
            )
        return list(self.sets[kind][full])

    def _add_elements(self, card: _Card, base: int) -> list[int]:
        kind = card.options["TYPE"].upper()
        if plane := re.fullmatch(_PLANE, kind):
            shape, order = "triangle" if plane[1] in "36" else "quad", list(range(int(plane[1])))
        elif line := re.fullmatch(_LINE, kind):
            shape, order = "line", [0, 2, 1] if line[1] == "3" or line[2] == "2" else [0, 1]
        elif re.fullmatch(_NO_CELL, kind):
            return []
        else:
            what = "3D elements" if "3D" in kind else "elements"
            raise InputError(
                f"its {what} of type {kind} are not read. Mesh a plane surface with triangles or quadrilaterals."
            )
        if "AX" in kind:
            self.notices[
                "The elements are axisymmetric, but the problem is plane. Multiply the data by x to revolve it."
            ] = None
        labels, row = [], []
        for words in card.rows:
            row += [base + int(word) for word in words if word]
            if len(row) > len(order):
                if len(row) > len(order) + 1 and shape != "line":  # a beam may have a node for its direction
                    raise ValueError(f"an element of type {kind} has the wrong number of nodes")
                self.elements[row[0]] = shape, [row[1 + k] for k in order]
                labels.append(row[0])
                row = []
        if row:
            raise ValueError("an element has too few nodes")
        return labels

    def _add_surface(self, card: _Card, instance: str) -> None:
        kind, name = card.options.get("TYPE", "ELEMENT").upper(), card.options["NAME"]
        if card.options.keys() & {"COMBINE", "CROP"} or kind not in ("NODE", "ELEMENT"):
            self.notices[f"The surface {shown(name)} is not read: only those that list faces or nodes are."] = None
            return
        for word, face, *_ in ([*row, ""] for row in card.rows):
            if kind == "NODE":
                self._set("NSET", instance, name).extend(self._members("NSET", instance, word))
            else:
                cells = self._members("ELSET", instance, word)
                self._set("SURFACE", instance, name).extend((cell, face.upper()) for cell in cells)

    def _named(self, kind: str) -> dict[str, list]:
        """An instance's set also goes by its short name, with those of other instances, unless the assembly has it."""
        found: dict[str, list] = defaultdict(list)
        spelling: dict[str, str] = {}
        for key, members in self.sets[kind].items():
            full, short = self.shown_as[key]
            if full == short or short.upper() not in self.sets[kind]:
                found[spelling.setdefault(short.upper(), short)] += members
            if full != short and (len(self.instances) > 2 or short.upper() in self.sets[kind]):
                found[full] += members
        return found

    def _faces(self, members: list[tuple[int, str]], outer: set[frozenset[int]]) -> list[tuple[int, int]]:
        """Without a face, an element gives those of its sides that are on the boundary."""
        found = []
        for label, face in members:
            shape, nodes = self.elements.get(label, ("vertex", []))
            sides = _sides(shape, nodes)
            if shape == "line" or not sides:
                found += sides[:1]
            elif number := re.fullmatch(r"[SE](\d)", face):
                found.append(sides[int(number[1]) - 1])
            elif not face:
                found += [side for side in sides if frozenset(side) in outer]
        return found

    def content(self) -> Content:
        if not self.elements:
            raise InputError(f"it has no elements in Abaqus's format. {SAVE_AS}")
        for card, instance in self.last:
            if card.keyword == "SURFACE":
                self._add_surface(card, instance)
            else:
                self.implied[card.options["MATERIAL"]] += self._members("ELSET", instance, card.options["ELSET"])
        labels = np.fromiter(self.nodes, np.int64)
        cells: dict[tuple[str, int], dict[int, list[int]]] = defaultdict(dict)
        for label, (shape, nodes) in self.elements.items():
            cells[shape, len(nodes)][label] = nodes
        blocks, named = [], self.implied | self._named("ELSET")
        sets = {name: np.array(members, np.int64) for name, members in named.items()}
        for (shape, _), own in cells.items():
            keys = np.fromiter(own, np.int64)
            groups = {name: rows for name, members in sets.items() if len(rows := _rows(keys, members))}
            blocks.append(Block(shape, look_up(labels, np.array(list(own.values()))), groups))
        outer: set[frozenset[int]] = set()
        for shape, nodes in self.elements.values() if self.sets["SURFACE"] else []:
            outer.symmetric_difference_update(map(frozenset, _sides(shape, nodes) if shape != "line" else []))
        for name, members in self._named("SURFACE").items():
            if faces := self._faces(members, outer):
                blocks.append(Block("line", look_up(labels, np.array(faces)), {name: np.arange(len(faces))}))
        node_sets = {name: _rows(labels, np.array(members, np.int64)) for name, members in self._named("NSET").items()}
        return Content(np.reshape(list(self.nodes.values()), (-1, 3)), blocks, node_sets, list(self.notices))


def _sides(shape: str, nodes: list[int]) -> list[tuple[int, int]]:
    corners = nodes[: CORNERS[shape]]
    return list(zip(corners, corners[1:] + corners[:1], strict=True))


def _rows(labels: Ints, members: Ints) -> Ints:
    """Abaqus, too, passes over members that do not exist."""
    return np.flatnonzero(np.isin(labels, members))


def _real(word: str) -> float:
    return float(word.upper().replace("D", "E") or 0)


def _moved(points: Floats, rows: list[list[str]]) -> Floats:
    """An instance is shifted, and then turned about an axis through two points."""
    for numbers in ([*map(_real, row)] for row in rows):
        if len(numbers) <= 3:
            points = points + [*numbers, 0, 0][:3]
        elif numbers[6]:
            from scipy.spatial.transform import Rotation

            start, axis = np.array(numbers[:3]), np.subtract(numbers[3:6], numbers[:3])
            turn = Rotation.from_rotvec(axis / np.linalg.norm(axis) * numbers[6], degrees=True)
            points = start + turn.apply(points - start)
    return points
