"""Read Abaqus input files: what their cards mean.

meshio and its fork meshlane both misplace sets and drop surfaces, and lose parts, rotations or what is included.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from avem_core.mesh.curves import look_up
from avem_core.support.arrays import Floats, Ints
from avem_core.support.errors import InputError

from ...support.messages import shown
from .abaqus_cards import REFUSED, TIES, Card, as_typed, cards_of, in_full, key
from .cells import CORNERS, LABELS, Block, Content, rows_of_nodes
from .refusals import SAVE_AS, cut_off, damaged, not_plane, not_read, not_understood, tied

_PLANE = r"(?:CPS|CPEG?|CG?AX|DCC?2D|DCC?AX|AC2D|ACAX|EMC2D|(?:SF)?M3D|R3D|D?S|STRI)([34689])(?:[A-Z]\w*|5)?"
_LINE = r"(?:T[23]D|DCC?1D|RB?2D|RAX)([23])[A-Z]*|(?:B[23]|D?SAX|MG?AX)([123])[A-Z]*"  # by its nodes, or its degree
_NO_CELL = r"MASS|ROTARYI|HEATCAP|SPRING1|DASHPOT1"
_LINK = r"(?:CONN|SPRING|DASHPOT|DCOUP|JOINT|D?GAP)\w*"


def _until(cards: Iterator[Card], opening: Card) -> Iterator[Card]:
    for card in cards:
        if card.keyword == "END" + opening.keyword:
            return
        if card.keyword == opening.keyword:
            raise damaged(f"{shown(opening.head)} has no end")
        yield card
    raise cut_off(f"{shown(opening.head)} has no end")


def read(path: Path) -> Content:
    listed = cards_of(path)
    cards, model, parts, used = iter(listed), _Model(), {}, set()
    for card in cards:
        if card.keyword == "PART":
            if key(card.value("NAME")) in parts:
                raise not_understood(card.head, "another part has this name")
            parts[key(card.value("NAME"))] = card, list(_until(cards, card))
        elif card.keyword == "INSTANCE" and "PART" in card.parameters:
            if key(card.value("PART")) not in parts:
                raise not_understood(card.head, "no part of this name stands before it")
            model.place(card, [*parts[key(card.value("PART"))][1], *_until(cards, card)])
            used.add(key(card.value("PART")))
        else:
            model.add(card, "")
    for card, own in [] if used else parts.values():  # without an assembly, parts stay in place
        model.place(card, own)
    for card, _ in (part for name, part in parts.items() if used and name not in used):
        model.hints.append(f"The part {shown(as_typed(card.value('NAME')))} has no instance, so it is not in the mesh.")
    return replace(model.content(), may_be_cut=listed[-1].keyword == "ELEMENT")


class _Model:
    """Nodes and elements go by labels that hold their instance's number, and sets by the key of "INSTANCE.NAME"."""

    def __init__(self) -> None:
        self.instances = {"": 0}  # the first label of each
        self.nodes: dict[int, list[float]] = {}
        self.elements: dict[int, tuple[str, list[int]]] = {}
        self.sets: dict[str, dict[str, list]] = {kind: defaultdict(list) for kind in ("NSET", "ELSET", "SURFACE")}
        self.shown_as: dict[str, list[str]] = {}
        self.of_instances: dict[str, list[int]] = {}  # their elements
        self.materials: dict[str, str] = {}  # the spelling of each
        self.last: list[tuple[Card, str]] = []  # these cards may name sets that follow them
        self.types: dict[bool, str] = {}  # one of the surface elements' for each answer to whether it is axial
        self.hints: list[str] = []

    def place(self, instance: Card, cards: list[Card]) -> None:
        name, first, first_element = instance.value("NAME"), len(self.nodes), len(self.elements)
        if key(name) in self.instances:
            raise not_understood(instance.head, "another instance has this name")
        self.instances[key(name)] = len(self.instances) * LABELS
        for card in cards:
            self.add(card, name)
        labels = list(self.nodes)[first:]
        motions = instance.rows(lambda row: [*map(_real, row)], "an instance takes a shift, and then a turn")
        points = _moved(np.reshape([self.nodes[label] for label in labels], (-1, 3)), motions)
        self.nodes.update(zip(labels, points.tolist(), strict=True))
        self.of_instances[as_typed(name)] = list(self.elements)[first_element:]

    def add(self, card: Card, instance: str) -> None:
        keyword, parameters, base = card.keyword, card.parameters, self.instances[key(instance)]
        if keyword in REFUSED or keyword == "INSTANCE" or (keyword == "SYSTEM" and card.lines):
            raise not_read(f"Abaqus's *{keyword} is")
        if keyword == "NODE":
            if not in_full(parameters.get("SYSTEM", "R"), ["RECTANGULAR"]):
                raise not_read(f"Abaqus's *NODE with SYSTEM={card.value('SYSTEM')} is")
            rule = "a node is its number and its coordinates, with commas between them"
            new = dict(card.rows(lambda row: (base + int(row[0]), [*map(_real, [*row, "", "", ""][1:4])]), rule))
            self.nodes.update(new)
            if "NSET" in parameters:
                self._set("NSET", instance, card.value("NSET")).extend(new)
        elif keyword == "ELEMENT":
            labels = self._add_elements(card, base)
            if "ELSET" in parameters:
                self._set("ELSET", instance, card.value("ELSET")).extend(labels)
        elif keyword in ("NSET", "ELSET"):
            members = self._listed(card, parameters.get("INSTANCE", instance))
            self._set(keyword, instance, card.value(keyword)).extend(members)
        elif keyword == "SURFACE" or (keyword.endswith("SECTION") and {"ELSET", "MATERIAL"} <= parameters.keys()):
            self.last.append((card, instance))
        elif keyword == "MATERIAL":
            self.materials[key(card.value("NAME"))] = as_typed(card.value("NAME"))
        elif keyword in TIES:
            raise tied(f"Abaqus's {card.head.partition(',')[0].strip().upper()}")

    def _listed(self, card: Card, owner: str) -> list[int]:
        if key(owner) not in self.instances:
            raise not_understood(card.head, "no instance of this name stands before it")
        if "GENERATE" in card.parameters:
            spans = card.rows(_span, "GENERATE takes the first number, a last one that is no less, and a step")
            if sum(map(len, spans)) > 50_000_000:
                raise InputError(f"{shown(card.head)} generates too many numbers. List the set's members.")
            return [self.instances[key(owner)] + number for span in spans for number in span]
        if card.keyword == "NSET" and "ELSET" in card.parameters:
            cells = self._members("ELSET", owner, card.value("ELSET"))
            return [node for cell in cells if cell in self.elements for node in self.elements[cell][1]]
        words = [word for row in card.rows(list, "") for word in row if word]
        return [label for word in words for label in self._members(card.keyword, owner, word)]

    def _set(self, kind: str, instance: str, name: str) -> list:
        full = f"{instance}.{name}" if instance else name
        self.shown_as.setdefault(key(full), [full, name])
        return self.sets[kind][key(full)]

    def _members(self, kind: str, instance: str, word: str) -> list[int]:
        """A word is a number or a set's name, with or without an instance in front."""
        full = f"{instance}.{word}" if instance else word
        owner, _, number = full.rpartition(".")
        if number.isdecimal() and key(owner) in self.instances:
            return [self.instances[key(owner)] + int(number)]
        if key(full) not in self.sets[kind]:
            raise InputError(
                f"the {kind} {shown(word)} is not defined before it is used. Define it earlier in the file."
            )
        return list(self.sets[kind][key(full)])

    def _add_elements(self, card: Card, base: int) -> list[int]:
        kind = key(card.value("TYPE"))
        if plane := re.fullmatch(_PLANE, kind):
            shape, order = "triangle" if plane[1] in "36" else "quad", list(range(int(plane[1])))
        elif line := re.fullmatch(_LINE, kind):
            shape, order = "line", [0, 2, 1] if line[1] == "3" or line[2] == "2" else [0, 1]
        elif re.fullmatch(_NO_CELL, kind):
            return []
        elif re.fullmatch(_LINK, kind):
            raise tied(f"elements of type {kind}")
        else:
            raise not_plane(kind, "3D" in kind)
        if "FILE" in card.parameters:
            raise not_read("Abaqus's *ELEMENT with FILE is")
        if plane:
            self.types["AX" in kind] = kind
        rule = f"an element of type {kind} is its number and {len(order)} nodes, with commas between them"
        labels, row = [], []
        for text, numbers in zip(card.lines, card.rows(lambda row: [*map(int, row)], rule), strict=True):
            row += [base + number for number in numbers]
            if len(row) <= len(order) and text is not card.lines[-1]:  # it goes on in the next line
                continue
            if not 0 <= len(row) - 1 - len(order) <= kind.startswith("B"):  # a beam may have a node for its direction
                raise not_understood(text, rule)
            element = shape, [row[1 + k] for k in order]
            if self.elements.setdefault(row[0], element) != element:
                raise not_understood(text, "another element has this number")
            labels.append(row[0])
            row = []
        return labels

    def _add_surface(self, card: Card, instance: str) -> None:
        kinds = in_full(card.parameters.get("TYPE", "ELEMENT"), ["NODE", "ELEMENT"])
        if card.parameters.keys() & {"COMBINE", "CROP"} or not kinds:
            name = shown(card.value("NAME"))
            self.hints.append(f"The surface {name} is not read: only those that list faces or nodes are.")
            return
        for word, face in card.rows(lambda row: [*row, ""][:2], ""):
            if kinds == ["NODE"]:
                self._set("NSET", instance, card.value("NAME")).extend(self._members("NSET", instance, word))
            else:
                cells = self._members("ELSET", instance, word)
                self._set("SURFACE", instance, card.value("NAME")).extend((cell, key(face)) for cell in cells)

    def _named(self, kind: str) -> dict[str, list]:
        """An instance's set also goes by its short name, with those of other instances, unless the assembly has it."""
        found: dict[str, list] = defaultdict(list)
        spelling: dict[str, str] = {}
        for name, members in self.sets[kind].items():
            full, short = self.shown_as[name]
            if full == short or key(short) not in self.sets[kind]:
                found[spelling.setdefault(key(short), as_typed(short))] += members
            if full != short and (len(self.instances) > 2 or key(short) in self.sets[kind]):
                found[as_typed(full)] += members
        return found

    def _regions(self) -> dict[str, list[int]]:
        """Sets, materials and instances. If they share a name but differ, each goes by KIND=NAME."""
        of_materials: dict[str, list[int]] = defaultdict(list)
        for card, instance in (pair for pair in self.last if pair[0].keyword != "SURFACE"):
            name = self.materials.setdefault(key(card.value("MATERIAL")), as_typed(card.value("MATERIAL")))
            of_materials[name] += self._members("ELSET", instance, card.value("ELSET"))
        kinds = {"set": self._named("ELSET"), "material": of_materials, "instance": self.of_instances}
        namesakes = defaultdict(list)
        for kind, groups in kinds.items():
            for name, members in groups.items():
                namesakes[key(name)].append((kind, name, members))
        found: dict[str, list[int]] = {}
        for rivals in namesakes.values():
            if all(set(members) == set(rivals[0][2]) for _, _, members in rivals[1:]):
                found |= {name: members for _, name, members in rivals}
            else:
                found |= (apart := {f"{kind}={name}": members for kind, name, members in rivals})
                self.hints.append(f"{' and '.join(map(shown, apart))} share a name but differ. Write one in full.")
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
                if not 0 < int(number[1]) <= len(sides):
                    raise damaged(f"a surface names the face {face} of the element {label % LABELS}, which it lacks")
                found.append(sides[int(number[1]) - 1])
            elif not face:
                found += [side for side in sides if frozenset(side) in outer]
        return found

    def content(self) -> Content:
        if not self.elements:
            raise InputError(f"it has no elements in Abaqus's format. {SAVE_AS}")
        if len(self.types) > 1:
            raise InputError(
                f"its elements of type {self.types[True]} are axisymmetric, and those of type {self.types[False]} are "
                "not. Give all of them types of one kind."
            )
        for card, instance in (pair for pair in self.last if pair[0].keyword == "SURFACE"):
            self._add_surface(card, instance)
        labels = np.fromiter(self.nodes, np.int64)
        cells: dict[tuple[str, int], dict[int, list[int]]] = defaultdict(dict)
        for label, (shape, nodes) in self.elements.items():
            cells[shape, len(nodes)][label] = nodes
        blocks, sets = [], {name: np.array(members, np.int64) for name, members in self._regions().items()}
        for (shape, _), own in cells.items():
            keys = np.fromiter(own, np.int64)
            groups = {name: rows for name, members in sets.items() if len(rows := _rows(keys, members))}
            blocks.append(Block(shape, rows_of_nodes(labels, own), groups))
        outer: set[frozenset[int]] = set()
        for shape, nodes in self.elements.values() if self.sets["SURFACE"] else []:
            outer.symmetric_difference_update(map(frozenset, _sides(shape, nodes) if shape != "line" else []))
        for name, members in self._named("SURFACE").items():
            if faces := self._faces(members, outer):
                blocks.append(Block("line", look_up(labels, np.array(faces)), {name: np.arange(len(faces))}))
        node_sets = {name: _rows(labels, np.array(members, np.int64)) for name, members in self._named("NSET").items()}
        points = np.reshape(list(self.nodes.values()), (-1, 3))
        return Content(points, blocks, node_sets, " ".join(dict.fromkeys(self.hints)), is_axial=True in self.types)


def _sides(shape: str, nodes: list[int]) -> list[tuple[int, int]]:
    corners = nodes[: CORNERS[shape]]
    return list(zip(corners, corners[1:] + corners[:1], strict=True))


def _rows(labels: Ints, members: Ints) -> Ints:
    """Abaqus, too, passes over members that do not exist."""
    return np.flatnonzero(np.isin(labels, members))


def _real(word: str) -> float:
    return float(word.upper().replace("D", "E") or 0)


def _span(row: list[str]) -> range:
    first, last, step = int(row[0]), int(row[1]), int([*row, ""][2] or 1)
    if last < first or step < 1 or len(row) > 3:
        raise ValueError
    return range(first, last + 1, step)


def _moved(points: Floats, motions: list[list[float]]) -> Floats:
    """An instance is shifted, and then turned about an axis through two points."""
    for k, numbers in enumerate(motions):
        if k == 0 and len(numbers) <= 3:
            points = points + [*numbers, 0, 0][:3]
        elif any(numbers[6:]):
            from scipy.spatial.transform import Rotation

            start, axis = np.array(numbers[:3]), np.subtract(numbers[3:6], numbers[:3])
            turn = Rotation.from_rotvec(axis / np.linalg.norm(axis) * numbers[6], degrees=True)
            points = start + turn.apply(points - start)
    return points
