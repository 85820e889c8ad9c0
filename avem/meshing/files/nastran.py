"""Read the bulk data of Nastran, in small, large and free fields. meshio drops the entries that it cannot parse."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from avem_core.support.errors import InputError

from ...inputs.text import decode_loosely, read_bytes
from ...support.messages import shown
from .cells import CORNERS, Block, Content, rows_of_nodes
from .includes import included
from .refusals import not_plane, not_read, not_understood, tied

# Each element's shape and number of nodes. They follow its own number and that of its property.
_ELEMENTS = {
    **dict.fromkeys(["CBAR", "CBEAM", "CROD", "CTUBE"], ("line", 2)),
    **dict.fromkeys(["CTRIA3", "CTRIAR"], ("triangle", 3)),
    **dict.fromkeys(["CQUAD4", "CQUADR", "CSHEAR"], ("quad", 4)),
    **{"CTRIA6": ("triangle", 6), "CQUAD8": ("quad", 8), "CQUAD9": ("quad", 8), "CQUAD": ("quad", 8)},
}
# The name of an element starts with C. So do these, which hold no part of the domain.
_NO_CELL = r"C(ORD|ON|ELAS|DAMP|MASS|HBDY|VISC|BUSH|GAP|AERO|LOAD|SET|BARAO|BEND|REEP|MPD|Y|AMPBLL|OUPLE)\w*"
_TIES = r"MPC(AX)?|RBE\d\w*|RBAR1?|RROD|RSPLINE|RTRPLT1?|RJOINT|RSSCON"
_TIES += r"|CWELD|CFAST|CSEAM|CYJOIN|BGSET|BCTSET|BCONP|BCONECT"
# Springs and the like, with the field of their second node. Without one, they hold a node to the ground.
_LINKS = {r"C(ELAS|DAMP)[12]": 4, r"CBUSH\w*|CGAP|CVISC": 3}
# A line that starts with # or //, or all from a $ on. The second group stays, and may have a $ in a file's quoted name.
_COMMENT = r"(?m)^(#|//).*|^((?:[ \t]*(?i:INCLUDE)[^'\n]*'[^']*')?[^$\n]*)\$.*"
_OWN_SYSTEM = "Nastran's nodes in a coordinate system of their own (CP, CORD) are"


class _Entry(NamedTuple):
    line: str  # its first
    name: str
    fields: list[str]


def is_nastran(raw: bytes) -> bool:
    """For the ending .dat, which many formats have."""
    return bool(re.search(r"(?im)^ *(BEGIN[ \t]+BULK|CEND|ENDDATA|GRID\*?[ \t,]+\d)", decode_loosely(raw)))


def lines_of(path: Path, files: list[Path], outer: tuple[Path, ...] = ()) -> list[str]:
    """From the first BEGIN on, with each included file in its place, and no comment. Gmsh writes no BEGIN."""
    files.append(path)
    text = re.sub(_COMMENT, r"\2", decode_loosely(read_bytes(path)))
    text = text[begin.start() :] if (begin := re.search(r"(?im)^[ \t]*BEGIN\b", text)) else text
    lines = []
    for k, part in enumerate(re.split(r"(?im)^[ \t]*INCLUDE\b[ \t]*('[^']*'|.*)", text)):
        if k % 2:  # a name may go on over several lines
            lines += included(re.sub(r"[ \t]*\n[ \t]*", "", part), lines_of, files, (*outer, path))
        else:
            lines += filter(str.strip, part.split("\n"))
    return lines


def _fields(line: str) -> tuple[str, list[str], str]:
    """A line's first field, its data, and the mark that names its continuation.

    A fixed line has 8 columns for its first field, 64 for data and 8 for the mark. The data are 8 small fields, or 4
    large ones if the first field has a *. A free line has the same fields between commas, and may leave out the last.
    """
    line = line.upper().expandtabs(8)
    is_free = bool(re.match(r" *[^ ,]* *\*? *,", line))
    first, *fields = map(str.strip, line.split(",") if is_free else [line[:8]])
    count = 4 if "*" in (first[:1], first[-1:]) else 8
    if not is_free:
        return first, [line[k : k + 64 // count].strip() for k in range(8, 72, 64 // count)], line[72:80].strip()
    mark = fields.pop() if len(fields) == count + 1 and not re.match(r"[-.\d]", fields[-1]) else ""
    return first, fields + [""] * (-len(fields) % count if fields else count), mark


def _entries(lines: list[str]) -> Iterator[_Entry]:
    entry, mark = _Entry("", "", []), ""
    for line in lines:
        if re.fullmatch(r"\s*BEGIN\s+BULK\s*", line.upper()):
            continue
        if re.match(r"\s*(BEGIN\b|=)", line.upper()):
            raise not_read(f"Nastran's {' '.join(line.split())[:40]} is")
        first, fields, following = _fields(line)
        if re.fullmatch(r"[A-Z][A-Z0-9]* *\*?", first):
            yield entry
            entry = _Entry(line, first.rstrip("* "), fields)
        elif first and first[0] not in "+*" and first != mark:
            raise not_understood(line, "its name must stand alone in the first eight columns, or before a comma")
        elif not entry.name or (first[1:] and mark[1:] and first[1:] != mark[1:]) or fields[0] in ("GRID", *_ELEMENTS):
            raise not_understood(line, "it starts as a continuation, but not of the line before it")
        else:
            entry.fields.extend(fields)
        mark = following
    yield entry


def _real(field: str) -> float:
    """1.5-3 is 1.5E-3, and a blank is 0."""
    return float(re.sub(r"(?<=[\d.])(?=[-+])", "E", field.replace("D", "E")) or 0)


def _bulk(lines: list[str]) -> tuple[list[str], list[str]]:
    """The lines up to ENDDATA, and those after it. An included file may hold the BEGIN that follows CEND."""

    def first(word: str, otherwise: int) -> int:
        return next((k for k, line in enumerate(lines) if line.lstrip()[:7].upper().startswith(word)), otherwise)

    if (end := first("ENDDATA", -1)) < 0:
        raise InputError("it has no line ENDDATA. If the file is whole, add that line. If not, copy or save it again.")
    return lines[first("BEGIN", 0) if first("CEND", end) < end else 0 : end], lines[end + 1 :]


def read(path: Path) -> Content:
    bulk, rest = _bulk(lines_of(path, []))
    nodes: dict[int, list[float]] = {}
    elements: dict[int, tuple[str, list[int], str]] = {}
    for line, name, fields in _entries(bulk):
        try:
            if name in ("GRID", "GRDSET") and int(fields[1] or 0):
                raise not_read(_OWN_SYSTEM)
            if name == "GRID":
                point = [_real(field) for field in [*fields, ""][2:5]]
                if nodes.setdefault(int(fields[0]), point) != point:
                    raise not_understood(line, "another node has this number")
            elif name in _ELEMENTS:
                shape, count = _ELEMENTS[name]
                element = shape, [int(field or 0) for field in [*fields, *[""] * 8][2 : 2 + count]], fields[1]
                if elements.setdefault(int(fields[0]), element) != element:
                    raise not_understood(line, "another element has this number")
        except InputError:
            raise
        except ValueError:
            raise not_understood(line, "each number needs a field of its own, and = and * repeat nothing") from None
        if name.startswith("C") and name not in _ELEMENTS and not re.fullmatch(_NO_CELL, name):
            raise not_plane(name, name.startswith(("CTETRA", "CHEXA", "CPENTA", "CPYRA")))
        if re.fullmatch(r"GRID\w+|EGRID", name):
            raise not_read(f"Nastran's {name} is")
        is_link = any(re.fullmatch(kind, name) and "".join(fields[k : k + 1]).strip("0") for kind, k in _LINKS.items())
        if is_link or re.fullmatch(_TIES, name):
            raise tied(f"Nastran's {name}")
    for line in (line for line in rest if _fields(line)[0].rstrip("* ") in _ELEMENTS):
        raise InputError(
            f"elements stand after ENDDATA, from {shown(line.strip())} on. If they belong to the mesh, keep only an "
            "ENDDATA after them, and none in an included file. If not, delete them."
        )
    blocks = _blocks(nodes, elements)
    return Content(np.reshape(list(nodes.values()), (-1, 3)), blocks)


def _blocks(nodes: dict[int, list[float]], elements: dict[int, tuple[str, list[int], str]]) -> list[Block]:
    """Property numbers name the groups. `nodes` gains those that are omitted on an element's sides."""
    alike: dict[tuple[str, int, str], dict[int, list[int]]] = defaultdict(dict)
    for label, (shape, own, group) in elements.items():
        n = CORNERS[shape]
        own = own if any(own[n:]) else own[:n]
        for k in (k for k in range(n, len(own)) if not own[k] and nodes.keys() >= set(own[:n])):
            own[k] = -len(nodes)
            nodes[own[k]] = np.mean([nodes[own[k - n]], nodes[own[(k + 1) % n]]], axis=0).tolist()
        alike[shape, len(own), str(int(group)) if group.isdecimal() else group][label] = own
    labels = np.fromiter(nodes, np.int64)
    return [
        Block(shape, rows_of_nodes(labels, cells), {group: np.arange(len(cells))} if group else {})
        for (shape, _, group), cells in alike.items()
    ]
