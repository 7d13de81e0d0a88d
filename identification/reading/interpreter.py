"""From a table to a reading, keeping what was understood before any problem."""

from collections.abc import Mapping
from dataclasses import fields, replace

import numpy as np

from identification.arrays import hold
from identification.problems import InputError, MissingFactError, Notice
from identification.reading import signals
from identification.reading.layout.quality import without_placeholders
from identification.reading.limits import MIN_SAMPLES
from identification.reading.moves import moves_of
from identification.reading.options import check_options
from identification.reading.questions import answer, left_out, question, which_period
from identification.reading.result import Reading, RecordingWithMode, Roles
from identification.reading.roles.candidates import Choices
from identification.reading.roles.choice import find_roles
from identification.reading.roles.given import given_columns
from identification.reading.roles.measured import measured_in, measured_positions, spare_columns
from identification.reading.roles.mode import manual_rows, mode_column
from identification.reading.roles.tags import tagged_loops
from identification.reading.table import Column, Table, counted
from identification.reading.timing.scale import scale_of
from identification.reading.timing.time_column import find_time
from identification.reading.timing.timeline import Run, counted_run, find_runs, spread
from identification.signals.recording import Label, Recording
from identification.units import format_time


def interpret(reading: Reading, table: Table, name: str) -> Reading:
    """The reading, filled in. Its recording is called `name`."""
    return _Interpreter(reading, table, name).run()


class _Interpreter:
    """Fills in a reading step by step, so that a problem leaves the earlier steps on show."""

    def __init__(self, reading: Reading, table: Table, name: str) -> None:
        self.table, self.options, self.name = table, reading.source.options, name
        self.notices = [*reading.notices, *table.notices]
        self.reading = replace(
            reading,
            columns=tuple(column.heading.title for column in table.columns),
            preview=tuple(zip(*(column.preview for column in table.columns), strict=True)),
            loops=tuple(tagged_loops(table)),
        )

    def run(self) -> Reading:
        try:
            self._interpret()
        except InputError as problem:
            # The traceback would keep the whole table alive.
            self.reading = replace(self.reading, problem=problem.with_traceback(None))
        # One question is asked once, however many columns raise it.
        first = {
            (notice.code, notice.message if not notice.facts else notice.facts): notice
            for notice in reversed(self.notices)
        }
        return replace(self.reading, notices=tuple(filter(self._is_open, reversed(first.values()))))

    def _is_open(self, notice: Notice) -> bool:
        return all(getattr(self.options, fact) is None for fact in notice.facts)

    def _interpret(self) -> None:
        check_options(self.options)
        as_written = self.table.columns
        self.table, given = given_columns(self.table, self.options)
        if (op := given.get("op")) is not None:
            self.reading = replace(self.reading, op_words=as_written[op].labels)
        self._show(given)
        given["time"], runs = self._time_and_runs(given)
        measured = measured_positions(self.table, self.options, given)
        roles = self._roles(given, measured, runs)
        columns = {role: self.table.columns[at] for role, at in roles.items() if at is not None}
        if "pv" not in columns:
            raise MissingFactError("No column of numbers is left for the PV. Choose its column.", "pv")
        columns |= {role: without_placeholders(columns[role]) for role in columns.keys() - {"time"}}
        self._note_columns(columns)
        run, notices = spread(self._choose_run(runs, columns.get("op")), columns["pv"])
        self.notices += notices
        logged = signals.gather(self.table, run, columns["pv"], columns.get("op"), columns.get("sp"))
        self._check_enough(logged, columns)
        self.reading = replace(self.reading, trace=(logged.time, logged.pv))
        self._ask_for_period(columns)
        self.reading = replace(self.reading, timed=True)
        labels = {role: Label(c.heading.name or c.heading.title, c.heading.unit) for role, c in columns.items()}
        recording, notices = signals.assemble(self.name, logged, labels, self.options)
        self.notices += notices
        further = tuple(measured_in(self.table, position, run) for position in measured.values())
        recording = self._with_mode(replace(recording, measured=further), run, columns)
        self.reading = replace(self.reading, recording=recording, trace=None)

    def _with_mode(self, recording: Recording, run: Run, columns: dict[str, Column]) -> Recording:
        if (column := mode_column(self.table, self.options.mode, columns)) is None:
            return recording
        logged = hold(column.dense(self.table.length)[run.rows])
        modes = logged[np.maximum(np.searchsorted(run.time, recording.time, "right") - 1, 0)]
        if (manual := manual_rows(column, modes, recording.op)) is not None:
            self.reading = replace(self.reading, mode=column.heading.title)
        return RecordingWithMode(
            **{field.name: getattr(recording, field.name) for field in fields(recording)}, manual=manual
        )

    def _show(self, roles: Choices) -> None:
        titles = {role: self.reading.columns[at] for role, at in roles.items() if at is not None}
        self.reading = replace(self.reading, roles=Roles(**titles))

    def _time_and_runs(self, given: Choices) -> tuple[int | None, list[Run]]:
        """A given sample period takes the place of a time column that was only detected."""
        position, notices = (given["time"], []) if "time" in given else find_time(self.table)
        if "time" not in given and position in given.values():
            position, notices = None, []
        period = self.options.sample_time
        if position is not None and (period is None or "time" in given or self.table.merged):
            self.notices += notices
            return position, self._runs(position)
        replaced = None if position is None else self.table.columns[position]
        stated = self.table.settings
        if period is None and stated.period and stated.doubtful:
            self.notices.append(which_period(stated.doubtful, stated.period))
        run, notices = counted_run(
            self.table, period or stated.period or 1.0, 0.0 if period else stated.start, replaced
        )
        self.notices += notices
        return None, [run]

    def _runs(self, position: int) -> list[Run]:
        column = self.table.columns[position]
        if self.options.sample_time is not None:
            message = f"The times in {column.heading.title} were used, and not the given sample period."
            self.notices.append(Notice("unused-option", message, "Leave out one of the two."))
        scale = scale_of(column, self.options.time_unit, self.table.settings)
        self.reading = replace(self.reading, time_unit=scale.unit)
        runs, notices = find_runs(column, scale)
        self.notices += [*scale.notices, *notices]
        return runs

    def _roles(self, given: Choices, measured: Mapping[str, int], runs: list[Run]) -> Choices:
        roles, notices = find_roles(self.table, np.concatenate([run.rows for run in runs]), {**given, **measured})
        roles = {role: position for role, position in roles.items() if role not in measured}
        if moves_of(self.options) and (position := roles["op"]) is not None:
            title, told = self.reading.columns[position], "list of moves" if self.options.moves else "step"
            if "op" in given:
                message = f"{title} was used as the OP, and not the given {told}."
                notices.append(Notice("unused-option", message, "Leave out one of the two."))
            else:
                message = f"The given {told} was used as the OP, and not {title}."
                roles["op"] = None
                notices = [notice for notice in notices if notice.code != "which-op"]
                notices.append(Notice("op-replaced", message, f"Leave the {told} out to use that column."))
        self.notices += notices
        self._show(roles)
        self.reading = replace(self.reading, spare=spare_columns(self.table, roles))
        return roles

    def _note_columns(self, columns: dict[str, Column]) -> None:
        for role, column in columns.items():
            self.notices += [n for n in column.notices if role != "time" or n.code != "missing-values"]
        if "time" in columns and not self.table.merged:
            lost = int((np.isnan(columns["time"].values) & np.isfinite(columns["pv"].values)).sum())
            if lost:
                self.notices.append(left_out("unreadable-time", f"{counted(lost, 'row')} without a readable time"))

    def _choose_run(self, runs: list[Run], op: Column | None) -> Run:
        """The user's run, or else the longest in which the OP moves."""
        number = self.options.run
        if len(runs) > 1:
            described = (
                f"Run {i}: {counted(len(run.rows), 'sample')}, {format_time(run.time[-1] - run.time[0])}"
                for i, run in enumerate(runs, 1)
            )
            self.reading = replace(self.reading, runs=tuple(described))
        moves = [op is not None and len(runs) > 1 and _moves(op, run) for run in runs]
        if number is None:
            number = 1 + max(range(len(runs)), key=lambda i: (moves[i], len(runs[i].rows)))
        if not 1 <= number <= len(runs):
            raise InputError(f"There is no run {number}: the file has {counted(len(runs), 'run')}.")
        if len(runs) > 1:
            self.reading = replace(self.reading, run=number)
            message = f"Time restarts, so the file holds {len(runs)} runs. Run {number} was read."
            remedy = "Choose the run that you want."
            tests = [i for i, moved in enumerate(moves, 1) if i != number and (moved or not any(moves))]
            answers = (answer(f"Run {i}", run=i) for i in (number, *tests))
            asked = question("several-runs", message, remedy, f"run {number} is the test", answers)
            self.notices.append(asked if tests else replace(asked, guess="", answers=()))
        return runs[number - 1]

    def _ask_for_period(self, columns: dict[str, Column]) -> None:
        if "time" not in columns and self.options.sample_time is None and not self.table.settings.period:
            stepless = "op" not in columns and not moves_of(self.options)
            raise MissingFactError(
                "The file has no time column. Give the time between its rows"
                + (". It has no OP column either, so give the step's time and size too." if stepless else "."),
                *("sample_time", "step_time", "step_size")[: 3 if stepless else 1],
            )

    def _check_enough(self, logged: signals.Signals, columns: dict[str, Column]) -> None:
        if len(logged.time) == 1 and self.table.length >= MIN_SAMPLES and "time" in columns:
            message = f"{columns['time'].heading.title} does not advance. Give the time between the rows."
            raise MissingFactError(message, "sample_time")
        if (count := int(np.isfinite(logged.pv).sum())) < MIN_SAMPLES:
            raise InputError(
                f"{columns['pv'].heading.title} has {counted(count, 'sample')}, and a model needs at least "
                f"{MIN_SAMPLES}. Check the columns, or record a longer test."
            )


def _moves(column: Column, run: Run) -> bool:
    values = column.values[run.rows]
    return len(np.unique(values[np.isfinite(values)])) > 1
