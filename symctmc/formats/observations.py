"""What was seen of a chain: a table of transition counts and sojourn times, or a log of events."""

from __future__ import annotations

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import Any

from .._collector import paused
from ..errors import InputError, excerpt, located
from ..expression.nodes import Num
from ..expression.tokens import exact_number
from ..model import units
from ..model.model import Model
from ..model.scope import Parameter
from ..solvers.points import constant
from . import moments, sheets
from .sheets import Row, Sheet, heading
from .tables import ENDS, state_in

_COUNTS = {
    **ENDS,
    "count": ("count", "counts", "n", "number", "transitions", "events"),
    "time": ("time", "total time", "sojourn", "sojourn time", "total sojourn time", "duration"),
    "system": ("unit", "time unit", "units"),
}
_COUNT_COLUMNS = ["from", "to", "count", "time"]
_LOG = {
    "time": ("time", "t", "timestamp", "time stamp", "datetime", "date time", "when"),
    "date": ("date",),
    "state": ("state", "status", "new state"),
    "system": ("system", "unit", "units", "time unit", "machine", "id"),
}
# What the dates of recent decades look like as plain numbers.
_STAMPS = {
    "a spreadsheet's date numbers": ("days", 36_500, 55_000),
    "Unix time": ("s", 9e8, 2.6e9),
    "Unix time in milliseconds": ("ms", 9e11, 2.6e12),
}


@dataclass
class Observations:
    """`times[i, j]` is the time spent in i before jumps to j. A j of None holds the censored time.
    `untimed` are the rows of jumps whose time is part of a total in another row."""

    counts: Counter[tuple[int, int]] = field(default_factory=Counter)
    times: defaultdict[tuple[int, int | None], Fraction] = field(
        default_factory=lambda: defaultdict(Fraction)
    )
    untimed: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def time_by_state(self) -> dict[int, Fraction]:
        totals = defaultdict[int, Fraction](Fraction)
        for (state, _), time in self.times.items():
            totals[state] += time
        return dict(sorted(totals.items()))


@paused()
def read(data: Any, model: Model, until: object = None) -> Observations:
    """`data` is a path, or rows of (time, state) or (from, to, count, time)."""
    if not isinstance(data, str | os.PathLike):
        return _Reader(model, _typed(data), until).seen
    with located(str(data)):
        return _Reader(model, sheets.read(Path(data)), until).seen


def _typed(data: Any) -> Sheet:
    lines = list(data) if isinstance(data, Iterable) else []
    if not lines or not all(isinstance(line, Iterable) and not isinstance(line, str) for line in lines):
        raise InputError("the data must be a file, or rows of (time, state) or (from, to, count, time)")
    return Sheet(
        [Row(k, ["" if x is None else str(x) for x in line]) for k, line in enumerate(lines, start=1)], ""
    )


class _Reader:
    def __init__(self, model: Model, sheet: Sheet, until: object) -> None:
        self.model, self.sheet, self.seen = model, sheet, Observations()
        self._numbers: dict[str, int] = {}
        counted = sheet.header(_COUNTS, _COUNT_COLUMNS)
        header = counted or sheet.header(_LOG, ["time", "state"]) or sheet.header(_LOG, ["date", "state"])
        first = sheet.rows[0]
        if header is None:
            names = {2: ["time", "state"], 4: _COUNT_COLUMNS}.get(len(first.cells), [])
            is_heading = len(names) == 2 and heading(first.cell(1))[0] in _LOG["state"]
            if (
                not names
                or is_heading
                or not any(model.chain.has(row.cell(int(len(names) == 2))) for row in sheet.rows[:2])
            ):
                raise InputError(
                    "the table needs the columns 'time' and 'state', or 'from', 'to', 'count' and 'time'"
                )
            header = -1, {name: k for k, name in enumerate(names)}
            if wide := [row for row in sheet.rows if len(row.cells) > len(names)]:
                raise InputError(f"row {wide[0].number} has more than {len(names)} cells")
        place, self.columns = header
        self.rows = sheet.rows[place + 1 :]
        self.headings = sheet.rows[place] if place >= 0 else Row(0, [])
        self.unit = heading(self.headings.cell(self.columns.get("time")))[1]
        self._take_units_column()
        if not self.rows:
            raise InputError("there are no observations below the header")
        if "count" not in self.columns:
            self._log(until)
        elif until is not None:
            raise InputError(
                "the end of the observation belongs to an event log, and this is a table of counts"
            )
        else:
            self._counts()

    def _take_units_column(self) -> None:
        """A column called `unit` may name the systems, or hold the units of the times."""
        column, time = self.columns.get("system"), self.columns.get("time")
        cells = {row.cell(column).lower() for row in self.rows} - {""}
        if time is None or not cells or not cells <= units.SECONDS.keys():
            return
        del self.columns["system"]
        for row in self.rows:
            if row.cell(time) and row.cell(column):
                row.cells[time] += f" {row.cell(column)}"

    def _column(self, key: str) -> list[tuple[int, str]]:
        return [(row.number, row.cell(self.columns.get(key))) for row in self.rows]

    def _state(self, row: int, name: str) -> int:
        if name not in self._numbers:
            with located(f"row {row}"):
                self._numbers[name] = self.model.chain.number(
                    name if self.model.chain.has(name) else state_in(name)
                )
        return self._numbers[name]

    def _amounts(self, cells: Sequence[tuple[int, str]], name: str) -> list[Fraction]:
        """Times come out in the model's unit."""
        parameter = Parameter(name, time_unit=self.model.time_unit, dimension=int(name == "time"))
        scale, amounts = self._scale() if name == "time" else 1, []
        for (row, _), text in zip(cells, self.sheet.with_points(cells), strict=True):
            if re.fullmatch(r"[0-9]{1,30}(\.[0-9]{0,30})?", text):
                amounts.append(exact_number(text) * scale)
                continue
            if clock := re.fullmatch(r"(\d+):(\d\d):(\d\d(?:\.\d+)?)", text):
                text = "{} h + {} min + {} s".format(*clock.groups())
            with located(f"row {row}"):
                if not isinstance(value := constant(text, parameter), Num) or not value.value < 1e100:
                    raise InputError(f"the {name} must be a plain number")
            amounts.append(value.value * (1 if units.unit_words(text) else scale))
        return amounts

    def _scale(self) -> Fraction:
        if not (unit := self.unit):
            return Fraction(1)
        with located(f"row {self.headings.number}"):
            seconds = units.seconds_in(unit)
        if self.model.time_unit:
            return seconds / units.seconds_in(self.model.time_unit)
        self.seen.notes.append(
            f"the model states no time_unit, so it is taken to be that of the data ({unit})"
        )
        return Fraction(1)

    def _add(self, row: int, source: int, target: int | None, count: int, time: Fraction) -> None:
        chain = self.model.chain
        if count and (target is None or target not in chain.arcs[source]):
            name = "nowhere" if target is None else chain.states[target]
            raise InputError(f"row {row}: the model has no transition from {chain.states[source]} to {name}")
        if count and target is not None:
            self.seen.counts[source, target] += count
        self.seen.times[source, target if count else None] += time

    def _counts(self) -> None:
        counts = self._amounts([(row, text or "0") for row, text in self._column("count")], "count")
        times = self._amounts([(row, text or "0") for row, text in self._column("time")], "time")
        for row, count, time in zip(self.rows, counts, times, strict=True):
            source, target = (row.cell(self.columns[key]) for key in ENDS)
            if count.denominator != 1 or (target and not row.cell(self.columns["count"])):
                raise InputError(f"row {row.number}: the count must be a whole number")
            end = self._state(row.number, target) if target else None
            self._add(row.number, self._state(row.number, source), end, int(count), time)
        timed = Counter(row.cell(self.columns["from"]) for row in self.rows if row.cell(self.columns["time"]))
        for row, count in zip(self.rows, counts, strict=True):
            if not count or row.cell(self.columns["time"]):
                continue
            if timed[row.cell(self.columns["from"])] > 1:
                raise InputError(
                    f"row {row.number}: the time is missing; give one in each row of a state, or "
                    "its total in one"
                )
            self.seen.untimed.append(row.number)
        if self.seen.untimed:
            self.seen.notes.append(
                f"where a row has no time, as row {self.seen.untimed[0]}, the one time given for its "
                "state is taken as that state's total"
            )
        totals = self.seen.time_by_state()
        for state, _ in self.seen.counts:
            if not totals[state]:
                raise InputError(
                    f"state {self.model.chain.states[state]} was left, but no row gives time in it"
                )

    def _times(self, cells: list[tuple[int, str]]) -> list[Fraction]:
        is_compact = all(moments.COMPACT.fullmatch(text) for _, text in cells)
        if is_compact and not self.unit and "date" not in self.columns and "t" not in cells[0][1].lower():
            raise InputError(
                "the times may be dates or numbers; call the column 'date', or state a unit as in 'time (h)'"
            )
        if (
            "date" not in self.columns
            and not moments.is_date(cells[0][1])
            and not (is_compact and not self.unit)
        ):
            times = self._amounts(cells, "time")
            is_bare = self.model.time_unit and not self.unit and not units.unit_words(cells[0][1])
            for kind, (unit, low, high) in _STAMPS.items() if is_bare else ():
                if (
                    low < min(times)
                    and max(times) < high
                    and units.seconds_in(unit) != units.seconds_in(self.model.time_unit)
                ):
                    raise InputError(
                        f"the times may be {kind}; state their unit in the header, as in 'time ({unit})'"
                    )
            return times
        if self.model.time_unit is None:
            raise InputError('the log has dates, so the model must state its unit, as in time_unit = "hour"')
        seconds = units.seconds_in(self.model.time_unit)
        return [Fraction(moment) / seconds for moment in moments.seconds(cells)]

    def _log(self, until: object) -> None:
        pairs = zip(self._column("date"), self._column("time"), strict=True)
        cells = [(row, f"{day.removesuffix('T00:00:00')} {time}".strip()) for (row, day), (_, time) in pairs]
        times = self._times(cells + [(cells[-1][0] + 1, str(until))] * (until is not None))
        systems: dict[str, list[tuple[Fraction, int, str]]] = {}
        for row, time in zip(self.rows, times, strict=False):
            event = (time, row.number, row.cell(self.columns["state"]))
            systems.setdefault(row.cell(self.columns.get("system")), []).append(event)
        self._check_one_system(systems)
        for events in systems.values():
            if events[0][0] > events[-1][0] and all(a[0] >= b[0] for a, b in pairwise(events)):
                events.reverse()
            if until is not None and self._is_end(events[-1][2]) and times[-1] != events[-1][0]:
                self.seen.notes.append(
                    f"row {events[-1][1]} ends its log, so {until} is not taken as the end"
                )
            if until is not None and not self._is_end(events[-1][2]):
                if times[-1] < events[-1][0]:
                    raise InputError(f"row {events[-1][1]} lies after the end of the observation, {until}")
                events.append((times[-1], events[-1][1], ""))
            self._sojourns(events)

    def _check_one_system(self, systems: Mapping[str, list[tuple[Fraction, int, str]]]) -> None:
        """Logs of several machines that are taken for one would lose events, as rows that repeat a state."""
        repeats = [b[1] for events in systems.values() for a, b in pairwise(events[:-1]) if a[2] == b[2]]
        if not repeats or "system" in self.columns:
            return
        for column in sorted(set(range(len(self.headings.cells))) - set(self.columns.values())):
            values = {row.cell(column) for row in self.rows}
            if "" not in values and 1 < len(values) <= len(self.rows) / 2:
                name = excerpt(self.headings.cell(column))
                raise InputError(
                    f"row {repeats[0]} repeats the state; if the column {name} tells systems apart, "
                    "call it 'unit', and otherwise remove it"
                )
        self.seen.notes.append(f"rows that repeat the state, such as row {repeats[0]}, count as no event")

    def _is_end(self, name: str) -> bool:
        return name.lower() in ("", "end") and not self.model.chain.has(name)

    def _sojourns(self, events: list[tuple[Fraction, int, str]]) -> None:
        """A row that repeats the state only says that the chain was still there."""
        waited, target = Fraction(0), None
        source = self._state(*events[0][1:])
        for (before, *_), (time, row, name) in pairwise(events):
            if time < before:
                raise InputError(f"row {row}: the time is earlier than that of the event before it")
            is_end = self._is_end(name)
            if is_end and (time, row, name) != events[-1]:
                raise InputError(
                    f"row {row}: the state is missing, or the log ends here but goes on; give "
                    "each stretch of "
                    "observation its own name in a column 'unit'"
                )
            waited, target = waited + time - before, None if is_end else self._state(row, name)
            if target is not None and target != source:
                self._add(row, source, target, 1, waited)
                source, waited = target, Fraction(0)
        self._add(0, source, None, 0, waited)
        note = "the log is taken to end at its last event; a last row with the state 'end' gives a later end"
        if (
            not waited
            and target is not None
            and self.model.chain.arcs[source]
            and note not in self.seen.notes
        ):
            self.seen.notes.append(note)
