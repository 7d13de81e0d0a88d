"""A field for each thing that the user can say about a file."""

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from gui.session import Session
from gui.terms import TIPS
from gui.widgets.fields import Choice, NumberField, TimeField
from gui.widgets.layout import form
from identification.problems import Answer, InputError
from identification.source import ReadOptions, Span
from identification.units import SECONDS_PER

if TYPE_CHECKING:
    from identification.reading import Reading

ROLES = {"time": "Time", "op": "OP", "pv": "PV", "sp": "SP"}
_CHOICES = {
    "sheet": ("Sheet", "The sheet of the workbook, or the file in the archive, that holds the test."),
    "run": ("Run", "Time starts again in this file, so it holds several runs."),
    "time_unit": ("Time counts", "The unit of the numbers in the time column."),
    "date_order": ("Dates", "Whether 03/04 is the third of April or the fourth of March."),
    "decimal": ("Decimal mark", "Whether 1,250 is a little more than one or more than a thousand."),
    "correct_valve": ("Valve", "Whether a faulty valve is looked for, and taken out of the model."),
    "mode": ("Mode", "The column that says whether the controller was in automatic or in manual."),
    "op_on": ("OP is on at", "Which of the OP's two words is the higher output. It decides the sign of the gain."),
    "loop": ("Loop was in", "Whether a controller moved the OP during the test."),
} | {role: (name, TIPS[role]) for role, name in ROLES.items()}
_NUMBERS = {
    "sample_time": (TimeField, "Sample period", "not given", "The time between rows, where no column gives it."),
    "op_before": (NumberField, "OP before", "first value", "The OP before the log starts, if it starts at the step."),
    "step_time": (TimeField, "Step at", "not given", "When the OP was stepped, where no column gives the OP."),
    "step_size": (NumberField, "Step size", "not given", "The OP after the step minus the OP before it."),
    "op_limits:0": (NumberField, "OP low limit", "none", "The least OP that the process can receive."),
    "op_limits:1": (NumberField, "OP high limit", "none", "The most OP that the process can receive."),
    "window:0": (TimeField, "From", "start", "The start of the part that the model is fitted to."),
    "window:1": (TimeField, "To", "end", "The end of the part that the model is fitted to."),
}
_FIXED_OPTIONS: dict[str, list[tuple[str, Any]]] = {
    "date_order": [
        ("Detected", None),
        *((f"{part} first", f"{part.lower()}-first") for part in ("Day", "Month", "Year")),
    ],
    "loop": [("Detect", "auto"), ("Manual (open loop)", "open"), ("Automatic (closed loop)", "closed")],
    "correct_valve": [("Detect faults", True), ("Sound and linear", False)],
    "decimal": [("Detected", None), ("Point (1.5)", "."), ("Comma (1,5)", ",")],
}
_NEW_AXIS = frozenset({"sheet", "run", "time", "time_unit", "sample_time", "date_order"})
"""After a change of these, a window, a left-out stretch or a load would mean other samples."""
OPEN: Span = (-math.inf, math.inf)


class FileEditor:
    """Reads and changes the options of the recording that is on show."""

    def __init__(self, session: Session) -> None:
        self.session, self._index = session, 0

    @property
    def chosen(self) -> int:
        return max(min(self._index, len(self.session.study.sources) - 1), 0)

    @property
    def index(self) -> int:
        """Of files that were joined, the first stands for all."""
        readings = self.session.result.readings
        current = len(readings) == len(self.session.study.sources)
        first = readings[self.chosen].joined_into if readings and current else None
        return self.chosen if first is None else first

    @index.setter
    def index(self, index: int) -> None:
        self._index = index

    @property
    def options(self) -> ReadOptions:
        return self.session.study.sources[self.index].options

    @property
    def reading(self) -> "Reading | None":
        """The latest reading of this file, which may be from before the last change of its options."""
        readings, data = self.session.result.readings, self.session.study.sources[self.index].data
        return readings[self.index] if self.index < len(readings) and readings[self.index].source.data == data else None

    def change(self, **changes: Any) -> None:
        from identification.reading.options import check_options

        if _NEW_AXIS & {name for name, value in changes.items() if value != getattr(self.options, name)}:
            changes = {"window": None, "excluded": (), "loads": None} | changes
        if {"sheet", "op"} & changes.keys():
            changes = {"op_on": None} | changes
        if "sheet" in changes:
            changes = dict.fromkeys([*ROLES, "run", "mode"]) | {"disturbances": ()} | changes
        check_options(options := replace(self.options, **changes))
        sources = list(self.session.study.sources)
        sources[self.index] = replace(sources[self.index], options=options)
        self.session.edit(sources=tuple(sources))

    def answer(self, answer: Answer) -> None:
        self.change(**dict(answer.options))

    def column_of(self, role: str) -> int:
        """From 1, and 0 for none."""
        reading = self.reading
        title = getattr(reading.roles, role) if reading else None
        return reading.columns.index(title) + 1 if reading and title in reading.columns else 0

    def assign(self, role: str, column: int) -> None:
        """A role that loses its column to this one is detected again; OP and PV change places."""
        changes: dict[str, Any] = {role: column}
        if column and (reading := self.reading) and reading.recording and (measured := reading.recording.measured):
            changes["disturbances"] = tuple(
                each.title for each in measured if each.title != reading.columns[column - 1]
            )
        for other in ROLES.keys() - {role}:
            if column and self.column_of(other) == column:
                changes[other] = (self.column_of(role) or None) if {role, other} == {"op", "pv"} else None
        self.change(**changes)


def with_end(span: Span | None, end: int, value: float | None) -> Span | None:
    """A span with one end changed. None opens that end, and a span that is open at both is no span."""
    ends = list(span or OPEN)
    ends[end] = OPEN[end] if value is None else value
    low, high = ends
    if low >= high:
        raise InputError("The first value must be below the second.")
    return None if (low, high) == OPEN else (low, high)


class OptionForm(QWidget):
    """The fields for some of the names in ReadOptions. A span has a field for each end."""

    committed = Signal()

    def __init__(self, editor: FileEditor, *facts: str) -> None:
        super().__init__()
        self._editor, self.facts = editor, facts
        keys = [key for fact in facts for key in (*_CHOICES, *_NUMBERS) if key.partition(":")[0] == fact]
        self.fields = {key: self._field(key) for key in keys}
        self._form = form(*self.fields.values())
        self.setLayout(self._form)

    def _field(self, key: str) -> Choice | NumberField:
        if key in _CHOICES:
            return Choice(_CHOICES[key][0], partial(self._commit, key), tip=_CHOICES[key][1])
        kind, name, placeholder, tip = _NUMBERS[key]
        return kind(name, partial(self._commit, key), placeholder=placeholder, tip=tip)

    def _commit(self, key: str, value: Any) -> None:
        fact, _, end = key.partition(":")
        if fact in ROLES:
            self._editor.assign(fact, value)
        else:
            span = getattr(self._editor.options, fact)
            self._editor.change(**{fact: with_end(span, int(end), value) if end else value})
        self.committed.emit()

    def refresh(self) -> None:
        reading, options = self._editor.reading, self._editor.options
        op_label = reading.recording.op_label if reading and reading.recording else None
        for key, field in self.fields.items():
            fact, _, end = key.partition(":")
            value = getattr(options, fact)
            if isinstance(field, Choice):
                offered, value = self._offered(fact, value, reading)
                field.set_options(offered)
                field.show_value(value)
                self._form.setRowVisible(field, len(offered) > 1 or fact in ROLES)
            elif isinstance(field, TimeField):
                unit = "s" if fact == "sample_time" else self._editor.session.time_unit
                field.show_value(value[int(end)] if end and value else value, unit, digits=7)
            else:
                field.show_value(value[int(end)] if end and value else value, op_label.unit if op_label else "", 7)

    def _offered(self, fact: str, chosen: Any, reading: "Reading | None") -> tuple[list[tuple[str, Any]], Any]:
        if fact in _FIXED_OPTIONS or reading is None:
            return _FIXED_OPTIONS.get(fact, []), chosen
        if fact in ROLES:
            columns = [(title, number) for number, title in enumerate(reading.columns, 1)]
            return columns if fact == "pv" else [("None", 0), *columns], self._editor.column_of(fact)
        if fact == "mode":
            columns = [(title, number) for number, title in enumerate(reading.columns, 1)]
            return [("None", 0), *columns], dict(columns).get(reading.mode or "", 0)
        if fact == "op_on":
            return [("Not given", None), *((word, word) for word in reading.op_words)], chosen
        if fact == "sheet":
            return [(name, name) for name in reading.sheets], reading.sheet
        if fact == "run":
            return [(text, number) for number, text in enumerate(reading.runs, 1)], reading.run
        detected = f"Detected ({reading.time_unit})" if reading.time_unit and not chosen else "Detected"
        units = dict.fromkeys([*SECONDS_PER, chosen or "s"])
        return [(detected, None), *((unit, unit) for unit in units)], chosen

    def first_field(self, fact: str) -> QWidget | None:
        return next((field for key, field in self.fields.items() if key.partition(":")[0] == fact), None)
