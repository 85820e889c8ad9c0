"""Set a study's summary beside an earlier one, run by run.

Processors round some operations differently. That marks a few other elements, and a run may then end a step sooner or
later. The tolerances bear that, and are explained in docs/guides/reproduce.md.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from avem import InputError
from avem.inputs.delimited import read_rows
from avem.inputs.text import decode, read_bytes, refuse_binary
from avem.support.messages import within
from avem.support.names import FUNCTION_KEYS

from ..columns import bars_among, places_among

IDENTICAL, AGREES, DIFFERS = "identical", "agrees", "differs"
Row = dict[str, float | str]  # an empty cell is ""


class Tolerance(NamedTuple):
    share: float = 0  # of the earlier value
    amount: float = 0
    of_last_mesh: bool = False  # which says nothing if the runs have taken different numbers of steps
    by_order: bool = False  # an error moves by the order times as much as a count


_COUNT, _ERROR = Tolerance(0.02, 0, True), Tolerance(0.02, 1e-13, True, True)
TOLERANCES = {
    **dict.fromkeys(["n_elements", "n_vertices", "n_dofs"], _COUNT),
    **dict.fromkeys(["elements_at_tol", "dofs_at_tol"], Tolerance(0.02, by_order=True)),
    **dict.fromkeys(["eta", "h1_error", "energy_error"], _ERROR),
    **dict.fromkeys(["zeta", "l2_error"], _ERROR._replace(share=0.05)),
    **dict.fromkeys(["eta_constant", "error_constant", "effectivity"], Tolerance(0.02, by_order=True)),
    **dict.fromkeys(["eta_rate", "error_rate", "zeta_rate"], Tolerance(amount=0.03, by_order=True)),
    "solves": Tolerance(0.08, 1),
    "max_inner_iterations": Tolerance(0.2, 1),
    "max_global_index": Tolerance(amount=1),
    "n_polygons": Tolerance(0.1, 5, True),
    "polygon_share": Tolerance(0.1, 0.01, True),
    "max_stabilization_ratio": Tolerance(0.2, 1e-13, by_order=True),
    "max_solver_iterations": Tolerance(0.2, 2),
    "exact_norm": Tolerance(1e-4),
}
_OF_KEYS = Tolerance(1e-9)  # a spreadsheet saves fewer digits
TIMES = ("seconds", "seconds_at_tol")
_NOT_COMPARED = ("run", *TIMES, "message", "notices")
UNDER_TOL = 1e-3  # the share by which a quantity may move; under rtol it is a tenth of rtol
_OF_ETA = TOLERANCES.keys() - {"n_elements", "n_vertices", "n_dofs", "solves", "exact_norm"}
_OF_THE_MESH = ("n_elements", "n_vertices", "n_dofs", "solves")


@dataclass(frozen=True)
class Comparison:
    runs: dict[str, tuple[str, list[str]]]  # for each: its verdict, and where it differs

    @property
    def verdict(self) -> str:
        found = {verdict for verdict, _ in self.runs.values()}
        return next(verdict for verdict in (DIFFERS, AGREES, IDENTICAL) if verdict in found)

    @property
    def differences(self) -> list[str]:
        return [f"{run}: {'; '.join(places)}" for run, (_, places) in self.runs.items() if places]

    def __str__(self) -> str:
        verdicts = [verdict for verdict, _ in self.runs.values()]
        runs = f"{len(verdicts)} run{'s' * (len(verdicts) > 1)}"
        return {
            IDENTICAL: f"identical in {runs}",
            AGREES: f"agrees within the tolerances in {runs}, of which {verdicts.count(IDENTICAL)} identical",
            DIFFERS: f"differs in {verdicts.count(DIFFERS)} of {runs}",
        }[self.verdict]


def summary_in(folder: Path) -> Path:
    """The file itself may be named in place of its folder."""
    return folder if folder.suffix.lower() == ".csv" and not folder.is_dir() else folder / "summary.csv"


def read_cells(folder: Path) -> tuple[str, list[list[str]]]:
    """The separator of a study's summary.csv, and its header and rows."""
    with within(file := summary_in(folder)):
        if not file.exists():
            raise InputError("there is no such file. Name the folder of a study, such as results/paper.")
        raw = read_bytes(file)
        refuse_binary(raw, "CSV")
        text = decode(raw)
        separator, rows = read_rows(text, ",;\t", lambda _, rows: bool(rows) and "status" in rows[0][1])
        if len(rows) < 2 or not {"run", "status", "n_elements", "eta"} <= set(header := rows[0][1]):
            raise InputError("this is not the summary of a study. Copy that file again.")
        names = set()
        for line, row in rows[1:]:
            if len(row) != len(header):
                raise InputError(f"line {line} has {len(row)} cells, not {len(header)}. Copy that file again.")
            if (name := row[header.index("run")]) in names:
                raise InputError(f"line {line} repeats the run {name}. Keep one of the two.")
            names.add(name)
    return separator, [row for _, row in rows]


def read_summary(folder: Path) -> dict[str, Row]:
    """Each run's cells. A spreadsheet may have saved the file."""
    separator, (header, *rows) = read_cells(folder)

    def value(name: str, cell: str) -> float | str:
        try:
            number = float(cell if separator == "," else cell.replace(",", "."))
        except ValueError:
            return cell.rpartition(":")[2] if name in FUNCTION_KEYS else cell  # its file may have moved
        return "" if math.isnan(number) else number

    return {
        row[header.index("run")]: {name: value(name, cell) for name, cell in zip(header, row, strict=True)}
        for row in rows
    }


def compare(folder: Path, earlier_folder: Path) -> Comparison:
    ours, earlier = read_summary(folder), read_summary(earlier_folder)
    partners = _partners(ours, earlier)
    runs = {
        run: _compare_runs(row, earlier[partners[run]], _input_of(run) == _input_of(partners[run]))
        if run in partners
        else (DIFFERS, [f"it is missing from {earlier_folder}"])
        for run, row in ours.items()
    }
    missing = earlier.keys() - partners.values()
    return Comparison(runs | {run: (DIFFERS, [f"it is missing from {folder}"]) for run in earlier if run in missing})


def _input_of(run: str) -> str:
    """A name ends with a digest of all the run's input. Its words depend on the defaults too."""
    return run.rpartition("_")[2]


def _keys(row: Row) -> list[str]:
    return [name for name in list(row)[: list(row).index("status")] if name != "run"]


def _partners(ours: dict[str, Row], earlier: dict[str, Row]) -> dict[str, str]:
    """By name, then by parameters, and then by place if equally many are left."""
    partners = {run: run for run in ours if run in earlier}
    keys = [key for key in _keys(next(iter(ours.values()))) if key in next(iter(earlier.values()))]
    left = {run: tuple(row[key] for key in keys) for run, row in earlier.items() if run not in partners}
    by_keys = {values: run for run, values in left.items()}
    for run in (run for run in ours if run not in earlier):
        if partner := by_keys.pop(tuple(ours[run][key] for key in keys), None):
            partners[run] = partner
            del left[partner]
    unmatched = [run for run in ours if run not in partners]
    return partners | (dict(zip(unmatched, left, strict=True)) if len(unmatched) == len(left) else {})


def _compare_runs(ours: Row, earlier: Row, has_same_input: bool) -> tuple[str, list[str]]:
    """Older versions have fewer keys and measures, which is no difference. A quantity on one side only is.

    Bars only judge the values. Nor are the places of extremes compared: rounding picks one of two equal peaks.
    """
    keys = {*_keys(ours), *_keys(earlier)}
    columns = [name for name in max(ours, earlier, key=len) | ours | earlier if name not in keys]
    bars = bars_among(columns)
    skipped = {*_NOT_COMPARED, *bars.values(), *places_among(columns)}
    names = [
        name
        for name in ours | earlier
        if name not in skipped and ((name in ours and name in earlier) or name not in {*keys, *TOLERANCES})
    ]
    pairs = {name: (ours.get(name, ""), earlier.get(name, "")) for name in names}
    changed = {name: pair for name, pair in pairs.items() if pair[0] != pair[1]}
    if not changed:
        return IDENTICAL, []
    sizes = {name: _finite(ours.get(bar), earlier.get(bar)) for name, bar in bars.items()}
    beyond = list(_beyond_tolerance(changed, earlier, keys, sizes))
    if decisive := [name for name in beyond if name in keys or name == "status"]:
        return DIFFERS, [_in_words(name, *changed[name]) for name in decisive]
    places = [_in_words(name, *changed[name]) for name in beyond]
    if changed.keys() & _OF_THE_MESH and {*beyond} - {*TOLERANCES, *bars}:
        places.insert(0, "the last mesh is another, and a column of yours has no error bar to allow for that")
    if not has_same_input:  # the tolerances are for another processor, not for another problem
        places = ["its problem, mesh, grid, reference or a function of yours has changed", *places]
    return DIFFERS if places else AGREES, places[:4] + [f"and {len(places) - 4} more"] * (len(places) > 4)


def _finite(*bars: float | str | None) -> list[float]:
    """A bar that is missing or infinite says nothing."""
    return [bar for bar in bars if isinstance(bar, float) and 0 <= bar < math.inf]


def _within_bars(now: float, then: float, bars: list[float], share_on_same_mesh: float | None) -> bool:
    """Each value may be off by its own bar, and to either side, so the bars add up.

    On the same mesh both have the same error. There the bars excuse nothing but the noise of a quantity that is 0.
    """
    allowed = sum(bars)
    is_zero = len(bars) == 2 and max(abs(now), abs(then)) <= min(bars)
    if share_on_same_mesh is not None and not is_zero:
        allowed = min(allowed, share_on_same_mesh * abs(then))
    return abs(now - then) <= max(allowed, _OF_KEYS.share * abs(then)) < math.inf


def _beyond_tolerance(
    changed: dict[str, tuple[float | str, float | str]], earlier: Row, keys: set[str], bars: dict[str, list[float]]
) -> Iterator[str]:
    has_same_mesh = not changed.keys() & _OF_THE_MESH
    of_quantities = Tolerance(float(earlier.get("rtol") or 10 * UNDER_TOL) / 10)
    if earlier.get("rtol") == earlier.get("tol") == "" and not has_same_mesh:
        # Only quantities have steered the run. So η follows no law, and its figures depend on where the bars end it.
        changed = {name: pair for name, pair in changed.items() if name not in _OF_ETA}
    for name, (now, then) in changed.items():
        tolerance = _OF_KEYS if name in keys else TOLERANCES.get(name, of_quantities)
        if isinstance(now, str) or isinstance(then, str):
            yield name
        elif bars.get(name):
            if not _within_bars(now, then, bars[name], tolerance.share if has_same_mesh else None):
                yield name
        elif not (tolerance.of_last_mesh and "solves" in changed):
            factor = float(earlier.get("order") or 1) if tolerance.by_order else 1
            if not abs(now - then) <= factor * (tolerance.share * abs(then) + tolerance.amount) < math.inf:
                yield name


def _in_words(name: str, now: float | str, then: float | str) -> str:
    if isinstance(now, str) or isinstance(then, str):
        return f"{name} is {now if now != '' else 'empty'}, not {then if then != '' else 'empty'}"
    digits = next(n for n in range(4, 18) if f"{now:.{n}g}" != f"{then:.{n}g}")
    ours, earlier = (f"{v:.0f}" if v.is_integer() and abs(v) < 1e9 else f"{v:.{digits}g}" for v in (now, then))
    return f"{name} is {ours}, not {earlier}"
