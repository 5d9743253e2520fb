"""A chain from a table: a list of transitions, or a matrix."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from ..building import matrices
from ..building.chain import build
from ..building.reader import Reader
from ..errors import InputError, excerpt, listing
from ..expression.nodes import ONE, Expr, is_number
from ..expression.text import text
from ..expression.typography import plain
from ..model import units
from ..model.model import Model
from .sheets import Row, Sheet, heading

ENDS = {
    "from": ("from", "source", "src", "from state", "source state", "origin", "start"),
    "to": (
        "to",
        "target",
        "dst",
        "dest",
        "destination",
        "to state",
        "target state",
        "destination state",
        "end",
    ),
}
_COLUMNS = {
    **ENDS,
    "rate": ("rate", "rates", "transition rate", "intensity", "weight"),
    "probability": ("probability", "prob"),
    "unit": ("unit", "units", "rate unit"),
}
_MISSING = ("nan", "inf", "infinity", "n/a", "na", "null", "none")
# Signs of a factor that a unit may hold. Other unknown units, such as 1/month, leave the numbers as they are.
_SCALED = re.compile(
    r"(?i)fit|fpmh|pp[mb]\b|%|‰|\be[-+]?\d|[mb]illion|thousand|\b(?:[kmµμ]|mio\.? ?)(?:h|hr|hrs|hours?)\b"
)
_BLANKS = ("", "-", "—", "*", ".", "·")


def read(sheet: Sheet) -> Model:
    header = sheet.header(_COLUMNS, list(ENDS))
    if header and not _is_square_with_labels(sheet.rows[header[0] :]):
        place, columns = header
        if ("rate" in columns) == ("probability" in columns):
            raise InputError(
                f"row {sheet.rows[place].number}: the header needs one column 'rate', or "
                "'probability' for a DTMC"
            )
        key = "rate" if "rate" in columns else "probability"
        rows, places = sheet.rows[place + 1 :], [columns[name] for name in (*ENDS, key)]
        rows = [row for row in rows if row.cells != sheet.rows[place].cells]
        unit = _unit(heading(sheet.rows[place].cells[columns[key]])[1], rows, columns.get("unit"))
        _check_titles([] if unit else sheet.rows[:place])
        return _edge_list(sheet, rows, places, key == "probability", unit)
    rows = _alike(_trimmed(sheet.rows))
    _check_titles([row for row in sheet.rows if row.number <= rows[0].number])
    if _is_square_with_labels(rows) and any(len(row.cells) > 1 for row in rows[1:]):
        return _labelled(sheet, rows)
    width = max(len(row.cells) for row in rows)
    if len(rows) == 1:
        raise InputError(
            "a table needs the header from, to, rate, or the same labels on its rows and its columns"
        )
    _check_labels(rows)
    if len(rows) == width + 1 and len(rows[0].cells) == width and _has_a_diagonal(rows[1:]):
        return _matrix(sheet, rows[1:], rows[0].cells, False)
    # In three rows of three, the last cell is a positive rate of a list or the diagonal of a matrix.
    if all(len(row.cells) == 3 and all(row.cells) for row in rows) and not (
        len(rows) == 3 and _is_diagonal(rows[2].cell(2))
    ):
        if _is_wordy(rows[0]) and {*rows[0].cells[:2]}.isdisjoint(
            cell for row in rows[1:] for cell in row.cells
        ):
            raise InputError(
                f"row {rows[0].number} looks like a header; call its columns 'from', 'to' and 'rate'"
            )
        return _edge_list(sheet, rows, [0, 1, 2], False)
    if (
        len(rows) == width == 3
        and all(
            len(row.cells) == 3 and (row.cells[0] + row.cells[1]).isdigit() and all(row.cells) for row in rows
        )
        and rows[2].cells[2][0].isdigit()
    ):
        raise InputError(
            "this may be a list of transitions or a matrix; add the header from, to, rate, or "
            "label the matrix"
        )
    if len(rows) == width - 1 and _has_a_diagonal(inner := [Row(row.number, row.cells[1:]) for row in rows]):
        return _matrix(sheet, inner, [row.cells[0] for row in rows], False)
    if len(rows) != width:
        raise InputError(
            f"the table has {len(rows)} rows and {width} columns, so it is neither a list with the header "
            "from, to, rate nor a square matrix with the same labels on its rows and columns; write "
            "0 in a row without rates"
        )
    return _matrix(sheet, rows, [str(k) for k in range(width)], False)


def _alike(rows: list[Row]) -> list[Row]:
    """Column labels in the letter case of the row labels, if that is all that sets them apart."""
    labels = {row.cell(0).casefold(): row.cell(0) for row in rows[1:]}
    corner, *heads = rows[0].cells
    if len(labels) != len(rows) - 1 or {head.casefold() for head in heads} != labels.keys():
        return rows
    return [Row(rows[0].number, [corner, *(labels[head.casefold()] for head in heads)]), *rows[1:]]


def _check_labels(rows: Sequence[Row]) -> None:
    """A matrix whose labels do not match would otherwise be read as one without labels."""
    corner, *heads = rows[0].cells
    inner = [Row(row.number, row.cells[1:]) for row in rows[1:]]
    if corner:
        has_entries = "-" in plain(corner) or any(map(_is_diagonal, [corner, *heads[1:]]))
        is_framed = len(heads) == len(inner) and not has_entries
    else:
        is_framed = all(row.cell(0) for row in rows[1:])
    if not (is_framed and all(heads) and plain(inner[0].cell(0))[:1] == "-" and _has_a_diagonal(inner)):
        return
    odd = next((row for row in rows[1:] if row.cell(0) not in heads), rows[0])
    raise InputError(
        f"row {odd.number}: a matrix needs the same labels on its rows and its columns, but has "
        f"{listing([excerpt(row.cell(0)) for row in rows[1:]])} against {listing([*map(excerpt, heads)])}"
    )


def _check_titles(rows: Sequence[Row]) -> None:
    for row in rows:
        if scale := re.search(r"\b(?:FITs?|FPMH)\b", " ".join(row.cells)):
            raise InputError(
                f"row {row.number} names the unit {scale[0]}, which is read only in a list of transitions "
                f"with the heading 'rate ({scale[0]})'"
            )


def _is_wordy(row: Row) -> bool:
    return all(re.fullmatch(r"[^\W\d]\w*", cell) for cell in row.cells)


def _trimmed(rows: list[Row]) -> list[Row]:
    """Without a title above the table and without empty columns to its left."""
    start = 0
    while start < len(rows) - 1 and _is_title(rows[start], rows[start + 1 :]):
        start += 1
    margin = min(next(k for k, cell in enumerate(row.cells) if cell) for row in rows[start:])
    whole = rows[start:]
    is_square = max(len(row.cells) for row in whole) == len(whole)
    return whole if is_square else [Row(row.number, row.cells[margin:]) for row in whole]


def _is_title(row: Row, below: Sequence[Row]) -> bool:
    """One cell of words, unless it is the first row of a matrix whose diagonal is blank."""
    filled = [cell for cell in row.cells if cell]
    if len(filled) != 1:
        return False
    is_in_matrix = (
        not row.cells[0]
        and max(len(each.cells) for each in (row, *below)) == len(below) + 1
        and not _is_square_with_labels(below)
    )
    return not is_in_matrix and not re.fullmatch(r"[-+−]?[\d.,]+", filled[0])


def _is_square_with_labels(rows: Sequence[Row]) -> bool:
    """The labels of the rows are those of the columns, in any order."""
    heads, labels = rows[0].cells[1:], [row.cell(0) for row in rows[1:]]
    is_consistent = (
        bool(labels) and all(heads) and len(set(heads)) == len(heads) and len(set(labels)) == len(labels)
    )
    is_corner = not rows[0].cell(0) or not re.match(r"[-−\d.]", rows[0].cell(0))
    is_whole = set(labels) == set(heads)
    return is_consistent and is_corner and is_whole and max(len(row.cells) for row in rows) == len(heads) + 1


def _is_diagonal(cell: str) -> bool:
    return plain(cell) in _BLANKS or plain(_formula(cell))[:1] == "-" or not cell.strip("0.,")


def _has_a_diagonal(rows: Sequence[Row]) -> bool:
    is_square = len(rows) >= max(len(row.cells) for row in rows)
    return is_square and all(_is_diagonal(row.cell(k)) for k, row in enumerate(rows))


def _labelled(sheet: Sheet, rows: list[Row]) -> Model:
    corner, *names = rows[0].cells
    if re.match(r"(?i)to\W+from", corner):
        raise InputError(
            f"the corner {excerpt(corner)} says that the matrix is transposed; a row must hold the "
            "rates out of its state"
        )
    if names[-1].lower() in ("total", "sum"):
        raise InputError(f"{excerpt(names[-1])} looks like a row and a column of sums; remove them")
    by_label = {row.cells[0]: Row(row.number, row.cells[1:]) for row in rows[1:]}
    ordered = [by_label[name] for name in names]
    return _matrix(sheet, ordered, names, corner.lower() in ("p", "dtmc", "probability"))


def _matrix(sheet: Sheet, rows: Sequence[Row], names: Sequence[str], discrete: bool) -> Model:
    cells = {
        (i, j): cell
        for i, row in enumerate(rows)
        for j, cell in enumerate(row.cells)
        if plain(cell) not in _BLANKS
    }
    texts = _rates(sheet, [(rows[i].number, cell) for (i, _), cell in cells.items()])
    reader, numbers = Reader(None, None), [row.number for row in rows]
    transitions = matrices.of_matrix(dict(zip(cells, texts, strict=True)), names, reader, discrete, numbers)
    places = dict(zip(names, numbers, strict=True))
    return build(
        transitions,
        None,
        None,
        None,
        reader,
        discrete,
        lambda k: f"row {places[str(transitions[k - 1][0])]}",
        names,
    )


def _formula(cell: str) -> str:
    """Spreadsheet users guard a leading minus with an apostrophe."""
    return cell.removeprefix("'").removeprefix("=")


def _rates(sheet: Sheet, cells: Sequence[tuple[int, str]]) -> list[str]:
    for row, cell in cells:
        if cell.lower().lstrip("+-") in _MISSING:
            raise InputError(f"row {row}: {excerpt(cell)} marks a missing value, and is no rate")
        if re.fullmatch(r"\d\d?([/-])\d\d?\1(?:19|20)\d\d|(?:19|20)\d\d([/-])\d\d?\2\d\d?", cell):
            raise InputError(
                f"row {row}: {excerpt(cell)} looks like a date; a spreadsheet may have changed it"
            )
    return list(map(_formula, sheet.with_points(cells)))


def state_in(cell: str) -> str:
    """A data frame writes the state 2 as 2.0."""
    return re.sub(r"^(\d+)[.,]0$", r"\1", cell)


def _check_spelling(rows: Sequence[Row], arcs: Sequence[tuple[str, str]]) -> None:
    """Two names that differ only in case or a full stop are a slip if one is never entered or never left."""
    sources, targets = (set(side) for side in zip(*arcs, strict=True)) if arcs else (set(), set())
    first: dict[str, str] = {}
    for row, arc in zip(rows, arcs, strict=True):
        for name in arc:
            other = first.setdefault(name.casefold().rstrip("."), name)
            if other != name and not all(each in sources and each in targets for each in (name, other)):
                raise InputError(
                    f"row {row.number}: {excerpt(name)} and {excerpt(other)} may be one state; spell "
                    "them alike, or further apart"
                )


def _unit(stated: str, rows: Sequence[Row], column: int | None) -> str:
    """The unit of the rates, from their heading or from a column of units."""
    cells = {row.cell(column) for row in rows} - {""}
    if not any(units.unit_words(cell) or _SCALED.search(cell) for cell in cells):
        return stated
    if len(cells | {stated} - {""}) > 1:
        raise InputError(f"the rates have several units ({listing(sorted(cells))}); convert them to one")
    return cells.pop()


def _scale(unit: str) -> tuple[str | None, Expr]:
    """The unit of time that a unit of rate names, and the factor that turns a cell into a
    rate per that unit."""
    if not (words := units.unit_words(unit)):
        if re.search(r"\d\d|\de", plain(unit)) or _SCALED.search(plain(unit)):
            raise InputError(
                f"cannot read the unit {excerpt(unit)} of the rates; write one such as 1/h or FIT"
            )
        return None, ONE
    time_unit = words[0].lower() if words[0].lower() in units.SECONDS else "hour"
    return time_unit, units.converted(re.sub(r"(?i)^(?=per\b|/)", "1 ", unit), time_unit, -1)


def _edge_list(
    sheet: Sheet, rows: Sequence[Row], columns: Sequence[int], discrete: bool, unit: str = ""
) -> Model:
    rates = _rates(sheet, [(row.number, row.cell(columns[2])) for row in rows])
    for row in rows:
        if not all(map(row.cell, columns)):
            raise InputError(
                f"row {row.number}: a transition needs both states and a rate, but has only "
                f"{excerpt(' '.join(row.cells))}"
            )
    arcs = [(state_in(row.cell(columns[0])), state_in(row.cell(columns[1]))) for row in rows]
    _check_spelling(rows, arcs)
    time_unit, scale = _scale(unit)
    if not is_number(scale, 1):
        rates = [
            rate if units.unit_words(rate) and len(rate) > 2 else f"{text(scale)}*({rate})" for rate in rates
        ]
    transitions = [(*arc, rate) for arc, rate in zip(arcs, rates, strict=True)]
    reader = Reader(None, None, time_unit=time_unit)
    model = build(transitions, None, None, None, reader, discrete, lambda k: f"row {rows[k - 1].number}")
    if is_number(scale, 1):
        return model
    # The unit is now in the rates, so a value that brought it along would be scaled twice.
    pure = {name: replace(model.scope.parameters[name], dimension=0) for name in model.scope.names}
    return replace(model, scope=replace(model.scope, parameters={**model.scope.parameters, **pure}))
