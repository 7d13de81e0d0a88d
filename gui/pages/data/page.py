"""The signals, the table that they came from, and the questions that the file leaves open."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Signal

from gui.pages.data.found_tests import TestList
from gui.pages.data.moves import MoveList
from gui.pages.data.options import ROLES, FileEditor, OptionForm
from gui.pages.data.preview import Preview
from gui.pages.data.stretches import SelectingPlot, StretchList
from gui.pages.page import Page, card
from gui.pages.signals import draw_pv, traces
from gui.plots.plot import Plot
from gui.plots.shading import shade
from gui.terms import counted
from gui.widgets.fields import Choice
from gui.widgets.layout import Fold, Sidebar, button, clear, column, frame, row
from gui.widgets.notices import Banner, NoticeList
from gui.widgets.switch import Switch
from gui.widgets.text import ElidedLabel, Label
from identification.problems import Answer, MissingFactError
from identification.signals.recording import Recording
from identification.units import SECONDS_PER, format_time

if TYPE_CHECKING:
    from identification.health.stretches import HiddenTest

_TOOLS = (
    ("Pan", "pan", "Drag to move the view, and use the wheel to zoom."),
    ("Choose a part", "window", "Drag over the part that the model should be fitted to."),
    ("Leave out", "excluded", "Drag over a stretch that should not count, such as a disturbance."),
)


class DataPage(Page):
    wants_recording = Signal()
    answered = Signal()

    def build(self) -> Iterator[None]:
        session = self.session
        self.editor = FileEditor(session)
        self.pv_plot = SelectingPlot(self.editor, "Process value", lambda: self._use_tool("pan"))
        yield
        self.op_plot = Plot(session, "Controller output")
        self.op_plot.follow(self.pv_plot)
        yield
        self.problem, self._question_place = Banner(), row()
        self._answer_place = column(spacing=4)
        self.problem.words.addLayout(self._answer_place)
        self.problem.words.addLayout(self._question_place)
        self._answers: tuple[Answer, ...] = ()
        self.question: OptionForm | None = None
        self._count, self._asked, self._about = 0, "", 0
        yield from self._build_sidebar()
        yield
        self.tools, self.facts = Switch("Dragging", self._use_tool, _TOOLS), ElidedLabel(role="muted")
        tip = "Click on the plot where the OP was moved, and then type its new value."
        self.mark = button("Mark a move", partial(self._use_tool, "move"), tip=tip)
        self.mark.hide()
        self.mark.setCheckable(True)
        self.pv_plot.marked.connect(self._mark_move)
        plots = column(
            row(self.facts, self.mark, self.tools, grow=self.facts), self.pv_plot, self.op_plot, margin=8, spacing=0
        )
        plots.setStretch(1, 3)
        plots.setStretch(2, 2)
        self.preview = Preview(self.editor)
        self._plots, self._table = frame(plots), frame(column(self.preview, margin=4))
        yield
        self._body = frame(column(self.problem, self._plots, self._table, grow=self._plots), "")
        note = Label("This model was typed, so there is no data to show.", "muted")
        add = button("Add a recording…", self.wants_recording.emit, tip="Lays the typed model over a recorded test.")
        self._nothing = frame(column(None, row(None, note, None), row(None, add, None), None))
        self.setLayout(row(self._sidebar, self._body, self._nothing, grow=self._body, spacing=6))
        self._use_tool("pan")

    def _build_sidebar(self) -> Iterator[None]:
        editor = self.editor
        self.files = Choice("Recording", self._choose_file, tip="The recording that this page shows.")
        add = button("Add another…", self.wants_recording.emit, "link", "Several tests of one process give one model.")
        self.remove = button("Remove", self._remove_file, "link", "Take this recording out of the study.")
        self.notices = NoticeList(answerable=True)
        self.notices.asked.connect(self.wants_facts)
        columns, window = OptionForm(editor, "sheet", "run", *ROLES, "op_on"), OptionForm(editor, "window")
        lacking = OptionForm(
            editor, "loop", "mode", "correct_valve", "op_before", "op_limits", "step_time", "step_size"
        )
        spelling = OptionForm(editor, "time_unit", "sample_time", "date_order", "decimal")
        self._folds = {
            spelling: Fold("Times and numbers", column(spelling), "How the file's cells are read."),
            lacking: Fold("What the log lacks", column(lacking), "Facts about the OP that the file does not hold."),
        }
        self.forms = (columns, window, spelling, lacking)
        self.stretches, self.moves = StretchList(editor, self.pv_plot), MoveList(editor)
        self._moves_card, self._joined = card("Moves of the OP", self.moves), Label(role="muted", wrap=True)
        self.tests = TestList(editor)
        self._tests_card = card("Tests found in this log", self.tests)
        tip = "Looks for a cycle, a sticking valve and other faults."
        self.diagnose = button("Diagnose this loop", lambda: self.wants_page.emit("diagnosis"), "link", tip)
        yield
        self._sidebar = Sidebar(
            card("Recording", self.files, self._joined, row(add, None, self.remove), columns, row(self.diagnose, None)),
            self.notices,
            self._moves_card,
            self._tests_card,
            card("Part to use", window, self.stretches),
            card("", *self._folds.values()),
        )

    def reveal(self, facts: tuple[str, ...]) -> None:
        for index, reading in enumerate(self.session.result.readings):
            if any(notice.facts == facts for notice in reading.notices):
                self._choose_file(index)
                break
        if "moves" in facts:
            self._sidebar.reveal(self.moves.add)
        for fact in reversed(facts):
            for form in self.forms:
                if field := form.first_field(fact):
                    if form in self._folds:
                        self._folds[form].set_open(True)
                    self._sidebar.reveal(field)

    def refresh(self) -> None:
        sources = self.session.study.sources
        self._nothing.setVisible(not sources)
        self._sidebar.setVisible(bool(sources))
        self._body.setVisible(bool(sources))
        if not sources:
            return
        if 0 < self._count < len(sources):
            self.editor.index = len(sources) - 1
        self._count = len(sources)
        self._show_problem()
        self.files.set_options((source.name, index) for index, source in enumerate(sources))
        self.files.show_value(self.editor.chosen)
        self._show_joined()
        self.remove.setVisible(len(sources) > 1 or self.session.study.model is not None)
        reading = self.editor.reading
        self.notices.show_notices(reading.notices if reading else ())
        lacks_op = bool(reading and reading.roles.pv and not reading.roles.op) or bool(self.editor.options.moves)
        self._moves_card.setVisible(lacks_op)
        self.mark.setVisible(lacks_op)
        self.diagnose.setVisible(bool(reading and reading.recording))
        self._tests_card.setVisible(bool(self._found_tests))
        self.tests.show_tests(self._found_tests)
        for part in (*self.forms, self.stretches, self.moves, self.preview):
            part.refresh()
        self.preview.setFixedHeight(self.preview.height_for(4 if self.height() > 560 else 2) + 10)
        self._draw()

    @property
    def _found_tests(self) -> "tuple[HiddenTest, ...]":
        return self.session.result.tests if len(self.session.result.readings) == 1 and self.editor.reading else ()

    def _show_joined(self) -> None:
        readings, first = self.session.result.readings, self.editor.index
        others = [reading.source.name for reading in readings if reading.joined_into == first]
        self._joined.say(
            f"Joined into one recording: {', '.join([readings[first].source.name, *others])}." if others else ""
        )

    def _show_problem(self) -> None:
        result = self.session.result
        if self.session.stale and self.question:
            self.question.refresh()
            return
        problem = result.problem if self.session.model_is_current else None
        facts = problem.facts if isinstance(problem, MissingFactError) else ()
        if problem and self._asked != str(problem):
            # The question is about the first file that failed, or else the one that its words name.
            about = [i for i, r in enumerate(result.readings) if r.problem]
            named = [i for i, r in enumerate(result.readings) if r.source.name in str(problem)]
            # “test.csv” is also part of “old test.csv”.
            about += sorted(named, key=lambda i: -len(result.readings[i].source.name))
            self.editor.index = self._about = next(iter(about), self.editor.index)
        self._asked = str(problem or "")
        self.problem.say(self._asked, "info" if facts else "bad")
        self._offer(problem.answers if isinstance(problem, MissingFactError) else ())
        if facts != (self.question.facts if self.question else ()):
            self._ask(facts)
        if self.question:
            self.question.refresh()

    def _offer(self, answers: tuple[Answer, ...]) -> None:
        if answers != self._answers:
            self._answers = answers
            clear(self._answer_place)
            for answer in answers:
                self._answer_place.addLayout(row(button(answer.label, partial(self._answer, answer)), None))

    def _answer(self, answer: Answer) -> None:
        self.editor.index = self._about
        self.editor.answer(answer)
        self.answered.emit()

    def _mark_move(self, time: float) -> None:
        self._sidebar.reveal(self.moves.begin(time))

    def _ask(self, facts: tuple[str, ...]) -> None:
        clear(self._question_place)
        self.question = OptionForm(self.editor, *facts) if facts else None
        if self.question:
            self.question.setMaximumWidth(self._sidebar.width())
            self.question.committed.connect(self.answered)
            self._question_place.addWidget(self.question)
            self._question_place.addStretch()
            self.question.show()
            if field := self.question.first_field(facts[0]):
                field.setFocus()

    def _draw(self) -> None:
        reading, unit = self.editor.reading, self.session.time_unit
        recording, extent = reading.recording if reading else None, None
        self.facts.setText("")
        with self.pv_plot.redraw(), self.op_plot.redraw():
            if recording:
                self._draw_recording(recording, unit)
                extent = (float(recording.time[0]), float(recording.time[-1]))
            elif reading and reading.trace:
                time, pv = reading.trace
                timed = reading.timed
                self.pv_plot.set_axes(("Time", unit) if timed else ("Sample", ""), ("PV", ""))
                x = time / SECONDS_PER[unit] if timed else time
                self.pv_plot.line("pv", x, pv, "pv", label=reading.roles.pv or "PV", width=1)
                extent = (float(time[0]), float(time[-1])) if timed else None
        self.op_plot.set_shown(recording is not None)
        self.pv_plot.show_stretches(extent)
        for part in (self.tools, self.mark, self.stretches):
            part.setEnabled(extent is not None)

    def _draw_recording(self, recording: Recording, unit: str) -> None:
        time = traces(self.pv_plot, recording, unit).time
        self.pv_plot.set_axes(("Time", unit), ("PV", recording.pv_label.unit))
        for key, good, colour in (("Good test", True, "good"), ("Weak test", False, "faint")):
            spans = tuple((test.start, test.end) for test in self._found_tests if test.good == good)
            shade(self.pv_plot, key, spans, recording.pv, colour, key)
        if recording.sp is not None:
            name = recording.sp_label.name if recording.sp_label else "SP"
            self.pv_plot.line("sp", time, recording.sp, "sp", label=name, width=1, held=True)
        found = self.session.result.identification
        # A valve's correction makes a new recording, with the same time.
        fitted = zip(found.recordings, found.spikes, strict=True) if found else ()
        spikes = next((marks for own, marks in fitted if own.time is recording.time), None)
        draw_pv(self.pv_plot, recording, unit, spikes)
        label = recording.op_label
        self.op_plot.set_axes(("Time", unit), ("OP", label.unit if label else ""))
        self.op_plot.line("op", time, recording.op, "op", label=label.name if label else "As given", held=True)
        if recording.op_before is not None and recording.op_before != recording.op[0]:
            self.op_plot.points("before", time[:1], [recording.op_before], "op", label="OP before the log")
        length, unused = format_time(recording.time[-1] - recording.time[0], unit), int((~recording.used).sum())
        self.facts.setText(
            f"{counted(len(time), 'sample')} over {length}, every {format_time(recording.sample_time)}"
            + (f"; {unused:,} not used" if unused else "")
        )

    def _use_tool(self, tool: str) -> None:
        self.tools.show_value("pan" if tool == "move" else tool)
        self.mark.setChecked(tool == "move")
        self.pv_plot.use_tool(tool)

    def _choose_file(self, index: int) -> None:
        self.editor.index = index
        self.pv_plot.reset_zoom()
        self.invalidate()

    def _remove_file(self) -> None:
        sources, index = self.session.study.sources, self.editor.chosen
        self.session.edit(sources=sources[:index] + sources[index + 1 :])
