"""Abaqus's syntax: from the lines of a file to cards, each a keyword with its parameters and its lines of data.

Letter case and blanks mean nothing, and a keyword or a parameter may be cut short while it stays unique.
"""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple, TypeVar

from ...inputs.text import decode_loosely, read_bytes
from .includes import included
from .refusals import not_understood

# Those that bear on the mesh and have no other parameters than these.
_CLOSED = {
    "NODE": "INPUT NSET SYSTEM",
    "ELEMENT": "TYPE ELSET INPUT OFFSET FILE SOLIDELEMENTNUMBERING",
    "NSET": "NSET ELSET GENERATE INSTANCE INTERNAL UNSORTED INPUT",
    "ELSET": "ELSET GENERATE INSTANCE INTERNAL UNSORTED INPUT",
    "INCLUDE": "INPUT PASSWORD",
}
_OPEN = {
    **dict.fromkeys(["PART", "MATERIAL"], "NAME"),
    "INSTANCE": "NAME PART INSTANCE LIBRARY",
    "SURFACE": "NAME TYPE COMBINE CROP INTERNAL TRIM",
    **dict.fromkeys(["SOLIDSECTION", "SHELLSECTION", "MEMBRANESECTION", "COHESIVESECTION"], "ELSET MATERIAL"),
}
REFUSED = {"NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT", "SYMMETRICMODELGENERATION"}
TIES = {"TIE", "EQUATION", "MPC", "COUPLING", "KINEMATICCOUPLING", "DISTRIBUTINGCOUPLING", "RIGIDBODY", "FASTENER"}
TIES |= {"EMBEDDEDELEMENT", "CONTACT", "CONTACTPAIR", "PERIODICMEDIA", "SHELLTOSOLIDCOUPLING"}
_KEYWORDS = [*_CLOSED, *_OPEN, *REFUSED, *TIES, "ENDPART", "ENDINSTANCE", "SYSTEM", "PARAMETER", "PERIODIC"]
_KEPT_BLANK = "\xa0"  # stands for a blank inside quotes, which counts
T = TypeVar("T")


class Card(NamedTuple):
    head: str  # as it was typed
    keyword: str  # in full, as `key` spells it, and so are the parameters
    parameters: dict[str, str]
    lines: list[str]

    def value(self, name: str) -> str:
        """Of a parameter that must be there."""
        if not self.parameters.get(name):
            raise not_understood(self.head, f"it needs the parameter {name}")
        return self.parameters[name]

    def rows(self, parse: Callable[[list[str]], T], rule: str) -> list[T]:
        """What `parse` makes of each line's words. `rule` says what such a line holds."""
        found = []
        for line in self.lines:
            try:
                found.append(parse(_words(line)))
            except (ValueError, IndexError):
                raise not_understood(line, rule) from None
        return found


def key(word: str) -> str:
    """The same for all spellings of a name."""
    return re.sub(r"[ \t]", "", word).upper()


def as_typed(word: str) -> str:
    return word.replace(_KEPT_BLANK, " ")


def in_full(word: str, known: Iterable[str]) -> list[str]:
    """The known words that this one may stand for."""
    short = key(word)
    fitting = [name for name in known if short and name.startswith(short)]
    return [short] if short in fitting else fitting


def _words(line: str) -> list[str]:
    line = line.rstrip(", \t")
    if '"' not in line:
        return [word.strip() for word in line.split(",")]
    words = re.findall(r'((?:"[^"]*"|[^,])*)(?:,|$)', line)[:-1]
    return [re.sub(r'"([^"]*)"', lambda part: part[1].replace(" ", _KEPT_BLANK), word.strip()) for word in words]


def _card(head: str) -> Card:
    first, *words = _words(head.strip()[1:])
    if len(fitting := in_full(first, _KEYWORDS)) > 1:
        raise not_understood(head, f"the keyword could be {' or '.join(sorted(fitting))}")
    keyword, parameters = fitting[0] if fitting else key(first), {}
    known = (_CLOSED | _OPEN).get(keyword, "").split()
    for name, _, value in (word.partition("=") for word in words if word):
        if len(fitting := in_full(name, known)) != 1 and keyword in _CLOSED:
            raise not_understood(head, f"{name.strip()} is not one of the parameters {', '.join(fitting or known)}")
        parameters[fitting[0] if len(fitting) == 1 else key(name)] = value.strip(" \t")
    return Card(head, keyword, parameters, [])


def _goes_on(head: str, line: str) -> bool:
    """After a comma the parameters go on in the next line. But many programs put one before the data, too."""
    is_parameter = "=" in line or in_full(_words(line)[0], ["GENERATE", "INTERNAL", "UNSORTED"])
    return head.rstrip().endswith(",") and not line.lstrip().startswith("*") and bool(is_parameter)


def lines_of(path: Path, files: list[Path], outer: tuple[Path, ...] = ()) -> list[str]:
    """Each keyword's line in one piece, with each INPUT= file in its place. `files` gains those that are read."""
    files.append(path)
    typed = [line for line in decode_loosely(read_bytes(path)).split("\n") if line.strip()[:2] not in ("", "**")][::-1]
    lines = []
    while typed:
        if (line := typed.pop()).lstrip().startswith("*"):
            while typed and _goes_on(line, typed[-1]):
                line += typed.pop()
            if (card := _card(line)).keyword in _CLOSED and (card.keyword == "INCLUDE" or "INPUT" in card.parameters):
                lines += [line] * (card.keyword != "INCLUDE")
                lines += included(as_typed(card.value("INPUT")), lines_of, files, (*outer, path))
                continue
        lines.append(line)
    return lines


def cards_of(path: Path) -> list[Card]:
    cards: list[Card] = []
    for line in lines_of(path, []):
        if line.lstrip().startswith("*"):
            cards.append(_card(line))
        elif cards:
            cards[-1].lines.append(line)
    return cards
