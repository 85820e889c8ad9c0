"""Read OFF files. meshio takes only triangles, and no colours."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from ...inputs.text import decode_loosely, read_bytes
from .cells import Block, Content
from .refusals import check_count, incomplete, not_read, not_understood


def read(path: Path) -> Content:
    text = re.sub(r"#.*", "", decode_loosely(read_bytes(path)))
    if not (header := re.match(r"\s*(?:ST)?C?N?OFF\s*(\d+)[ \t]+(\d+).*", text)):
        if re.fullmatch(r"\s*\w*OFF[\s\d]*", text):
            raise incomplete("it lacks the numbers of its nodes and cells")
        raise not_read("OFF that is binary, or that does not start with OFF and the numbers of nodes and cells, is")
    lines, n_nodes = [*filter(str.strip, text[header.end() :].split("\n"))], int(header[1])
    check_count("nodes and cells", n_nodes + int(header[2]), len(lines))
    points, cells = [], defaultdict(list)
    for line in lines[:n_nodes]:
        try:
            x, y, z = map(float, line.split()[:3])
        except ValueError:
            raise not_understood(line, "a node is its three coordinates") from None
        points.append([x, y, z])
    for line in lines[n_nodes:]:
        count, *words = line.split()
        if not (count.isdecimal() and 0 < int(count) <= len(words) and "".join(words[: int(count)]).isdecimal()):
            raise not_understood(line, "a cell is the number of its nodes, and then these")
        cells[int(count)].append([*map(int, words[: int(count)])])
    blocks = [Block({1: "vertex", 2: "line"}.get(n, "polygon"), np.array(own), {}) for n, own in cells.items()]
    return Content(np.reshape(points, (-1, 3)), blocks, hint="OFF has no names. Name the parts by position.")
